"""From the command's flags to the named options of `build_model`."""

import argparse
import json
from typing import Any

import pandas as pd

import zoo
from zoo.cli.data import DataOptions
from zoo.cli.models import is_mod_file
from zoo.common import ZooError

# Each method's own flags. Without --method, the first that has the most of those given is taken.
_FLAGS = {
    "dsge": ("durations",),
    "dsge-var": ("lags", "weight", "form", "offsets", "averaged_over"),
    "svarma": ("lags", "tightness", "extra_shocks", "frequency_weights"),
    "irf-matching": ("lags", "shocks", "horizon", "restrict", "leave_open", "mismatch", "constant"),
}
_VOLATILITY_FLAGS = {
    "dsge": ("outliers", "breaks", "fat_tails", "stochastic_volatility"),
    "dsge-var": ("outliers",),
    "svarma": (),
    "irf-matching": (),
}


def estimation_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of `zoo estimate`."""
    options: dict[str, Any] = {}
    for flags in _FLAGS.values():
        options |= {flag: getattr(arguments, flag) for flag in flags if getattr(arguments, flag) is not None}
    method = arguments.method or max(_FLAGS, key=lambda name: len(options.keys() & _FLAGS[name]))
    for flag in options:
        if flag not in _FLAGS[method]:
            owner = next(name for name, flags in _FLAGS.items() if flag in flags)
            raise ZooError(f"{_spelled(flag)} belongs to --method {owner}, not {method}. Drop one of them.")

    if options.get("durations", "model") != "model":
        options["durations"] = _read_durations(options["durations"])
    volatility = _volatility(arguments, method)
    if volatility:
        options["volatility"] = volatility

    # With nothing to say otherwise, a file's own `estimation` command may ask for a DSGE-VAR.
    file_chooses = is_mod_file(arguments.model) and arguments.method is None and method == "dsge"
    return {
        "data": DataOptions.of(arguments),
        "method": None if file_chooses else method,
        "defines": defines_of(arguments),
        "sunspots": arguments.sunspots,
        "presample": arguments.presample,
        **options,
    }


def defines_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """A value is a number, a truth value or a list if JSON reads it so, and otherwise text."""
    defines = {}
    for name, text in arguments.define or ():
        try:
            defines[name] = json.loads(text)
        except ValueError:
            defines[name] = text
    return defines


def outliers_of(arguments: argparse.Namespace) -> zoo.Outliers | None:
    if not arguments.outliers:
        if arguments.outlier_decay:
            raise ZooError("--outlier-decay needs --outliers. Name their periods.")
        return None
    periods: list[str | slice] = []
    for word in ",".join(arguments.outliers).split(","):
        first, colon, last = word.partition(":")
        if colon:
            periods.append(slice(first or None, last or None))
        elif word:
            periods.append(word)
    return zoo.Outliers(periods, decay=arguments.outlier_decay)


def _volatility(arguments: argparse.Namespace, method: str) -> list[Any]:
    given: dict[str, Any] = {}
    outliers = outliers_of(arguments)
    if outliers is not None:
        given["outliers"] = outliers
    if arguments.breaks:
        given["breaks"] = zoo.Breaks(arguments.breaks)
    # A flag that names no shocks means all of them.
    if arguments.fat_tails is not None:
        given["fat_tails"] = zoo.FatTails(arguments.fat_tails or None)
    if arguments.stochastic_volatility is not None:
        given["stochastic_volatility"] = zoo.StochasticVolatility(arguments.stochastic_volatility or None)
    for flag in given:
        if flag not in _VOLATILITY_FLAGS[method]:
            raise ZooError(f"{_spelled(flag)} does not go with --method {method}. Drop one of them.")
    return list(given.values())


def _read_durations(path: str) -> pd.Series:
    table = zoo.datasets.read(path)
    if len(table.columns) != 1:
        raise ZooError(f"{path} has {len(table.columns)} series. For --durations give it one, beside the dates.")
    return table.iloc[:, 0]


def _spelled(flag: str) -> str:
    return f"--{flag.replace('_', '-')}"
