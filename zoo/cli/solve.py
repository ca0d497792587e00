"""`zoo solve`: a model's steady state, roots, moments and responses at given parameter values."""

import argparse
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

import zoo
from zoo.cli.invocation import Invocation
from zoo.cli.model_options import defines_of
from zoo.cli.models import build_economy
from zoo.cli.outputs import REPORT, output_folder, refuse_to_replace, unused_folder, write
from zoo.cli.reports import Page, add_provenance, describe_model, labelled
from zoo.cli.streams import as_printed
from zoo.common import NonStationaryError, SolutionError, SteadyStateError, ZooError, ZooWarning, check_known
from zoo.solvers import linearise, spectrum

_MOST_VARIABLES_SHOWN = 12
_SHOCKS_PER_FIGURE = 6
_AUTOCORRELATION_LAGS = 4
_PRINTED_HORIZONS = (0, 1, 2, 4, 8, 12, 20, 40)
_CAPTIONS = {
    "Roots": "A root above 1 in modulus is unstable. Those at zero and at infinity are left out.",
    "Policy functions": "Each column is a variable's distance from its steady state, in terms of last period's "
    "distances and this period's shocks.",
    "Variance shares": "Each shock's share of the unconditional variance.",
}


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    economy = build_economy(arguments.model, defines=defines_of(arguments), sunspots=arguments.sunspots)
    params = {name: _parse_number(name, text) for name, text in arguments.set or ()}
    variables = _variables_to_show(economy, arguments.variables)
    check_known(params, economy.parameters, "--set", "parameter")
    if arguments.out and not arguments.overwrite:
        refuse_to_replace(arguments.out, [REPORT])

    roots = spectrum(linearise(economy), economy.parameters | params)
    try:
        solution = economy.solve(params)
    except SolutionError as error:
        if not isinstance(error, SteadyStateError):
            _print_table("Roots", roots)
        raise
    tables = _tables(solution, roots, variables)
    responses = solution.irf(arguments.horizon, size=arguments.size, bounded=arguments.bounded).sel(variable=variables)

    print(f"{economy.name} has a unique stable solution.")
    for title, table in tables.items():
        _print_table(title, table)
    horizons = [horizon for horizon in _PRINTED_HORIZONS if horizon < arguments.horizon] + [arguments.horizon]
    for shock in economy.shocks:
        table = responses.sel(shock=shock, horizon=horizons).to_pandas().T
        _print_table(f"Responses to {as_printed(shock)} of {arguments.size:g} sd, by horizon", table)

    if not arguments.no_report:
        folder = arguments.out or unused_folder(f"{Path(arguments.model).stem}-solve")
        with output_folder(folder):
            write(folder / REPORT, _report(economy, solution, tables, responses, invocation))


def _parse_number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ZooError(f"--set gives {name} the value {text!r}. Give a number, as in {name}=0.5.") from None


def _variables_to_show(economy: zoo.Economy, chosen: list[str] | None) -> list[str]:
    if chosen:
        check_known(chosen, economy.variables, "--variables", "variable")
        return list(dict.fromkeys(chosen))
    if len(economy.variables) > _MOST_VARIABLES_SHOWN and economy.observables:
        return list(economy.observables)
    return list(economy.variables[:_MOST_VARIABLES_SHOWN])


def _tables(solution: zoo.Solution, roots: pd.DataFrame, variables: list[str]) -> dict[str, pd.DataFrame]:
    policy = pd.concat([solution.transition.rename(columns="{}(-1)".format), solution.impact], axis=1)
    tables = {
        "Steady state": solution.steady_state.to_frame(),
        "Roots": roots,
        "Policy functions": policy.loc[variables].T,
    }
    try:
        moments = solution.moments(_AUTOCORRELATION_LAGS).sel(variable=variables, other=variables)
        shares = solution.variance_decomposition().sel(variable=variables)
    except NonStationaryError as error:
        warnings.warn(str(error), ZooWarning, stacklevel=1)
        return tables
    autocorrelations = moments["autocorrelation"].sel(lag=slice(1, None)).to_pandas().T
    autocorrelations = autocorrelations.rename(columns="autocorrelation {}".format)
    tables["Moments"] = pd.concat([moments["mean"].to_series(), moments["sd"].to_series(), autocorrelations], axis=1)
    tables["Correlations"] = moments["correlation"].to_pandas()
    tables["Variance shares"] = shares.to_pandas()
    return tables


def _print_table(title: str, table: pd.DataFrame) -> None:
    def printed(label: object) -> str:
        return as_printed(str(label))

    table = table.rename(index=printed, columns=printed).rename_axis(index=None, columns=None)
    text = table.to_string(float_format="{:z.4f}".format, na_rep="") if len(table) else "None."
    print("", title, text, sep="\n")


def _report(
    economy: zoo.Economy,
    solution: zoo.Solution,
    tables: dict[str, pd.DataFrame],
    responses: xr.DataArray,
    invocation: Invocation,
) -> str:
    page = Page(f"{economy.name}, solved")
    page.paragraph("The model has a unique stable solution at these parameter values.", good=True)
    for message in invocation.warnings:
        page.warning(message)
    describe_model(page, economy, pd.Series(solution.parameters, dtype=float), "Parameters")
    for title, table in tables.items():
        page.heading(title)
        if title in _CAPTIONS:
            page.paragraph(_CAPTIONS[title])
        rows_are_variables = title not in ("Roots", "Policy functions")
        page.table(labelled(table, economy) if rows_are_variables else table)
    if responses.size:
        page.heading("Impulse responses")
        for first in range(0, responses.sizes["shock"], _SHOCKS_PER_FIGURE):
            page.figure(zoo.plot_irf(responses.isel(shock=slice(first, first + _SHOCKS_PER_FIGURE))))
        with page.folded("As a table"):
            page.table(responses.transpose("shock", "horizon", "variable").to_series().unstack(sort=False))
    add_provenance(page, invocation)
    return page.html()
