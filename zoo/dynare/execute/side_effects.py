"""The global variables that MATLAB code which is not run might assign, through the functions that it names."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.matlab import NAME, Interpreter, spend, targets, tree, values


class _Effects(NamedTuple):
    assigned: set[str]
    mentioned: set[str]


def _statements(body: tree.Body) -> Iterator[Any]:
    for statement in body:
        yield statement
        inner = [x for *_, x in getattr(statement, "branches", ())]
        for part in (*inner, getattr(statement, "body", ()), getattr(statement, "handler", ())):
            yield from _statements(part)


def _effects(bodies: Iterable[tree.Body]) -> _Effects:
    found = _Effects(set(), set())
    for body in bodies:
        lines = list(_statements(body))
        text = "\n".join(x.passage.text for x in lines)
        spend(len(text) / 40)
        shared = {name for x in lines if isinstance(x, tree.Shared) and x.is_global for name in x.names}
        found.assigned.update(shared and shared & {x.name for x in targets(text)})
        found.mentioned.update(re.findall(NAME, text))
    return found


class SideEffects:
    """The file that Dynare makes of the `model` is not looked into."""

    def __init__(self, interpreter: Interpreter, model: str) -> None:
        self._interpreter, self._model = interpreter, model
        self._known: dict[object, _Effects] = {}

    def globals_set_by(self, text: str) -> set[str]:
        words, waiting = set(re.findall(NAME, text)), []
        for word in words:
            value = self._interpreter.variable(word)
            if isinstance(value, values.Function):
                waiting += [value.name, *value.mentions]
            elif value is None or isinstance(value, str):
                waiting.append(value or word)
        found: set[str] = set()
        seen = {self._model}
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                effects = self._of(name)
                found |= effects.assigned
                waiting += effects.mentioned
        return found

    def _of(self, name: str) -> _Effects:
        spend(0.5)
        local = self._interpreter.frame.functions.get(name)
        key = local.passage.place if local else (name, *self._interpreter.folders)
        if key not in self._known:
            self._known[key] = _effects([local.body] if local else self._bodies(name))
        return self._known[key]

    def _bodies(self, name: str) -> list[tree.Body]:
        try:
            if (path := self._interpreter.neighbour(name)) is None:
                return []
            program = self._interpreter.program(path)
        except ModelError:  # not code that can be read, such as a large data file
            return []
        return [program.body, *(x.body for x in program.functions.values())]
