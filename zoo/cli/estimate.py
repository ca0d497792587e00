"""`zoo estimate`"""

import argparse
import os
import tempfile
from pathlib import Path

import pymc as pm
import xarray as xr

import zoo
from zoo.cli import inputs
from zoo.cli.models import chosen_model
from zoo.common import MissingColumnError, ZooError, written_whole
from zoo.contracts import estimator_of
from zoo.graphs import has_own_step
from zoo.inference import Convergence
from zoo.samplers import raise_if_interrupted

POSTERIOR, REPORT = "posterior.nc", "report.html"


def _sample(model: pm.Model, arguments: argparse.Namespace) -> xr.DataTree:
    nuts = {} if has_own_step(model) else {"nuts": {"adaptation": "low_rank", "target_accept": 0.9}}
    cores = min(arguments.chains, os.cpu_count() or 1)
    idata = pm.sample(
        arguments.draws,
        tune=arguments.tune,
        chains=arguments.chains,
        cores=cores,
        blas_cores=cores,  # one thread a chain
        random_seed=arguments.seed,
        model=model,
        **nuts,
    )
    raise_if_interrupted(idata, arguments.chains, arguments.draws)
    return idata


def _save(idata: xr.DataTree, model: pm.Model, path: Path, overwrite: bool) -> None:
    try:
        zoo.save(idata, model, path, overwrite=overwrite)
    except OSError as error:
        rescue = Path(tempfile.mkdtemp(prefix="zoo-")) / POSTERIOR
        zoo.save(idata, model, rescue)
        raise ZooError(
            f"Could not write {path} ({error}). The draws are safe in {rescue}: move them from there."
        ) from None


def run(arguments: argparse.Namespace) -> None:
    try:
        model = chosen_model(arguments)
    except MissingColumnError as error:
        error.add_note("To rename one, pass --column YOURS=OBSERVABLE.")
        raise
    estimator = estimator_of(model)
    folder = arguments.out or inputs.unused_folder(f"{Path(arguments.model).stem}-{estimator.method.replace('_', '-')}")
    if not arguments.overwrite and (earlier := [name for name in (POSTERIOR, REPORT) if (folder / name).exists()]):
        raise ZooError(f"{folder / earlier[0]} exists already. Choose another --out, or pass --overwrite.")

    with inputs.output_folder(folder):
        rows = estimator.scored.index
        span = f"{len(rows)} periods, {rows[0]} to {rows[-1]}, after a presample of {estimator.presample}"
        print(f"{estimator.label}: {span}.")
        print("Compiling. The first run on a machine takes about a minute longer than later ones.", flush=True)
        idata = _sample(model, arguments)
    _save(idata, model, folder / POSTERIOR, arguments.overwrite)
    (folder / REPORT).unlink(missing_ok=True)  # it described the draws just replaced

    from zoo.cli.report import SUMMARY_COLUMNS, estimation_report, summary_table

    table = summary_table(idata, model)
    print("", table.filter(SUMMARY_COLUMNS).to_string(), "", Convergence.of(idata).verdict(), sep="\n")
    if estimator.economy and estimator.economy.regimes:
        shares = zoo.regime_probabilities(idata, model)
        print("Regime probabilities:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    print(f"Saved {folder / POSTERIOR}")
    if not arguments.no_report:
        page = estimation_report(idata, model, table, arguments.seed)
        with written_whole(folder / REPORT, overwrite=True) as temporary:
            temporary.write_text(page, encoding="utf-8")
        print(f"Saved {folder / REPORT}")
