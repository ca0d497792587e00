"""The steady states that commands compute on the way through a file. Each is solved only if something needs it."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile

from zoo.common import ModelError
from zoo.matlab import Place

type Levels = Mapping[str, float]

# Each solution builds the model anew, so of a longer run of searches only this many are made.
_MOST_SEARCHES = 30


class LazySteadyState:
    """The steady state at one command. A search for it starts from the `earlier` one, if there is any."""

    def __init__(self, solve: Callable[[], Levels], earlier: "LazySteadyState | None", place: Place) -> None:
        self.place = place
        # Whether some of the searches that lead here were left out, or failed.
        self.has_gaps = False
        self._solve = solve
        self._earlier = earlier
        self._result: Levels | ModelError | None = None
        self._is_left_out = False

    def levels(self) -> Levels:
        if self._result is None:
            self._attempt()
        if isinstance(self._result, ModelError):
            raise self._result.with_traceback(None)
        return self._result or {}

    def as_start(self) -> Levels:
        """Where the next search starts. If this one fails, the last that succeeded stands in."""
        unsolved = list(takewhile(LazySteadyState._is_waiting, self._newest_first()))
        spacing = math.ceil(len(unsolved) / _MOST_SEARCHES)
        # Oldest first, since each starts from the one before it, and recursion would run too deep.
        for age, steady_state in reversed(list(enumerate(unsolved))):
            if age % spacing == 0:
                steady_state._attempt()
            else:
                steady_state._is_left_out = True
                steady_state.has_gaps = True
        for steady_state in self._newest_first():
            if isinstance(steady_state._result, Mapping):
                return steady_state._result
        return {}

    def _is_waiting(self) -> bool:
        return self._result is None and not self._is_left_out

    def _newest_first(self) -> Iterator["LazySteadyState"]:
        steady_state: LazySteadyState | None = self
        while steady_state:
            yield steady_state
            steady_state = steady_state._earlier

    def _attempt(self) -> None:
        try:
            self._result = self._solve()
        except ModelError as error:
            self._result = error
            self.has_gaps = True
        if self._earlier and self._earlier.has_gaps:
            self.has_gaps = True
