"""`zoo estimate`"""

import argparse
import contextlib
import os
import tempfile
from pathlib import Path
from typing import Any

import pymc as pm
import xarray as xr

import zoo
from zoo.cli import inputs
from zoo.errors import ZooError
from zoo.estimators.base import estimator_of
from zoo.estimators.jumps.claims import has_own_step
from zoo.estimators.regressors import needed_presample
from zoo.files import written_whole
from zoo.inference.diagnostics import Convergence

POSTERIOR, REPORT = "posterior.nc", "report.html"


def _model(arguments: argparse.Namespace) -> pm.Model:
    entry = inputs.entry_named(arguments.model)
    economy, data = getattr(zoo, arguments.model), inputs.chosen_data(arguments, entry)
    options = {name: x for name in ("lags", "weight", "form") if (x := getattr(arguments, name)) is not None}
    presample = entry.presample if arguments.presample is None else arguments.presample
    names = ("shocks", "horizon", "restrict", "leave_open", "mismatch")
    matching = {name: x for name in names if (x := getattr(arguments, name)) is not None}
    if matching and arguments.method not in (None, "irf-matching"):
        raise ZooError(f"--{next(iter(matching)).replace('_', '-')} belongs to --method irf-matching. Drop either.")
    if matching or arguments.method == "irf-matching":
        if foreign := [name for name in options if name != "lags"]:
            raise ZooError(f"--{foreign[0]} belongs to the DSGE-VAR. Drop it, or use --method dsge-var.")
        presample = max(presample, options.get("lags", 4)) if arguments.presample is None else presample
        return zoo.irf_matching(economy, data, presample=presample, **options, **matching)
    if (arguments.method or ("dsge-var" if options else "dsge")) == "dsge":
        if options:
            raise ZooError(f"--{next(iter(options))} belongs to the DSGE-VAR. Drop it, or use --method dsge-var.")
        return zoo.dsge(economy, data, presample=presample)
    if arguments.presample is None:
        presample = max(presample, needed_presample(options.get("lags", 4), options.get("form", "differences"), None))
    return zoo.dsge_var(economy, data, presample=presample, **options)


def _sample(model: pm.Model, arguments: argparse.Namespace) -> xr.DataTree:
    nuts = {} if has_own_step(model) else {"nuts": {"adaptation": "low_rank", "target_accept": 0.9}}
    idata = pm.sample(
        arguments.draws,
        tune=arguments.tune,
        chains=arguments.chains,
        cores=min(arguments.chains, os.cpu_count() or 1),
        blas_cores=min(arguments.chains, os.cpu_count() or 1),
        random_seed=arguments.seed,
        model=model,
        **nuts,
    )
    # On Ctrl-C nutpie returns what it has.
    sizes: Any = idata["posterior"].sizes
    unfinished = nuts and idata["sample_stats"]["logp"].isnull().any()
    if (sizes["chain"], sizes["draw"]) != (arguments.chains, arguments.draws) or unfinished:
        raise KeyboardInterrupt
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
    model = _model(arguments)
    estimator = estimator_of(model)
    folder = arguments.out or inputs.unused_folder(f"{Path(arguments.model).stem}-{estimator.method.replace('_', '-')}")
    inputs.require_writable(folder)
    if not arguments.overwrite and (earlier := [name for name in (POSTERIOR, REPORT) if (folder / name).exists()]):
        raise ZooError(f"{folder / earlier[0]} exists already. Choose another --out, or pass --overwrite.")

    rows = estimator.scored.index
    print(
        f"{estimator.label}: {len(rows)} periods, {rows[0]} to {rows[-1]}, after a presample of {estimator.presample}."
    )
    print("Compiling. The first run on a machine takes about a minute longer than later ones.", flush=True)
    try:
        idata = _sample(model, arguments)
    except KeyboardInterrupt:
        with contextlib.suppress(OSError):
            folder.rmdir()
        raise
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
