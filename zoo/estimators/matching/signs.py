"""The sign restrictions that an Economy's responses put on a VAR's."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ops.runtime import IndexTable
from zoo.common import Array
from zoo.estimators.matching.posterior import RotatedPosterior
from zoo.estimators.matching.restrictions import HORIZON, SHOCK, SIGN, VARIABLE
from zoo.estimators.matching.target import ImpliedRestrictions

# A response this small, beside the largest to the same shock, is rounding error.
_NUMERICAL_ZERO = 1e-9


class _Pattern(NamedTuple):
    restrictions: IndexTable
    # Which of them apply, since a response that is numerically zero gives no sign.
    used: NDArray[np.bool_]


def _signs(responses: Array, table: IndexTable) -> IndexTable:
    """Of each response that the table names: 1, −1, or 0 within rounding error."""
    named = responses[table[:, HORIZON], table[:, VARIABLE], table[:, SHOCK]]
    largest_by_shock = np.abs(responses).max(axis=(0, 1))
    is_zero = np.abs(named) <= _NUMERICAL_ZERO * largest_by_shock[table[:, SHOCK]]
    return np.where(is_zero, 0, np.sign(named)).astype(np.int64)


class ImpliedSigns:
    """In the `requested` table, the sign 1 stands for whichever sign the Economy's response has."""

    def __init__(self, posterior: RotatedPosterior, requested: IndexTable, regimes: Iterable[int]) -> None:
        self.posterior = posterior
        self.tables = dict.fromkeys(regimes, requested)
        # By regime and signs: the restrictions that apply, and the share of the VAR's draws that meet them.
        self._cache: dict[tuple[int, bytes], tuple[IndexTable, float]] = {}

    def hold_zero_impacts(self, regime: int, examples: Sequence[Array]) -> None:
        """Restrict to zero each impact that is zero in all these `examples` of the regime's responses."""
        table = self.tables[regime].copy()
        is_always_zero = ~np.any([_signs(responses, table) for responses in examples], axis=0)
        table[is_always_zero & (table[:, HORIZON] == 0), SIGN] = 0
        self.posterior.names.check(table, "The Economy's impact is zero there: leave some of those responses open.")
        self.tables[regime] = table

    def _pattern(self, responses: Array, regime: int) -> _Pattern:
        table = self.tables[regime].copy()
        signs = _signs(responses, table)
        used = (table[:, SIGN] == 0) | (signs != 0)
        table[signs < 0, SIGN] *= -1
        return _Pattern(table, used)

    def implications(self, responses: Array, regime: int) -> ImpliedRestrictions:
        key = (regime, _signs(responses, self.tables[regime]).tobytes())
        if key not in self._cache:
            table, used = self._pattern(responses, regime)
            self._cache[key] = table[used], self.posterior.hits(table, used) / self.posterior.tries
        restrictions, share = self._cache[key]
        return ImpliedRestrictions(responses, restrictions, share)

    def obstacle(self, responses: Array, regime: int) -> str:
        """Which of the signs of these responses the VAR cannot meet."""
        table, used = self._pattern(responses, regime)
        return self.posterior.obstacle(table, used)
