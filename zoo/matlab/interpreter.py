"""Running statements, scripts and functions.

A statement that cannot be followed does not stop the run. It leaves what it assigns unknown, and the error that says
why is raised only where such a value is needed.
"""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.branching import Brancher, Jumped
from zoo.matlab.evaluation import arguments_by_name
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

# A loop whose length is not known is run this often, so that what one iteration leaves unknown reaches the next.
_UNKNOWN_ITERATIONS = 3
_LONG_RANGE = 1000
_DEPENDS = "It depends on"


class _Columns(NamedTuple):
    """What a `for` loop runs over."""

    length: float
    items: Iterable[Value]


class Interpreter(Brancher):
    """Use it inside `running`. The methods that start with `on_` are for a language in which MATLAB is embedded."""

    def __init__(self, folder: Path | None, tables: Tables | None = None) -> None:
        super().__init__(folder, tables)
        self.builtins: dict[str, Builtin] = dict(BUILTINS)
        self.open_subscripts = []
        self.jump_targets = []
        self._programs: dict[Path, tree.Program] = {}
        self._function_files: dict[tuple[Any, ...], Path | None] = {}
        self._is_running = False
        self._call_depth = 0
        # How many statements could not be followed, and why the latest of them was not.
        self._unfollowed_count = 0
        self._last_unfollowed: SourceError | None = None

    def on_foreign(self, statement: tree.Foreign) -> None:
        raise NotImplementedError

    def on_done(self, statement: Any) -> None:
        """After each assignment or call."""

    def on_skipped(self, statement: Any, error: SourceError | None) -> None:
        """For a statement that only prints or, with an error, one that cannot be followed."""

    @contextlib.contextmanager
    def running(self) -> Iterator[Tracer]:
        """A trace of its own, within the limits. They are shared with any run that this one is part of."""
        is_nested = self._is_running
        outer_targets = self.jump_targets
        outer_tries = self.tries
        trace = Tracer(lambda error: placed(error, self.place))
        tracer_token = Tracer.current.set(trace)
        budget_token = Budget.current.set(Budget.current.get() if is_nested else Budget())
        self._is_running = True
        self.jump_targets = []
        self.tries = 0
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                yield trace
        except (OverLimit, RecursionError, MemoryError) as error:
            if is_nested:
                raise
            what = {RecursionError: "nested calls", MemoryError: "cells in memory"}.get(type(error), str(error))
            raise self.place.error(
                f"This passes the limit of {LIMITS[what]:,} {what}. Look for a loop or a call that runs away, or write "
                "in the results of this code."
            ) from None
        finally:
            self._is_running = is_nested
            self.jump_targets = outer_targets
            self.tries = outer_tries
            Tracer.current.reset(tracer_token)
            Budget.current.reset(budget_token)

    def run(self, program: tree.Program) -> None:
        """As a script, in the workspace at hand. Raises Thrown if it stops itself."""
        frame = self.frame
        functions = frame.functions
        frame.functions = {**functions, **program.functions}
        try:
            with self.jump_target("return"):
                self._body(program.body)
        finally:
            frame.functions = functions

    def _body(self, body: tree.Body) -> None:
        for statement in body:
            spend(3)
            self.place = statement.passage.place
            _METHODS[type(statement)](self, statement)

    def _unfollowed(self, statement: Any, error: ModelError) -> SourceError:
        """Note that the statement cannot be followed, and give the error with its place."""
        spend(20)
        located = placed(error, statement.passage.place)
        if isinstance(error, Failure) and self.tries:
            raise Thrown(located)
        self._unfollowed_count += 1
        self._last_unfollowed = located
        self.on_skipped(statement, located)
        return located

    def _assign(self, statement: tree.Assign) -> None:
        node = statement.value
        callee = node.base if type(node) is tree.Access else node
        try:
            if type(callee) is tree.Name and callee.name in SILENT and self.variable(callee.name) is None:
                if statement.targets:
                    raise ModelError(f"`{callee.name}` is skipped, so it gives no value. Write in the value.")
                self.on_skipped(statement, None)
                return
            self._evaluate_into(statement.targets, node)
        except ModelError as error:
            reason = self._unfollowed(statement, error)
            for target in statement.targets or [tree.Name("ans")]:
                self.store_unknown(target, reason)
        self.place = statement.passage.place
        self.on_done(statement)

    def _evaluate_into(self, targets: Sequence[tree.Node], node: tree.Node) -> None:
        places = [place for target in targets for place in self.single_targets(target)]
        results = self.several(node, len(places))
        if len(results) < len(places):
            raise Failure(f"{len(places)} values are assigned, but there are only {len(results)}. Count them.")
        is_empty_literal = type(node) is tree.Literal and values.is_empty(node.value)
        for place, result in zip(places, results, strict=False):
            deletes = is_empty_literal and type(place) is tree.Access and place.subscripts[-1].kind == "("
            self.store(place, None if deletes else result)
        if results and not targets:
            shows_variable = type(node) is tree.Name and self.variable(node.name) is not None
            if not shows_variable:
                self.assign("ans", results[-1])

    def _unknown_condition(self, statement: Any, passage: Passage, error: ModelError) -> Term:
        """For the test or the range in `passage`, which cannot be followed."""
        located = self._unfollowed(statement._replace(passage=passage), error)
        if located.cause.startswith(_DEPENDS):
            return unknown(located)
        cause = located.cause if located.place == passage.place else str(located)
        return unknown(passage.error(f"{_DEPENDS} {excerpt(passage.text)}, which cannot be followed. {cause}"))

    def _condition(self, statement: Any, passage: Passage, node: tree.Node) -> bool | Term:
        self.place = passage.place
        try:
            return values.resolved(operators.truth(self.value(node)))
        except ModelError as error:
            return self._unknown_condition(statement, passage, error)

    def _if(self, statement: tree.If) -> None:
        for count, branch in enumerate(statement.branches, 1):
            holds = self._condition(statement, branch.passage, branch.condition)
            if isinstance(holds, Term):
                otherwise = statement._replace(branches=statement.branches[count:])
                self.fork(holds, functools.partial(self._body, branch.body), functools.partial(self._if, otherwise))
                return
            if holds:
                self._body(branch.body)
                return

    def _loop(self, conditions: Iterable[bool | Term], body: tree.Body) -> None:
        """`conditions` says before each iteration whether to go on."""

        def leave() -> None:
            raise Jumped("break")

        trace = tracer()
        place = self.place
        last = None
        with self.jump_target("break") as branches_that_left:
            for count, goes_on in enumerate(conditions):
                spend(6)
                if isinstance(goes_on, Term):
                    self.fork(goes_on, lambda: None, leave)
                elif not goes_on:
                    break
                if branches_that_left and last is None and values.value_of(trace.path) != 1:
                    # The traced point has left the loop. Other points get some more iterations, but not for ever.
                    last = count + _UNKNOWN_ITERATIONS if is_unknown(trace.path) else 3 * count + 20
                if count == last:
                    if not is_unknown(trace.path):
                        reason = place.error(f"This loop is followed for {last} rounds, and no further.")
                        trace.exclude(1.0, reason, is_exact=False)
                    raise Jumped(None)
                with self.jump_target("continue"):
                    self._body(body)

    def _while(self, statement: tree.While) -> None:
        def conditions() -> Iterator[bool | Term]:
            if statement.tests_at_end:
                yield True
            while True:
                yield self._condition(statement, statement.passage, statement.condition)

        self._loop(conditions(), statement.body)

    def _loop_columns(self, node: tree.Node) -> _Columns:
        if type(node) is tree.Range:
            numbers, is_text = self.range_of(node)
            length = numbers.length()
            if length > _LONG_RANGE:  # it may be far longer than the loop ever gets
                counts = range(int(length)) if length < np.inf else itertools.count()
                return _Columns(length, (numbers.start + i * numbers.step for i in counts))
            matrix = values.array(numbers.row())
            if not is_text:
                return _Columns(length, values.contents(matrix))
            matrix = indexing.characters(matrix)
        else:
            matrix = values.array(self.value(node))
        _, count = indexing.shape_with_axes(matrix.shape, 2)
        return _Columns(count, (indexing.part(matrix, [indexing.ALL, i + 1.0]) for i in range(count)))

    def _for(self, statement: tree.For) -> None:
        goes_on: bool | Term = True
        try:
            columns = self._loop_columns(statement.over)
        except ModelError as error:
            goes_on = self._unknown_condition(statement, statement.passage, error)
            columns = _Columns(0, itertools.repeat(Pending.unknown(why_unknown(goes_on))))

        def conditions() -> Iterator[bool | Term]:
            self.assign(statement.name, values.EMPTY)
            earlier_count = self._unfollowed_count
            for column in columns.items:
                reason = self._last_unfollowed
                if columns.length > _LONG_RANGE and self._unfollowed_count > earlier_count and reason and runs_short():
                    # Such as a long simulation with random numbers, whose results would be unknown anyway.
                    self.assign(statement.name, Pending.unknown(reason))
                    yield from itertools.repeat(unknown(reason))
                earlier_count = self._unfollowed_count
                self.assign(statement.name, column)
                yield goes_on

        self._loop(conditions(), statement.body)

    def _try(self, statement: tree.Try) -> None:
        def handle(caught: Value) -> None:
            if statement.name:
                self.assign(statement.name, caught)
            self._body(statement.handler)

        spend(5)
        outer_unfollowed = self._last_unfollowed
        self._last_unfollowed = None
        self.tries += 1
        # The variables as they were before the first statement that could not be followed.
        before: dict[str, Value] = {}
        try:
            try:
                for inner in statement.body:
                    if not self._last_unfollowed:
                        before = dict(self.frame.variables)
                        spend(len(before) / 50)
                    self._body([inner])
            finally:
                self.tries -= 1
                unfollowed = self._last_unfollowed
                self._last_unfollowed = outer_unfollowed
        except Thrown as thrown:
            reason = self.place.error("MATLAB's own wording of an error is not known here. Do without it.")
            handle(thrown.caught or Pending.unknown(reason))
            return

        if unfollowed:  # it may have failed in MATLAB, and cut the block short
            has_failed = unknown(unfollowed)
            after = self.frame.variables
            self.frame.variables = {name: merged(has_failed, before.get(name), after[name]) for name in after}
            if statement.handler:
                self.fork(has_failed, functools.partial(handle, Pending.unknown(unfollowed)), lambda: None)

    def _jump(self, statement: tree.Jump) -> None:
        raise Jumped(statement.kind)

    def _shared(self, statement: tree.Shared) -> None:
        frame = self.frame
        spend(len(statement.names))
        for name in statement.names:
            if name not in frame.shared:
                frame.declared.add(name)
            key = name if statement.is_global else f"{name} of {statement.passage.place}"
            frame.shared[name] = key
            self.globals.setdefault(key, frame.variables.pop(name, values.EMPTY))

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
            self._programs[path] = self._parsed(Passage.of_file(str(path), self.text_of(path)))
        return self._programs[path]

    def run_source(self, source: Passage) -> None:
        self.place = source.place
        self.run(self._parsed(source))

    def run_text(self, text: str, outputs: int) -> list[Value]:
        spend(30 + len(text))
        source = Passage(text, [self.place] * (text.count("\n") + 1))
        with self._nested_call():
            if outputs:
                (statement,) = statements(source)
                return self.several(parse_expression(statement), outputs)
            self._body(parse_program(statements(source)).body)
        return []

    def run_script(self, path: Path) -> None:
        with self._nested_call():
            self.run(self.program(path))

    @contextlib.contextmanager
    def _nested_call(self, frame: Frame | None = None) -> Iterator[None]:
        """A function has a frame of its own. A script and `eval` work in the one at hand."""
        place = self.place
        outer_subscripts = self.open_subscripts
        limit("nested calls", self._call_depth + 1)
        self._call_depth += 1
        self.open_subscripts = []
        if frame is not None:
            self.frames.append(frame)
        try:
            yield
            self.place = place  # after an error it stays at the line that had it
        finally:
            self._call_depth -= 1
            self.open_subscripts = outer_subscripts
            if frame is not None:
                self.frames.pop()

    def neighbour(self, name: str) -> Path | None:
        """The file of the function or script with this name, which may be a package's."""
        key = (name, *self.folders)
        if key not in self._function_files:
            words = name.split(".")
            file = "".join(f"+{package}/" for package in words[:-1]) + words[-1]
            is_name = all(word.isidentifier() for word in words)
            self._function_files[key] = self.find(file, ".m") if is_name else None
        return self._function_files[key]

    def function(self, name: str) -> Function | None:
        definition = self.frame.functions.get(name)
        if definition:
            return Function(name, functools.partial(self.invoke, definition, self.frame.functions))
        builtin = self.builtins.get(name)
        path = None if builtin and builtin.outranks_files else self.neighbour(name)
        if path:
            return Function(name, functools.partial(self._call_file, path))
        if builtin:
            return Function(name, lambda arguments, outputs: builtin.run(name, Call(self, outputs), arguments))
        if name in SILENT:
            return Function(name, lambda arguments, outputs: [])
        return None

    def _call_file(self, path: Path, arguments: Sequence[Value], outputs: int) -> list[Value]:
        program = self.program(path)
        if program.functions and not program.body:
            main_function = next(iter(program.functions.values()))
            return self.invoke(main_function, program.functions, arguments, outputs)
        if arguments or outputs:
            raise Failure(f"{path.name} is a script, so it takes no arguments and gives no results. Call it alone.")
        self.run_script(path)
        return []

    def invoke(
        self,
        definition: tree.Definition,
        visible: Mapping[str, tree.Definition],
        arguments: Sequence[Value],
        outputs: int,
    ) -> list[Value]:
        """Call a function that sees the functions `visible`."""
        spend(20)
        functions = {**visible, **definition.nested}
        frame = Frame(functions=functions, definition=definition, inputs=len(arguments), outputs=outputs)
        # A nested function works on the variables that its parent mentions.
        parent = self._parent_frame(definition)
        common: frozenset[str] = frozenset()
        if parent and parent.definition:
            common = (parent.definition.words & definition.words) - {*definition.inputs, *definition.outputs}
            frame.variables = {name: parent.variables[name] for name in common if name in parent.variables}
            frame.shared = dict(parent.shared)
        frame.variables |= arguments_by_name(definition.inputs, arguments, definition.name)
        with self._nested_call(frame):
            with self.jump_target("return"):
                self._body(definition.body)
            results = list(self._output_values(definition, max(outputs, 1)))
        if parent:
            parent.variables |= {name: frame.variables[name] for name in common if name in frame.variables}
        return results

    def _parent_frame(self, definition: tree.Definition) -> Frame | None:
        """The latest call of the function in which this one is nested."""
        for frame in reversed(self.frames):
            if frame.definition and frame.definition.nested.get(definition.name) is definition:
                return frame
        return None

    def _output_values(self, definition: tree.Definition, count: int) -> Iterator[Value]:
        for name in definition.outputs[:count]:
            value = self.variable(name)
            if value is None:
                unset = definition.passage.error(f"{definition.name} gives {name} no value. Assign it one.")
                yield Pending.unknown(self.frame.unseen or unset)
            elif name == "varargout":
                yield from indexing.cells(values.resolved(value), [indexing.ALL])
            else:
                yield value


_METHODS: dict[type, Callable[[Interpreter, Any], None]] = {
    tree.Assign: Interpreter._assign,
    tree.If: Interpreter._if,
    tree.While: Interpreter._while,
    tree.For: Interpreter._for,
    tree.Try: Interpreter._try,
    tree.Jump: Interpreter._jump,
    tree.Shared: Interpreter._shared,
    tree.Stray: Interpreter._stray,
    tree.Foreign: Interpreter._foreign,
}
