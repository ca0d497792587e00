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
from zoo.cli import inputs
from zoo.cli.outputs import REPORT, refuse_to_replace, settle_seed, write
from zoo.cli.reports import Page, add_provenance, as_csv
from zoo.cli.streams import as_printed
from zoo.common import ZooError
from zoo.datasets.frames import SOURCE

TABLE, _HORIZON = "forecast.csv", 12
_QUANTILES = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}


def _path(name: str, text: str) -> list[float]:
    try:
        return [float(x) if x.strip() else math.nan for x in text.split(",")]
    except ValueError:
        raise ZooError(
            f"--condition gives {name} the path {text!r}. Write numbers between commas, as in 2,2,,1.5."
        ) from None


def _scenario(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options add to the files' conditions, and take the place of their other choices."""
    scenario: dict[str, Any] = {"horizon": _HORIZON, "conditions": {}, "controlled": None}
    if arguments.conditions:
        is_mod = arguments.conditions.suffix.lower() in (".mod", ".dyn")
        scenario |= (
            zoo.dynare_scenario(arguments.conditions)
            if is_mod
            else {"conditions": zoo.datasets.read(arguments.conditions)}
        )
    scenario["conditions"] = dict(scenario["conditions"].items())
    scenario["conditions"] |= {name: _path(name, text) for name, text in arguments.condition or ()}
    return scenario | {name: x for name in ("horizon", "controlled") if (x := getattr(arguments, name)) is not None}


def _quantiles(paths: xr.DataArray, periods: pd.Index) -> pd.DataFrame:
    """With a row for each period and, if the paths have variables, for each of those."""
    paths = paths.reset_coords(drop=True).assign_coords(time=periods.astype(str))
    columns = {"mean": paths.mean(["chain", "draw"])}
    columns |= {name: paths.quantile(x, ["chain", "draw"]) for name, x in _QUANTILES.items()}
    return pd.DataFrame({name: x.transpose(..., "time").to_series() for name, x in columns.items()})


def _report(
    estimator: Estimator, paths: dict[str, xr.DataArray], table: pd.DataFrame, arguments: argparse.Namespace
) -> str:
    chosen, periods = list(paths.values())[-1], table.index.unique("time")
    page = Page(f"Forecast from {estimator.label}")
    page.paragraph(
        f"{periods[0]} to {periods[-1]}, from {chosen.sizes['chain'] * chosen.sizes['draw']} paths. They allow for "
        "uncertainty about the parameters, the present state and future shocks."
    )
    for message in arguments.warnings:
        page.warning(message)
    page.heading("Forecast")
    page.figure(zoo.plot_forecast(paths, estimator.data))
    page.table(table)
    if len(paths) > 1:
        page.heading("Effect of the conditions")
        how = "Every shock adjusts to meet them, so this is no policy experiment. For one, pass --controlled."
        timing = "They are announced in advance." if arguments.anticipated else "Each comes as a surprise."
        page.paragraph(f"{chosen.attrs['verdict']} {timing}" if "verdict" in chosen.attrs else how)
        baseline, scenario = (_quantiles(x, periods)["mean"].unstack(0, sort=False) for x in paths.values())
        page.paragraph("The mean under the conditions, less that of the baseline:")
        page.table(scenario - baseline)
    for name in (str(x) for x in chosen.coords if str(x).startswith("implied_")):
        page.heading(f"The shock {name.removeprefix('implied_')}, in standard deviations")
        page.table(_quantiles(chosen[name], periods))
    if "duration" in chosen.coords:
        page.heading("The lower bound")
        shares = (chosen["duration"] > 0).where(chosen["duration"].notnull()).mean(["chain", "draw"])
        page.table(pd.DataFrame({"probability that it binds": shares.values}, periods))
    add_provenance(page, arguments, estimator.data.attrs.get(SOURCE))
    return page.html()


def run(arguments: argparse.Namespace) -> None:
    settle_seed(arguments)
    if arguments.out:
        refuse_to_replace(arguments.out, [TABLE, REPORT], arguments)
    (idata, model), scenario = zoo.load(arguments.run), _scenario(arguments)
    options = {name: getattr(arguments, name) for name in ("bounded", "variables", "draws")}
    options["random_seed"] = arguments.seed
    chosen = zoo.forecast(idata, model, anticipated=arguments.anticipated, **scenario, **options)
    paths, estimator = {"Forecast": chosen}, estimator_of(model)
    if scenario["conditions"]:
        paths = {"Baseline": zoo.forecast(idata, model, scenario["horizon"], **options), "With the conditions": chosen}
    table = _quantiles(chosen, periods_after(estimator.data.index, scenario["horizon"]))
    print(
        table.rename(index=as_printed).to_string(float_format="{:z.3f}".format),
        chosen.attrs.get("verdict", ""),
        sep="\n",
    )
    stem = Path(arguments.run).resolve()
    folder = arguments.out or inputs.unused_folder(f"{(stem if stem.is_dir() else stem.parent).name}-forecast")
    with inputs.output_folder(folder):
        write(folder / TABLE, as_csv(table))
        if not arguments.no_report:
            write(folder / REPORT, _report(estimator, paths, table, arguments))
