"""Outliers in a VAR: one scale for each scored row. Dividing a row by it gives an ordinary VAR again."""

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
_STAND_IN = 10.0
_SLICE_WIDTH = 4.0  # in logs


class RowScales(Volatility):
    def __init__(self, given: Any, scored: pd.Index, shocks: tuple[str, ...]) -> None:
        super().__init__(given, scored, shocks, is_var=True)
        estimated = (x for x in self.own if x.prior)
        self.stand_ins = {x.name: x.value if x.name == "outlier_decay" else _STAND_IN for x in estimated}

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
        self.volatility, self.priors = volatility, {x.name: x.prior for x in volatility.own if x.prior}
        self.start = {x.name: x.value for x in volatility.own if x.prior}

    @property
    def names(self) -> list[str]:
        return list(self.priors)

    def register(self) -> dict[str, Tensor]:
        limits = {name: (max(x.support[0], 0.0), x.support[1]) for name, x in self.priors.items()}
        return {name: register_parameter(name, x, self.start[name], limits[name]) for name, x in self.priors.items()}

    def log_prior(self, values: Values) -> float:
        return math.fsum(float(x.log_density_at(values[name])) for name, x in self.priors.items())

    def redrawn(
        self, values: Mapping[str, float], squares: Array, series: int, rng: np.random.Generator
    ) -> dict[str, float]:
        """One sweep of slice sampling, given each row's squared residual in the metric of the usual covariance."""
        values = dict(values)
        for name, prior in self.priors.items():

            def log_density(u: float, name: str = name, prior: Any = prior) -> float:
                if (log_prior := float(prior.log_density_at(x := math.exp(u)))) == -math.inf:
                    return log_prior
                scales = self.volatility.of_rows(values | {name: x}, len(squares))[:, 0]
                return u + log_prior - series * np.log(scales).sum() - (squares / scales**2).sum() / 2

            values[name] = math.exp(_sliced(log_density, math.log(values[name]), rng))
        return values


def _sliced(log_density: Callable[[float], float], u: float, rng: np.random.Generator) -> float:
    """Neal's (2003) slice sampler, from an interval of fixed width."""
    level, lower = log_density(u) - rng.exponential(), u - _SLICE_WIDTH * rng.random()
    upper = lower + _SLICE_WIDTH
    while not log_density(trial := rng.uniform(lower, upper)) >= level:
        lower, upper = (trial, upper) if trial < u else (lower, trial)
    return trial
