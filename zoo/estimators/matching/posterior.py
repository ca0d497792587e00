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

_CHUNK = 4096


def _factors(rows: Array, k: int, prior: PriorMatrices | None) -> Array:
    """[[R, Φ̂], [0, S]]. The prior adds to the cross products of the regression of y − x·(its mean) on x."""
    x, y = np.hsplit(rows, [k])
    mean, extra = np.zeros((k, y.shape[1])), 0.0
    if prior:
        mean, extra = prior.mean, linalg.block_diag(prior.precision, prior.degrees * prior.covariance)
    centred = np.hstack([x, y - x @ mean])
    U = whitener(centred.T @ centred + extra)
    if np.isnan(U).any():
        remedy = "Drop a series, or give `var_prior` more weight." if prior else "Drop a series."
        raise DataError(f"Some of the VAR's series and lags are exact combinations of the others. {remedy}")
    S = np.tril(np.linalg.inv(U[k:, k:]))
    return np.block([[U[:k, :k], mean - (S @ U[k:, :k]).T], [np.zeros((len(S), k)), S]])


class RotatedPosterior:
    """`rows` are the regressors and series (x, y). Draws are the coordinates z of `ops.vars.rotations`.

    With no `prior`, Σ is inverse-Wishart with T − k − `lost_degrees` degrees of freedom. Losing none is Jeffreys'
    prior. `constant` says whether the first regressor is one.
    """

    def __init__(
        self, rows: Array, names: Names, tries: int, *, constant: bool, prior: PriorMatrices | None, lost_degrees: int
    ) -> None:
        self.names, self.tries = names, tries
        self.n, self.s = n, s = len(names.variables), len(names.shocks)
        k = rows.shape[1] - n
        self.degrees = float(len(rows) + (prior.degrees if prior else -k) - lost_degrees)
        if self.degrees < n + 2:
            raise DataError(
                f"This VAR has {k} regressors an equation and needs {math.ceil(len(rows) + n + 2 - self.degrees)} "
                f"scored rows, but there are {len(rows)}. Pass more data, or fewer lags."
            )
        matrix = _factors(rows, k, prior)
        self.residual_sd = np.linalg.norm(matrix[k:, k:], axis=1) / math.sqrt(self.degrees + lost_degrees)
        # The kernels expect a constant. An empty row and column hold it at zero.
        self._added = int(not constant)
        self.matrix, k = np.ascontiguousarray(np.pad(matrix, (self._added, 0))), k + self._added
        self.reduced_size = n * k + n * (n + 1) // 2
        self.size = self.reduced_size + n * s
        self._diagonal = n * k + np.cumsum(np.arange(1, n + 1)) - 1
        self._banks: dict[bytes, NDArray[np.uint8]] = {}

    def layout(self, restrictions: IndexTable) -> Array:
        """An array with the shape of the responses that the restrictions need."""
        return np.zeros((restrictions[:, HORIZON].max(initial=0) + 1, self.n, self.s))

    def unrestricted(self, count: int, rng: np.random.Generator) -> Array:
        draws = rng.standard_normal((count, self.size))
        draws[:, self._diagonal] = np.sqrt(rng.chisquare(self.degrees - np.arange(self.n)[::-1], (count, self.n)))
        return draws

    def _first(self, draws: Array, restrictions: IndexTable, rng: np.random.Generator) -> Array | None:
        padding = rng.chisquare(PADDING, self.s)
        z = first_admissible(draws, padding, self.matrix, restrictions, self.layout(restrictions))
        return z if len(z) else None

    def draw(self, restrictions: IndexTable, tries: int, rng: np.random.Generator) -> Array | None:
        """An exact draw, or None after so many tries. A failed try discards (Φ, Σ) along with the rotation."""
        count = 8
        while tries:
            count = min(2 * count, _CHUNK, tries)
            if (z := self._first(self.unrestricted(count, rng), restrictions, rng)) is not None:
                return z
            tries -= count
        return None

    def rotated(self, z: Array, restrictions: IndexTable, tries: int, rng: np.random.Generator) -> Array | None:
        """The same (Φ, Σ) with a fresh rotation that meets the restrictions, or None."""
        draws = np.tile(z, (tries, 1))
        draws[:, self.reduced_size :] = rng.standard_normal((tries, self.size - self.reduced_size))
        return self._first(draws, restrictions, rng)

    def variables(self, z: Array, restrictions: IndexTable) -> dict[str, Array]:
        coefficients, factor = reduced_form(z, self.matrix, self.n)
        columns = rotation(z, coefficients, factor, restrictions, self.s)[0]
        coefficients = coefficients.T[self._added :].copy()
        return {"coefficients": coefficients, "covariance": factor @ factor.T, "impact": factor @ columns.T}

    def _agreement(self, restrictions: IndexTable) -> NDArray[np.uint8]:
        """For each restriction, a bit for each of `tries` fixed draws: whether the response has the sign."""
        cells = restrictions.copy()
        cells[:, SIGN] = np.abs(cells[:, SIGN])
        if (key := cells.tobytes()) not in self._banks:
            rng, layout = np.random.default_rng(0), self.layout(cells)
            draws = (self.unrestricted(min(_CHUNK, self.tries - i), rng) for i in range(0, self.tries, _CHUNK))
            positive = [restricted_responses(x, self.matrix, cells, layout) > 0 for x in draws]
            self._banks[key] = np.packbits(np.hstack(positive), axis=1)
        return np.where(restrictions[:, SIGN, None] > 0, self._banks[key], ~self._banks[key])

    def hits(self, restrictions: IndexTable, used: NDArray[np.bool_] | bool = True) -> int:
        """How many of the fixed draws meet the restrictions that are `used`, each shock as it is or negated."""
        agreement, met = self._agreement(restrictions), np.packbits(np.ones(self.tries, bool))
        for shock in range(self.s):
            own = agreement[used & (restrictions[:, SHOCK] == shock) & (restrictions[:, SIGN] != 0)]
            met &= np.bitwise_and.reduce(own) | np.bitwise_and.reduce(~own)
        return int(np.bitwise_count(met).sum())

    def obstacle(self, restrictions: IndexTable, used: NDArray[np.bool_] | None = None) -> str:
        """Which restriction no draw meets, taking them in order of horizon."""
        order = [i for i in np.argsort(restrictions[:, HORIZON], kind="stable") if used is None or used[i]]
        so_far, before = np.zeros(len(restrictions), bool), self.tries
        for row in order:
            so_far[row] = True
            if not (after := self.hits(restrictions, so_far)):
                return (
                    f"None of {self.tries:,} draws of the VAR and its rotation meets the signs: {before:,} meet the "
                    f"earlier ones, but in none of those {self.names.describe(restrictions[row])}."
                )
            before = after
        return f"Only {before:,} of {self.tries:,} draws of the VAR and its rotation meet the signs."
