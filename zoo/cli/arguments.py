"""The command's options."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from zoo.models import ENTRY_NAMES


def _path(text: str) -> Path:
    """No shell expands the ~ of --out=~/runs, and those of Windows expand none."""
    from zoo.common import user_path

    return user_path(text)


def _at_least(minimum: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isdecimal() and int(text) >= minimum):
            raise argparse.ArgumentTypeError(f"needs a whole number of at least {minimum}, not {text!r}")
        return int(text)

    return whole_number


def _pair(separator: str, form: str, example: str) -> Callable[[str], tuple[str, str]]:
    def pair(text: str) -> tuple[str, str]:
        first, _, second = text.rpartition(separator)
        if not (first and second):
            raise argparse.ArgumentTypeError(f"needs the form {form}, as in {example}, not {text!r}")
        return first, second

    return pair


def _selection(text: str) -> tuple[str, str]:
    label, _, value = text.partition("=")  # a value may be 2015=100
    if not (label and value):
        raise argparse.ArgumentTypeError(f"needs the form LABEL=VALUE, as in geo=DE, not {text!r}")
    return label, value


def _add_data_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("data")
    group.add_argument("--data", type=_path, metavar="FILE", help="CSV, Excel, .mat or .m (default: the model's own)")
    group.add_argument("--fred", action="store_true", help="build the model's data from today's FRED series")
    group.add_argument("--fred-date", metavar="DAY", help="use the download of an earlier day, such as 2026-03-31")
    group.add_argument("--start", help="first period, presample included, such as 1983Q1")
    group.add_argument("--end", help="last period")
    renaming = _pair("=", "YOURS=OBSERVABLE", "dy=output_growth")
    group.add_argument(
        "--column", type=renaming, action="append", metavar="YOURS=OBSERVABLE", help="rename a column; repeatable"
    )
    group.add_argument(
        "--select", type=_selection, action="append", metavar="LABEL=VALUE", help="keep these series; repeatable"
    )
    group.add_argument("--frequency", type=str.upper, choices=["Q", "M", "Y"], help="of a file that has several")
    group.add_argument("--sheet", help="the name of the workbook's sheet")
    group.add_argument("--first-period", help="the date of the first row of an undated file")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is ambiguous")
    group.add_argument("--encoding", help="the file's encoding, if it is ambiguous")


def _add_matching_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("irf-matching")
    group.add_argument("--shocks", nargs="+", metavar="SHOCK", help="those to identify and match (default: all)")
    group.add_argument("--horizon", type=_at_least(0), help="the last horizon that is matched (default: 12)")
    group.add_argument("--restrict", type=_at_least(0), metavar="H", help="the last horizon with signs (default: 0)")
    response = _pair(":", "SHOCK:VARIABLE", "e_r:output_growth")
    group.add_argument(
        "--leave-open", type=response, nargs="+", metavar="SHOCK:VARIABLE", help="responses whose signs stay free"
    )
    group.add_argument("--mismatch", type=float, help="typical gap between the responses, in VAR sds (default: 0.5)")
    group.add_argument("--constant", action=argparse.BooleanOptionalAction, help="in the VAR (default: it has one)")


def _add_outliers(group: Any) -> None:
    group.add_argument(
        "--outliers", nargs="+", metavar="PERIOD", help="periods with larger shocks, such as 2020Q2, 2020 or FIRST:LAST"
    )
    group.add_argument("--outlier-decay", action="store_true", help="let their size decay, at an estimated rate")


def _add_volatility_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("volatility")
    _add_outliers(group)
    group.add_argument("--breaks", nargs="+", metavar="PERIOD", help="periods from which the variances change")
    group.add_argument("--fat-tails", nargs="*", metavar="SHOCK", help="Student's t for these shocks (default: all)")
    group.add_argument(
        "--stochastic-volatility", nargs="*", metavar="SHOCK", help="variances that drift, for these (default: all)"
    )


def _add_model(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", metavar="MODEL", help=f"{', '.join(ENTRY_NAMES)}, or a Dynare .mod file")
    setting = _pair("=", "NAME=VALUE", "countries=3")
    command.add_argument(
        "--define",
        type=setting,
        action="append",
        metavar="NAME=VALUE",
        help="a .mod file's macro or switch; repeatable",
    )
    command.add_argument(
        "--sunspots", nargs="?", const="", metavar="VARIABLE", help="allow indeterminacy (default variable: inflation)"
    )


def _add_output(group: Any) -> None:
    group.add_argument("--out", type=_path, metavar="DIR", help="default: a new folder under results/")
    group.add_argument("--overwrite", action="store_true", help="replace an earlier result in DIR")
    group.add_argument("--no-report", action="store_true", help="skip report.html")


def _add_path_options(command: argparse.ArgumentParser, shown: str) -> None:
    command.add_argument("--variables", nargs="+", metavar="NAME", help=f"those to show (default: {shown})")
    command.add_argument("--bounded", action=argparse.BooleanOptionalAction, help="respect the model's lower bound")
    _add_output(command)


def _add_solve(command: argparse.ArgumentParser) -> None:
    _add_model(command)
    value = _pair("=", "NAME=VALUE", "kappa=0.1")
    command.add_argument("--set", type=value, action="append", metavar="NAME=VALUE", help="a parameter; repeatable")
    command.add_argument("--horizon", type=_at_least(0), default=20, help="of the responses (default: 20)")
    command.add_argument("--size", type=float, default=1.0, help="of the shocks, in sds (default: 1)")
    _add_path_options(command, "up to 12, or else the observables")


def _add_forecast(command: argparse.ArgumentParser) -> None:
    command.add_argument("run", type=_path, metavar="RUN", help="a folder from `zoo estimate`, or its posterior.nc")
    command.add_argument("--horizon", type=_at_least(1), help="periods to forecast (default: 12)")
    path = _pair("=", "NAME=PATH", "interest_rate=2,2,2.5")
    command.add_argument(
        "--condition",
        type=path,
        action="append",
        metavar="NAME=PATH",
        help="values from the first period on, as 2,2,,3",
    )
    command.add_argument("--conditions", type=_path, metavar="FILE", help="a data file of paths, or a .mod file's")
    command.add_argument("--controlled", nargs="+", metavar="SHOCK", help="those that meet them (default: all)")
    command.add_argument("--anticipated", action="store_true", help="announce those shocks in advance")
    command.add_argument("--draws", type=_at_least(1), help="the number of paths (default: one for each draw)")
    command.add_argument("--seed", type=_at_least(0), help="makes the result repeatable")
    _add_path_options(command, "the observables")


def _add_method_options(command: argparse.ArgumentParser) -> None:
    method = command.add_argument_group("method")
    method.add_argument(
        "--method",
        choices=["dsge", "dsge-var", "svarma", "irf-matching"],
        help="default: dsge, or that of the options given",
    )
    method.add_argument("--lags", type=_at_least(1), help="of the VAR (default: 4) or the VARMA (default: 1)")
    method.add_argument("--weight", type=float, help="the DSGE-VAR's λ: a number or inf (default: estimated)")
    method.add_argument(
        "--form", choices=["differences", "vecm", "levels"], help="of the DSGE-VAR (default: differences)"
    )
    method.add_argument(
        "--offsets",
        choices=["centred", "estimated"],
        help="of error-correction terms; estimate them to compare forms (default: centred)",
    )
    method.add_argument(
        "--averaged-over", choices=["sample", "dummies"], help="the levels form's T or λT periods (default: sample)"
    )
    method.add_argument(
        "--presample", type=_at_least(0), help="rows conditioned on (default: 4, or what the lags need)"
    )
    method.add_argument(
        "--durations", metavar="model|FILE", help="of the lower bound: the model's own, or a file with a dated column"
    )


def _add_svarma_options(command: argparse.ArgumentParser) -> None:
    varma = command.add_argument_group("svarma")
    varma.add_argument("--tightness", type=float, help="repetitions of the dummy observations (default: estimated)")
    varma.add_argument("--extra-shocks", type=_at_least(0), help="default: enough to have one for each observable")
    varma.add_argument("--frequency-weights", choices=["business_cycle"], help="default: none")


def _add_estimate(command: argparse.ArgumentParser) -> None:
    """Before you add an option, read how zoo/cli/checkpoints.py names a run after them."""
    _add_model(command)
    _add_method_options(command)
    _add_svarma_options(command)
    _add_matching_options(command)
    _add_volatility_options(command)
    _add_data_options(command)
    run = command.add_argument_group("run")
    run.add_argument("--draws", type=_at_least(20), help="for each chain (default: 1000, and more until they converge)")
    run.add_argument(
        "--max-draws", type=_at_least(20), help="the most that a chain grows to (default: 10000, or --draws)"
    )
    run.add_argument("--tune", type=_at_least(20), help="warm-up steps for each chain (default: as the model needs)")
    run.add_argument("--cores", type=_at_least(1), help="default: all")
    run.add_argument("--chains", type=_at_least(1), default=4, help="default: 4")
    run.add_argument("--seed", type=_at_least(0), help="makes the run repeatable")
    _add_output(run)


def _add_compare(command: argparse.ArgumentParser) -> None:
    command.add_argument("runs", nargs="+", type=_path, metavar="DIR", help="a folder from `zoo estimate`")
    command.add_argument("--seed", type=_at_least(0), help="makes the result repeatable")


def _add_race(command: argparse.ArgumentParser) -> None:
    _add_model(command)
    _add_data_options(command)
    command.add_argument("--first-origin", help="the end of the first window (default: 80%% into the data)")
    command.add_argument("--lags", type=_at_least(1), help="of every VAR (default: 2, or the paper's)")
    command.add_argument(
        "--window",
        type=_at_least(20),
        metavar="N",
        help="N quarters that roll, presample included (the paper's: 149)",
    )
    _add_outliers(command)
    command.add_argument("--draws", type=_at_least(20), default=500, help="for each of two chains (default: 500)")
    command.add_argument("--reweight", action="store_true", help="refit only when reweighting the last draws fails")
    command.add_argument("--workers", type=_at_least(1), help="processes (default: one a core)")
    command.add_argument("--seed", type=_at_least(0), help="makes the run repeatable")
    command.add_argument(
        "--out", type=_path, metavar="DIR", help="default: results/race-MODEL or race-MODEL-N; a race in it is resumed"
    )


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="zoo", description="Estimate and compare Bayesian DSGE models.")
    main.add_argument("--version", action="version", version=f"dsge-zoo {version('dsge-zoo')}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, module: str, about: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.")
        command.set_defaults(command=module)
        return command

    add("list", "listing", "show the models and their data")
    _add_solve(add("solve", "solve", "show a model's steady state, roots, moments and responses"))
    _add_estimate(add("estimate", "estimate", "sample a posterior, and write posterior.nc and report.html"))
    _add_forecast(add("forecast", "forecast", "forecast from a saved run, with or without conditions"))
    _add_compare(add("compare", "compare", "rank saved runs by their marginal likelihood"))
    _add_race(add("race", "race", "compare a model's forecasts with those of VARs, out of sample"))
    return main
