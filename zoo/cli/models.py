"""The `pm.Model` that the options of `zoo estimate` ask for."""

import argparse
import functools
import json
from pathlib import Path
from typing import Any

import pandas as pd
import pymc as pm

import zoo
from zoo.cli import inputs
from zoo.common import ZooError
from zoo.datasets.frames import name_key
from zoo.dynare import mod_file_model, mod_file_samples
from zoo.estimators.var import needed_presample
from zoo.models import Specification

# Each method's own options. Without --method, the first that has all those given is taken.
_OPTIONS = {
    "dsge": ("durations",),
    "dsge-var": ("lags", "weight", "form", "offsets", "averaged_over"),
    "svarma": ("lags", "tightness", "extra_shocks", "frequency_weights"),
    "irf-matching": ("lags", "shocks", "horizon", "restrict", "leave_open", "mismatch", "constant"),
}


def _method(named: str | None, given: dict[str, Any]) -> str:
    method = named or max(_OPTIONS, key=lambda name: len(given.keys() & _OPTIONS[name]))
    for option in given.keys() - _OPTIONS[method]:
        owner = next(name for name, own in _OPTIONS.items() if option in own)
        raise ZooError(f"--{option.replace('_', '-')} belongs to --method {owner}, not {method}. Drop one of them.")
    return method


def _defines(arguments: argparse.Namespace) -> dict[str, Any]:
    """A value is a number, a truth value or a list if JSON reads it so, and otherwise text."""

    def value(text: str) -> Any:
        try:
            return json.loads(text)
        except ValueError:
            return text

    return {name: value(text) for name, text in arguments.define or ()}


def _is_mod_file(arguments: argparse.Namespace) -> bool:
    return Path(arguments.model).suffix.lower() in (".mod", ".dyn")


def chosen_economy(arguments: argparse.Namespace) -> zoo.Economy:
    if not _is_mod_file(arguments) and arguments.define:
        raise ZooError("--define is for a .mod file. Drop it.")
    if _is_mod_file(arguments):
        return with_sunspots(zoo.from_dynare(arguments.model, defines=_defines(arguments)), arguments)
    return with_sunspots(inputs.chosen_entry(arguments.model).economy, arguments)


def with_sunspots(economy: zoo.Economy, arguments: argparse.Namespace) -> zoo.Economy:
    return economy if arguments.sunspots is None else economy.with_sunspots(arguments.sunspots or None)


def chosen_samples(arguments: argparse.Namespace) -> list[dict[str, int]]:
    """What sets each sample apart, if a file asks for a range of them and the options leave that alone."""
    own_span = arguments.start or arguments.end or _chosen_method(arguments)[0] not in ("dsge", "dsge-var")
    return mod_file_samples(arguments.model, _defines(arguments)) if _is_mod_file(arguments) and not own_span else []


def _from_mod_file(
    arguments: argparse.Namespace, method: str, options: dict[str, Any], sample: dict[str, Any]
) -> pm.Model:
    defines = _defines(arguments)
    if method in ("dsge", "dsge-var"):
        reading = inputs.reading_options(arguments)
        span = {name: getattr(arguments, name) for name in ("data", "presample", "start", "end")}
        options = options | {"adapt": functools.partial(with_sunspots, arguments=arguments)}
        chosen = arguments.method and method.replace("-", "_")
        return mod_file_model(
            arguments.model, method=chosen, reading=reading, defines=defines, **sample, **span, **options
        )
    if arguments.data is None:
        raise ZooError(f"Dynare has no {method}, so the file's `estimation` does not apply. Name the data with --data.")
    economy, data = chosen_economy(arguments), inputs.users_data(arguments)
    return getattr(zoo, method.replace("-", "_"))(
        economy, data, presample=_presample(arguments, method, options, 0), **options
    )


def _presample(arguments: argparse.Namespace, method: str, options: dict[str, Any], usual: int) -> int:
    if arguments.presample is not None:
        return arguments.presample
    if method in ("dsge-var", "irf-matching"):
        return max(usual, needed_presample(options.get("lags", 4), options.get("form", "differences"), None))
    return usual


def _chosen_method(arguments: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    options = {name: x for own in _OPTIONS.values() for name in own if (x := getattr(arguments, name)) is not None}
    method = _method(arguments.method, options)
    if "durations" in options:
        options["durations"] = _durations(options["durations"])
    if volatility := _volatility(arguments, method):
        options["volatility"] = volatility
    return method, options


def _durations(text: str) -> Any:
    if text == "model":
        return text
    if len((table := zoo.datasets.read(text)).columns) != 1:
        raise ZooError(f"{text} has {len(table.columns)} series. For --durations give it one, beside the dates.")
    return table.iloc[:, 0]


def _volatility(arguments: argparse.Namespace, method: str) -> list[Any]:
    kinds: dict[str, Any] = {"outliers": inputs.chosen_outliers(arguments)}
    kinds["breaks"] = arguments.breaks and zoo.Breaks(arguments.breaks)
    for option, kind in (("fat_tails", zoo.FatTails), ("stochastic_volatility", zoo.StochasticVolatility)):
        kinds[option] = None if (shocks := getattr(arguments, option)) is None else kind(shocks or None)
    given = {option: x for option, x in kinds.items() if x}
    for option in given.keys() - {"dsge": kinds.keys(), "dsge-var": {"outliers"}}.get(method, set()):
        raise ZooError(f"--{option.replace('_', '-')} does not go with --method {method}. Drop one of them.")
    return list(given.values())


def _usual_outliers(arguments: argparse.Namespace, entry: Specification, data: pd.DataFrame) -> list[zoo.Outliers]:
    """The entry's outliers stay unless the user deals with large shocks in another way. Breaks are not such a way."""
    replaced = arguments.outliers or arguments.fat_tails is not None or arguments.stochastic_volatility is not None
    periods = [] if replaced else [x for x in map(str, data.index) if x in entry.outliers]
    return [zoo.Outliers(x, entry.outliers[x], common=True) for x in periods]


def _observing(entry: Specification, data: pd.DataFrame) -> zoo.Economy:
    columns = set(map(name_key, data.columns))
    more = [name for name in entry.optional_observables if name_key(name) in columns]
    return entry.economy.observing(*entry.economy.observables, *more) if more else entry.economy


def chosen_model(arguments: argparse.Namespace, **sample: int) -> pm.Model:
    method, options = _chosen_method(arguments)
    if _is_mod_file(arguments):
        return _from_mod_file(arguments, method, options, sample)
    if arguments.define:
        raise ZooError("--define is for a .mod file. Drop it.")
    entry = inputs.chosen_entry(arguments.model)
    data, presample = inputs.chosen_data(arguments, entry), _presample(arguments, method, options, entry.presample)
    if method in ("dsge", "svarma"):
        options["initial"] = entry.initial
    if method == "dsge":
        options["volatility"] = [*_usual_outliers(arguments, entry, data), *options.get("volatility", [])] or None
    economy = with_sunspots(_observing(entry, data), arguments)
    return getattr(zoo, method.replace("-", "_"))(economy, data, presample=presample, **options)
