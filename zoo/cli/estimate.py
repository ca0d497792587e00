"""`zoo estimate`"""

import argparse
import hashlib
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pymc as pm
import xarray as xr

import zoo
from zoo.bridge import Estimator, estimator_of
from zoo.cli import inputs
from zoo.cli.models import chosen_model, chosen_samples
from zoo.cli.outputs import REPORT, refuse_to_replace, settle_seed, write
from zoo.cli.streams import as_printed
from zoo.common import MissingColumnError, ZooError
from zoo.diagnostics import verdict_on
from zoo.priors import Flat

POSTERIOR, ESTIMATES, SMOOTHED = "posterior.nc", "estimates.csv", "smoothed.csv"
# A run may be resumed with other values of these.
_FREE_TO_CHANGE = ("draws", "max_draws", "tune", "cores", "out", "overwrite", "no_report", "words", "warnings")


def _checkpoint_stem(arguments: argparse.Namespace) -> str:
    """It differs between commands, so that each finds its own unfinished run. The seed follows it."""
    options = sorted((name, str(x)) for name, x in vars(arguments).items() if name not in _FREE_TO_CHANGE)
    return f"unfinished-{hashlib.sha256(ascii(options).encode()).hexdigest()[:8]}"


def _sample(model: pm.Model, arguments: argparse.Namespace, checkpoint: Path) -> xr.DataTree:
    if checkpoint.exists():
        print(f"Resuming from {checkpoint}")
        arguments.was_resumed = True
    options = {name: getattr(arguments, name) for name in ("draws", "tune", "chains", "max_draws", "cores")}
    try:
        return zoo.sample(
            model, random_seed=arguments.seed, checkpoint=checkpoint, compute_convergence_checks=False, **options
        )
    except KeyboardInterrupt:
        if checkpoint.exists():
            print(f"The draws so far are in {checkpoint}. Run the same command again to resume.", file=sys.stderr)
        raise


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
    within = (arguments.out, "") if arguments.out else (Path("results"), "*/")
    stem = _checkpoint_stem(arguments)
    unfinished = next(within[0].glob(f"{within[1]}**/{stem}-*[0-9].npz"), None)
    settle_seed(arguments, None if unfinished is None else int(unfinished.stem.rpartition("-")[2]))
    folder = arguments.out or (unfinished and Path(*unfinished.parts[:2]))
    for sample in chosen_samples(arguments) or [{}]:
        try:
            model = chosen_model(arguments, **sample)
        except MissingColumnError as error:
            error.add_note("To rename one, pass --column YOURS=OBSERVABLE.")
            raise
        estimator = estimator_of(model)
        folder = folder or inputs.unused_folder(f"{Path(arguments.model).stem}-{estimator.method.replace('_', '-')}")
        own = folder.joinpath(*(f"{name}-{value}" for name, value in sample.items()))
        outputs = POSTERIOR, REPORT, ESTIMATES, SMOOTHED
        if unfinished and sample and own != unfinished.parent and (own / POSTERIOR).exists():
            continue  # of a range of samples, this one was finished before the interruption
        refuse_to_replace(own, outputs, arguments)
        priors = [estimator.unknowns.priors.get(name) for name in estimator.unknowns.names]
        if all(isinstance(x, Flat) for x in priors):
            _at_one_point(model, own, arguments)
        else:
            _posterior(model, own / f"{stem}-{arguments.seed}.npz", arguments)


def _announce(estimator: Estimator) -> None:
    rows = estimator.scored.index
    span = f"{len(rows)} periods, {rows[0]} to {rows[-1]}, after a presample of {estimator.presample}"
    print(f"{estimator.label}: {span}.")
    print("Compiling. The first run on a machine takes about a minute longer than later ones.")


def _at_one_point(model: pm.Model, folder: Path, arguments: argparse.Namespace) -> None:
    """A file with no priors asks for maximum likelihood, and one that estimates nothing only for smoothing."""
    from zoo.cli.reports import point_report

    point, table = {}, None
    with inputs.output_folder(folder):
        _announce(estimator := estimator_of(model))
        if model.free_RVs:
            mode = zoo.find_mode(model, random_seed=arguments.seed)
            point, table = mode.params, pd.DataFrame({"estimate": mode.params, "standard_error": mode.sd})
            print("", table.rename(index=as_printed).to_string(float_format="{:.4g}".format, na_rep=""), "", sep="\n")
            write(folder / ESTIMATES, table.to_csv(index_label="parameter"))
        print(f"Log likelihood: {zoo.log_likelihood(model, point):.4f}")
        paths = zoo.smooth(point, model, simulate=False).isel(chain=0, draw=0)
        smoothed = pd.concat([paths[x].to_pandas() for x in ("states", "shocks")], axis=1)
        write(folder / SMOOTHED, smoothed.set_axis(estimator.data.index[-len(smoothed) :]).to_csv())
    (folder / REPORT).unlink(missing_ok=True)
    if not arguments.no_report:
        write(folder / REPORT, point_report(point, model, table, arguments))


def _posterior(model: pm.Model, checkpoint: Path, arguments: argparse.Namespace) -> None:
    with inputs.output_folder(folder := checkpoint.parent):
        _announce(estimator := estimator_of(model))
        idata = _sample(model, arguments, checkpoint)
    _save(idata, model, folder / POSTERIOR, arguments.overwrite)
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
        write(folder / REPORT, estimation_report(idata, model, table, arguments))
