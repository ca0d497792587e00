"""`zoo solve`: a model's steady state, roots, moments and responses at given parameter values."""

import argparse
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

import zoo
from zoo.cli import inputs
from zoo.cli.models import chosen_economy
from zoo.cli.outputs import REPORT, refuse_to_replace, write
from zoo.cli.reports import Page, add_provenance, describe_model, labelled
from zoo.cli.streams import as_printed
from zoo.common import NonStationaryError, SolutionError, SteadyStateError, ZooError, ZooWarning, check_known
from zoo.solvers import linearise, spectrum

_MOST_SHOWN, _MOST_PLOTTED, _LAGS = 12, 6, 4
_PRINTED_HORIZONS = (0, 1, 2, 4, 8, 12, 20, 40)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ZooError(f"--set gives {name} the value {text!r}. Give a number, as in {name}=0.5.") from None


def _print(title: str, table: pd.DataFrame) -> None:
    shown = table.rename(index=lambda x: as_printed(str(x)), columns=lambda x: as_printed(str(x)))
    text = shown.rename_axis(index=None, columns=None).to_string(float_format="{:z.4f}".format, na_rep="")
    print("", title, text if len(table) else "None.", sep="\n")


def _shown(economy: zoo.Economy, chosen: list[str] | None) -> list[str]:
    check_known(chosen or (), economy.variables, "--variables", "variable")
    is_small = len(economy.variables) <= _MOST_SHOWN
    return list(
        dict.fromkeys(
            chosen or (economy.variables if is_small else economy.observables or economy.variables[:_MOST_SHOWN])
        )
    )


def _tables(solution: zoo.Solution, roots: pd.DataFrame, names: list[str]) -> dict[str, pd.DataFrame]:
    tables = {"Steady state": solution.steady_state.to_frame(), "Roots": roots}
    policy = pd.concat([solution.transition.rename(columns="{}(-1)".format), solution.impact], axis=1)
    tables["Policy functions"] = policy.loc[names].T
    try:
        moments, shares = solution.moments(_LAGS).sel(variable=names, other=names), solution.variance_decomposition()
    except NonStationaryError as error:
        warnings.warn(str(error), ZooWarning, stacklevel=1)
        return tables
    lagged = (
        moments["autocorrelation"].sel(lag=slice(1, None)).to_pandas().T.rename(columns="autocorrelation {}".format)
    )
    tables["Moments"] = pd.concat([moments[x].to_series() for x in ("mean", "sd")] + [lagged], axis=1)
    tables["Correlations"] = moments["correlation"].to_pandas()
    return tables | {"Variance shares": shares.sel(variable=names).to_pandas()}


_ABOUT = {
    "Roots": "A root above 1 in modulus is unstable. Those at zero and at infinity are left out.",
    "Policy functions": "Each column is a variable's distance from its steady state, in terms of last period's "
    "distances and this period's shocks.",
    "Variance shares": "Each shock's share of the unconditional variance.",
}


def _report(
    economy: zoo.Economy,
    solution: zoo.Solution,
    tables: dict[str, pd.DataFrame],
    responses: xr.DataArray,
    arguments: argparse.Namespace,
) -> str:
    page = Page(f"{economy.name}, solved")
    page.paragraph("The model has a unique stable solution at these parameter values.", good=True)
    for message in arguments.warnings:
        page.warning(message)
    describe_model(page, economy, pd.Series(solution.parameters, dtype=float), "Parameters")
    for title, table in tables.items():
        page.heading(title)
        if title in _ABOUT:
            page.paragraph(_ABOUT[title])
        page.table(table if title in ("Roots", "Policy functions") else labelled(table, economy))
    if responses.size:
        page.heading("Impulse responses")
        for first in range(0, responses.sizes["shock"], _MOST_PLOTTED):
            page.figure(zoo.plot_irf(responses.isel(shock=slice(first, first + _MOST_PLOTTED))))
        with page.folded("As a table"):
            page.table(responses.transpose("shock", "horizon", "variable").to_series().unstack(sort=False))
    add_provenance(page, arguments)
    return page.html()


def run(arguments: argparse.Namespace) -> None:
    economy = chosen_economy(arguments)
    params, names = (
        {name: _number(name, text) for name, text in arguments.set or ()},
        _shown(economy, arguments.variables),
    )
    check_known(params, economy.parameters, "--set", "parameter")
    if arguments.out:
        refuse_to_replace(arguments.out, [REPORT], arguments)
    roots = spectrum(linearise(economy), economy.parameters | params)
    try:
        solution = economy.solve(params)
    except SolutionError as error:
        if not isinstance(error, SteadyStateError):
            _print("Roots", roots)
        raise
    tables = _tables(solution, roots, names)
    responses = solution.irf(arguments.horizon, size=arguments.size, bounded=arguments.bounded).sel(variable=names)
    print(f"{economy.name} has a unique stable solution.")
    for title, table in tables.items():
        _print(title, table)
    horizons = sorted({x for x in _PRINTED_HORIZONS if x < arguments.horizon} | {arguments.horizon})
    for shock in economy.shocks:
        own = responses.sel(shock=shock, horizon=horizons).to_pandas().T
        _print(f"Responses to {as_printed(shock)} of {arguments.size:g} sd, by horizon", own)
    if not arguments.no_report:
        folder = arguments.out or inputs.unused_folder(f"{Path(arguments.model).stem}-solve")
        with inputs.output_folder(folder):
            write(folder / REPORT, _report(economy, solution, tables, responses, arguments))
