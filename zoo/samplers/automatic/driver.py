"""Rounds of draws until the chains have converged."""

import functools
import math
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.bridge.graphs import FlatPosterior, flat_posterior, has_own_step
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, check_known, check_writable
from zoo.diagnostics import ESS_NEEDED, Convergence, diverges_at_boundary, has_density, unconstrained_points
from zoo.samplers.automatic.checkpoints import fingerprint_of, read_checkpoint
from zoo.samplers.automatic.nuts_chains import NutsChains
from zoo.samplers.automatic.results import completed, draws_of
from zoo.samplers.automatic.rounds import Session
from zoo.samplers.automatic.runs import Modes, Plan, Run, length
from zoo.samplers.automatic.step_chains import StepChains

# The factor by which chains grow from one round to the next.
_LEAST_GROWTH = 1.5
_MOST_GROWTH = 3


def draw_until_converged(
    model: pm.Model,
    plan: Plan,
    random_seed: Any,
    *,
    initvals: Sequence[Mapping[Any, Any] | None] = (),
    earlier: Mapping[str, Array] | None = None,
    executor: Executor | None = None,
    checkpoint: Path | None = None,
    progressbar: bool = False,
    returns_partial: bool = False,
) -> xr.DataTree:
    """`earlier` are draws from a similar posterior. With `returns_partial`, Ctrl-C gives the draws so far."""
    flat = flat_posterior(model)
    seed = int(np.random.default_rng(random_seed).integers(2**62))
    if checkpoint:
        check_writable(checkpoint.parent)
    given_starts = _starting_points(flat, initvals)
    run = _new_or_resumed_run(flat, plan, seed, checkpoint)
    session = Session(flat, run, cores=plan.cores, executor=executor, checkpoint=checkpoint, progressbar=progressbar)

    chains: StepChains | NutsChains
    if has_own_step(model):
        chains = StepChains(session, plan, given_starts)
    else:
        earlier_draws = None if earlier is None else flat.unconstrained(earlier)
        chains = NutsChains(session, plan, given_starts, earlier_draws)

    try:
        idata = _run_rounds(chains, run, flat, plan.most_draws)
    except KeyboardInterrupt:
        if not (returns_partial and any(map(length, run.chains))):
            raise
        warnings.warn(
            "Sampling was interrupted. These are the draws so far.", ReliabilityWarning, skip_file_prefixes=PACKAGE
        )
        idata = draws_of(run, flat)
    return completed(idata, run, flat)


def _starting_points(flat: FlatPosterior, initvals: Sequence[Mapping[Any, Any] | None]) -> list[Array]:
    given = []
    for point in initvals:
        if point:
            given.append({getattr(key, "name", key): value for key, value in point.items()})
    if not given:
        return []
    check_known([name for point in given for name in point], flat.names, "initvals", "variable")
    points = unconstrained_points(flat, given)
    if not has_own_step(flat.model) and not all(has_density(flat, point) for point in points):
        raise ModelError("The posterior is zero at `initvals`. Give values at which the model solves, or none.")
    return points


def _new_or_resumed_run(flat: FlatPosterior, plan: Plan, seed: int, checkpoint: Path | None) -> Run:
    fingerprint = fingerprint_of(flat)  # which also compiles the gradient, outside any thread
    if checkpoint and checkpoint.exists():
        run = read_checkpoint(checkpoint, fingerprint, plan.chains)
        run.wanted = min(max(run.wanted, plan.draws), plan.most_draws)
        return run
    return Run(
        fingerprint, seed, wanted=plan.draws, chains=[{} for _ in range(plan.chains)], modes=Modes.none(len(flat.start))
    )


def _run_rounds(chains: StepChains | NutsChains, run: Run, flat: FlatPosterior, most_draws: int) -> xr.DataTree:
    if run.rounds == 0:
        chains.warm_up()
    description = "Sampling"
    while True:
        if min(map(length, run.chains)) < run.wanted:
            chains.extend(description)
        idata = draws_of(run, flat)
        convergence = Convergence.of(idata)
        if chains.restart_if_needed(convergence, functools.partial(diverges_at_boundary, idata, flat.model)):
            description = "Sampling again"
        elif convergence.has_mixed or run.wanted >= most_draws:
            return idata
        else:
            run.wanted = min(_more_draws(run.wanted, convergence), most_draws)
            description = "Sampling further"


def _more_draws(draws: int, convergence: Convergence) -> int:
    """A fifth more than should give the effective sample that is needed, in whole hundreds."""
    growth = np.nan_to_num(1.2 * ESS_NEEDED / convergence.ess, nan=_MOST_GROWTH)
    growth = np.clip(growth, _LEAST_GROWTH, _MOST_GROWTH)
    return 100 * math.ceil(draws * growth / 100)
