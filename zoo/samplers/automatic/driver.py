"""Rounds of draws until the chains have converged."""

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.bridge import find_variants, settings_key
from zoo.bridge.graphs import FlatPosterior, flat_posterior, has_own_step, observed_value
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, check_known, check_writable
from zoo.diagnostics import ESS_NEEDED, Convergence, wall_behind
from zoo.samplers.automatic.gradient_chains import GradientChains
from zoo.samplers.automatic.results import completed, draws_of
from zoo.samplers.automatic.rounds import Session
from zoo.samplers.automatic.runs import Plan, Run, length, read_checkpoint
from zoo.samplers.automatic.step_chains import StepChains

_LEAST_GROWTH, _MOST_GROWTH = 1.5, 3


def _fingerprint(flat: FlatPosterior) -> list[float]:
    model, digest = flat.model, hashlib.sha256(repr(flat.labels).encode())
    for x in model.observed_RVs:
        digest.update(np.nan_to_num(observed_value(model, x).astype(float), nan=np.pi).round(9).tobytes())
    digest.update(repr([settings_key(x.estimator) for x in find_variants(model)]).encode())
    points = () if has_own_step(model) else (flat.start, flat.start + 0.01)
    return [*digest.digest()[:8], *(max(flat.with_gradient(x)[0], -1e300) for x in points)]


def _starting_points(flat: FlatPosterior, initvals: Sequence[Mapping[Any, Any] | None]) -> list[Array]:
    given = [{getattr(key, "name", key): x for key, x in point.items()} for point in initvals if point]
    if not given:
        return []
    check_known([name for point in given for name in point], flat.names, "initvals", "variable")
    default = flat.natural(flat.start[None])
    points = [flat.unconstrained(default | {name: [x] for name, x in point.items()})[0] for point in given]
    if not has_own_step(flat.model) and any(flat.with_gradient(x)[0] == -np.inf for x in points):
        raise ModelError("The posterior is zero at `initvals`. Give values at which the model solves, or none.")
    return points


def _more_draws(wanted: int, found: Convergence) -> int:
    growth = np.clip(np.nan_to_num(1.2 * ESS_NEEDED / found.ess, nan=_MOST_GROWTH), _LEAST_GROWTH, _MOST_GROWTH)
    return 100 * math.ceil(wanted * growth / 100)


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
    flat, seed = flat_posterior(model), int(np.random.default_rng(random_seed).integers(2**62))
    if checkpoint:
        check_writable(checkpoint.parent)
    given, fingerprint = _starting_points(flat, initvals), _fingerprint(flat)  # which also compiles, outside any thread
    run = Run(fingerprint, seed, plan.draws, [{} for _ in range(plan.chains)], modes=np.empty((0, 3 + len(flat.start))))
    if checkpoint and checkpoint.exists():
        run = read_checkpoint(checkpoint, fingerprint, plan.chains)
        run.wanted = min(max(run.wanted, plan.draws), plan.most_draws)
    session = Session(flat, run, plan.cores, executor, checkpoint, progressbar)
    chains: StepChains | GradientChains
    if has_own_step(model):
        chains = StepChains(session, plan, given)
    else:
        chains = GradientChains(session, plan, given, None if earlier is None else flat.unconstrained(earlier))
    try:
        if not run.rounds:
            chains.prepare()
        description = "Sampling"
        while True:
            if min(map(length, run.chains)) < run.wanted:
                chains.extend(description)
            found = Convergence.of(idata := draws_of(run, flat))
            if chains.mend(found, lambda: bool((hit := wall_behind(idata, model)) and hit.explains)):
                description = "Sampling again"
            elif found.has_mixed or run.wanted >= plan.most_draws:
                break
            else:
                run.wanted, description = min(_more_draws(run.wanted, found), plan.most_draws), "Sampling further"
    except KeyboardInterrupt:
        if not (returns_partial and any(map(length, run.chains))):
            raise
        warnings.warn(
            "Sampling was interrupted. These are the draws so far.", ReliabilityWarning, skip_file_prefixes=PACKAGE
        )
        idata = draws_of(run, flat)
    return completed(idata, run, flat)
