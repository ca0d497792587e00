"""An Economy's estimated parameters on PyMC's unconstrained scale, with their prior there."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from ops.runtime import INTERPRETED, simplified, unguarded
from zoo.bridge.graphs.flat import BAD_PARAMETERS_AS_MINUS_INFINITY, flat_within_regimes, unconstrained_stacks
from zoo.common import Array

_BATCH = 512


class Coordinates:
    def __init__(self, model: pm.Model, parameters: Any) -> None:
        """`parameters` is the estimator's `Parameters`, or None if it has none."""
        self.parameters, self.names = parameters, list(parameters.priors if parameters else ())
        self.model = model
        variables = [model[name] for name in self.names]
        self.value_names = [model.rvs_to_values[x].name for x in variables]
        self._waiting: list[Array | None] = []
        if not variables:
            return
        vector = pt.dvector(shape=(len(variables),))
        outputs = [pt.stack(model.replace_rvs_by_values(variables)), model.logp(vars=variables)]
        outputs = graph_replace(outputs, {model.rvs_to_values[x]: vector[i] for i, x in enumerate(variables)})
        outputs = unguarded(outputs)
        # The rewrites fuse the formulas, after which Python runs the graph about as fast as compiled code.
        outputs = simplified(outputs, BAD_PARAMETERS_AS_MINUS_INFINITY)
        self._natural = pytensor.function([vector], outputs, INTERPRETED, trust_input=True)
        self._unconstrained = unconstrained_stacks(model, variables)

    def of_point(self, point: Mapping[str, Any]) -> Array:
        return np.array([point[name] for name in self.value_names], float)

    def natural(self, u: Array) -> tuple[dict[str, float], float]:
        """The parameters by name, and their log prior with the Jacobian."""
        if not self.names:
            return {}, 0.0
        values, log_prior = self._natural(u)
        return dict(zip(self.names, values.tolist(), strict=True)), float(log_prior)

    def with_gradient(self) -> Callable[[Array], tuple[float, Array]]:
        """The log posterior of a model that has no other variables, and its gradient."""
        flat = flat_within_regimes(self.model)
        order = np.array([self.names.index(name) for name in flat.names])
        back = np.argsort(order)

        def objective(u: Array) -> tuple[float, Array]:
            value, gradient = flat.with_gradient(u[order])
            return value, gradient[back]

        return objective

    def forget_draws(self) -> None:
        self._waiting = []

    def draw(self, rng: np.random.Generator) -> Array | None:
        """A draw from the prior, or None if it is out of bounds."""
        if not self.names:
            return np.empty(0)
        if not self._waiting:
            points = self.parameters.draw(_BATCH, rng)
            rows = np.transpose(self._unconstrained(*(np.array([x[name] for x in points]) for name in self.names)))
            self._waiting = [u.copy() if self.parameters.inside(x) else None for u, x in zip(rows, points, strict=True)]
        return self._waiting.pop()
