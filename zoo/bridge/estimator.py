"""What every method is: a likelihood of some data, its unknowns, and a law of motion at each draw."""

import copy
import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np
import pandas as pd

from ops.runtime import Tensor
from zoo.bridge.graphs import Noise, Values
from zoo.bridge.unknowns import Unknowns
from zoo.common import Array, DataError, ModelError, whole_number
from zoo.dynamics import NO_EXPECTATIONS, LawOfMotion
from zoo.economy import Economy, is_bounded, warn_of_ignoring


class Request(NamedTuple):
    """What a law of motion is wanted for."""

    # For whatever the likelihood integrates out, such as a DSGE-VAR's coefficients.
    rng: np.random.Generator
    # Whether that is drawn from its posterior, or from its prior.
    posterior: bool = True
    # If False, the shocks may be any rotation of the estimator's named ones.
    identified: bool = True
    # Whether the paths respect the Economy's bound. Only after `respects_bound` has said so.
    bounded: bool = False
    # Whether this is one point, and not one of many draws. Then a fault is an error, and a search is thorough.
    is_single: bool = False


class ArbitraryPart(NamedTuple):
    """What a flat prior on the first state does to the likelihood."""

    # The series with a unit root.
    series: list[str]
    # (some prior draws, scored rows): what it adds to each row's log density.
    log_densities: Array
    # The presample that would leave all of that unscored.
    presample: int


# From a draw and its actual law of motion, the law that takes over in a counterfactual.
type Alternative = Callable[[Values, LawOfMotion, Request], LawOfMotion]


class Estimator(ABC):
    """A new method sets the attributes that have no default, and writes the three abstract methods.

    `log_likelihood` and `simulate` work on numbers and on PyTensor variables alike.
    """

    # The name under which results are stored, and the keyword arguments that rebuild the estimator.
    method: ClassVar[str]
    settings: dict[str, Any]
    unknowns: Unknowns
    # The names in its law of motion, with the observed variables first.
    variables: tuple[str, ...]
    shocks: tuple[str, ...]

    economy: Economy | None = None
    # Which of its `structures` is the Economy's own solution, if any is.
    economy_structure: str | None = None
    # Whether its rows are periods, whether it takes `zoo.Outliers`, and whether its people foresee a bound.
    is_time_series = True
    takes_outliers = False
    has_expectations = False
    # What `compare` says if other models score other series than this one, and if they lack an advantage that it has.
    to_compare = ""
    head_start = ""
    # Of a subclass that some function requires: what is said of a model that is not one, after its label.
    lacking: ClassVar[str]

    def __init__(self, data: pd.DataFrame, presample: int) -> None:
        self.data = data
        self.presample = whole_number(presample, "presample")
        if self.presample >= len(data):
            raise DataError(
                f"The data have {len(data)} rows and the first {self.presample} are the presample, which leaves "
                "none to score. Pass more data, or fewer lags or a smaller `presample`."
            )
        self.scored = data.iloc[self.presample :]

    @abstractmethod
    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        """The log density of `scored` given the presample, or −inf."""

    @abstractmethod
    def simulate(self, values: Values, noise: Noise) -> Tensor:
        """A draw of the scored rows given the presample."""

    @abstractmethod
    def law_of_motion(self, values: Values, request: Request) -> LawOfMotion:
        """At one draw, from the first row of the `history` on."""

    @property
    def label(self) -> str:
        return self.method

    @property
    def source(self) -> str:
        """The name under which its own results appear beside those of others."""
        return self.method

    def refuse(self, clause: str) -> NoReturn:
        raise ModelError(f"{self.label} {clause}")

    def check(self, values: Values) -> None:  # noqa: B027
        """Raise the error that explains why this point has no likelihood, if it has none."""

    def review(self, draws: Mapping[str, Array]) -> None:  # noqa: B027
        """Warn of any fault in a posterior that no general diagnostic sees."""

    @property
    def history(self) -> pd.DataFrame:
        """What is known of the first variables of its law of motion."""
        if not self.is_time_series:
            self.refuse("is not fitted to time series, so it has no history or forecast. Use zoo.dsge for those.")
        return self.data

    @property
    def responding(self) -> tuple[str, ...]:
        """The variables that any of its `structures` has."""
        return self.variables

    @property
    def controllable_shocks(self) -> tuple[str, ...]:
        """The first of the `shocks`, with which a forecast's conditions can be met."""
        return self.shocks

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        """By name, the laws whose responses a user wants to see."""
        return {self.method: self.law_of_motion(values, request)}

    def respects_bound(self, asked: bool | None, what: str) -> bool:
        """Settle a call's `bounded=`. `what` names its results, for a warning."""
        if asked:
            self.refuse(NO_EXPECTATIONS)
        if asked is None:
            warn_of_ignoring(self.economy, f"{what} ignore", "Only zoo.dsge can respect it.")
            return False
        return is_bounded(self.economy, asked)

    def alternative(self, params: Values, bounded: bool | None, first: int) -> Alternative:
        """The law that takes over in row `first` of the history, with these parameters and this `bounded=`."""
        if params:
            self.refuse(NO_EXPECTATIONS)
        if bounded is None:
            warn_of_ignoring(self.economy, "These replays ignore", "Pass bounded=True, or False if that is meant.")
        else:
            self.respects_bound(bounded, "These replays")
        return lambda values, actual, request: actual

    def arbitrary_part(self) -> ArbitraryPart:
        return ArbitraryPart(series=[], log_densities=np.zeros((1, len(self.scored))), presample=0)

    def without_hindsight(self) -> Self:
        """The nearest model that takes nothing from later rows, and so can be refitted on its `first_periods`."""
        self.refuse(
            "cannot be refitted on its first periods, so it has no future to leave out. Use zoo.dsge_var, or az.loo."
        )

    def first_periods(self, periods: int) -> Self:
        """The same priors and one-step-ahead densities, but with only the first scored rows."""
        shorter = copy.copy(self)
        shorter.data = self.data.iloc[: self.presample + periods]
        shorter.scored = self.scored.iloc[:periods]
        return shorter


def meeting[C: Estimator](estimator: Estimator, kind: Callable[..., C]) -> C:
    """The estimator, if it is of this kind. Otherwise the user hears what the model lacks."""
    assert isinstance(kind, type) and issubclass(kind, Estimator)
    if not isinstance(estimator, kind):
        estimator.refuse(kind.lacking)
    return typing.cast(C, estimator)
