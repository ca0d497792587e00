"""The steady states that commands compute on the way through a file. Each is solved only if something needs it."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile

from zoo.common import ModelError
from zoo.matlab import Place

type Levels = Mapping[str, float]

# Each solution assembles the model anew, so of a longer run of searches only this many are made.
MOST_SEARCHES = 30


class Rest:
    """The steady state at one command. A search for it starts from the `earlier` one, if there is any."""

    def __init__(self, solve: Callable[[], Levels], earlier: "Rest | None", place: Place) -> None:
        self._solve, self._earlier, self.place = solve, earlier, place
        self._result: Levels | ModelError | None = None
        self._is_left_out = False
        # Whether some of the searches that lead here were left out, or failed.
        self.is_rough = False

    def levels(self) -> Levels:
        if self._result is None:
            self._attempt()
        if isinstance(self._result, ModelError):
            raise self._result.with_traceback(None)
        return self._result or {}

    def as_start(self) -> Levels:
        """Oldest first, since recursion would run too deep. Where a search fails, the one before it stands in."""
        waiting = list(takewhile(lambda x: x._result is None and not x._is_left_out, self._lineage()))
        stride = math.ceil(len(waiting) / MOST_SEARCHES)
        for i, rest in reversed(list(enumerate(waiting))):
            if i % stride:
                rest._is_left_out = rest.is_rough = True
            else:
                rest._attempt()
        return next((x._result for x in self._lineage() if isinstance(x._result, Mapping)), {})

    def _lineage(self) -> Iterator["Rest"]:
        rest: Rest | None = self
        while rest:
            yield rest
            rest = rest._earlier

    def _attempt(self) -> None:
        try:
            self._result = self._solve()
        except ModelError as error:
            self._result, self.is_rough = error, True
        self.is_rough |= bool(self._earlier and self._earlier.is_rough)
