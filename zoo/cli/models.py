"""From the name of an entry or a .mod file, and named options, to an Economy or a `pm.Model`."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pymc as pm

import zoo
from zoo.cli.data import DataOptions
from zoo.common import ZooError
from zoo.dynare import mod_file_model

# The methods that a .mod file's `estimation` command can ask for.
DYNARE_METHODS = ("dsge", "dsge-var")


def is_mod_file(name: str | Path) -> bool:
    return Path(name).suffix.lower() in (".mod", ".dyn")


def build_economy(name: str, *, defines: Mapping[str, Any] | None = None, sunspots: str | None = None) -> zoo.Economy:
    """`sunspots` names the variable whose forecast error is the sunspot. An empty name takes the default."""
    if is_mod_file(name):
        return _with_sunspots(zoo.from_dynare(name, defines=defines), sunspots)
    if defines:
        raise ZooError("--define is for a .mod file. Drop it.")
    try:
        entry = zoo.entry(name)
    except ZooError as error:
        error.add_note("Or give a .mod file.")
        raise
    return _with_sunspots(entry.economy, sunspots)


def build_model(
    name: str,
    *,
    data: DataOptions,
    method: str | None = None,
    defines: Mapping[str, Any] | None = None,
    sunspots: str | None = None,
    presample: int | None = None,
    **options: Any,
) -> pm.Model:
    """The model of every subcommand that estimates one.

    With no `method`, a .mod file chooses its own and an entry takes "dsge". The `options` are the estimator's, and a
    file's `first_obs` and `nobs`.
    """
    if is_mod_file(name) and (method is None or method in DYNARE_METHODS):
        data.refuse_fred()
        return mod_file_model(
            name,
            method=method and method.replace("-", "_"),
            data=data.file,
            reading=data.reading,
            start=data.start,
            end=data.end,
            presample=presample,
            defines=defines,
            adapt=functools.partial(_with_sunspots, variable=sunspots),
            **options,
        )

    if is_mod_file(name):
        if data.file is None:
            raise ZooError(
                f"Dynare has no {method}, so the file's `estimation` does not apply. Name the data with --data."
            )
        economy = build_economy(name, defines=defines, sunspots=sunspots)
        if method == "svarma":
            return zoo.svarma(economy, data.from_file(), presample=presample or 0, **options)
        return zoo.irf_matching(economy, data.from_file(), presample=presample, **options)

    economy = build_economy(name, defines=defines, sunspots=sunspots)
    return zoo.entry(name).model(
        method=method or "dsge", economy=economy, presample=presample, **data.for_entry(name), **options
    )


def _with_sunspots(economy: zoo.Economy, variable: str | None) -> zoo.Economy:
    if variable is None:
        return economy
    return economy.with_sunspots(variable or None)
