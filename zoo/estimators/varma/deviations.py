"""From θ and standard normal variables to (A, H).

That makes the prior normalised by construction, and removes the funnel that a tight prior would make. With r the
tightness:

    H = (H* + strays·E/√r)·M     E from type 3; M·M′ is inverse-Wishart around I, from type 2
    A = A* + H·Z·Y₀⁻¹/√r         so each type 1 residual is N(0, H·H′/r); type 4 shrinks Z further
"""

import math
from collections.abc import Sequence

import numpy as np

from ops.runtime import Tensor, array_module
from ops.solve import floored_power, solve_affine
from zoo.bridge.graphs import Values
from zoo.estimators.varma.cointegration import Cointegration, projector
from zoo.estimators.varma.dummies import Dummies
from zoo.estimators.varma.layout import Centre
from zoo.estimators.varma.noises import SIZE, Noises


class Deviations:
    """`repeats` counts the type 1 observations' copies after the first, and they shrink the shocks' covariance."""

    def __init__(
        self,
        dummies: Dummies,
        types: Sequence[int],
        extra: int,
        repeats: float,
        follow: bool,
        cointegration: Cointegration | None,
    ) -> None:
        self.dummies, self.layout, self.first_release = dummies, dummies.layout, dummies.design.first_release
        self.extra, self.repeats, self.follow, self.cointegration = extra, repeats, follow, cointegration
        self.k, self.room = k, room = len(dummies.shocks), dummies.unreached.shape[1]
        self.at_reference = self._coordinates(dummies.centre)
        # An extra column's entries outside the model's columns are triangular, which fixes their rotation.
        is_free = np.tri(k + room, extra, k=-k - 1, dtype=bool) | (np.arange(k + room) < k)[:, None]
        self.extra_cells = np.eye(is_free.size)[:, is_free.ravel()]
        shapes = {
            "transition_noise": (k + extra, len(self.layout.names)) if 1 in types else (0,),
            "covariance_noise": (k * (k + 1) // 2 * (2 in types),),
            "impact_noise": (k + room, k) if 3 in types else (0,),
            "extra_shock_noise": (is_free.sum(),),
            SIZE: (extra,),
        }
        # With Bartlett's degrees of freedom on the diagonal, the triangle is a rotation of independent columns.
        df = np.ones(extra) if self.first_release else np.arange(extra, 0.0, -1)
        self.noises = Noises({name: shape for name, shape in shapes.items() if math.prod(shape)}, df)

    def _coordinates(self, centre: Centre) -> tuple[Tensor, Tensor]:
        """Y₀⁻¹, and the type 4 observations as combinations of those of type 1."""
        type1, type4 = self.dummies.lagged(centre)
        inverse = solve_affine(type1, -np.eye(len(self.layout.names)))
        return inverse, inverse @ type4

    def _shock_factor(self, noise: Tensor, tightness: Tensor) -> Tensor:
        """M, by Bartlett's decomposition, with Wilson and Hilferty's cube root for its chi-square variables."""
        k, xp = self.k, array_module(noise, tightness)
        size = k * (tightness + 1) + 2
        df = size + self.repeats - np.arange(k)[::-1]
        diagonal = xp.sqrt(df / size * xp.abs(1 - 2 / (9 * df) + noise[:k] * xp.sqrt(2 / (9 * df))) ** 3)
        below = xp.dot(np.eye(k * k)[:, np.tri(k, k=-1, dtype=bool).ravel()], noise[k:]).reshape((k, k))
        root = np.eye(k) * diagonal + below / xp.sqrt(size)
        # The symmetric root treats the shocks alike. A triangular one depends on their order.
        return solve_affine(root, -np.eye(k)) if self.first_release else floored_power(root.T @ root, -0.5)

    def _impact(self, own: Tensor, values: Values, tightness: Tensor) -> Tensor:
        """The free rows of H, from those of H*."""
        xp, k, extra = array_module(own, *values.values()), self.k, self.extra
        strays = xp.concatenate([own, self.dummies.unreached], axis=1) / np.sqrt(tightness)
        impact = own + xp.dot(strays, values["impact_noise"]) if "impact_noise" in values else own
        if "covariance_noise" in values:
            impact = xp.dot(impact, self._shock_factor(values["covariance_noise"], tightness))
        impact = xp.dot(impact, np.eye(k, k + extra))
        if SIZE not in values:
            return impact
        entries = xp.dot(self.extra_cells, values["extra_shock_noise"]).reshape((-1, extra))
        entries = entries + np.eye(k + self.room, extra, k=-k) * values[SIZE]
        return impact + xp.dot(xp.dot(strays, entries), np.eye(extra, k + extra, k=k))

    def _emphasised(self, Z: Tensor, impact: Tensor, type4: Tensor) -> Tensor:
        """Z with the precision that the type 4 observations add."""
        xp, equations = array_module(Z, impact, type4), np.array(self.dummies.type4_equations)
        precision = np.eye(math.prod(self.noises.shapes["transition_noise"]))
        for equation in dict.fromkeys(self.dummies.type4_equations):
            row, own = impact[self.layout.free_names.index(equation)], type4[:, np.flatnonzero(equations == equation)]
            along = xp.outer(row, row) / xp.dot(row, row)
            precision = precision + (along[:, None, :, None] * (own @ own.T)[None, :, None, :]).reshape(precision.shape)
        return solve_affine(xp.linalg.cholesky(precision).T, -Z.reshape((-1, 1))).reshape(Z.shape)

    def _change(self, centre: Centre, Z: Tensor, impact: Tensor) -> Tensor:
        """What is added to the free rows of A*, at a tightness of one."""
        inverse, type4 = self._coordinates(centre) if self.follow else self.at_reference
        xp = array_module(Z, impact, centre.rows)
        of_state = xp.dot(inverse, centre.to_levels)
        if self.cointegration and self.cointegration.count:  # conditions the normal prior on (A − A*)·V = 0
            kept = self.cointegration.eye - projector(xp.dot(of_state, self.cointegration.trends(centre)))
            of_state, type4 = kept @ of_state, kept @ type4
        Z = self._emphasised(Z, impact, type4) if self.dummies.type4_equations else Z
        return xp.dot(xp.dot(impact, Z), of_state)

    def added_to(self, centre: Centre, values: Values, tightness: Tensor) -> tuple[Tensor, Tensor]:
        """The rows and impact of all variables."""
        xp, widen = array_module(*values.values()), np.eye(self.k, self.k + self.extra)
        own = centre.impact[np.array(self.layout.free)]
        rows, impact = centre.rows, self._impact(own, values, tightness)
        if "transition_noise" in values:
            change = self._change(centre, values["transition_noise"], impact) / np.sqrt(tightness)
            rows = rows + xp.dot(centre.lift, change)
        return rows, xp.dot(centre.impact, widen) + xp.dot(centre.lift, impact - xp.dot(own, widen))
