"""Who takes part in `zoo race`, and on which data."""

import argparse
import functools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import zoo
from zoo.bridge import estimator_of
from zoo.cli import inputs
from zoo.cli.arguments import parser
from zoo.cli.models import chosen_model
from zoo.common import ZooError, ZooWarning
from zoo.race import NO_CHANGE

# Bekiros and Paccagnini's design. Their estimation sample starts in 1960Q4, after four quarters of presample.
_THEIR_DATES, _PRESAMPLE = {"start": "1959Q4", "first_origin": "1996Q4", "end": "2010Q4"}, 4
LAGS = {
    "small_nk": {"VAR": 3, "BVAR": 3, "FAVAR": 3, "DSGE-VAR": 3, "DSGE-FAVAR": 3},
    "smets_wouters": {"VAR": 1, "BVAR": 2, "FAVAR": 1, "DSGE-VAR": 3, "DSGE-FAVAR": 1},
}
_USUAL_LAGS, _FIRST_WINDOW = 2, 0.8


class Field(NamedTuple):
    name: str
    builders: dict[str, Any]
    lags: dict[str, int]
    data: pd.DataFrame
    first_origin: Any


def nested_pairs(lags: dict[str, int]) -> list[tuple[str, str]]:
    """(smaller, larger): setting some of the larger model's coefficients gives the smaller."""
    pairs = [(x, y) for x, y in (("VAR", "FAVAR"), ("DSGE-VAR", "DSGE-FAVAR")) if 0 < lags.get(x, 0) <= lags.get(y, 0)]
    return pairs + [(NO_CHANGE, x) for x in lags]


def _as_for_estimate(arguments: argparse.Namespace, dates: dict[str, Any]) -> argparse.Namespace:
    """The options under which `zoo estimate` would build the DSGE model, on all the data of the race."""
    usual = vars(parser().parse_args(["estimate", "--method", "dsge", "--", arguments.model]))
    given = {name: x for name, x in vars(arguments).items() if name != "lags"}
    return argparse.Namespace(**usual | given | {name: dates[name] for name in ("start", "end")})


def _can_run(name: str, builder: Any, data: pd.DataFrame) -> bool:
    try:
        builder(data)
    except ZooError as error:
        print(f"{name} is left out. {error}")
        return False
    return True


def chosen_field(arguments: argparse.Namespace) -> Field:
    name, has_own_data = arguments.model, not (arguments.data or arguments.fred or arguments.fred_date)
    is_theirs = name in LAGS and has_own_data
    dates = {key: getattr(arguments, key) or (x if is_theirs else None) for key, x in _THEIR_DATES.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", zoo.DataWarning)  # the race gives those that concern its windows
        whole = estimator_of(chosen_model(_as_for_estimate(arguments, dates)))
    economy, data, settings = whole.economy, whole.data, dict(whole.settings)
    assert economy is not None
    if "trend_origin" in settings:  # as a period, so that it stays where it is when the window rolls
        settings["trend_origin"] = data.index[0] + round(settings["trend_origin"])
    usual = LAGS[name] if name in LAGS and not arguments.lags else {}
    lags = {x: usual.get(x, arguments.lags or _USUAL_LAGS) for x in LAGS["small_nk"]}
    shared: dict[str, Any] = {"presample": max(_PRESAMPLE, *lags.values())}
    outliers = {"volatility": x} if (x := inputs.chosen_outliers(arguments)) else {}
    build, priors = (
        functools.partial(functools.partial, **shared, **outliers),
        {x: settings[x] for x in ("priors", "fixed")},
    )
    builders = {
        "VAR": build(zoo.var, lags=lags["VAR"]),
        "BVAR": build(zoo.bvar, lags=lags["BVAR"]),
        "FAVAR": build(zoo.favar, factors=(panel := zoo.datasets.us_panel()), lags=lags["FAVAR"]),
        "DSGE": functools.partial(zoo.dsge, economy, **settings | shared),
        "DSGE-VAR": build(zoo.dsge_var, economy, lags=lags["DSGE-VAR"], **priors),
        "DSGE-FAVAR": build(zoo.dsge_var, economy, factors=panel, lags=lags["DSGE-FAVAR"], **priors),
    }
    # The factors are those of the US economy.
    is_american = has_own_data and not Path(name).suffix and inputs.chosen_entry(name).data.__name__.startswith("us_")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ZooWarning)
        builders = {x: y for x, y in builders.items() if (is_american or "FAVAR" not in x) and _can_run(x, y, data)}
    origin = dates["first_origin"] or data.index[int(_FIRST_WINDOW * len(data)) - 1]
    origin = int(origin) if isinstance(data.index, pd.RangeIndex) and str(origin).isdecimal() else origin
    return Field(Path(name).stem, builders, {x: y for x, y in lags.items() if x in builders}, data, origin)
