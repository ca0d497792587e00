"""Any continuous `pm.Model` as functions of one vector of unconstrained values."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.pytensorf import join_nonshared_inputs
from pytensor.graph import graph_replace, vectorize_graph

from ops.runtime import INTERPRETED, UNCOMPILED, Tensor, simplified, unguarded, value_and_gradient
from zoo.common import Array, ModelError

# The name of PyMC's rewrite that makes a failed check of a distribution's parameters a logp of −inf.
BAD_PARAMETERS_AS_MINUS_INFINITY = "local_check_parameter_to_ninf_switch"


def unconstrained_stacks(model: pm.Model, variables: Sequence[Tensor]) -> Callable[..., list[Array]]:
    """From an array of draws of each variable to the same draws on the scale on which a sampler moves."""
    transforms = [model.rvs_to_transforms[x] for x in variables]
    values = [x if to is None else to.forward(x, *x.owner.inputs) for x, to in zip(variables, transforms, strict=True)]
    columns = [pt.tensor(shape=(None, *x.type.shape)) for x in variables]
    # A bound may use a parameter that the user has observed.
    known = {x: model.rvs_to_values[x] for x in model.observed_RVs}
    stacks = vectorize_graph(values, dict(zip(variables, columns, strict=True)) | known)
    return pytensor.function(columns, stacks, mode=UNCOMPILED)


class FlatPosterior:
    """The log posterior on PyMC's unconstrained scale, with the Jacobian unless told otherwise."""

    def __init__(self, model: pm.Model, *, jacobian: bool = True, ignores_guards: bool = False) -> None:
        self.model, self.jacobian, self.ignores_guards = model, jacobian, ignores_guards
        if self.model.discrete_value_vars or not self.model.free_RVs:
            raise ModelError("This needs a model with free variables, all continuous. Marginalise the discrete ones.")
        self.point = self.model.initial_point(0)
        self.names = [variable.name for variable in self.model.free_RVs]
        self.value_names = [variable.name for variable in self.model.value_vars]
        self.start = self.ravel(self.point)
        # One label for each entry of the vector.
        sizes = [np.size(self.point[name]) for name in self.value_names]
        self.labels = [x if n == 1 else f"{x}[{i}]" for x, n in zip(self.names, sizes, strict=True) for i in range(n)]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def ravel(self, point: Mapping[str, Any]) -> Array:
        return np.concatenate([np.ravel(point[name]) for name in self.value_names])

    def by_variable(self) -> dict[str, NDArray[np.intp]]:
        """Where each variable's entries are in the vector."""
        ends = np.cumsum([np.size(self.point[name]) for name in self.value_names])
        return dict(zip(self.names, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))

    def _of_vector(self, outputs: list[Tensor]) -> tuple[list[Tensor], Tensor]:
        outputs, vector = join_nonshared_inputs(self.point, outputs, self.model.value_vars)
        return simplified(outputs, "stabilize", BAD_PARAMETERS_AS_MINUS_INFINITY), vector

    @functools.cached_property
    def _graph(self) -> tuple[Tensor, Tensor]:
        (logp,), vector = self._of_vector([self.model.logp(jacobian=self.jacobian)])
        return logp, vector

    @functools.cached_property
    def _value(self) -> Callable[..., Any]:
        logp, vector = self._graph
        return pytensor.function([vector], logp, mode=INTERPRETED, trust_input=True, on_unused_input="ignore")

    def log_density(self, x: Array) -> float:
        with np.errstate(all="ignore"):
            value = float(self._value(np.ascontiguousarray(x)))
        return value if np.isfinite(value) else -np.inf

    @functools.cached_property
    def _gradient(self) -> Callable[..., Any]:
        logp, vector = self._graph
        if shared := [x for x in self.model.data_vars if hasattr(x, "get_value")]:
            logp = graph_replace(logp, {x: pt.constant(x.get_value()) for x in shared}, strict=False)
        # The guards keep PyMC's NUTS out of a model with regimes. Within one regime the gradient is right.
        return value_and_gradient(unguarded([logp])[0] if self.ignores_guards else logp, vector)

    def with_gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._gradient(np.array(x, float))
        return (float(value), np.ascontiguousarray(gradient)) if value > -np.inf else (-np.inf, np.zeros_like(x))

    @functools.cached_property
    def _natural(self) -> Callable[..., Any]:
        variables, vector = self._of_vector(self.model.replace_rvs_by_values(self.model.free_RVs))
        rows = pt.dmatrix()
        return pytensor.function([rows], vectorize_graph(variables, {vector: rows}), mode=INTERPRETED)

    def natural(self, rows: Array) -> dict[str, Array]:
        """The model's variables at each row."""
        return dict(zip(self.names, self._natural(rows), strict=True))

    @functools.cached_property
    def _unconstrained(self) -> Callable[..., Any]:
        return unconstrained_stacks(self.model, self.model.free_RVs)

    def unconstrained(self, columns: Mapping[str, Any]) -> Array:
        """One row for each draw of the model's variables."""
        stacks = self._unconstrained(*(np.asarray(columns[name], float) for name in self.names))
        return np.hstack([stack.reshape(len(stack), -1) for stack in stacks])


def flat_within_regimes(model: pm.Model) -> FlatPosterior:
    """Kept with the model's usual one."""
    usual = vars(flat_posterior(model))
    if "_within_regimes" not in usual:
        usual["_within_regimes"] = FlatPosterior(model, ignores_guards=True)
    return usual["_within_regimes"]


def flat_posterior(model: pm.Model) -> FlatPosterior:
    """The model's FlatPosterior, kept with it until its terms change, since building one takes a while."""
    terms = [*model.basic_RVs, *model.potentials, *model.rvs_to_values.values(), *model.rvs_to_transforms.values()]
    kept_terms, flat = vars(model).get("_zoo_flat", ((), None))
    # `pm.set_data` can change the shapes, and the compiled gradient holds the data as constants.
    if model.data_vars or len(terms) != len(kept_terms) or any(map(operator.is_not, terms, kept_terms)):
        vars(model)["_zoo_flat"] = terms, (flat := FlatPosterior(model))
    return flat
