"""Scales that are variables of their own, one for each shock and period: fat tails and stochastic volatility."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy import special

from ops.runtime import Tensor, array_module
from zoo.bridge import time_coordinate
from zoo.bridge.graphs import Noise, TailScales, Values, Waves, register_matrix
from zoo.common import Array
from zoo.estimators.volatility.declarations import FatTails, StochasticVolatility
from zoo.estimators.volatility.kinds import Law, Setting, scalar
from zoo.priors import Gamma, Prior


class Latent(Law):
    """A law with variables that are not scalar parameters."""

    names: list[str]
    coords: Mapping[str, Any]

    @abstractmethod
    def register(self, values: Values) -> dict[str, Tensor]:
        """Add the variables to the model in context, given all the scalar parameters."""

    @abstractmethod
    def log_prior(self, values: Values) -> float: ...

    @abstractmethod
    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        """(rows, shocks). After the data they are drawn with `rng`, or else take their most usual values."""


class _ByPeriod(Latent):
    """One matrix, with a column and a parameter for each of some shocks."""

    variable: ClassVar[str]
    argument: ClassVar[str]
    stem: ClassVar[str]
    dims: ClassVar[tuple[str, str]]
    usual: ClassVar[Prior]
    # The first row of the data that the matrix has, and its entries at the start.
    first_row: ClassVar[int]
    neutral: ClassVar[float]

    def __init__(self, given: FatTails | StochasticVolatility, setting: Setting) -> None:
        shocks, size = setting.chosen(given.shocks), getattr(given, self.argument)
        self.parameters = tuple(
            scalar(f"{self.stem}_{x}", self.usual if size is None else size, self.lowest) for x in shocks
        )
        first = self.parameters[0]
        stored: dict[str, Any] = {self.argument: size if size is None else first.prior or first.value}
        self.declared = dataclasses.replace(given, shocks=None if given.shocks is None else shocks, **stored)
        self.names, self.periods = [self.variable], len(setting.index)
        self.coords = dict(zip(self.dims, (time_coordinate(setting.index[self.first_row :]), shocks), strict=True))
        self.shape = (self.periods - self.first_row, len(shocks))
        self._spread = np.equal.outer(shocks, setting.shocks).astype(float)

    @abstractmethod
    def _draw(self, size: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor: ...

    @abstractmethod
    def _log_density(self, size: Tensor, matrix: Tensor) -> Tensor: ...

    @abstractmethod
    def _log_scales(self, matrix: Tensor) -> Tensor: ...

    @abstractmethod
    def _transform(self) -> Any: ...

    def _size(self, values: Values) -> Tensor:
        entries = [values[x.name] for x in self.parameters]
        return array_module(*entries).stack(entries)

    def register(self, values: Values) -> dict[str, Tensor]:
        variable = register_matrix(
            self.variable,
            np.full(self.shape, self.neutral),
            self._transform(),
            self.dims,
            lambda given, noise: self._draw(given["size"], self.shape[0], noise),
            lambda given, matrix: self._log_density(given["size"], matrix),
            {"size": pt.as_tensor(self._size(values))},
        )
        return {self.variable: variable}

    def log_prior(self, values: Values) -> float:
        return float(self._log_density(self._size(values), values[self.variable]))

    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        matrix = values.get(self.variable, np.full(self.shape, self.neutral))
        if (later := rows - self.periods) > 0:
            future = (
                self._draw(self._size(values), later, rng) if rng else np.full((later, self.shape[1]), self.neutral)
            )
            matrix = np.vstack([matrix, future])
        xp, logs = array_module(matrix), self._log_scales(matrix)
        logs = logs if self._spread.trace() == self._spread.shape[1] else xp.dot(logs, self._spread)
        return xp.exp(logs[:rows] if later < 0 else logs)


class Tails(_ByPeriod):
    variable, argument, stem, dims = "tail_scales", "dof", "dof", ("tail_period", "tail_shock")
    usual, lowest, first_row, neutral = Gamma(6, 3, lower=2), 2.0, 0, 1.0

    def _draw(self, size: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor:
        return (noise.chisquare(size * np.ones((rows, 1))) / size) ** -0.5

    def _log_density(self, size: Tensor, matrix: Tensor) -> Tensor:
        xp, half = array_module(size, matrix), size / 2
        constant = math.log(2) + half * xp.log(half) - (special if xp is np else xp).gammaln(half)
        return (constant - (size + 1) * xp.log(matrix) - half / matrix**2).sum()

    def _log_scales(self, matrix: Tensor) -> Tensor:
        return array_module(matrix).log(matrix)

    def _transform(self) -> TailScales:
        return TailScales()


class Drift(_ByPeriod):
    variable, argument, stem, dims = "volatility_changes", "step", "volatility_step", ("change_period", "change_shock")
    usual, first_row, neutral = Gamma(0.1, 0.05), 1, 0.0

    def _draw(self, size: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor:
        return size * noise.normal(size=(rows, self.shape[1]))

    def _log_density(self, size: Tensor, matrix: Tensor) -> Tensor:
        return -(array_module(size, matrix).log(2 * math.pi * size**2) + (matrix / size) ** 2).sum() / 2

    def _log_scales(self, matrix: Tensor) -> Tensor:
        xp, first = array_module(matrix), np.zeros((1, self.shape[1]))
        walk: Array = xp.concatenate([first, xp.cumsum(matrix, axis=0)])
        return walk - walk[: self.periods].mean(axis=0)

    def _transform(self) -> Waves:
        return Waves(self.shape[0])
