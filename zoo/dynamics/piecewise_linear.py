"""A linear law of motion under occasionally binding constraints (Guerrieri and Iacoviello 2015)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.common import Array, ModelError
from zoo.dynamics.expectations import Expectations
from zoo.dynamics.law import Causes, Path, Prediction, Responses, Unsupported, Variables
from zoo.dynamics.linear import LinearLaw


@dataclass(frozen=True, eq=False)
class PiecewiseLinearLaw(LinearLaw):
    """Its paths respect the bounds: in each period people foresee how long they will bind, and expect no more shocks.

    It filters, smooths and scores as the linear law does, so the periods at a bound in the data must be given.
    """

    # Whether to look further ahead, and for rival paths that reach the bound later.
    thorough: bool = False

    @classmethod
    def around(
        cls, linear: LinearLaw, look_ahead: Callable[[], Expectations], *, thorough: bool = False
    ) -> "PiecewiseLinearLaw":
        """The `linear` law holds while the bounds are slack. `look_ahead` gives expectations that know the bounds."""
        return cls(
            variables=linear.variables,
            system=linear.system,
            start=linear.start,
            varying=linear.varying,
            first_row=linear.first_row,
            centre=linear.centre,
            look_ahead=look_ahead,
            thorough=thorough,
        )

    def simulate(self, causes: Causes, variables: Variables = None) -> Path:
        shocks = self.in_usual_units(causes.shocks)
        addition = self.expectations.addition(causes.start, shocks, thorough=self.thorough)
        return self._path_with(self._linear_path(causes), addition, variables)

    def respond(self, horizon: int, variables: Variables = None, sizes: Array | None = None) -> Responses:
        sizes = np.ones(self.shock_count) if sizes is None else sizes
        values = super().respond(horizon, variables, sizes).values
        outcomes = []
        for shock, size in enumerate(sizes):
            impulse = np.zeros((horizon + 1, self.shock_count))
            impulse[0, shock] = size
            addition = self.expectations.addition(self.expectations.steady_state, impulse, thorough=self.thorough)
            values[..., shock] += addition.added[:, self.positions(variables)]
            outcomes.append(addition.outcome)
        return Responses(values, tuple(outcomes))

    def forecast(self, conditions: Array, rng: np.random.Generator | None, variables: Variables = None) -> Path:
        if np.isfinite(conditions).any():
            raise ModelError("Under a bound, conditions need `controlled`. Name the shocks, or pass bounded=False.")
        return super().forecast(conditions, rng, variables)

    def predict(self, periods: int, variables: Variables = None) -> Prediction:
        raise Unsupported("has no formula for its moments under a bound. Simulate paths, or pass bounded=False.")

    def unconditional_variances(self, variables: Variables = None) -> Array:
        raise Unsupported("has no formula for its variances under a bound. Simulate a long sample.")
