"""`zoo estimate`"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import pymc as pm
import xarray as xr

import zoo
from zoo.bridge import Estimator, estimator_of
from zoo.cli.checkpoints import checkpoint_name, find_unfinished
from zoo.cli.invocation import Invocation
from zoo.cli.model_options import estimation_options
from zoo.cli.models import DYNARE_METHODS, build_model, is_mod_file
from zoo.cli.outputs import REPORT, output_folder, refuse_to_replace, unused_folder, write
from zoo.cli.streams import as_printed
from zoo.common import MissingColumnError, ZooError
from zoo.diagnostics import verdict_on
from zoo.dynare import mod_file_samples
from zoo.priors import Flat

POSTERIOR = "posterior.nc"
ESTIMATES = "estimates.csv"
SMOOTHED = "smoothed.csv"


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    options = estimation_options(arguments)
    unfinished = find_unfinished(arguments)
    seed = invocation.ensure_seed(earlier=unfinished.seed if unfinished else None)
    run_folder = unfinished.folder if unfinished else arguments.out

    for sample in _samples(arguments.model, options):
        try:
            model = build_model(arguments.model, **options, **sample)
        except MissingColumnError as error:
            error.add_note("To rename one, pass --column YOURS=OBSERVABLE.")
            raise
        estimator = estimator_of(model)
        if run_folder is None:
            run_folder = unused_folder(f"{Path(arguments.model).stem}-{estimator.method.replace('_', '-')}")
        folder = run_folder.joinpath(*(f"{name}-{value}" for name, value in sample.items()))

        if unfinished and sample and folder != unfinished.checkpoint.parent and (folder / POSTERIOR).exists():
            continue  # of a range of samples, this one was finished before the interruption
        if not arguments.overwrite:
            refuse_to_replace(folder, [POSTERIOR, REPORT, ESTIMATES, SMOOTHED])
        if _has_priors(estimator):
            _estimate_posterior(model, folder / checkpoint_name(arguments, seed), arguments, invocation)
        else:
            _estimate_point(model, folder, arguments, invocation)


def _samples(name: str, options: dict[str, Any]) -> list[dict[str, Any]]:
    """What sets each sample apart. There are several if a file asks for a range, and the options leave that alone."""
    follows_file = is_mod_file(name) and options["method"] in (None, *DYNARE_METHODS)
    if not follows_file or options["data"].start or options["data"].end:
        return [{}]
    samples: list[dict[str, Any]] = mod_file_samples(name, options["defines"])
    return samples if samples else [{}]


def _has_priors(estimator: Estimator) -> bool:
    unknowns = estimator.unknowns
    return not all(isinstance(unknowns.priors.get(name), Flat) for name in unknowns.names)


def _announce(estimator: Estimator) -> None:
    rows = estimator.scored.index
    span = f"{len(rows)} periods, {rows[0]} to {rows[-1]}, after a presample of {estimator.presample}"
    print(f"{estimator.label}: {span}.")
    print("Compiling. The first run on a machine takes about a minute longer than later ones.")


def _estimate_point(model: pm.Model, folder: Path, arguments: argparse.Namespace, invocation: Invocation) -> None:
    """A file with no priors asks for maximum likelihood, and one that estimates nothing only for smoothing."""
    from zoo.cli.reports import point_report

    estimator = estimator_of(model)
    point: dict[str, float] = {}
    table = None
    with output_folder(folder):
        _announce(estimator)
        if model.free_RVs:
            mode = zoo.find_mode(model, random_seed=invocation.seed)
            point = mode.params
            table = pd.DataFrame({"estimate": mode.params, "standard_error": mode.sd})
            print("", table.rename(index=as_printed).to_string(float_format="{:.4g}".format, na_rep=""), "", sep="\n")
            write(folder / ESTIMATES, table.to_csv(index_label="parameter"))
        print(f"Log likelihood: {zoo.log_likelihood(model, point):.4f}")
        paths = zoo.smooth(point, model, simulate=False).isel(chain=0, draw=0)
        smoothed = pd.concat([paths["states"].to_pandas(), paths["shocks"].to_pandas()], axis=1)
        smoothed.index = estimator.data.index[-len(smoothed) :]
        write(folder / SMOOTHED, smoothed.to_csv())
    (folder / REPORT).unlink(missing_ok=True)
    if not arguments.no_report:
        write(folder / REPORT, point_report(point, model, table, invocation))


def _estimate_posterior(
    model: pm.Model, checkpoint: Path, arguments: argparse.Namespace, invocation: Invocation
) -> None:
    estimator = estimator_of(model)
    folder = checkpoint.parent
    with output_folder(folder):
        _announce(estimator)
        idata = _sample(model, checkpoint, arguments, invocation)
    _save(idata, model, folder / POSTERIOR, overwrite=arguments.overwrite)
    checkpoint.unlink(missing_ok=True)
    (folder / REPORT).unlink(missing_ok=True)  # it described the draws just replaced

    from zoo.cli.reports import SUMMARY_COLUMNS, estimation_report, summary_table

    table = summary_table(idata, model)
    printed = table.filter(SUMMARY_COLUMNS).rename(index=as_printed)
    print("", printed.to_string(), "", verdict_on(idata, model), sep="\n")
    if estimator.economy and estimator.economy.regimes:
        shares = zoo.regime_probabilities(idata, model)
        print("Regime probabilities:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    print(f"Saved {folder / POSTERIOR}")
    if not arguments.no_report:
        write(folder / REPORT, estimation_report(idata, model, table, invocation))


def _sample(model: pm.Model, checkpoint: Path, arguments: argparse.Namespace, invocation: Invocation) -> xr.DataTree:
    if checkpoint.exists():
        print(f"Resuming from {checkpoint}")
        invocation.was_resumed = True
    try:
        return zoo.sample(
            model,
            draws=arguments.draws,
            max_draws=arguments.max_draws,
            tune=arguments.tune,
            chains=arguments.chains,
            cores=arguments.cores,
            random_seed=invocation.seed,
            checkpoint=checkpoint,
            compute_convergence_checks=False,
        )
    except KeyboardInterrupt:
        if checkpoint.exists():
            print(f"The draws so far are in {checkpoint}. Run the same command again to resume.", file=sys.stderr)
        raise


def _save(idata: xr.DataTree, model: pm.Model, path: Path, *, overwrite: bool) -> None:
    try:
        zoo.save(idata, model, path, overwrite=overwrite)
    except OSError as error:
        rescue = Path(tempfile.mkdtemp(prefix="zoo-")) / POSTERIOR
        zoo.save(idata, model, rescue)
        raise ZooError(
            f"Could not write {path} ({error}). The draws are safe in {rescue}: move them from there."
        ) from None
