"""Build each model of a race before it starts, so that a mistake shows at once."""

import warnings
from collections.abc import Callable, Iterable, Iterator

import pandas as pd
import pymc as pm

from zoo.bridge import Estimator
from zoo.common import PACKAGE, ReliabilityWarning
from zoo.datasets.frames import position
from zoo.race.windows import built_on

type Builder = Callable[[pd.DataFrame], pm.Model]


def first_that_builds(name: str, builder: Builder, windows: Iterable[pd.DataFrame]) -> Estimator:
    """The model on the first of the windows on which it can be built."""
    errors = []
    for window in windows:
        try:
            return built_on(builder, window)
        except Exception as error:  # the builder is the user's code
            errors.append(error)
    errors[0].add_note(f"The model {name!r} could not be built at any origin.")
    raise errors[0]


def warn_of_pitfalls(name: str, estimator: Estimator, *, window_rolls: bool) -> None:
    """`estimator` is the model on the first window."""
    for message in _pitfalls(name, estimator, window_rolls):
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def _pitfalls(name: str, estimator: Estimator, window_rolls: bool) -> Iterator[str]:
    settings = estimator.settings
    factors = settings.get("factors")
    if factors is not None and factors.attrs.get("saw_later_periods"):
        yield f"The factors of {name!r} reach past the origin, so they may know the future. Pass the panel."
    periods = estimator.data.index
    if any(position(periods, date, "volatility") >= len(periods) for date in _dates_of_known_volatility(estimator)):
        yield f"The volatility of {name!r} is known for periods after an origin. Give it only those in the window."
    if "durations" in settings:
        yield (
            f"The race's forecasts are normal, so those of {name!r} ignore its lower bound. Only its estimates use it."
        )
    if window_rolls and "observation_trends" in settings and "trend_origin" not in settings:
        yield f"The trends of {name!r} start again in each window, unlike its intercepts. Give it `trend_origin`."


def _dates_of_known_volatility(estimator: Estimator) -> Iterator[str]:
    for kind in estimator.settings.get("volatility", ()):
        if isinstance(kind, dict):
            for scale_by_date in kind.values():
                yield from scale_by_date
