"""What people do today about shocks that they know will come."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]


class Foresight(NamedTuple):
    """s(t) = A·s(t−1) + z[states] and y(t) = mean + C·s(t−1) + z[series], where z = Σ F^j·H·u(t+j) over j ≥ 0.

    The u are known in period t. Its first entries are the shocks, and the others push on equations that a bound
    suspends. F has only the columns `leading`.
    """

    A: Array
    C: Array
    mean: Array
    H: Array
    F: Array
    leading: Any
    states: Any
    series: Any

    @classmethod
    def of_surprises(cls, A: Array, B: Array, C: Array, D: Array, mean: Array) -> "Foresight":
        """For a system in which nobody looks ahead, such as a VAR."""
        H, none = np.vstack([B, D]), np.zeros(0, int)
        return cls(A, C, mean, H, H[:, :0], none, np.arange(len(A)), len(A) + np.arange(len(C)))

    def news(self, columns: Sequence[int], periods: int) -> Array:
        """z for each of these entries of u, if it is one in j periods: (j, variables, columns)."""
        effects = np.empty((periods, len(self.H), len(columns)))
        effects[0] = self.H[:, columns]
        ahead, step = effects[0][self.leading], self.F[self.leading]
        earlier = np.empty((periods - 1, *ahead.shape))
        for j in range(periods - 1):
            earlier[j], ahead = ahead, step @ ahead
        effects[1:] = self.F @ earlier
        return effects

    def outlook(self, rows: Any, periods: int) -> Array:
        """C·A^k for some series: (k, rows, states)."""
        loadings = np.empty((periods, len(rows), len(self.A)))
        loadings[0] = self.C[rows]
        for k in range(1, periods):
            np.dot(loadings[k - 1], self.A, out=loadings[k])
        return loadings

    def responses(self, rows: Any, outlook: Array, news: Array) -> Array:
        """Of the series `rows` in period k, to u in period j, announced in period 0: (k, rows, j, columns)."""
        periods, _, columns = news.shape
        by_variable = news.transpose(1, 0, 2).reshape(len(self.H), -1)
        result = np.concatenate([by_variable[self.series[rows]][None], outlook[:-1] @ by_variable[self.states]])
        result = result.reshape(periods, len(rows), periods, columns)
        for k in range(1, periods):  # a period on, the same news is one period nearer
            result[k, :, 1:] += result[k - 1, :, :-1]
        return result
