"""What people do today about shocks that they know will come."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Positions = NDArray[np.int64]


class Foresight(NamedTuple):
    """s(t) = A·s(t−1) + z[states] and y(t) = mean + C·s(t−1) + z[series], where z = Σ F^j·H·u(t+j) over j ≥ 0.

    The u are known in period t. Its first entries are the shocks, and the others are wedges in the equations
    that a binding constraint suspends. F has only the columns `leading`.
    """

    A: Array
    C: Array
    mean: Array
    H: Array
    F: Array
    leading: Positions
    states: Positions
    series: Positions

    @classmethod
    def of_surprises(cls, A: Array, B: Array, C: Array, D: Array, mean: Array) -> "Foresight":
        """For a system in which nobody looks ahead, such as a VAR."""
        H = np.vstack([B, D])
        states = np.arange(len(A))
        series = len(A) + np.arange(len(C))
        return cls(A, C, mean, H, F=H[:, :0], leading=np.zeros(0, int), states=states, series=series)

    def news(self, columns: Sequence[int], periods: int) -> Array:
        """z for each of these entries of u, if it is one in j periods: (j, variables, columns)."""
        effects = np.empty((periods, len(self.H), len(columns)))
        effects[0] = self.H[:, columns]
        # Only the leading variables carry news from one period to the one before.
        on_leading = effects[0][self.leading]
        F_leading = self.F[self.leading]
        expected = np.empty((periods - 1, *on_leading.shape))
        for j in range(periods - 1):
            expected[j] = on_leading
            on_leading = F_leading @ on_leading
        effects[1:] = self.F @ expected
        return effects

    def forecast_loadings(self, rows: Positions, periods: int) -> Array:
        """C·A^k for some series: (k, rows, states)."""
        loadings = np.empty((periods, len(rows), len(self.A)))
        loadings[0] = self.C[rows]
        for k in range(1, periods):
            np.dot(loadings[k - 1], self.A, out=loadings[k])
        return loadings

    def responses(self, rows: Positions, forecast_loadings: Array, news: Array) -> Array:
        """Of the series `rows` in period k, to u in period j, announced in period 0: (k, rows, j, columns)."""
        periods, _, columns = news.shape
        by_variable = news.transpose(1, 0, 2).reshape(len(self.H), -1)
        on_impact = by_variable[self.series[rows]]
        through_states = forecast_loadings[:-1] @ by_variable[self.states]
        result = np.concatenate([on_impact[None], through_states]).reshape(periods, len(rows), periods, columns)
        for k in range(1, periods):  # a period on, the same news is one period nearer
            result[k, :, 1:] += result[k - 1, :, :-1]
        return result
