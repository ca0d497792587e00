"""What the kinds of volatility share."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zoo.common import ModelError, check_known, finite_number
from zoo.economy import Parameter
from zoo.priors import as_prior
from zoo.symbolic import name_of

# An estimated parameter starts at the first of these quantiles of its prior that exceeds its lower limit.
_START_QUANTILES = np.array([0.5, 0.75, 0.99])


class Setting(NamedTuple):
    """The periods and the shocks that are scaled. The shocks of a VAR have one scale between them."""

    index: pd.Index
    shocks: Sequence[str]
    is_var: bool = False

    def chosen_shocks(self, given: Any) -> list[str]:
        """The names in a declaration's `shocks`, which is one shock, several, or None for all."""
        if given is None:
            return list(self.shocks)
        if isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        names = list(dict.fromkeys(map(name_of, given)))
        check_known(names, self.shocks, "volatility", "shock")
        if not names:
            raise ModelError("`shocks` is empty. Name some, or leave it out to take them all.")
        return names


class Kind:
    """One kind of volatility on one sample."""

    # The user's declaration in the form that is stored. It is empty if it does not touch the sample.
    declared: Any
    # Its scalar parameters. Each must exceed `lower_limit`.
    parameters: tuple[Parameter, ...] = ()
    lower_limit = 0.0


def scalar_parameter(name: str, given: Any, lower_limit: float, *, may_equal: bool = False) -> Parameter:
    """A parameter that is fixed at a number, or estimated under a prior."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        value = finite_number(given, name)
        if value < lower_limit or (value == lower_limit and not may_equal):
            relation = "be at least" if may_equal else "exceed"
            raise ModelError(f"{name} is {given}, but must {relation} {lower_limit:g}.")
        return Parameter(name, value=float(given))
    prior = as_prior(given, name)
    for start in prior.quantile(_START_QUANTILES).tolist():
        if start > lower_limit:
            return Parameter(name, prior, start)
    raise ModelError(f"The prior of {name} has almost no mass above {lower_limit:g}. Change it.")
