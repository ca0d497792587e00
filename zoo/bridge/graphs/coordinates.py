"""An Economy's estimated parameters on PyMC's unconstrained scale, with their prior there."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from ops.runtime import INTERPRETED, simplified, unguarded
from zoo.bridge.graphs.flat import BAD_PARAMETERS_AS_MINUS_INFINITY, flat_within_regimes, unconstrained_stacks
from zoo.common import Array

# Draws from the prior are made so many at a time.
_BATCH = 512


class NaturalPoint(NamedTuple):
    values: dict[str, float]
    # With the Jacobian, and so a density on the unconstrained scale.
    log_prior: float


class Coordinates:
    """A point on the unconstrained scale is a vector u, with an entry for each of `names`."""

    def __init__(self, model: pm.Model, parameters: Any) -> None:
        """`parameters` is the estimator's `Parameters`, or None if it has none."""
        self.model = model
        self.parameters = parameters
        self.names = list(parameters.priors) if parameters else []
        variables = [model[name] for name in self.names]
        value_variables = [model.rvs_to_values[variable] for variable in variables]
        self.value_names = [value.name for value in value_variables]
        self._unused_draws: list[Array | None] = []
        if not variables:
            return
        vector = pt.dvector(shape=(len(variables),))
        outputs = [pt.stack(model.replace_rvs_by_values(variables)), model.logp(vars=variables)]
        outputs = graph_replace(outputs, {value: vector[i] for i, value in enumerate(value_variables)})
        # The rewrites fuse the formulas, after which Python runs the graph about as fast as compiled code.
        outputs = simplified(unguarded(outputs), BAD_PARAMETERS_AS_MINUS_INFINITY)
        self._natural = pytensor.function([vector], outputs, mode=INTERPRETED, trust_input=True)
        self._unconstrained = unconstrained_stacks(model, variables)

    def of_point(self, point: Mapping[str, Any]) -> Array:
        return np.array([point[name] for name in self.value_names], float)

    def natural(self, u: Array) -> NaturalPoint:
        if not self.names:
            return NaturalPoint({}, 0.0)
        values, log_prior = self._natural(u)
        return NaturalPoint(dict(zip(self.names, values.tolist(), strict=True)), float(log_prior))

    def with_gradient(self) -> Callable[[Array], tuple[float, Array]]:
        """The log posterior of a model that has no other variables, and its gradient."""
        flat = flat_within_regimes(self.model)
        to_model_order = np.array([self.names.index(name) for name in flat.names])
        to_own_order = np.argsort(to_model_order)

        def objective(u: Array) -> tuple[float, Array]:
            value, gradient = flat.with_gradient(u[to_model_order])
            return value, gradient[to_own_order]

        return objective

    def forget_draws(self) -> None:
        """Drop the rest of the batch, so that later draws depend only on the generator that is then given."""
        self._unused_draws = []

    def draw(self, rng: np.random.Generator) -> Array | None:
        """A draw from the prior, or None if it is outside the parameters' limits."""
        if not self.names:
            return np.empty(0)
        if not self._unused_draws:
            self._unused_draws = self._draw_batch(rng)
        return self._unused_draws.pop()

    def _draw_batch(self, rng: np.random.Generator) -> list[Array | None]:
        points = self.parameters.draw(_BATCH, rng)
        columns = []
        for name in self.names:
            columns.append(np.array([point[name] for point in points]))
        rows = np.transpose(self._unconstrained(*columns))
        return [u.copy() if self.parameters.inside(point) else None for u, point in zip(rows, points, strict=True)]
