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
        self.layout, self.diffuse = layout, first_row is not None
        if np.isnan(P := layout.covariance(reference, diffuse=self.diffuse)).any():
            raise NonStationaryError(
                f"{economy.name} has a unit root, so y has no unconditional moments to scale the dummy observations "
                "by. Pass initial='diffuse' to zoo.svarma, or `first_row` to zoo.dummy_observations."
            )
        if first_row is None:
            return
        check_known(dict(first_row), economy.observables, "first_row", "observable")
        seen = {name: finite_number(x, f"first_row[{name!r}]") for name, x in first_row.items() if not pd.isna(x)}
        if not seen:
            raise DataError("A diffuse start needs an observation in the first row. Drop the empty rows before it.")
        self.seen = np.array(list(seen.values()))
        self.rows, self.steady = (layout.matrices.series_rows(list(seen), measured=x) for x in (True, False))
        # Only the combinations that vary are conditioned on, since the model may have fewer shocks than observables.
        C, D = reference.rows[self.rows], reference.impact[self.rows]
        variance = C @ P @ C.T + D @ D.T
        sd = np.sqrt(np.diag(variance)).clip(1e-150)
        sizes, axes = np.linalg.eigh(variance / np.outer(sd, sd))
        self.varying = axes[:, sizes > 1e-13 * sizes.max()].T / sd

    def __call__(self, centre: Centre) -> Tensor:
        means, P = centre.to_levels[:, -1], self.layout.covariance(centre, diffuse=self.diffuse)
        xp = array_module(means, P)
        if self.diffuse:
            A, B = self.layout.state_equation(centre.rows, centre.impact)
            C, D = (xp.dot(self.varying, x[self.rows]) for x in (centre.rows, centre.impact))
            cross = A @ P @ C.T + B @ D.T
            gain = solve_affine(C @ P @ C.T + D @ D.T, -cross.T).T
            means = means + gain @ xp.dot(self.varying, self.seen - centre.steady_state[self.steady])
            P = A @ P @ A.T + B @ B.T - gain @ cross.T
        return P + xp.outer(means, means)
