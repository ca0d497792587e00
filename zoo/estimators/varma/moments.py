"""The second moments of y, from which the type 1 observations take their lengths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.common import DataError, NonStationaryError, check_known, finite_number
from zoo.economy import Economy
from zoo.estimators.varma.layout import Centre, Layout

type Row = Mapping[str, float] | pd.Series


class SecondMoments:
    """E[y·y′] at any solution: unconditional, or from a diffuse start and given the observables in `first_row`."""

    def __init__(self, economy: Economy, layout: Layout, reference: Centre, first_row: Row | None) -> None:
        self.layout = layout
        self.diffuse = first_row is not None
        covariance = layout.covariance(reference, diffuse=self.diffuse)
        if np.isnan(covariance).any():
            raise NonStationaryError(
                f"{economy.name} has a unit root, so y has no unconditional moments to scale the dummy observations "
                "by. Pass initial='diffuse' to zoo.svarma, or `first_row` to zoo.dummy_observations."
            )
        if first_row is None:
            return
        check_known(dict(first_row), economy.observables, "first_row", "observable")
        observed = {
            name: finite_number(value, f"first_row[{name!r}]")
            for name, value in first_row.items()
            if not pd.isna(value)
        }
        if not observed:
            raise DataError("A diffuse start needs an observation in the first row. Drop the empty rows before it.")
        self.observed = np.array(list(observed.values()))
        self.measured_rows = layout.model.series_rows(list(observed), measured=True)
        self.true_rows = layout.model.series_rows(list(observed), measured=False)

        # Only the combinations that vary are conditioned on, since the model may have fewer shocks than observables.
        C = reference.rows[self.measured_rows]
        D = reference.impact[self.measured_rows]
        variance = C @ covariance @ C.T + D @ D.T
        sd = np.sqrt(np.diag(variance)).clip(1e-150)
        eigenvalues, eigenvectors = np.linalg.eigh(variance / np.outer(sd, sd))
        self.combinations = eigenvectors[:, eigenvalues > 1e-13 * eigenvalues.max()].T / sd

    def __call__(self, centre: Centre) -> Tensor:
        mean = centre.to_levels[:, -1]
        covariance = self.layout.covariance(centre, diffuse=self.diffuse)
        if self.diffuse:
            mean, covariance = self._given_first_row(centre, mean, covariance)
        return covariance + array_module(mean, covariance).outer(mean, mean)

    def _given_first_row(self, centre: Centre, mean: Tensor, P: Tensor) -> tuple[Tensor, Tensor]:
        """One step of the Kalman filter, from this mean and covariance."""
        xp = array_module(mean, P)
        A, B = self.layout.state_equation(centre.rows, centre.impact)
        C = xp.dot(self.combinations, centre.rows[self.measured_rows])
        D = xp.dot(self.combinations, centre.impact[self.measured_rows])
        innovation = xp.dot(self.combinations, self.observed - centre.steady_state[self.true_rows])
        cross_covariance = A @ P @ C.T + B @ D.T
        gain = solve_affine(C @ P @ C.T + D @ D.T, -cross_covariance.T).T
        return mean + gain @ innovation, A @ P @ A.T + B @ B.T - gain @ cross_covariance.T
