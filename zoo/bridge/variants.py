"""From a `pm.Model` back to its estimator, and to whatever the user has changed since it was built.

A user may copy a model, add terms to it, or rework it with `pm.do` and `pm.observe`. All of that is read from the
graph, at each call. A function then takes the changes into account, or refuses them.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm

from ops.runtime import Tensor
from zoo.bridge.estimator import Estimator
from zoo.bridge.graphs import MatrixRV, NaturalFunction, ParameterRV, observed_value
from zoo.bridge.models import OBSERVED, is_series, model_or_context
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, by_name, check_known, finite_number
from zoo.priors import Linked, Prior

_INSTEAD = {
    "joined": "Build it by itself, without `name=`.",
    "added": "Leave it out, and change priors with `priors=`.",
    "held": "Build the model with `fixed=` instead.",
    "replaced": "Build the model with `priors=` or `fixed=` instead, or tie the parameters in the Economy.",
    "data": "Build the model on the new data instead.",
}


class Variant:
    """A model as its estimator's own, and the changes to it.

    Of the estimator's unknowns, the `own` are still free variables under their priors. The `held` have one value:
    `pm.do` has set it, or they are `observed`. The `replaced` are functions of other variables. `added` lists the
    user's variables and Potentials. In a submodel, the variables of the unknowns have a `prefix`.
    """

    def __init__(self, model: pm.Model, series: Tensor) -> None:
        self.model, self.series = model, series
        self.estimator: Estimator = series.owner.op.source
        self.inputs = inputs = series.owner.op.parameters_in(series.owner.inputs)
        self.prefix = series.name.removesuffix(OBSERVED) if "::" in series.name else ""
        free, observed = set(model.free_RVs), set(model.observed_RVs)
        self.own = [name for name, x in inputs.items() if x in free and x.name == self.prefix + name]
        self.observed = [name for name, x in inputs.items() if x in observed and x.name == self.prefix + name]
        kept = {series, *(inputs[name] for name in (*self.own, *self.observed))}
        self.added = [x for x in (*model.basic_RVs, *model.potentials) if x not in kept]

        others = {name: NaturalFunction(model, [x]) for name, x in inputs.items() if name not in self.own}
        self.held: dict[str, Any] = {
            name: function({})[0][()] for name, function in others.items() if not function.arguments
        }
        self.replaced = {name: function for name, function in others.items() if function.arguments}
        # The free variables that decide the estimator's unknowns.
        self.needed = list(
            dict.fromkeys(
                [*(self.prefix + x for x in self.own), *(x for f in self.replaced.values() for x in f.arguments)]
            )
        )
        self.scored = observed_value(model, series)

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of the scalar variables that are still the estimator's own, by their names in the model."""
        return {self.prefix + name: x for name, x in self.estimator.unknowns.priors.items() if name in self.own}

    @property
    def changes(self) -> dict[str, str]:
        """For each kind of change that was made, a clause that describes it."""
        replaced = [x for x in self.replaced if not isinstance(self.estimator.unknowns.priors.get(x), Linked)]
        named = {"added": [x.name for x in self.added], "held": list(self.held), "replaced": replaced}
        verbs = {"added": "added by hand", "held": "set by pm.do or pm.observe", "replaced": "replaced by pm.do"}
        found = {
            kind: f"{', '.join(names)} {'were' if names[1:] else 'was'} {verbs[kind]}"
            for kind, names in named.items()
            if names
        }
        if self.prefix:
            found = {"joined": f"{self.prefix.removesuffix('::')} is a submodel"} | found
        if not np.array_equal(self.scored, self.estimator.scored, equal_nan=True):
            found["data"] = "the observations were replaced"
        return found

    def refuse(self, reason: str, *kinds: str) -> None:
        """Raise if the model has changes of these kinds, by default of any. `reason` begins the message."""
        for kind, clause in self.changes.items():
            if kind in kinds or not kinds:
                raise ModelError(f"{reason}, but in this model {clause}. {_INSTEAD[kind]}")

    def values(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The estimator's unknowns, given the `needed` variables."""
        replaced = {name: function(point)[0][()] for name, function in self.replaced.items()}
        return {name: point[self.prefix + name] for name in self.own} | self.held | replaced

    def columns(self, draws: Mapping[str, Array], count: int) -> dict[str, Array]:
        """`values` at each of `count` draws."""
        if len(self.own) == len(self.estimator.unknowns.names):
            return {name: draws[self.prefix + name] for name in self.own}
        points = [self.values({name: draws[name][i] for name in self.needed}) for i in range(count)]
        return {name: np.array([point[name] for point in points]) for name in points[0]}

    def checked_point(self, params: Mapping[str, Any], also: Sequence[str] = ()) -> dict[str, Any]:
        """The user's values of the `needed` variables, and of those in `also`."""
        params, names = by_name(params, "params"), list(dict.fromkeys([*self.needed, *also]))
        fixed = {self.prefix + name: x for name, x in {**self.estimator.unknowns.fixed, **self.held}.items()}
        # As in PyMC, a submodel's own variables may go by their short names.
        params = {
            self.prefix + key if self.prefix + str(key) in (*names, *fixed) and key not in names else key: x
            for key, x in params.items()
        }
        check_known(params, [*(x.name for x in self.model.free_RVs), *fixed], "params", "parameter")
        if missing := [name for name in names if name not in params]:
            raise ModelError(f"`params` has no value for {', '.join(missing)}. Give one for each estimated parameter.")
        for name, value in fixed.items():
            if not np.array_equal(params.get(name, value), value):
                raise ModelError(f"This model fixes {name} at {value}, not {params[name]}. Leave it out of `params`.")
        return {x: np.asarray(params[x], float) if np.ndim(params[x]) else finite_number(params[x], x) for x in names}

    def warn_of_potentials(self) -> None:
        """For tables and plots of the declared priors."""
        if names := [x.name for x in self.model.potentials if NaturalFunction(self.model, [x]).arguments]:
            message = f"The priors shown are the declared ones, without the Potential {', '.join(names)}."
            warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def find_variants(model: pm.Model) -> list[Variant]:
    """One for each of the zoo's estimators whose series the model observes. Each sees the whole of a larger model."""
    return [Variant(model.root, x) for x in model.observed_RVs if is_series(x)]


def find_variant(model: pm.Model) -> Variant | None:
    """None unless the model has just one."""
    return variants[0] if len(variants := find_variants(model)) == 1 else None


def refuse_remnants(model: pm.Model) -> None:
    """Raise for a model that has the zoo's parameters, but has lost their data and so their estimator."""
    if any(isinstance(x.owner.op, ParameterRV | MatrixRV) for x in model.basic_RVs):
        raise ModelError(
            f"This model no longer observes `{OBSERVED}`, so it has lost its estimator. To change the data, build the "
            "model on the new ones."
        )


def variant_of(model: pm.Model | None) -> Variant:
    model = model_or_context(model)
    if not (variants := find_variants(model)):
        refuse_remnants(model)
        raise ModelError(
            "This pm.Model is not one of the zoo's. Pass what zoo.dsge, zoo.dsge_var or the like returned."
        )
    if len(variants) > 1 and variants[0].prefix:
        names = ", ".join(x.prefix.removesuffix("::") for x in variants)
        raise ModelError(f"This model has several parts: {names}. Pass one, as zoo.dsge or the like returned it.")
    return variants[0]


def estimator_of(model: pm.Model | None) -> Estimator:
    """The estimator that built the model, whatever has been changed since."""
    return variant_of(model).estimator


def rebuildable_estimator(model: pm.Model | None) -> Estimator:
    variant = variant_of(model)
    variant.refuse("This refits the model as it was built, and cannot carry over later changes")
    return variant.estimator
