"""A VAR's normal-inverse-Wishart posterior with a uniform rotation, restricted to a pattern of signs."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ops.runtime import IndexTable, whitener
from ops.vars import PADDING, first_admissible, reduced_form, restricted_responses, rotation
from zoo.common import Array, DataError
from zoo.estimators.matching.restrictions import HORIZON, SHOCK, SIGN, Names
from zoo.estimators.matching.var_prior import PriorMatrices

_CHUNK = 4096  # draws at once


def _posterior_matrix(rows: Array, k: int, prior: PriorMatrices | None) -> Array:
    """The posterior as the kernels take it: [[R, Φ̂], [0, S]].

    Φ̂ is the coefficients' mean, R′·R the inverse of their precision, and S·S′ the scale of Σ. The prior adds to the
    cross products of the regression of y − x·(its mean) on x.
    """
    x, y = np.hsplit(rows, [k])
    if prior:
        prior_mean = prior.mean
        prior_products = linalg.block_diag(prior.precision, prior.degrees * prior.covariance)
    else:
        prior_mean = np.zeros((k, y.shape[1]))
        prior_products = 0.0
    centred = np.hstack([x, y - x @ prior_mean])
    U = whitener(centred.T @ centred + prior_products)
    if np.isnan(U).any():
        remedy = "Drop a series, or give `var_prior` more weight." if prior else "Drop a series."
        raise DataError(f"Some of the VAR's series and lags are exact combinations of the others. {remedy}")
    S = np.tril(np.linalg.inv(U[k:, k:]))
    mean = prior_mean - (S @ U[k:, :k]).T
    return np.block([[U[:k, :k], mean], [np.zeros((len(S), k)), S]])


class RotatedPosterior:
    """`rows` are the regressors and series (x, y). Draws are the coordinates z of `ops.vars.rotations`.

    With no `prior`, Σ is inverse-Wishart with T − k − `lost_degrees` degrees of freedom. Losing none is Jeffreys'
    prior. `constant` says whether the first regressor is one.
    """

    def __init__(
        self, rows: Array, names: Names, tries: int, *, constant: bool, prior: PriorMatrices | None, lost_degrees: int
    ) -> None:
        self.names = names
        self.tries = tries
        n = len(names.variables)
        k = rows.shape[1] - n
        self.series = n
        self.shocks = len(names.shocks)
        self.degrees = float(len(rows) + (prior.degrees if prior else -k) - lost_degrees)
        if self.degrees < n + 2:
            raise DataError(
                f"This VAR has {k} regressors an equation and needs {math.ceil(len(rows) + n + 2 - self.degrees)} "
                f"scored rows, but there are {len(rows)}. Pass more data, or fewer lags."
            )
        matrix = _posterior_matrix(rows, k, prior)
        self.residual_sd = np.linalg.norm(matrix[k:, k:], axis=1) / math.sqrt(self.degrees + lost_degrees)
        # The kernels expect a constant. An empty row and column hold it at zero.
        self._padding = 0 if constant else 1
        self.matrix = np.ascontiguousarray(np.pad(matrix, (self._padding, 0)))

        # z holds the coefficients' normal variables, then Bartlett's triangle by rows, then the rotation's.
        coefficient_count = n * (k + self._padding)
        self.reduced_size = coefficient_count + n * (n + 1) // 2
        self.size = self.reduced_size + n * self.shocks
        self._diagonal = coefficient_count + np.cumsum(np.arange(1, n + 1)) - 1
        self._positive_bits: dict[bytes, NDArray[np.uint8]] = {}

    def layout(self, restrictions: IndexTable) -> Array:
        """An array with the shape of the responses that the restrictions need."""
        horizons = restrictions[:, HORIZON].max(initial=0) + 1
        return np.zeros((horizons, self.series, self.shocks))

    def unrestricted(self, count: int, rng: np.random.Generator) -> Array:
        draws = rng.standard_normal((count, self.size))
        degrees = self.degrees - np.arange(self.series)[::-1]
        draws[:, self._diagonal] = np.sqrt(rng.chisquare(degrees, (count, self.series)))
        return draws

    def _first_admissible(self, draws: Array, restrictions: IndexTable, rng: np.random.Generator) -> Array | None:
        padding = rng.chisquare(PADDING, self.shocks)
        z = first_admissible(draws, padding, self.matrix, restrictions, self.layout(restrictions))
        return z if len(z) else None

    def draw(self, restrictions: IndexTable, tries: int, rng: np.random.Generator) -> Array | None:
        """An exact draw, or None after so many tries. A failed try discards (Φ, Σ) along with the rotation."""
        count = 8
        while tries:
            count = min(2 * count, _CHUNK, tries)
            z = self._first_admissible(self.unrestricted(count, rng), restrictions, rng)
            if z is not None:
                return z
            tries -= count
        return None

    def rotated(self, z: Array, restrictions: IndexTable, tries: int, rng: np.random.Generator) -> Array | None:
        """The same (Φ, Σ) with a fresh rotation that meets the restrictions, or None."""
        draws = np.tile(z, (tries, 1))
        draws[:, self.reduced_size :] = rng.standard_normal((tries, self.size - self.reduced_size))
        return self._first_admissible(draws, restrictions, rng)

    def variables(self, z: Array, restrictions: IndexTable) -> dict[str, Array]:
        """The PyMC model's variables at the coordinates z."""
        coefficients, factor = reduced_form(z, self.matrix, self.series)
        columns, _ = rotation(z, coefficients, factor, restrictions, self.shocks)
        return {
            "coefficients": coefficients.T[self._padding :].copy(),
            "covariance": factor @ factor.T,
            "impact": factor @ columns.T,
        }

    def _is_positive(self, restrictions: IndexTable) -> NDArray[np.uint8]:
        """For each restriction, a bit for each of `tries` fixed draws. All patterns of signs share these bits."""
        unsigned = restrictions.copy()
        unsigned[:, SIGN] = np.abs(unsigned[:, SIGN])
        key = unsigned.tobytes()
        if key not in self._positive_bits:
            rng = np.random.default_rng(0)
            layout = self.layout(unsigned)
            chunks = []
            for done in range(0, self.tries, _CHUNK):
                draws = self.unrestricted(min(_CHUNK, self.tries - done), rng)
                chunks.append(restricted_responses(draws, self.matrix, unsigned, layout) > 0)
            self._positive_bits[key] = np.packbits(np.hstack(chunks), axis=1)
        return self._positive_bits[key]

    def hits(self, restrictions: IndexTable, used: NDArray[np.bool_] | bool = True) -> int:
        """How many of the fixed draws meet the restrictions that are `used`, each shock as it is or negated."""
        is_positive = self._is_positive(restrictions)
        has_sign = np.where(restrictions[:, SIGN, None] > 0, is_positive, ~is_positive)
        applies = used & (restrictions[:, SIGN] != 0)
        meets_all = np.packbits(np.ones(self.tries, bool))
        for shock in range(self.shocks):
            of_shock = has_sign[applies & (restrictions[:, SHOCK] == shock)]
            meets_all &= np.bitwise_and.reduce(of_shock) | np.bitwise_and.reduce(~of_shock)
        return int(np.bitwise_count(meets_all).sum())

    def obstacle(self, restrictions: IndexTable, used: NDArray[np.bool_] | None = None) -> str:
        """Which restriction no draw meets, taking them in order of horizon."""
        imposed = np.zeros(len(restrictions), bool)
        hits_before = self.tries
        for row in np.argsort(restrictions[:, HORIZON], kind="stable"):
            if used is not None and not used[row]:
                continue
            imposed[row] = True
            hits = self.hits(restrictions, imposed)
            if not hits:
                return (
                    f"None of {self.tries:,} draws of the VAR and its rotation meets the signs: {hits_before:,} meet "
                    f"the earlier ones, but in none of those {self.names.describe(restrictions[row])}."
                )
            hits_before = hits
        return f"Only {hits_before:,} of {self.tries:,} draws of the VAR and its rotation meet the signs."
