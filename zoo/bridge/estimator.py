"""The contract that every method meets: a likelihood of some data, and the unknowns that it depends on."""

import typing
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import pandas as pd

from ops.runtime import Tensor
from zoo.bridge.graphs import Noise, Values
from zoo.bridge.unknowns import Unknowns
from zoo.common import DataError, ModelError, whole_number
from zoo.economy import Economy


class Estimator(ABC):
    """Methods that take `values` work on numbers and on PyTensor variables alike.

    A method adds the contracts of `dynamics` and `abilities` that it can meet, as further base classes.
    """

    # The name under which results are stored, and the keyword arguments that rebuild the estimator.
    method: ClassVar[str]
    settings: dict[str, Any]
    unknowns: Unknowns
    economy: Economy | None = None
    # What `compare` says if other models score other series than this one, and if they lack an advantage that it has.
    to_compare = head_start = ""
    # Of a contract: what is said of a model that does not meet it, after its label.
    lacking: ClassVar[str]

    def __init__(self, data: pd.DataFrame, presample: int) -> None:
        self.data, self.presample = data, whole_number(presample, "presample")
        if self.presample >= len(data):
            raise DataError(
                f"The data have {len(data)} rows and the first {self.presample} are the presample, which leaves "
                "none to score. Pass more data, or fewer lags or a smaller `presample`."
            )
        self.scored = data.iloc[self.presample :]

    @property
    def label(self) -> str:
        return self.method

    @abstractmethod
    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        """The log density of `scored` given the presample, or −inf."""

    @abstractmethod
    def simulate(self, values: Values, noise: Noise) -> Tensor:
        """A draw of the scored rows given the presample."""

    def check(self, values: Values) -> None:  # noqa: B027
        """Raise the error that explains why this point has no likelihood, if it has none."""


def meeting[C: Estimator](estimator: Estimator, contract: Callable[..., C]) -> C:
    """The estimator, if it meets the contract. Otherwise the user hears what the model lacks."""
    assert isinstance(contract, type) and issubclass(contract, Estimator)
    if not isinstance(estimator, contract):
        raise ModelError(f"{estimator.label} {contract.lacking}")
    return typing.cast(C, estimator)


def source_of(estimator: Estimator) -> str:
    """The name under which its own results appear beside those of others."""
    has_factors = estimator.method == "dsge_var" and estimator.settings.get("factors") is not None
    return "dsge_favar" if has_factors else estimator.method
