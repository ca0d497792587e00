"""From θ and standard normal variables to (A, H).

That makes the prior normalised by construction, and removes the funnel that a tight prior would make. With r the
tightness:

    H = (H* + S·E/√r)·M          S and E from type 3; M·M′ is inverse-Wishart around I, from type 2
    A = A* + H·Z·Y₀⁻¹/√r         so each type 1 residual is N(0, H·H′/r); type 4 shrinks Z further
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ops.runtime import Tensor, array_module
from ops.solve import floored_power, solve_affine
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.estimators.varma.cointegration import Cointegration, projector
from zoo.estimators.varma.dummies import Dummies
from zoo.estimators.varma.layout import Centre
from zoo.estimators.varma.noises import SIZE, Noises


class Relaxed(NamedTuple):
    """What takes the place of the `rows` and `impact` of a `Centre`."""

    rows: Tensor
    impact: Tensor


class _Coordinates(NamedTuple):
    """The axes of y, and the type 4 observations, as combinations of the type 1 observations Y₀. The first is Y₀⁻¹."""

    of_axes: Tensor
    of_type4: Tensor


def _scatter_matrix(is_filled: NDArray[np.bool_]) -> Array:
    """The matrix that puts a vector's entries into the cells that are filled, with the cells flattened by rows."""
    return np.eye(is_filled.size)[:, is_filled.ravel()]


class Deviations:
    """`repeats` counts the type 1 observations' copies after the first, and they shrink the shocks' covariance."""

    def __init__(
        self,
        dummies: Dummies,
        types: Sequence[int],
        *,
        extra_shocks: int,
        repeats: float,
        follow: bool,
        cointegration: Cointegration | None,
    ) -> None:
        self.dummies = dummies
        self.layout = dummies.layout
        self.first_release = dummies.design.first_release
        self.repeats = repeats
        self.follow = follow
        self.cointegration = cointegration
        self.own_shocks = len(dummies.shocks)
        self.extra_shocks = extra_shocks
        # The columns of S: those of H*, and then the directions that they do not span.
        self.directions = self.own_shocks + dummies.unreached.shape[1]
        self.at_reference = self._coordinates(dummies.centre)

        # An extra column's entries outside the model's columns are triangular, which fixes their rotation.
        is_normal = np.tri(self.directions, extra_shocks, k=-self.own_shocks - 1, dtype=bool)
        is_normal[: self.own_shocks] = True
        self._to_extra_cells = _scatter_matrix(is_normal)
        self.noises = self._noises(types)

    def _noises(self, types: Sequence[int]) -> Noises:
        own = self.own_shocks
        shapes: dict[str, tuple[int, ...]] = {}
        if 1 in types:
            shapes["transition_noise"] = (own + self.extra_shocks, len(self.layout.names))
        if 2 in types:
            shapes["covariance_noise"] = (own * (own + 1) // 2,)
        if 3 in types:
            shapes["impact_noise"] = (self.directions, own)
        shapes["extra_shock_noise"] = (self._to_extra_cells.shape[1],)
        shapes[SIZE] = (self.extra_shocks,)
        # With Bartlett's degrees of freedom on the diagonal, the triangle is a rotation of independent columns.
        df = np.ones(self.extra_shocks) if self.first_release else np.arange(self.extra_shocks, 0.0, -1)
        return Noises({name: shape for name, shape in shapes.items() if math.prod(shape)}, df)

    def added_to(self, centre: Centre, values: Values, tightness: Tensor) -> Relaxed:
        xp = array_module(*values.values())
        own_impact = centre.impact[np.array(self.layout.free)]
        free_impact = self._free_impact(own_impact, values, tightness)
        rows = centre.rows
        if "transition_noise" in values:
            row_change = self._row_change(centre, values["transition_noise"], free_impact) / np.sqrt(tightness)
            rows = rows + xp.dot(centre.lift, row_change)
        with_zero_columns = np.eye(self.own_shocks, self.own_shocks + self.extra_shocks)
        impact_change = free_impact - xp.dot(own_impact, with_zero_columns)
        return Relaxed(rows, xp.dot(centre.impact, with_zero_columns) + xp.dot(centre.lift, impact_change))

    def _free_impact(self, own_impact: Tensor, values: Values, tightness: Tensor) -> Tensor:
        """The free rows of H, from those of H*."""
        xp = array_module(own_impact, *values.values())
        own = self.own_shocks
        extra = self.extra_shocks
        scaled_directions = xp.concatenate([own_impact, self.dummies.unreached], axis=1) / np.sqrt(tightness)
        impact = own_impact
        if "impact_noise" in values:
            impact = impact + xp.dot(scaled_directions, values["impact_noise"])
        if "covariance_noise" in values:
            impact = xp.dot(impact, self._shock_factor(values["covariance_noise"], tightness))
        impact = xp.dot(impact, np.eye(own, own + extra))
        if SIZE not in values:
            return impact
        loadings = xp.dot(self._to_extra_cells, values["extra_shock_noise"]).reshape((-1, extra))
        loadings = loadings + np.eye(self.directions, extra, k=-own) * values[SIZE]
        extra_columns = xp.dot(scaled_directions, loadings)
        return impact + xp.dot(extra_columns, np.eye(extra, own + extra, k=own))

    def _shock_factor(self, noise: Tensor, tightness: Tensor) -> Tensor:
        """M, by Bartlett's decomposition, with Wilson and Hilferty's cube root for its chi-square variables."""
        xp = array_module(noise, tightness)
        k = self.own_shocks
        observations = k * (tightness + 1) + 2
        df = observations + self.repeats - np.arange(k)[::-1]
        cube_root = 1 - 2 / (9 * df) + noise[:k] * xp.sqrt(2 / (9 * df))  # of χ²/df
        diagonal = xp.sqrt(df / observations * xp.abs(cube_root) ** 3)
        below = xp.dot(_scatter_matrix(np.tri(k, k=-1, dtype=bool)), noise[k:]).reshape((k, k))
        triangle = np.eye(k) * diagonal + below / xp.sqrt(observations)
        if self.first_release:
            return solve_affine(triangle, -np.eye(k))
        # The symmetric root treats the shocks alike. A triangular one depends on their order.
        return floored_power(triangle.T @ triangle, -0.5)

    def _coordinates(self, centre: Centre) -> _Coordinates:
        lagged = self.dummies.lagged(centre)
        inverse = solve_affine(lagged.type1, -np.eye(len(self.layout.names)))
        return _Coordinates(of_axes=inverse, of_type4=inverse @ lagged.type4)

    def _row_change(self, centre: Centre, Z: Tensor, impact: Tensor) -> Tensor:
        """What is added to the free rows of A*, at a tightness of one."""
        xp = array_module(Z, impact, centre.rows)
        coordinates = self._coordinates(centre) if self.follow else self.at_reference
        of_state = xp.dot(coordinates.of_axes, centre.to_levels)
        of_type4 = coordinates.of_type4
        if self.cointegration and self.cointegration.count:  # conditions the normal prior on (A − A*)·V = 0
            of_trends = xp.dot(of_state, self.cointegration.trends(centre))
            across_trends = self.cointegration.identity - projector(of_trends)
            of_state = across_trends @ of_state
            of_type4 = across_trends @ of_type4
        if self.dummies.type4_equations:
            Z = self._emphasised(Z, impact, of_type4)
        return xp.dot(xp.dot(impact, Z), of_state)

    def _emphasised(self, Z: Tensor, impact: Tensor, of_type4: Tensor) -> Tensor:
        """Z with the precision that the type 4 observations add."""
        xp = array_module(Z, impact, of_type4)
        equations = np.array(self.dummies.type4_equations)
        precision = np.eye(math.prod(self.noises.shapes["transition_noise"]))
        for equation in dict.fromkeys(self.dummies.type4_equations):
            # An equation sees Z only along its own row of H.
            row = impact[self.layout.free_names.index(equation)]
            along_row = xp.outer(row, row) / xp.dot(row, row)
            observations = of_type4[:, np.flatnonzero(equations == equation)]
            cross_product = observations @ observations.T
            kronecker = along_row[:, None, :, None] * cross_product[None, :, None, :]
            precision = precision + kronecker.reshape(precision.shape)
        return solve_affine(xp.linalg.cholesky(precision).T, -Z.reshape((-1, 1))).reshape(Z.shape)
