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

# What to do instead of each kind of change.
_INSTEAD = {
    "joined": "Build it by itself, without `name=`.",
    "added": "Leave it out, and change priors with `priors=`.",
    "held": "Build the model with `fixed=` instead.",
    "replaced": "Build the model with `priors=` or `fixed=` instead, or tie the parameters in the Economy.",
    "data": "Build the model on the new data instead.",
}


def _evaluated(function: NaturalFunction, point: Mapping[str, Any]) -> Any:
    """Its one output, as a number if it is a scalar."""
    (value,) = function(point)
    return value[()]


def _clause(names: Sequence[str], participle: str) -> str:
    verb = "was" if len(names) == 1 else "were"
    return f"{', '.join(names)} {verb} {participle}"


class Variant:
    """A model as its estimator's own, and the changes to it.

    Of the estimator's unknowns, the `own` are still free variables under their priors. The `held` have one value:
    `pm.do` has set it, or they are `observed`. The `replaced` are functions of other variables. `added` lists the
    user's variables and Potentials. In a submodel, the variables of the unknowns have a `prefix`.
    """

    def __init__(self, model: pm.Model, series: Tensor) -> None:
        self.model = model
        self.series = series
        self.estimator: Estimator = series.owner.op.source
        self.prefix = series.name.removesuffix(OBSERVED) if "::" in series.name else ""
        # For each of the estimator's unknowns, the tensor that now stands in its place.
        self.inputs = series.owner.op.parameters_in(series.owner.inputs)
        self.own = self._unknowns_among(model.free_RVs)
        self.observed = self._unknowns_among(model.observed_RVs)
        as_built = {series, *(self.inputs[name] for name in self.own + self.observed)}
        self.added = [term for term in (*model.basic_RVs, *model.potentials) if term not in as_built]

        self.held: dict[str, Any] = {}
        self.replaced: dict[str, NaturalFunction] = {}
        needed = [self.prefix + name for name in self.own]
        for name, tensor in self.inputs.items():
            if name in self.own:
                continue
            function = NaturalFunction(model, [tensor])
            if function.arguments:
                self.replaced[name] = function
                needed += function.arguments
            else:
                self.held[name] = _evaluated(function, {})
        # The free variables that decide the estimator's unknowns.
        self.needed = list(dict.fromkeys(needed))
        self.scored = observed_value(model, series)

    def _unknowns_among(self, variables: Sequence[Tensor]) -> list[str]:
        """Those that are one of these variables, under their own name."""
        among = set(variables)
        return [name for name, tensor in self.inputs.items() if tensor in among and tensor.name == self.prefix + name]

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of the scalar variables that are still the estimator's own, by their names in the model."""
        declared = self.estimator.unknowns.priors
        return {self.prefix + name: prior for name, prior in declared.items() if name in self.own}

    @property
    def changes(self) -> dict[str, str]:
        """For each kind of change that was made, a clause that describes it."""
        found = {}
        if self.prefix:
            found["joined"] = f"{self.prefix.removesuffix('::')} is a submodel"
        if self.added:
            found["added"] = _clause([term.name for term in self.added], "added by hand")
        if self.held:
            found["held"] = _clause(list(self.held), "set by pm.do or pm.observe")
        # A linked parameter is a function of other variables as it was built.
        declared = self.estimator.unknowns.priors
        replaced = [name for name in self.replaced if not isinstance(declared.get(name), Linked)]
        if replaced:
            found["replaced"] = _clause(replaced, "replaced by pm.do")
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
        own = {name: point[self.prefix + name] for name in self.own}
        replaced = {name: _evaluated(function, point) for name, function in self.replaced.items()}
        return own | self.held | replaced

    def columns(self, draws: Mapping[str, Array], count: int) -> dict[str, Array]:
        """`values` at each of `count` draws."""
        if len(self.own) == len(self.estimator.unknowns.names):
            return {name: draws[self.prefix + name] for name in self.own}
        columns: dict[str, list[Any]] = {}
        for i in range(count):
            point = {name: draws[name][i] for name in self.needed}
            for name, value in self.values(point).items():
                columns.setdefault(name, []).append(value)
        return {name: np.array(column) for name, column in columns.items()}

    def checked_point(self, params: Mapping[str, Any], also: Sequence[str] = ()) -> dict[str, Any]:
        """The user's values of the `needed` variables, and of those in `also`."""
        names = list(dict.fromkeys([*self.needed, *also]))
        constants = {**self.estimator.unknowns.fixed, **self.held}
        fixed = {self.prefix + name: value for name, value in constants.items()}
        # As in PyMC, a submodel's own variables may go by their short names.
        given = {}
        for name, value in by_name(params, "params").items():
            full_name = f"{self.prefix}{name}"
            is_short = name not in names and (full_name in names or full_name in fixed)
            given[full_name if is_short else name] = value

        free = [variable.name for variable in self.model.free_RVs]
        check_known(given, [*free, *fixed], "params", "parameter")
        missing = [name for name in names if name not in given]
        if missing:
            raise ModelError(f"`params` has no value for {', '.join(missing)}. Give one for each estimated parameter.")
        for name, value in fixed.items():
            if not np.array_equal(given.get(name, value), value):
                raise ModelError(f"This model fixes {name} at {value}, not {given[name]}. Leave it out of `params`.")
        point = {}
        for name in names:
            value = given[name]
            point[name] = np.asarray(value, float) if np.ndim(value) else finite_number(value, name)
        return point

    def warn_of_potentials(self) -> None:
        """For tables and plots of the declared priors."""
        names = [term.name for term in self.model.potentials if NaturalFunction(self.model, [term]).arguments]
        if names:
            message = f"The priors shown are the declared ones, without the Potential {', '.join(names)}."
            warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def find_variants(model: pm.Model) -> list[Variant]:
    """One for each of the zoo's estimators whose series the model observes. Each sees the whole of a larger model."""
    return [Variant(model.root, variable) for variable in model.observed_RVs if is_series(variable)]


def find_variant(model: pm.Model) -> Variant | None:
    """None unless the model has just one."""
    variants = find_variants(model)
    return variants[0] if len(variants) == 1 else None


def refuse_remnants(model: pm.Model) -> None:
    """Raise for a model that has the zoo's parameters, but has lost their data and so their estimator."""
    if any(isinstance(variable.owner.op, ParameterRV | MatrixRV) for variable in model.basic_RVs):
        raise ModelError(
            f"This model no longer observes `{OBSERVED}`, so it has lost its estimator. To change the data, build the "
            "model on the new ones."
        )


def variant_of(model: pm.Model | None) -> Variant:
    model = model_or_context(model)
    variants = find_variants(model)
    if not variants:
        refuse_remnants(model)
        raise ModelError(
            "This pm.Model is not one of the zoo's. Pass what zoo.dsge, zoo.dsge_var or the like returned."
        )
    if len(variants) > 1 and variants[0].prefix:
        names = ", ".join(variant.prefix.removesuffix("::") for variant in variants)
        raise ModelError(f"This model has several parts: {names}. Pass one, as zoo.dsge or the like returned it.")
    return variants[0]


def estimator_of(model: pm.Model | None) -> Estimator:
    """The estimator that built the model, whatever has been changed since."""
    return variant_of(model).estimator


def rebuildable_estimator(model: pm.Model | None) -> Estimator:
    """The estimator of a model that has not been changed since it was built."""
    variant = variant_of(model)
    variant.refuse("This refits the model as it was built, and cannot carry over later changes")
    return variant.estimator
