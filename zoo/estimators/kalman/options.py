"""The options of `zoo.dsge`, whose docstring explains them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class DsgeOptions:
    """As the user gave them. Each is checked by the part of the model that it concerns."""

    presample: int = 0
    priors: Mapping[str, Any] | None = None
    fixed: Mapping[str, float] | None = None
    measurement_error: Any = None
    initial: str = "stationary"
    observation_trends: Mapping[str, Any] | None = None
    changes: Mapping[Any, Sequence[str] | str] | None = None
    volatility: Any = None
    trend_origin: Any = None
    endogenous_prior: bool = False
    durations: Any = None
