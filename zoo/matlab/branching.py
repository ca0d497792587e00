"""Following both sides of a condition that is traced or unknown, and bringing them together again."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from zoo.common import ModelError
from zoo.matlab.evaluation import Evaluator
from zoo.matlab.runtime import Pending, Scalar, Term, Thrown, Value, is_unknown, merged, spend, tracer, values


class Jumped(Exception):
    """A `break`, `continue` or `return`. With no `kind`, every path through here has already left in some such way."""

    def __init__(self, kind: str | None) -> None:
        self.kind = kind


class State(NamedTuple):
    path: Scalar
    variables: dict[str, Value]
    globals: dict[str, Value]
    saved: dict[Path, Value]


class Brancher(Evaluator):
    # For each open loop, round and call: the jump that ends it, and the states that have taken that jump.
    landings: list[tuple[str, list[State]]]

    def _state(self) -> State:
        spend((len(self.frame.variables) + len(self.globals) + len(self.saved)) / 20)
        return State(tracer().path, dict(self.frame.variables), dict(self.globals), dict(self.saved))

    def _resume(self, state: State) -> None:
        tracer().path, self.frame.variables, self.globals = state.path, dict(state.variables), dict(state.globals)
        self.saved = dict(state.saved)

    def _remember(self, condition: Scalar) -> None:
        if isinstance(condition, Term):
            tracer().conditions.setdefault(condition, self.place.error("This test leads the code to report a failure."))

    def _merge(self, condition: Scalar, first: State, second: State) -> State:
        self._remember(condition)
        variables, shared = (
            {name: merged(condition, a.get(name), b.get(name)) for name in a | b}
            for a, b in zip(first[1:3], second[1:3], strict=True)
        )
        saved = {path: self._merged_file(condition, path, first, second) for path in first.saved | second.saved}
        return State(first.path + second.path, variables, shared, saved)

    def _merged_file(self, condition: Scalar, path: Path, first: State, second: State) -> Value:
        a, b = first.saved.get(path), second.saved.get(path)
        if path in first.saved and path in second.saved and (a is None) == (b is None):
            return merged(condition, a, b)
        reason = f"{path.name} is written or deleted in only some of the branches that end here. Do that in all."
        return Pending.unknown(self.place.error(reason))

    def _waiting(self) -> int:
        return sum(len(states) for _, states in self.landings)

    def _park(self, kind: str) -> None:
        next(states for own, states in reversed(self.landings) if own in (kind, "return")).append(self._state())

    def fork(self, condition: Term, first: Callable[[], None], second: Callable[[], None]) -> None:
        """Run the first where the condition is 1, and the second where it is 0."""
        trace, before, waiting, place = tracer(), self._state(), self._waiting(), self.place
        survivors, errors = [], []
        for holds, run in ((condition, first), (1 - condition, second)):
            self.place = place
            self._resume(before._replace(path=before.path * holds))
            self._remember(condition)
            self._remember(trace.path)
            try:
                run()
                survivors.append(self._state())
            except Jumped as jump:
                if jump.kind:
                    self._park(jump.kind)
            except Thrown as stop:
                errors.append((before.path * holds, stop))
        self.place, trace.path = place, before.path
        for path, thrown in errors:
            if self.tries and values.value_of(path) == 1:  # the traced point goes to a `catch`, and is followed there
                trace.exclude(1 - path, ModelError("Only the `catch` that this leads to is followed."), is_exact=False)
                raise thrown
        if not survivors and self._waiting() == waiting and errors:
            raise errors[0][1]
        for path, thrown in errors:
            trace.exclude(path, thrown.error, is_exact=not self.tries and not is_unknown(path))
        if not survivors:
            raise Jumped(None)
        state = self._merge(condition, *survivors) if len(survivors) == 2 else survivors[0]
        self._resume(state._replace(path=before.path) if self._waiting() == waiting else state)

    @contextlib.contextmanager
    def landing(self, kind: str) -> Iterator[list[State]]:
        """Where a jump of this kind leads. The paths that took it rejoin any that ran to the end."""
        trace, path, waiting, is_live = tracer(), tracer().path, self._waiting(), True
        states: list[State] = []
        self.landings.append((kind, states))
        try:
            yield states
        except Jumped as jump:
            if jump.kind not in (kind, None) and kind != "return":
                if not states:
                    raise
                self._park(jump.kind)
            is_live = jump.kind == kind or (jump.kind is not None and kind == "return")
        except Thrown as thrown:
            if not states:
                raise
            trace.exclude(1.0, thrown.error, is_exact=not self.tries and not is_unknown(trace.path))
            is_live = False
        finally:
            self.landings.pop()
        if not states:
            if not is_live:
                raise Jumped(None)
            return
        state = self._state() if is_live else states.pop()
        for earlier in reversed(states):
            state = self._merge(earlier.path, earlier, state)
        self._resume(state._replace(path=path) if self._waiting() == waiting else state)
