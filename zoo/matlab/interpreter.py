"""Running statements, scripts and functions.

A statement that cannot be followed does not stop the run. It leaves what it assigns unknown, and the error that says
why is raised only where such a value is needed.
"""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zoo.common import DataError, ModelError, decode
from zoo.matlab.branching import Brancher, Jumped
from zoo.matlab.evaluation import bound
from zoo.matlab.functions import BUILTINS, SILENT, Builtin, Call, Frame, Tables
from zoo.matlab.language import (
    Passage,
    SourceError,
    excerpt,
    parse_expression,
    parse_program,
    placed,
    statements,
    tree,
)
from zoo.matlab.runtime import (
    LIMITS,
    Budget,
    Failure,
    Function,
    OverLimit,
    Pending,
    Term,
    Thrown,
    Tracer,
    Value,
    indexing,
    is_unknown,
    limit,
    merged,
    operators,
    runs_short,
    spend,
    tracer,
    unknown,
    values,
    why_unknown,
)

# A loop whose length is not known is run this often, so that what one round leaves unknown reaches the next.
_DOUBTFUL_ROUNDS = 3
_LONG_RANGE = 1000
_DEPENDS = "It depends on"


class Interpreter(Brancher):
    """Use it inside `running`. The methods that start with `on_` are for a language in which MATLAB is embedded."""

    def __init__(self, folder: Path | None, tables: Tables | None = None) -> None:
        super().__init__(folder, tables)
        self.builtins: dict[str, Builtin] = dict(BUILTINS)
        self.subscripted, self.landings = [], []
        self._programs: dict[Path, tree.Program] = {}
        self._files: dict[tuple[Any, ...], Path | None] = {}
        self._is_running, self._depth = False, 0
        # Why the latest statement that could not be followed was not, and how many there have been.
        self._last_doubt: SourceError | None = None
        self._doubts = 0

    def on_foreign(self, statement: tree.Foreign) -> None:
        raise NotImplementedError

    def on_done(self, statement: Any) -> None:
        """After each assignment or call."""

    def on_skipped(self, statement: Any, error: SourceError | None) -> None:
        """For a statement that only prints or, with an error, one that cannot be followed."""

    @contextlib.contextmanager
    def running(self) -> Iterator[Tracer]:
        """A trace of its own, within the limits. They are shared with any run that this one is part of."""
        trace, was_running = Tracer(lambda error: placed(error, self.place)), self._is_running
        tokens = Tracer.current.set(trace), Budget.current.set(Budget.current.get() if was_running else Budget())
        kept = self.landings, self.tries
        self.landings, self.tries, self._is_running = [], 0, True
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                yield trace
        except (OverLimit, RecursionError, MemoryError) as error:
            if was_running:
                raise
            what = {RecursionError: "nested calls", MemoryError: "cells in memory"}.get(type(error), str(error))
            raise self.place.error(
                f"This passes the limit of {LIMITS[what]:,} {what}. Look for a loop or a call that runs away, or write "
                "in the results of this code."
            ) from None
        finally:
            (self.landings, self.tries), self._is_running = kept, was_running
            Tracer.current.reset(tokens[0])
            Budget.current.reset(tokens[1])

    def run(self, program: tree.Program) -> None:
        """As a script, in the workspace at hand. Raises Thrown if it stops itself."""
        frame, functions = self.frame, self.frame.functions
        frame.functions = {**functions, **program.functions}
        try:
            with self.landing("return"):
                self._body(program.body)
        finally:
            frame.functions = functions

    def _body(self, body: tree.Body) -> None:
        for statement in body:
            spend(3)
            self.place = statement.passage.place
            getattr(self, f"_{type(statement).__name__.lower()}")(statement)

    def _unfollowed(self, statement: Any, error: ModelError) -> SourceError:
        spend(20)
        error_there = placed(error, statement.passage.place)
        if isinstance(error, Failure) and self.tries:
            raise Thrown(error_there)
        self._last_doubt, self._doubts = error_there, self._doubts + 1
        self.on_skipped(statement, error_there)
        return error_there

    def _assign(self, statement: tree.Assign) -> None:
        _, targets, node = statement
        head = node.base if type(node) is tree.Access else node
        try:
            if type(head) is tree.Name and head.name in SILENT and self.variable(head.name) is None:
                if targets:
                    raise ModelError(f"`{head.name}` is skipped, so it gives no value. Write in the value.")
                return self.on_skipped(statement, None)
            places = [place for target in targets for place in self.spread(target)]
            results = self.several(node, len(places))
            if len(results) < len(places):
                raise Failure(f"{len(places)} values are assigned, but there are only {len(results)}. Count them.")
            is_blank = type(node) is tree.Literal and values.is_empty(node.value)
            for place, result in zip(places, results, strict=False):
                deletes = is_blank and type(place) is tree.Access and place.subscripts[-1].kind == "("
                self.store(place, None if deletes else result)
            if not targets and results and not (type(node) is tree.Name and self.variable(node.name) is not None):
                self.assign("ans", results[-1])
        except ModelError as error:
            reason = self._unfollowed(statement, error)
            for target in targets or [tree.Name("ans")]:
                self.spoil(target, reason)
        self.place = statement.passage.place
        return self.on_done(statement)

    def _doubt(self, statement: Any, passage: Passage, error: ModelError) -> Term:
        there = self._unfollowed(statement._replace(passage=passage), error)
        cause = there.cause if there.place == passage.place else str(there)
        reason = passage.error(f"{_DEPENDS} {excerpt(passage.text)}, which cannot be followed. {cause}")
        reason = there if there.cause.startswith(_DEPENDS) else reason
        return unknown(reason)

    def _condition(self, statement: Any, passage: Passage, node: tree.Node) -> bool | Term:
        self.place = passage.place
        try:
            holds = operators.truth(self.value(node))
            return values.resolved(holds)
        except ModelError as error:
            return self._doubt(statement, passage, error)

    def _if(self, statement: tree.If) -> None:
        for count, (passage, node, body) in enumerate(statement.branches, 1):
            holds = self._condition(statement, passage, node)
            if isinstance(holds, Term):
                rest = statement._replace(branches=statement.branches[count:])
                return self.fork(holds, functools.partial(self._body, body), functools.partial(self._if, rest))
            if holds:
                return self._body(body)
        return None

    def _loop(self, rounds: Iterable[bool | Term], body: tree.Body) -> None:
        """`rounds` says before each one whether to go on."""

        def leave() -> None:
            raise Jumped("break")

        trace, place, last = tracer(), self.place, None
        with self.landing("break") as left:
            for count, goes_on in enumerate(rounds):
                spend(6)
                if isinstance(goes_on, Term):
                    self.fork(goes_on, lambda: None, leave)
                elif not goes_on:
                    break
                if left and last is None and values.value_of(trace.path) != 1:
                    # The traced point has left the loop. Other points get some more rounds, but not for ever.
                    last = count + _DOUBTFUL_ROUNDS if is_unknown(trace.path) else 3 * count + 20
                if count == last:
                    if not is_unknown(trace.path):
                        reason = place.error(f"This loop is followed for {last} rounds, and no further.")
                        trace.exclude(1.0, reason, is_exact=False)
                    raise Jumped(None)
                with self.landing("continue"):
                    self._body(body)

    def _while(self, statement: tree.While) -> None:
        asked = (self._condition(statement, statement.passage, statement.condition) for _ in itertools.count())
        self._loop(itertools.chain([True] * statement.starts_unasked, asked), statement.body)

    def _columns(self, node: tree.Node) -> tuple[float, Iterable[Value]]:
        """How many there are, and each of them."""
        if type(node) is tree.Range:  # which may be far longer than the loop ever gets
            ends, is_text = self.ends(node)
            if (length := operators.range_length(*ends)) > _LONG_RANGE:
                counts = range(int(length)) if length < np.inf else itertools.count()
                return length, (ends[0] + i * ends[1] for i in counts)
            whole = values.array(operators.spanned(*ends))
            if not is_text:
                return length, values.contents(whole)
            whole = indexing.characters(whole)
        else:
            whole = values.array(self.value(node))
        count = indexing.seen_as(whole.shape, 2)[1]
        return count, (indexing.part(whole, [indexing.ALL, i + 1.0]) for i in range(count))

    def _for(self, statement: tree.For) -> None:
        goes_on: bool | Term = True
        try:
            length, columns = self._columns(statement.over)
        except ModelError as error:
            goes_on = self._doubt(statement, statement.passage, error)
            length, columns = 0, itertools.repeat(Pending.unknown(why_unknown(goes_on)))

        def rounds() -> Iterator[bool | Term]:
            self.assign(statement.name, values.EMPTY)
            doubts = self._doubts
            for column in columns:
                if length > _LONG_RANGE and self._doubts > doubts and self._last_doubt and runs_short():
                    # Such as a long simulation with random numbers, whose results would be unknown anyway.
                    self.assign(statement.name, Pending.unknown(self._last_doubt))
                    yield from itertools.repeat(unknown(self._last_doubt))
                doubts = self._doubts
                self.assign(statement.name, column)
                yield goes_on

        self._loop(rounds(), statement.body)

    def _try(self, statement: tree.Try) -> None:
        def handle(caught: Value) -> None:
            if statement.name:
                self.assign(statement.name, caught)
            self._body(statement.handler)

        spend(5)
        outer, self._last_doubt, self.tries = self._last_doubt, None, self.tries + 1
        before: dict[str, Value] = {}
        try:
            try:
                for inner in statement.body:
                    if not self._last_doubt:
                        spend(len(before := dict(self.frame.variables)) / 50)
                    self._body([inner])
            finally:
                self.tries, doubted, self._last_doubt = self.tries - 1, self._last_doubt, outer
        except Thrown as thrown:
            reason = self.place.error("MATLAB's own wording of an error is not known here. Do without it.")
            return handle(thrown.caught or Pending.unknown(reason))
        if doubted:  # what was not followed may have failed in MATLAB, and cut the block short
            doubt, after = unknown(doubted), self.frame.variables
            self.frame.variables = {name: merged(doubt, before.get(name), x) for name, x in after.items()}
            if statement.handler:
                self.fork(doubt, functools.partial(handle, Pending.unknown(doubted)), lambda: None)
        return None

    def _jump(self, statement: tree.Jump) -> None:
        raise Jumped(statement.kind)

    def _shared(self, statement: tree.Shared) -> None:
        frame = self.frame
        spend(len(statement.names))
        for name in statement.names:
            frame.declared |= {name} - frame.shared.keys()
            key = name if statement.is_global else f"{name} of {statement.passage.place}"
            frame.shared[name], own = key, frame.variables.pop(name, values.EMPTY)
            self.globals.setdefault(key, own)

    def _stray(self, statement: tree.Stray) -> None:
        word = excerpt(statement.passage.text)
        raise Thrown(statement.passage.error(f"This {word} closes nothing. Check the spelling of the block above it."))

    def _foreign(self, statement: tree.Foreign) -> None:
        self.on_foreign(statement)

    def _parsed(self, source: Passage) -> tree.Program:
        spend(len(source.text) / 40)
        return parse_program(statements(source))

    def program(self, path: Path) -> tree.Program:
        if path not in self._programs:
            try:
                text = decode(self.content(path), None)[0]
            except DataError:
                raise ModelError(f"{path.name} is not a text file. Save it as plain text.") from None
            self._programs[path] = self._parsed(Passage.of_file(str(path), text))
        return self._programs[path]

    def run_source(self, source: Passage) -> None:
        self.place = source.place
        self.run(self._parsed(source))

    def run_text(self, text: str, outputs: int) -> list[Value]:
        spend(30 + len(text))
        source = Passage(text, [self.place] * (text.count("\n") + 1))
        with self._deeper(self.frame):
            if outputs:
                (statement,) = statements(source)
                return self.several(parse_expression(statement), outputs)
            self._body(parse_program(statements(source)).body)
        return []

    def run_script(self, path: Path) -> None:
        with self._deeper(self.frame):
            self.run(self.program(path))

    @contextlib.contextmanager
    def _deeper(self, frame: Frame) -> Iterator[None]:
        place, subscripted, is_new = self.place, self.subscripted, frame is not self.frame
        limit("nested calls", self._depth + 1)
        self._depth += 1
        self.subscripted = []
        self.frames += [frame] * is_new
        try:
            yield
            self.place = place
        finally:
            self._depth, self.subscripted = self._depth - 1, subscripted
            del self.frames[len(self.frames) - is_new :]

    def neighbour(self, name: str) -> Path | None:
        if (key := (name, *self.folders)) not in self._files:
            *packages, last = words = name.split(".")
            file = "".join(f"+{x}/" for x in packages) + last
            self._files[key] = self.find(file, ".m") if all(x.isidentifier() for x in words) else None
        return self._files[key]

    def function(self, name: str) -> Function | None:
        if definition := self.frame.functions.get(name):
            return Function(name, functools.partial(self.invoke, definition, self.frame.functions))
        builtin = self.builtins.get(name)
        if not (builtin and builtin.outranks_files) and (path := self.neighbour(name)):
            return Function(name, functools.partial(self._call_file, path))
        if builtin:
            return Function(name, lambda arguments, outputs: builtin.run(name, Call(self, outputs), arguments))
        return Function(name, lambda *_: []) if name in SILENT else None

    def _call_file(self, path: Path, arguments: Sequence[Value], outputs: int) -> list[Value]:
        program = self.program(path)
        if program.functions and not program.body:
            return self.invoke(next(iter(program.functions.values())), program.functions, arguments, outputs)
        if arguments or outputs:
            raise Failure(f"{path.name} is a script, so it takes no arguments and gives no results. Call it alone.")
        self.run_script(path)
        return []

    def invoke(
        self, definition: tree.Definition, visible: Any, arguments: Sequence[Value], outputs: int
    ) -> list[Value]:
        """Call a function that sees the functions `visible`."""
        spend(20)
        parents = (
            x for x in reversed(self.frames) if x.definition and x.definition.nested.get(definition.name) is definition
        )
        parent, own = next(parents, None), {*definition.inputs, *definition.outputs}
        # A nested function works on the variables that its parent mentions.
        common = (parent.definition.words & definition.words) - own if parent and parent.definition else set()
        variables = {name: parent.variables[name] for name in common if parent and name in parent.variables}
        variables |= bound(definition.inputs, arguments, definition.name)
        frame = Frame(variables, dict(parent.shared) if parent else {}, {**visible, **definition.nested}, definition)
        frame.inputs, frame.outputs = len(arguments), outputs
        with self._deeper(frame):
            with self.landing("return"):
                self._body(definition.body)
            results = list(self._results(definition, max(outputs, 1)))
        if parent:
            parent.variables |= {name: frame.variables[name] for name in common if name in frame.variables}
        return results

    def _results(self, definition: tree.Definition, count: int) -> Iterator[Value]:
        for name in definition.outputs[:count]:
            if (value := self.variable(name)) is None:
                unset = definition.passage.error(f"{definition.name} gives {name} no value. Assign it one.")
                yield Pending.unknown(self.frame.unseen or unset)
            elif name == "varargout":
                yield from indexing.cells(values.resolved(value), [indexing.ALL])
            else:
                yield value
