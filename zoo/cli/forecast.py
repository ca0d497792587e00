"""`zoo forecast`: forecasts and scenarios from a stored run."""

import argparse
import math
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import zoo
from zoo.analysis import periods_after
from zoo.bridge import Estimator, estimator_of
from zoo.cli.invocation import Invocation
from zoo.cli.models import is_mod_file
from zoo.cli.outputs import REPORT, output_folder, refuse_to_replace, unused_folder, write
from zoo.cli.reports import Page, add_provenance, as_csv
from zoo.cli.streams import as_printed
from zoo.common import ZooError
from zoo.datasets.frames import SOURCE

TABLE = "forecast.csv"
_DEFAULT_HORIZON = 12
_QUANTILES = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    if arguments.out and not arguments.overwrite:
        refuse_to_replace(arguments.out, [TABLE, REPORT])
    idata, model = zoo.load(arguments.run)
    estimator = estimator_of(model)
    scenario = _scenario(arguments)
    options = {
        "bounded": arguments.bounded,
        "variables": arguments.variables,
        "draws": arguments.draws,
        "random_seed": invocation.ensure_seed(),
    }
    paths = zoo.forecast(idata, model, anticipated=arguments.anticipated, **scenario, **options)
    baseline = zoo.forecast(idata, model, scenario["horizon"], **options) if scenario["conditions"] else None

    table = _quantiles(paths, periods_after(estimator.data.index, scenario["horizon"]))
    print(table.rename(index=as_printed).to_string(float_format="{:z.3f}".format))
    print(paths.attrs.get("verdict", ""))

    folder = arguments.out or unused_folder(f"{_name_of_run(arguments.run)}-forecast")
    with output_folder(folder):
        write(folder / TABLE, as_csv(table))
        if not arguments.no_report:
            report = _report(estimator, paths, baseline, table, invocation, anticipated=arguments.anticipated)
            write(folder / REPORT, report)


def _name_of_run(path: Path) -> str:
    path = path.resolve()
    return path.name if path.is_dir() else path.parent.name


def _scenario(arguments: argparse.Namespace) -> dict[str, Any]:
    """Arguments of `zoo.forecast`. The flags add to a file's conditions, and take the place of its other choices."""
    scenario: dict[str, Any] = {"horizon": _DEFAULT_HORIZON, "conditions": {}, "controlled": None}
    if arguments.conditions and is_mod_file(arguments.conditions):
        scenario |= zoo.dynare_scenario(arguments.conditions)
    elif arguments.conditions:
        scenario["conditions"] = zoo.datasets.read(arguments.conditions)

    conditions = dict(scenario["conditions"].items())
    for name, text in arguments.condition or ():
        conditions[name] = _parse_path(name, text)
    scenario["conditions"] = conditions
    if arguments.horizon is not None:
        scenario["horizon"] = arguments.horizon
    if arguments.controlled is not None:
        scenario["controlled"] = arguments.controlled
    return scenario


def _parse_path(name: str, text: str) -> list[float]:
    try:
        return [float(item) if item.strip() else math.nan for item in text.split(",")]
    except ValueError:
        raise ZooError(
            f"--condition gives {name} the path {text!r}. Write numbers between commas, as in 2,2,,1.5."
        ) from None


def _quantiles(paths: xr.DataArray, periods: pd.Index) -> pd.DataFrame:
    """With a row for each period and, if the paths have variables, for each of those."""
    paths = paths.reset_coords(drop=True).assign_coords(time=periods.astype(str))
    columns = {"mean": paths.mean(["chain", "draw"])}
    for name, probability in _QUANTILES.items():
        columns[name] = paths.quantile(probability, ["chain", "draw"])
    return pd.DataFrame({name: column.transpose(..., "time").to_series() for name, column in columns.items()})


def _mean_by_variable(paths: xr.DataArray, periods: pd.Index) -> pd.DataFrame:
    return _quantiles(paths, periods)["mean"].unstack("variable", sort=False)


def _report(
    estimator: Estimator,
    paths: xr.DataArray,
    baseline: xr.DataArray | None,
    table: pd.DataFrame,
    invocation: Invocation,
    *,
    anticipated: bool,
) -> str:
    """`baseline` is the forecast without the conditions, if `paths` has any."""
    periods = table.index.unique("time")
    page = Page(f"Forecast from {estimator.label}")
    page.paragraph(
        f"{periods[0]} to {periods[-1]}, from {paths.sizes['chain'] * paths.sizes['draw']} paths. They allow for "
        "uncertainty about the parameters, the present state and future shocks."
    )
    for message in invocation.warnings:
        page.warning(message)

    page.heading("Forecast")
    plotted = {"Forecast": paths} if baseline is None else {"Baseline": baseline, "With the conditions": paths}
    page.figure(zoo.plot_forecast(plotted, estimator.data))
    page.table(table)

    if baseline is not None:
        page.heading("Effect of the conditions")
        if "verdict" in paths.attrs:
            timing = "They are announced in advance." if anticipated else "Each comes as a surprise."
            page.paragraph(f"{paths.attrs['verdict']} {timing}")
        else:
            page.paragraph(
                "Every shock adjusts to meet them, so this is no policy experiment. For one, pass --controlled."
            )
        page.paragraph("The mean under the conditions, less that of the baseline:")
        page.table(_mean_by_variable(paths, periods) - _mean_by_variable(baseline, periods))

    for name in map(str, paths.coords):
        if name.startswith("implied_"):
            page.heading(f"The shock {name.removeprefix('implied_')}, in standard deviations")
            page.table(_quantiles(paths[name], periods))

    if "duration" in paths.coords:
        page.heading("The lower bound")
        binds = (paths["duration"] > 0).where(paths["duration"].notnull())
        page.table(pd.DataFrame({"probability that it binds": binds.mean(["chain", "draw"]).values}, index=periods))
    add_provenance(page, invocation, estimator.data.attrs.get(SOURCE))
    return page.html()
