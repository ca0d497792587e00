"""Following both sides of a condition that is traced or unknown, and bringing them together again."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from zoo.common import ModelError
from zoo.matlab.evaluation import Evaluator
from zoo.matlab.runtime import (
    Pending,
    Scalar,
    Term,
    Thrown,
    Value,
    is_unknown,
    merged,
    merged_variables,
    spend,
    tracer,
    values,
)


class Jumped(Exception):
    """A `break`, `continue` or `return`. With no `kind`, every path through here has already left in some such way."""

    def __init__(self, kind: str | None) -> None:
        self.kind = kind


class State(NamedTuple):
    """All that a branch can change. `path` is 1 at the inputs that take it."""

    path: Scalar
    variables: dict[str, Value]
    globals: dict[str, Value]
    saved: dict[Path, Value]


class JumpTarget(NamedTuple):
    """The end of an open loop, iteration or call."""

    # The jump that leads here: "break", "continue" or "return".
    kind: str
    # The branches that have taken it, and wait for the others.
    arrivals: list[State]


class _Stop(NamedTuple):
    """A branch that ends in an error."""

    path: Scalar
    thrown: Thrown


class Brancher(Evaluator):
    jump_targets: list[JumpTarget]

    def _state(self) -> State:
        spend((len(self.frame.variables) + len(self.globals) + len(self.saved)) / 20)
        return State(tracer().path, dict(self.frame.variables), dict(self.globals), dict(self.saved))

    def _resume(self, state: State) -> None:
        tracer().path = state.path
        self.frame.variables = dict(state.variables)
        self.globals = dict(state.globals)
        self.saved = dict(state.saved)

    def _note_condition(self, condition: Scalar) -> None:
        if isinstance(condition, Term):
            tracer().conditions.setdefault(condition, self.place.error("This test leads the code to report a failure."))

    def _merge(self, condition: Scalar, first: State, second: State) -> State:
        self._note_condition(condition)
        variables = merged_variables(condition, first.variables, second.variables)
        global_variables = merged_variables(condition, first.globals, second.globals)
        saved = {file: self._merged_file(condition, file, first, second) for file in first.saved | second.saved}
        return State(first.path + second.path, variables, global_variables, saved)

    def _merged_file(self, condition: Scalar, file: Path, first: State, second: State) -> Value:
        if file in first.saved and file in second.saved:
            deleted_in_first = first.saved[file] is None
            deleted_in_second = second.saved[file] is None
            if deleted_in_first == deleted_in_second:
                return merged(condition, first.saved[file], second.saved[file])
        reason = f"{file.name} is written or deleted in only some of the branches that end here. Do that in all."
        return Pending.unknown(self.place.error(reason))

    def _count_arrivals(self) -> int:
        return sum(len(target.arrivals) for target in self.jump_targets)

    def _wait_at_target(self, kind: str) -> None:
        """Set the branch at hand aside, until the others reach the place to which it jumps."""
        target = next(target for target in reversed(self.jump_targets) if target.kind in (kind, "return"))
        target.arrivals.append(self._state())

    def _exclude_stopped(self, path: Scalar, thrown: Thrown, *, is_known: bool) -> None:
        """Inside a `try` MATLAB would go on to the `catch`, so there the failure is not the code's own."""
        tracer().exclude(path, thrown.error, is_exact=is_known and not self.tries)

    def fork(self, condition: Term, first: Callable[[], None], second: Callable[[], None]) -> None:
        """Run the first where the condition is 1, and the second where it is 0."""
        trace = tracer()
        before = self._state()
        earlier_arrivals = self._count_arrivals()
        place = self.place
        finished: list[State] = []
        stops: list[_Stop] = []
        for holds, run in ((condition, first), (1 - condition, second)):
            path = before.path * holds
            self.place = place
            self._resume(before._replace(path=path))
            self._note_condition(condition)
            self._note_condition(path)
            try:
                run()
                finished.append(self._state())
            except Jumped as jump:
                if jump.kind:
                    self._wait_at_target(jump.kind)
            except Thrown as thrown:
                stops.append(_Stop(path, thrown))
        self.place = place
        trace.path = before.path
        has_jumped = self._count_arrivals() != earlier_arrivals

        for stop in stops:
            if self.tries and values.value_of(stop.path) == 1:  # the traced point goes to a `catch`
                reason = ModelError("Only the `catch` that this leads to is followed.")
                trace.exclude(1 - stop.path, reason, is_exact=False)
                raise stop.thrown
        if stops and not finished and not has_jumped:
            raise stops[0].thrown
        for stop in stops:
            self._exclude_stopped(stop.path, stop.thrown, is_known=not is_unknown(stop.path))
        if not finished:
            raise Jumped(None)

        state = self._merge(condition, *finished) if len(finished) == 2 else finished[0]
        self._resume(state if has_jumped else state._replace(path=before.path))

    @contextlib.contextmanager
    def jump_target(self, kind: str) -> Iterator[list[State]]:
        """A jump of this kind leads to the end of the block. There the branches that took it rejoin the rest."""
        trace = tracer()
        path = trace.path
        earlier_arrivals = self._count_arrivals()
        arrivals: list[State] = []
        # Whether the branch that ran last gets here too.
        has_arrived = True
        self.jump_targets.append(JumpTarget(kind, arrivals))
        try:
            yield arrivals
        except Jumped as jump:
            if jump.kind is None:
                has_arrived = False
            elif kind not in (jump.kind, "return"):  # it leads further out
                if not arrivals:
                    raise
                self._wait_at_target(jump.kind)
                has_arrived = False
        except Thrown as thrown:
            if not arrivals:
                raise
            self._exclude_stopped(1.0, thrown, is_known=not is_unknown(trace.path))
            has_arrived = False
        finally:
            self.jump_targets.pop()

        if not arrivals:
            if not has_arrived:
                raise Jumped(None)
            return
        state = self._state() if has_arrived else arrivals.pop()
        for earlier in reversed(arrivals):
            state = self._merge(earlier.path, earlier, state)
        has_jumped_further = self._count_arrivals() != earlier_arrivals
        self._resume(state if has_jumped_further else state._replace(path=path))
