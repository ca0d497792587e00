"""How much work and memory MATLAB code may take."""

import math
import weakref
from collections.abc import Iterable
from contextvars import ContextVar

import numpy as np

from zoo.common import MOST_CELLS
from zoo.matlab.runtime.errors import OverLimit

LIMITS = {
    "steps of MATLAB code": 3_000_000,
    "cells in one array": MOST_CELLS,
    "cells in memory": 10 * MOST_CELLS,
    "nested calls": 40,
    "terms in traced formulas": 200_000,
    "bytes of code and data": 100_000_000,
}
# Smaller arrays are bounded by the steps that it takes to make them.
_COUNTED_FROM = 64


def limit(what: str, count: float) -> None:
    """Stop the run if the count passes that entry of LIMITS, or is NaN."""
    if not count <= LIMITS[what]:
        raise OverLimit(what)


class Budget:
    """What one run has used."""

    current: ContextVar["Budget | None"] = ContextVar("budget", default=None)

    def __init__(self) -> None:
        self.steps: float = 0
        self.bytes = 0
        self.cells = 0
        self._held: set[int] = set()

    def spend(self, steps: float) -> None:
        self.steps += steps
        limit("steps of MATLAB code", self.steps)

    def hold(self, array: np.ndarray) -> None:
        """Count the array, or the one of which it is a view, for as long as it lives."""
        while isinstance(array.base, np.ndarray):
            array = array.base
        if array.size >= _COUNTED_FROM and id(array) not in self._held:
            self._held.add(id(array))
            self.cells += array.size
            weakref.finalize(array, self._release, id(array), array.size).atexit = False
            limit("cells in memory", self.cells)

    def _release(self, key: int, size: int) -> None:
        self._held.discard(key)
        self.cells -= size


def spend(steps: float) -> None:
    """A step is about a microsecond's work, or a hundred bytes that may be kept."""
    budget = Budget.current.get()
    if budget:
        budget.spend(steps)


def runs_short() -> bool:
    """Whether most of the steps are spent, so that work which may not be needed should be left undone."""
    budget = Budget.current.get()
    return budget is not None and budget.steps > 2 / 3 * LIMITS["steps of MATLAB code"]


def check_cells(shape: Iterable[float]) -> None:
    """Call this before an array is made. One with no rows can still have too many columns to loop over."""
    limit("cells in one array", math.prod(max(size, 1) for size in shape))
