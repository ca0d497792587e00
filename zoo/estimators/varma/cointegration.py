"""The restriction of A to the Economy's cointegration, and the filter's start under it.

V spans the directions in which y has a unit root: A*·V = V. The restriction is that A·V = V too, and that the other
roots of A are stable. Every combination of y that is orthogonal to V is then stationary, as it is in the Economy.
"""

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.common import ModelError
from zoo.economy import Economy
from zoo.estimators.varma.layout import Centre, Layout

_UNIT = 1e-6


def projector(columns: Tensor) -> Tensor:
    """Onto the space that the columns span."""
    xp = array_module(columns)
    return xp.dot(columns, solve_affine(xp.dot(columns.T, columns), -columns.T))


class Cointegration:
    def __init__(self, economy: Economy, layout: Layout, reference: Centre) -> None:
        self.layout, self.eye = layout, np.eye(len(layout.names))
        A = self._without_constant(reference.rows)
        _, sizes, axes = np.linalg.svd(self.eye - A)
        self.near = axes[sizes < 1e-9 * sizes.max()].T
        self.count = self.near.shape[1]
        if np.sum(np.abs(np.linalg.eigvals(A)) > 1 - _UNIT) != self.count:
            raise ModelError(
                f"`keep_cointegration` needs trends that are random walks, but {economy.name} has a seasonal unit "
                "root, or a trend whose growth has one. Difference that variable, or leave the option out."
            )
        seen = reference.rows[layout.matrices.series_rows(economy.observables)] @ self.near
        if self.count and np.linalg.matrix_rank(seen, 1e-9) < self.count:
            raise ModelError(
                f"The observables of {economy.name} do not reveal all of its trends, so the other variables are not "
                "cointegrated with them. Observe more series in levels, or leave out `keep_cointegration`."
            )

    def _without_constant(self, rows: Tensor) -> Tensor:
        """The transition of the entries of y that move."""
        A = self.layout.shift + array_module(rows).dot(self.layout.take, rows)
        return A * (1 - self.layout.shift[-1])

    def trends(self, centre: Centre) -> Tensor:
        """V, as a smooth function of the parameters: the solutions of (I − A*)·V = 0 near the reference point's."""
        return solve_affine(self.eye - self._without_constant(centre.rows) + self.near @ self.near.T, -self.near)

    def check(self, centre: Centre) -> None:
        if self.count and not np.allclose(self._without_constant(centre.rows) @ (V := self.trends(centre)), V):
            raise ModelError(
                "A root is one at the reference point but not at other values of the parameters. For "
                "`keep_cointegration`, hold it at one with `fixed=`, or move `reference` away from it."
            )

    def start(self, centre: Centre, rows: Tensor, impact: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and covariance of y under (A, H): stationary across V, and almost flat along it.

        The covariance is NaN if A has any other root that is not stable.
        """
        xp, constant, moving = array_module(rows, impact), self.layout.shift[-1], self._without_constant(rows)
        A, B = self.layout.state_equation(rows, impact)
        drift = A[:, -1] - constant
        if not self.count:
            return constant + solve_affine(self.eye - moving, -drift[:, None])[:, 0], ops.stationary_covariance(
                moving, B
            )
        along = projector(self.trends(centre))
        across = self.eye - along
        mean = solve_affine(self.eye - across @ moving, -(across @ drift)[:, None])[:, 0]
        wide = along @ self.layout.covariance(centre, diffuse=True) @ along
        return constant + mean, ops.stationary_covariance(across @ moving, xp.dot(across, B)) + wide
