"""Outliers in a VAR: one scale for each scored row. Dividing a row by it gives an ordinary VAR again."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor
from zoo.bridge import Unknowns
from zoo.bridge.graphs import Values, register_parameter
from zoo.common import Array
from zoo.estimators.var.law import VarLaw
from zoo.estimators.volatility import Volatility

# What the data say about a prior's scale is measured with each estimated outlier at this size.
_TYPICAL_OUTLIER = 10.0
_SLICE_WIDTH = 4.0  # in logs


class RowScales(Volatility):
    def __init__(self, given: Any, scored: pd.Index, shocks: tuple[str, ...]) -> None:
        super().__init__(given, scored, shocks, is_var=True)
        self.typical_values = {
            parameter.name: parameter.value if parameter.name == "outlier_decay" else _TYPICAL_OUTLIER
            for parameter in self.own
            if parameter.prior
        }

    def of_rows(self, values: Values, rows: int | None = None) -> Tensor:
        """A column with the scale of each of the first scored rows, or None."""
        scales = self.scales(values, 0, rows or len(self.setting.index))
        return None if scales is None else scales[:, :1]

    def applied(self, law: VarLaw, values: Values) -> VarLaw:
        def over(first: int, periods: int) -> ops.VaryingSystem:
            column = self.of_rows(values, first + periods)[first:]
            return ops.VaryingSystem(law.system, scales=column * np.ones(law.shock_count))

        return replace(law, varying=over) if self else law


class OutlierSizes(Unknowns):
    """The estimated outliers of a VAR that has no Economy."""

    def __init__(self, volatility: RowScales) -> None:
        self.volatility = volatility
        self.priors = {parameter.name: parameter.prior for parameter in volatility.own if parameter.prior}
        self.start = {parameter.name: parameter.value for parameter in volatility.own if parameter.prior}

    @property
    def names(self) -> list[str]:
        return list(self.priors)

    def register(self) -> dict[str, Tensor]:
        variables = {}
        for name, prior in self.priors.items():
            low, high = prior.support
            variables[name] = register_parameter(name, prior, self.start[name], (max(low, 0.0), high))
        return variables

    def log_prior(self, values: Values) -> float:
        return math.fsum(float(prior.log_density_at(values[name])) for name, prior in self.priors.items())

    def redrawn(
        self, values: Mapping[str, float], squares: Array, series: int, rng: np.random.Generator
    ) -> dict[str, float]:
        """One sweep of slice sampling, given each row's squared residual in the metric of the usual covariance."""
        values = dict(values)

        def log_posterior(name: str, log_value: float) -> float:
            """Of the log of one parameter, given the others."""
            value = math.exp(log_value)
            log_prior = float(self.priors[name].log_density_at(value))
            if log_prior == -math.inf:
                return log_prior
            scales = self.volatility.of_rows(values | {name: value}, len(squares))[:, 0]
            log_likelihood = -series * np.log(scales).sum() - (squares / scales**2).sum() / 2
            return log_likelihood + log_prior + log_value  # the last is the Jacobian

        for name in self.priors:
            log_value = _slice_sample(functools.partial(log_posterior, name), math.log(values[name]), rng)
            values[name] = math.exp(log_value)
        return values


def _slice_sample(log_density: Callable[[float], float], current: float, rng: np.random.Generator) -> float:
    """One step of Neal's (2003) slice sampler, from an interval of fixed width."""
    level = log_density(current) - rng.exponential()
    lower = current - _SLICE_WIDTH * rng.random()
    upper = lower + _SLICE_WIDTH
    while True:
        trial = rng.uniform(lower, upper)
        if log_density(trial) >= level:
            return trial
        if trial < current:
            lower = trial
        else:
            upper = trial
