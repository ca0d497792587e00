"""The global variables that MATLAB code which is not run might assign, through the functions that it names."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.matlab import NAME, Interpreter, spend, targets, tree, values


class _Effects(NamedTuple):
    assigned_globals: set[str]
    mentioned_names: set[str]


def _nested_statements(body: tree.Body) -> Iterator[Any]:
    for statement in body:
        yield statement
        for *_, branch in getattr(statement, "branches", ()):
            yield from _nested_statements(branch)
        yield from _nested_statements(getattr(statement, "body", ()))
        yield from _nested_statements(getattr(statement, "handler", ()))


def _effects(bodies: Iterable[tree.Body]) -> _Effects:
    effects = _Effects(set(), set())
    for body in bodies:
        statements = list(_nested_statements(body))
        text = "\n".join(statement.passage.text for statement in statements)
        spend(len(text) / 40)
        declared_global: set[str] = set()
        for statement in statements:
            if isinstance(statement, tree.Shared) and statement.is_global:
                declared_global.update(statement.names)
        if declared_global:
            effects.assigned_globals.update(declared_global & {target.name for target in targets(text)})
        effects.mentioned_names.update(re.findall(NAME, text))
    return effects


class SideEffects:
    """The file that Dynare makes of the model is not looked into."""

    def __init__(self, interpreter: Interpreter, model_name: str) -> None:
        self._interpreter = interpreter
        self._model_name = model_name
        self._cache: dict[object, _Effects] = {}

    def globals_set_by(self, text: str) -> set[str]:
        found: set[str] = set()
        visited = {self._model_name}
        waiting = self._possible_functions(text)
        while waiting:
            name = waiting.pop()
            if name not in visited:
                visited.add(name)
                effects = self._effects_of(name)
                found |= effects.assigned_globals
                waiting += effects.mentioned_names
        return found

    def _possible_functions(self, text: str) -> list[str]:
        """A word may name one itself, or be a variable that holds a handle or a name."""
        names = []
        for word in set(re.findall(NAME, text)):
            value = self._interpreter.variable(word)
            if isinstance(value, values.Function):
                names += [value.name, *value.mentions]
            elif value is None or isinstance(value, str):
                names.append(value or word)
        return names

    def _effects_of(self, name: str) -> _Effects:
        spend(0.5)
        local = self._interpreter.frame.functions.get(name)
        key = local.passage.place if local else (name, *self._interpreter.folders)
        if key not in self._cache:
            self._cache[key] = _effects([local.body] if local else self._bodies(name))
        return self._cache[key]

    def _bodies(self, name: str) -> list[tree.Body]:
        try:
            path = self._interpreter.neighbour(name)
            if path is None:
                return []
            program = self._interpreter.program(path)
        except ModelError:  # not code that can be read, such as a large data file
            return []
        return [program.body, *(function.body for function in program.functions.values())]
