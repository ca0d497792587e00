"""Any continuous `pm.Model` as functions of one vector of unconstrained values."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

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
    transformed = []
    for variable in variables:
        transform = model.rvs_to_transforms[variable]
        transformed.append(variable if transform is None else transform.forward(variable, *variable.owner.inputs))
    stacks = {variable: pt.tensor(shape=(None, *variable.type.shape)) for variable in variables}
    # A limit may use a parameter that the user has observed.
    observed = {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}
    outputs = vectorize_graph(transformed, stacks | observed)
    return pytensor.function(list(stacks.values()), outputs, mode=UNCOMPILED)


class FlatPosterior:
    """The log posterior on PyMC's unconstrained scale, with the Jacobian unless told otherwise.

    Its functions are built at their first use.
    """

    def __init__(self, model: pm.Model, *, jacobian: bool = True, ignores_guards: bool = False) -> None:
        if model.discrete_value_vars or not model.free_RVs:
            raise ModelError("This needs a model with free variables, all continuous. Marginalise the discrete ones.")
        self.model = model
        self.jacobian = jacobian
        self.ignores_guards = ignores_guards
        self.point = model.initial_point(random_seed=0)
        self.names = [variable.name for variable in model.free_RVs]
        self.value_names = [variable.name for variable in model.value_vars]
        self.start = self.ravel(self.point)
        # One label for each entry of the vector.
        self.labels: list[str] = []
        for name, positions in self.by_variable().items():
            self.labels += [name] if len(positions) == 1 else [f"{name}[{i}]" for i in range(len(positions))]

    def __getstate__(self) -> dict[str, Any]:
        """The functions are left out, and built again where they are needed."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def ravel(self, point: Mapping[str, Any]) -> Array:
        return np.concatenate([np.ravel(point[name]) for name in self.value_names])

    def by_variable(self) -> dict[str, NDArray[np.intp]]:
        """Where each variable's entries are in the vector."""
        ends = np.cumsum([np.size(self.point[name]) for name in self.value_names])
        return dict(zip(self.names, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))

    def _of_vector(self, outputs: list[Tensor]) -> tuple[list[Tensor], Tensor]:
        """The outputs as functions of one vector, and that vector."""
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
        constants = {data: pt.constant(data.get_value()) for data in self.model.data_vars if hasattr(data, "get_value")}
        if constants:
            logp = graph_replace(logp, constants, strict=False)
        if self.ignores_guards:
            # The guards keep PyMC's NUTS out of a model with regimes. Within one regime the gradient is right.
            (logp,) = unguarded([logp])
        return value_and_gradient(logp, vector)

    def with_gradient(self, x: Array) -> tuple[float, Array]:
        """The log density and its gradient, which is zero where there is no density."""
        value, gradient = self._gradient(np.array(x, float))
        if not value > -np.inf:
            return -np.inf, np.zeros_like(x)
        return float(value), np.ascontiguousarray(gradient)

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

    @functools.cached_property
    def _within_regimes(self) -> "FlatPosterior":
        return FlatPosterior(self.model, ignores_guards=True)


def flat_within_regimes(model: pm.Model) -> FlatPosterior:
    """Like `flat_posterior`, but with a gradient even if the model has regimes."""
    return flat_posterior(model)._within_regimes


class _Kept(NamedTuple):
    """A FlatPosterior, and the model's terms when it was built."""

    terms: list[Any]
    flat: FlatPosterior

    def is_for(self, terms: list[Any]) -> bool:
        return len(terms) == len(self.terms) and all(map(operator.is_, terms, self.terms))


def flat_posterior(model: pm.Model) -> FlatPosterior:
    """The model's FlatPosterior, kept with it until its terms change, since building one takes a while."""
    terms = [*model.basic_RVs, *model.potentials, *model.rvs_to_values.values(), *model.rvs_to_transforms.values()]
    kept = vars(model).get("_zoo_flat")
    # `pm.set_data` can change the shapes, and the compiled gradient holds the data as constants.
    if kept is None or model.data_vars or not kept.is_for(terms):
        kept = _Kept(terms, FlatPosterior(model))
        vars(model)["_zoo_flat"] = kept
    return kept.flat
