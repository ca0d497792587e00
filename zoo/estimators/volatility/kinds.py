"""What the kinds of volatility share."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
from scipy import special

from ops.runtime import Tensor
from zoo.common import ModelError, check_known, finite_number
from zoo.economy import Parameter
from zoo.priors import Prior, as_prior
from zoo.symbolic import name_of


class Setting(NamedTuple):
    """The rows of the data from the first that has shocks, and the shocks. A VAR's have one scale between them."""

    index: pd.Index
    shocks: Sequence[str]
    is_var: bool = False

    def chosen(self, shocks: Any) -> list[str]:
        if shocks is None:
            return list(self.shocks)
        is_list = isinstance(shocks, Iterable) and not isinstance(shocks, str)
        names = list(dict.fromkeys(map(name_of, shocks if is_list else [shocks])))
        check_known(names, self.shocks, "volatility", "shock")
        if not names:
            raise ModelError("`shocks` is empty. Name some, or leave it out to take them all.")
        return names


class Law:
    """One kind of volatility on one sample."""

    # What is stored of it.
    declared: Any
    # Its scalar parameters. Each must exceed `lowest`.
    parameters: tuple[Parameter, ...] = ()
    lowest = 0.0


def scalar(name: str, given: Any, lowest: float, *, may_equal: bool = False) -> Parameter:
    """A parameter that is fixed at a number, or estimated under a prior."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        if not (finite_number(given, name) > lowest or (may_equal and given == lowest)):
            raise ModelError(f"{name} is {given}, but must {'be at least' if may_equal else 'exceed'} {lowest:g}.")
        return Parameter(name, value=float(given))
    prior = as_prior(given, name)
    start = next((x for x in prior.quantile(np.array([0.5, 0.75, 0.99])).tolist() if x > lowest), None)
    if start is None:
        raise ModelError(f"The prior of {name} has almost no mass above {lowest:g}. Change it.")
    return Parameter(name, prior, start)


class Pareto(Prior):
    """The density 1/x² above 1."""

    mean = sd = math.inf
    support = (1.0, math.inf)

    def __init__(self) -> None:
        self.arguments = {}

    def dist(self) -> Tensor:
        return pm.Pareto.dist(1, 1)

    def log_density(self, x: Tensor) -> Tensor:
        return -2 * np.log(x)

    def quantile(self, probability: Any) -> Any:
        return 1 / (1 - probability)


class LogNormal(Prior):
    """Its log is normal around zero."""

    support = (0.0, math.inf)

    def __init__(self, spread: float) -> None:
        self.spread, self.arguments, self.mean = spread, {"spread": spread}, math.exp(spread**2 / 2)
        self.sd = self.mean * math.sqrt(math.expm1(spread**2))

    def dist(self) -> Tensor:
        return pm.LogNormal.dist(0, self.spread)

    def log_density(self, x: Tensor) -> Tensor:
        return -math.log(self.spread * math.sqrt(2 * math.pi)) - np.log(x) - np.log(x) ** 2 / (2 * self.spread**2)

    def quantile(self, probability: Any) -> Any:
        return np.exp(self.spread * special.ndtri(probability))
