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
from zoo.estimators.volatility.declarations import FatTails, StochasticVolatility
from zoo.estimators.volatility.kinds import Kind, Setting, scalar_parameter
from zoo.priors import Gamma, Prior


class LatentScales(Kind):
    """A kind of volatility with variables that are not scalar parameters."""

    names: list[str]
    coords: Mapping[str, Any]

    @abstractmethod
    def register(self, values: Values) -> dict[str, Tensor]:
        """Add the variables to the model in context, given all the scalar parameters."""

    @abstractmethod
    def log_prior(self, values: Values) -> float: ...

    @abstractmethod
    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        """(rows, shocks). After the data they are drawn with `rng`, or else take their neutral values."""


class _LatentMatrix(LatentScales):
    """One matrix variable, with a row a period. Each of the chosen shocks has a column, and a hyperparameter."""

    variable: ClassVar[str]
    dims: ClassVar[tuple[str, str]]
    # The first row of the data that the matrix has, and the entry that leaves a scale as it is.
    first_row: ClassVar[int]
    neutral: ClassVar[float]
    # The hyperparameters: the declaration's argument for them, the start of their names, and their usual prior.
    argument: ClassVar[str]
    stem: ClassVar[str]
    default_prior: ClassVar[Prior]

    def __init__(self, given: FatTails | StochasticVolatility, setting: Setting) -> None:
        shocks = setting.chosen_shocks(given.shocks)
        choice = getattr(given, self.argument)
        prior_or_value = self.default_prior if choice is None else choice
        self.parameters = tuple(
            scalar_parameter(f"{self.stem}_{shock}", prior_or_value, self.lower_limit) for shock in shocks
        )

        stored: dict[str, Any] = {"shocks": None if given.shocks is None else shocks}
        if choice is not None:
            stored[self.argument] = self.parameters[0].prior or self.parameters[0].value
        self.declared = dataclasses.replace(given, **stored)

        self.names = [self.variable]
        self.periods = len(setting.index)
        period_dim, shock_dim = self.dims
        self.coords = {period_dim: time_coordinate(setting.index[self.first_row :]), shock_dim: shocks}
        self.shape = (self.periods - self.first_row, len(shocks))
        self._has_all_shocks = shocks == list(setting.shocks)
        self._to_all_shocks = np.equal.outer(shocks, setting.shocks).astype(float)

    @abstractmethod
    def _draw(self, hyperparameters: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor: ...

    @abstractmethod
    def _log_density(self, hyperparameters: Tensor, matrix: Tensor) -> Tensor: ...

    @abstractmethod
    def _log_scales(self, matrix: Tensor) -> Tensor: ...

    @abstractmethod
    def _transform(self) -> Any: ...

    def _hyperparameters(self, values: Values) -> Tensor:
        entries = [values[parameter.name] for parameter in self.parameters]
        return array_module(*entries).stack(entries)

    def register(self, values: Values) -> dict[str, Tensor]:
        variable = register_matrix(
            self.variable,
            np.full(self.shape, self.neutral),
            self._transform(),
            self.dims,
            lambda given, noise: self._draw(given["hyperparameters"], self.shape[0], noise),
            lambda given, matrix: self._log_density(given["hyperparameters"], matrix),
            {"hyperparameters": pt.as_tensor(self._hyperparameters(values))},
        )
        return {self.variable: variable}

    def log_prior(self, values: Values) -> float:
        return float(self._log_density(self._hyperparameters(values), values[self.variable]))

    def scales(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        matrix = values.get(self.variable, np.full(self.shape, self.neutral))
        if rows > self.periods:
            matrix = np.vstack([matrix, self._future(values, rows - self.periods, rng)])
        xp = array_module(matrix)
        log_scales = self._log_scales(matrix)
        if not self._has_all_shocks:
            log_scales = xp.dot(log_scales, self._to_all_shocks)
        if rows < self.periods:
            log_scales = log_scales[:rows]
        return xp.exp(log_scales)

    def _future(self, values: Values, rows: int, rng: np.random.Generator | None) -> Tensor:
        if rng is None:
            return np.full((rows, self.shape[1]), self.neutral)
        return self._draw(self._hyperparameters(values), rows, rng)


class StudentScales(_LatentMatrix):
    """Scales s with ν/s² ~ χ²(ν), which give a normal shock Student's t distribution. The hyperparameter is ν."""

    variable = "tail_scales"
    dims = ("tail_period", "tail_shock")
    first_row = 0
    neutral = 1.0
    argument = "dof"
    stem = "dof"
    default_prior = Gamma(6, 3, lower=2)
    lower_limit = 2.0

    def _draw(self, dof: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor:
        return (noise.chisquare(dof * np.ones((rows, 1))) / dof) ** -0.5

    def _log_density(self, dof: Tensor, scales: Tensor) -> Tensor:
        xp = array_module(dof, scales)
        gammaln = special.gammaln if xp is np else pt.gammaln
        half_dof = dof / 2
        constant = math.log(2) + half_dof * xp.log(half_dof) - gammaln(half_dof)
        return (constant - (dof + 1) * xp.log(scales) - half_dof / scales**2).sum()

    def _log_scales(self, scales: Tensor) -> Tensor:
        return array_module(scales).log(scales)

    def _transform(self) -> TailScales:
        return TailScales()


class RandomWalkScales(_LatentMatrix):
    """Log scales that follow random walks. The matrix holds their changes, and the hyperparameter is a change's sd."""

    variable = "volatility_changes"
    dims = ("change_period", "change_shock")
    first_row = 1
    neutral = 0.0
    argument = "step"
    stem = "volatility_step"
    default_prior = Gamma(0.1, 0.05)

    def _draw(self, sd: Tensor, rows: int, noise: Noise | np.random.Generator) -> Tensor:
        return sd * noise.normal(size=(rows, self.shape[1]))

    def _log_density(self, sd: Tensor, changes: Tensor) -> Tensor:
        xp = array_module(sd, changes)
        return -(xp.log(2 * math.pi * sd**2) + (changes / sd) ** 2).sum() / 2

    def _log_scales(self, changes: Tensor) -> Tensor:
        xp = array_module(changes)
        levels = xp.concatenate([np.zeros((1, self.shape[1])), xp.cumsum(changes, axis=0)])
        return levels - levels[: self.periods].mean(axis=0)

    def _transform(self) -> Waves:
        return Waves(self.shape[0])
