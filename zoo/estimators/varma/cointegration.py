"""The restriction of A to the Economy's cointegration, and the filter's start under it.

V spans the directions in which y has a unit root: A*·V = V. The restriction is that A·V = V too, and that the other
roots of A are stable. Every combination of y that is orthogonal to V is then stationary, as it is in the Economy.
"""

from typing import NamedTuple

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.common import ModelError
from zoo.economy import Economy
from zoo.estimators.varma.layout import Centre, Layout

_UNIT_ROOT_TOLERANCE = 1e-6


class Start(NamedTuple):
    mean: Tensor
    covariance: Tensor


def projector(columns: Tensor) -> Tensor:
    """Onto the space that the columns span."""
    xp = array_module(columns)
    return xp.dot(columns, solve_affine(xp.dot(columns.T, columns), -columns.T))


class Cointegration:
    def __init__(self, economy: Economy, layout: Layout, reference: Centre) -> None:
        self.layout = layout
        self.identity = np.eye(len(layout.names))
        A = self._without_constant(reference.rows)
        _, singular_values, axes = np.linalg.svd(self.identity - A)
        self.reference_trends = axes[singular_values < 1e-9 * singular_values.max()].T
        self.count = self.reference_trends.shape[1]
        unit_roots = np.count_nonzero(np.abs(np.linalg.eigvals(A)) > 1 - _UNIT_ROOT_TOLERANCE)
        if unit_roots != self.count:
            raise ModelError(
                f"`keep_cointegration` needs trends that are random walks, but {economy.name} has a seasonal unit "
                "root, or a trend whose growth has one. Difference that variable, or leave the option out."
            )
        loadings = reference.rows[layout.model.series_rows(economy.observables)] @ self.reference_trends
        if self.count and np.linalg.matrix_rank(loadings, tol=1e-9) < self.count:
            raise ModelError(
                f"The observables of {economy.name} do not reveal all of its trends, so the other variables are not "
                "cointegrated with them. Observe more series in levels, or leave out `keep_cointegration`."
            )

    def _without_constant(self, rows: Tensor) -> Tensor:
        """The transition of the entries of y that move."""
        A = self.layout.shift + array_module(rows).dot(self.layout.take, rows)
        return A * (1 - self.layout.constant_axis)

    def trends(self, centre: Centre) -> Tensor:
        """V, as a smooth function of the parameters: the solutions of (I − A*)·V = 0 near the reference point's."""
        V0 = self.reference_trends
        return solve_affine(self.identity - self._without_constant(centre.rows) + V0 @ V0.T, -V0)

    def check(self, centre: Centre) -> None:
        if not self.count:
            return
        V = self.trends(centre)
        if not np.allclose(self._without_constant(centre.rows) @ V, V):
            raise ModelError(
                "A root is one at the reference point but not at other values of the parameters. For "
                "`keep_cointegration`, hold it at one with `fixed=`, or move `reference` away from it."
            )

    def start(self, centre: Centre, rows: Tensor, impact: Tensor) -> Start:
        """The mean and covariance of y under (A, H): stationary across V, and almost flat along it.

        The covariance is NaN if A has any other root that is not stable.
        """
        constant = self.layout.constant_axis
        A, H = self.layout.state_equation(rows, impact)
        moving = self._without_constant(rows)
        intercept = A[:, -1] - constant
        if not self.count:
            return self._stationary_start(moving, intercept, H)
        along = projector(self.trends(centre))
        across = self.identity - along
        start = self._stationary_start(across @ moving, across @ intercept, array_module(rows, impact).dot(across, H))
        diffuse = along @ self.layout.covariance(centre, diffuse=True) @ along
        return Start(start.mean, start.covariance + diffuse)

    def _stationary_start(self, transition: Tensor, intercept: Tensor, impact: Tensor) -> Start:
        mean = solve_affine(self.identity - transition, -intercept[:, None])[:, 0]
        return Start(self.layout.constant_axis + mean, ops.stationary_covariance(transition, impact))
