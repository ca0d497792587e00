"""The numbers in Dynare's own statements, and assigning them to parameters and initial values."""

import math
from collections.abc import Sequence
from typing import Any

from zoo.dynare.execute.calibration import Number, Value, evaluate, finite, known
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import parse, read_passage
from zoo.matlab import Passage, Place, excerpt
from zoo.symbolic import Expression


class Assignments:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.declared, self.state = workspace, workspace.declared, workspace.state
        # Whether a command has computed the steady state yet.
        self.is_settled = False

    def lookup(self, name: str, place: Place) -> Value | None:
        """A name in one of Dynare's own statements, where a parameter hides MATLAB's variable."""
        kind = self.declared.kind(name)
        if kind == "parameter":
            return self.state.parameters.get(name) or place.error(f"{name} has no value yet. Assign it one above.")
        if kind == "variable" and self.is_settled:  # Dynare reads it from oo_.steady_state
            return self.workspace.level(name, place)
        if kind:
            return place.error(f"The {kind} {name} has no value here. Write a number, or a formula in parameters.")
        return self.workspace.lookup(name, place)

    def holds(self, name: str) -> bool:
        return not self.declared.kind(name) and self.workspace.holds(name)

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        return self.workspace.call(name, arguments, count)

    def value(self, passage: Passage, tree: Any = None) -> Value:
        return evaluate(passage, lambda name: self.lookup(name, passage.place), self, tree)

    def number(self, passage: Passage) -> float:
        value = known(self.value(passage))
        return finite(value, excerpt(passage.text)) if math.isnan(value.value) else value.value

    def set(self, name: str, value: Value, place: Place, *, shown: bool = True) -> None:
        if (kind := self.declared.kind(name)) is None:
            raise place.error(f"{excerpt(name)} is not declared. Declare it, or check its spelling.")
        if kind == "parameter":
            held = self.workspace.held.get(name)
            value = Number(held, place) if isinstance(held, float) else value
            self.workspace.set_parameter(name, value, place, shown=shown)
        else:
            self.state.start_at(name, value)

    def initial(self, name: str, place: Place) -> Value | None:
        if self.declared.kind(name) in (None, "parameter"):
            return self.lookup(name, place)
        return self.state.current(name) or Number(0.0, place)

    def initialise(self, line: Passage) -> None:
        name, tree = parse(line, "assignment").children
        if self.declared.kind(name) in (None, "parameter"):
            # Dynare passes over these when run with `nostrict`, and older versions always do.
            self.workspace.remarks.note(line.place, f"{name} is not a variable, so its line in `initval` is left out.")
        else:
            self.set(str(name), evaluate(line, lambda x: self.initial(x, line.place), self, tree), line.place)

    def load(self, passage: Passage) -> None:
        source = read_passage(self.workspace.path.parent / passage.text.strip("()'\" \t\n"), passage.place)
        for text, place in zip(source.text.split("\n"), source.places, strict=True):
            name, *rest = text.split(maxsplit=1) or [""]
            if name in self.declared.symbols:
                self.set(name, self.value(Passage("".join(rest), [place])), place)
