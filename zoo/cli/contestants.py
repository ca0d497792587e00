"""Who takes part in `zoo race`, and on which data."""

import dataclasses
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import zoo
from zoo.bridge import Estimator, estimator_of
from zoo.cli.data import DataOptions
from zoo.cli.models import build_model, is_mod_file
from zoo.common import ZooError, ZooWarning
from zoo.models import specification_of
from zoo.race import NO_CHANGE, Builder

# Bekiros and Paccagnini's design. Their estimation sample starts in 1960Q4, after four quarters of presample.
_PAPER_START = "1959Q4"
_PAPER_FIRST_ORIGIN = "1996Q4"
_PAPER_END = "2010Q4"
PAPER_LAGS = {
    "small_nk": {"VAR": 3, "BVAR": 3, "FAVAR": 3, "DSGE-VAR": 3, "DSGE-FAVAR": 3},
    "smets_wouters": {"VAR": 1, "BVAR": 2, "FAVAR": 1, "DSGE-VAR": 3, "DSGE-FAVAR": 1},
}

_VARS = ("VAR", "BVAR", "FAVAR", "DSGE-VAR", "DSGE-FAVAR")
_DEFAULT_LAGS = 2
_LEAST_PRESAMPLE = 4
_SHARE_IN_FIRST_WINDOW = 0.8


class Contestants(NamedTuple):
    name: str
    builders: dict[str, Builder]
    lags: dict[str, int]
    data: pd.DataFrame
    first_origin: Any


def choose_contestants(
    name: str,
    *,
    data: DataOptions,
    first_origin: Any = None,
    lags: int | None = None,
    outliers: zoo.Outliers | None = None,
    defines: Mapping[str, Any] | None = None,
    sunspots: str | None = None,
) -> Contestants:
    """The entry or the .mod file of this `name`, and those of its rivals that can run on its data."""
    if name in PAPER_LAGS and data.are_the_models_own:
        data = dataclasses.replace(data, start=data.start or _PAPER_START, end=data.end or _PAPER_END)
        first_origin = first_origin or _PAPER_FIRST_ORIGIN
    if name in PAPER_LAGS and lags is None:
        lags_by_model = PAPER_LAGS[name]
    else:
        lags_by_model = dict.fromkeys(_VARS, lags or _DEFAULT_LAGS)

    volatility: dict[str, Any] = {} if outliers is None else {"volatility": [outliers]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.DataWarning)  # the race gives those that concern its windows
        model = build_model(name, data=data, method="dsge", defines=defines, sunspots=sunspots, **volatility)
    dsge = estimator_of(model)

    # The factors are those of the US economy.
    with_factors = data.are_the_models_own and _has_us_data(name)
    candidates = _builders(dsge, lags_by_model, outliers, with_factors=with_factors)
    builders = {rival: builder for rival, builder in candidates.items() if _can_run(rival, builder, dsge.data)}
    return Contestants(
        name=Path(name).stem,
        builders=builders,
        lags={rival: count for rival, count in lags_by_model.items() if rival in builders},
        data=dsge.data,
        first_origin=_first_origin(first_origin, dsge.data.index),
    )


def nested_pairs(lags: dict[str, int]) -> list[tuple[str, str]]:
    """(smaller, larger): setting some of the larger model's coefficients gives the smaller."""
    pairs = []
    for smaller, larger in (("VAR", "FAVAR"), ("DSGE-VAR", "DSGE-FAVAR")):
        if smaller in lags and larger in lags and lags[smaller] <= lags[larger]:
            pairs.append((smaller, larger))
    return pairs + [(NO_CHANGE, name) for name in lags]


def _builders(
    dsge: Estimator, lags: dict[str, int], outliers: zoo.Outliers | None, *, with_factors: bool
) -> dict[str, Builder]:
    """`dsge` is the model on all the data of the race. Each window's takes its Economy and its settings."""
    assert dsge.economy is not None
    presample = max(_LEAST_PRESAMPLE, *lags.values())
    settings: dict[str, Any] = {**dsge.settings, "presample": presample}
    if "trend_origin" in settings:  # as a period, so that it stays where it is when the window rolls
        settings["trend_origin"] = dsge.data.index[0] + round(settings["trend_origin"])

    shared: dict[str, Any] = {"presample": presample, "volatility": outliers}
    dsge_var = partial(zoo.dsge_var, dsge.economy, priors=settings["priors"], fixed=settings["fixed"], **shared)
    panel = zoo.datasets.us_panel() if with_factors else pd.DataFrame()
    # A saved race knows its models by their order.
    builders: dict[str, Builder] = {
        "VAR": partial(zoo.var, lags=lags["VAR"], **shared),
        "BVAR": partial(zoo.bvar, lags=lags["BVAR"], **shared),
        "FAVAR": partial(zoo.favar, factors=panel, lags=lags["FAVAR"], **shared),
        "DSGE": partial(zoo.dsge, dsge.economy, **settings),
        "DSGE-VAR": partial(dsge_var, lags=lags["DSGE-VAR"]),
        "DSGE-FAVAR": partial(dsge_var, factors=panel, lags=lags["DSGE-FAVAR"]),
    }
    if not with_factors:
        del builders["FAVAR"], builders["DSGE-FAVAR"]
    return builders


def _has_us_data(name: str) -> bool:
    if is_mod_file(name):
        return False
    dataset = specification_of(name).dataset
    return dataset is not None and dataset.__name__.startswith("us_")


def _can_run(name: str, builder: Builder, data: pd.DataFrame) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ZooWarning)
        try:
            builder(data)
        except ZooError as error:
            print(f"{name} is left out. {error}")
            return False
    return True


def _first_origin(given: str | None, periods: pd.Index) -> Any:
    origin = given or periods[int(_SHARE_IN_FIRST_WINDOW * len(periods)) - 1]
    if isinstance(periods, pd.RangeIndex) and str(origin).isdecimal():
        return int(origin)
    return origin
