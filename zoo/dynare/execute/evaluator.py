"""The values of the formulas in Dynare's own statements."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Number, Value, finite, known
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import formula, parse
from zoo.matlab import Passage, Place, excerpt, placed
from zoo.symbolic import Constant, Expression

type _Lookup = Callable[[str, Place], Value | None]


class Evaluator:
    """It reads the workspace as it stands. With `holds` and `call` it is the `MatlabScope` of a formula."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.declared = workspace.declared
        self.calibration = workspace.calibration

    def value(self, passage: Passage, tree: Any = None) -> Value:
        """Of the passage, or of a tree that is part of it."""
        return self._evaluate(passage, tree, self._lookup)

    def value_in_initval(self, passage: Passage, tree: Any) -> Value:
        return self._evaluate(passage, tree, self.lookup_in_initval)

    def number(self, passage: Passage) -> float:
        """It may be infinite, as a bound is, but not NaN."""
        number = known(self.value(passage))
        if math.isnan(number.value):
            return finite(number, excerpt(passage.text))
        return number.value

    def holds(self, name: str) -> bool:
        return not self.declared.kind(name) and self.workspace.holds(name)

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        numbers = [argument.value for argument in arguments if isinstance(argument, Constant)]
        results = self.workspace.results(name, numbers, count)
        return None if results is None else list(map(Constant, results))

    def lookup_in_initval(self, name: str, place: Place) -> Value | None:
        """There variables and shocks have their current values too."""
        if self.declared.kind(name) in (None, "parameter"):
            return self._lookup(name, place)
        return self.calibration.current(name) or Number(0.0, place)

    def _lookup(self, name: str, place: Place) -> Value | None:
        """A declared name hides MATLAB's variable."""
        kind = self.declared.kind(name)
        if kind is None:
            return self.workspace.lookup(name, place)
        if kind == "parameter":
            parameter = self.calibration.parameters.get(name)
            return parameter or place.error(f"{name} has no value yet. Assign it one above.")
        if kind == "variable" and self.calibration.has_steady_state:  # Dynare reads it from oo_.steady_state
            return self.workspace.steady_state_of(name, place)
        return place.error(f"The {kind} {name} has no value here. Write a number, or a formula in parameters.")

    def _evaluate(self, passage: Passage, tree: Any, lookup: _Lookup) -> Value:
        sources: set[str] = set()

        def constant(name: str) -> Expression | None:
            value = lookup(name, passage.place)
            if value is None:
                return None
            number = known(value)
            sources.update(number.sources)
            return Constant(number.value)

        try:
            if tree is None:
                tree = parse(passage, "expression")
            result = formula(passage, tree, constant, self)
        except ModelError as error:
            return placed(error, passage.place)
        assert isinstance(result, Constant)
        return Number(result.value, passage.place, frozenset(sources))
