"""Linear trends that `observation_trends=` adds to some observables."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ops.runtime import Tensor, array_module
from zoo.bridge.graphs import Values
from zoo.common import check_known, finite_number
from zoo.datasets.frames import position
from zoo.economy import Economy, Parameter, symbols_of
from zoo.estimators.structural import Solver
from zoo.estimators.volatility import as_mapping
from zoo.symbolic import Named
from zoo.symbolic.compiled import compile_column


class Trends:
    """A slope for each of some observables. It is a parameter of its own, or one of the Economy's quantities."""

    def __init__(self, given: Any, origin: Any, economy: Economy, index: pd.Index) -> None:
        given = as_mapping(given, "observation_trends", "{'output': zoo.Normal(0.5, 0.2)}")
        check_known(given, economy.observables, "observation_trends", "observable")
        # By observable, the name of its slope.
        self.slopes: dict[str, str] = {}
        self.settings: dict[str, Any] = {}
        # The parameters that it adds to the model.
        self.own: list[Parameter] = []
        for observable, slope in given.items():
            if isinstance(slope, str):
                self.slopes[observable] = self.settings[observable] = slope
                continue
            parameter = _slope_parameter(f"trend_{observable}", slope)
            self.own.append(parameter)
            self.slopes[observable] = parameter.name
            self.settings[observable] = parameter.prior or parameter.value

        symbols = symbols_of(economy)
        self._own_names = [parameter.name for parameter in self.own]
        known = [*symbols.parameters, *self._own_names, *symbols.derived]
        check_known(self.slopes.values(), known, "observation_trends", "parameter")
        formulas = [symbols.derived.get(name) or Named(name) for name in self.slopes.values()]
        self._formula = compile_column(formulas, [*symbols.parameters, *symbols.roots, *self._own_names])
        # The row in which the trends' time is 1.
        self.origin = _origin_row(origin, index)

    def __bool__(self) -> bool:
        return bool(self.slopes)

    def slopes_of(self, series: Sequence[str], values: Values, solver: Solver) -> Tensor | None:
        """With zero for a series that has no trend. None if none has."""
        if not self:
            return None
        inputs = solver.inputs(values)
        if self.own:
            own = solver.parameters.vector(values, self._own_names)
            inputs = array_module(inputs, own).concatenate([inputs, own])
        slopes = self._formula(inputs)[:, 0]
        selection = np.equal.outer(series, list(self.slopes)).astype(float)
        return array_module(slopes).dot(selection, slopes)


def _slope_parameter(name: str, slope: Any) -> Parameter:
    if isinstance(slope, numbers.Real):
        return Parameter(name, value=finite_number(slope, name))
    return Parameter(name, slope)


def _origin_row(origin: Any, index: pd.Index) -> float:
    if origin is None:
        return 0.0
    if isinstance(origin, float):  # the row itself, which is how it is stored
        return finite_number(origin, "trend_origin")
    return float(position(index, origin, "trend_origin"))
