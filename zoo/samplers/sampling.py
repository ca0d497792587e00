"""`zoo.sample`: its arguments, and what it tells the user."""

import logging
import numbers
import os
import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import pymc as pm
import xarray as xr

from zoo.bridge import model_or_context
from zoo.common import PACKAGE, ModelError, ReliabilityWarning, available_cores, user_path, whole_number
from zoo.diagnostics import describe_modes, problems_of
from zoo.samplers.automatic import Plan, draw_until_converged

_DRAWS = 1000
_MOST_DRAWS = 10_000
_CHAINS = 4
_STARTS = 8
# PyMC's logger, so that `zoo.sample` is as talkative as `pm.sample` is set to be.
_log = logging.getLogger("pymc")


def sample(
    model: pm.Model | None = None,
    draws: int | None = None,
    *,
    tune: int | None = None,
    chains: int | None = None,
    cores: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    quiet: bool = False,
    initvals: Any = None,
    target_accept: float | None = None,
    compute_convergence_checks: bool = True,
    max_draws: int | None = None,
    starts: int = _STARTS,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> xr.DataTree:
    """Draw from a posterior until the chains have converged. It takes the arguments of `pm.sample`.

    It climbs to the modes from several starts, uses the curvature there as the mass matrix of NUTS, and jumps between
    modes. A model with a step method of its own, such as one with regimes, gets that instead.

    Parameters
    ----------
    model : pymc.Model, default None
        Any model. None takes the model in context.
    draws : int, default None
        The number of draws in each chain. None takes 1,000, and then more until R-hat is at most 1.01 and every
        effective sample at least 400.
    tune : int, default None
        The number of warm-up steps in each chain. None takes 300, or 1,000 if there is no curvature to start from.
    chains, cores : int, default None
        How many chains there are, and how many run at once. By default four chains use every core.
    random_seed : int or numpy.random.Generator, default None
        Makes the draws repeatable, whatever the number of cores.
    progressbar : bool, default True
        Show the progress.
    quiet : bool, default False
        Show neither the progress nor the modes. Warnings are still given.
    initvals : dict or list of dict, default None
        Values by name, as more points from which to look for modes.
    target_accept : float, default None
        The acceptance rate at which NUTS aims. None takes 0.85, and starts again at a higher one if draws diverge.
    compute_convergence_checks : bool, default True
        Warn if the chains have not converged.
    max_draws : int, default None
        The most draws that a chain may grow to. By default that is 10,000, or `draws` if you give it.
    starts : int, default 8
        The number of points from which the search for modes starts.
    executor : concurrent.futures.Executor, default None
        Runs the chains, for instance on a Dask cluster. None runs them on this machine.
    checkpoint : str or path-like, default None
        A file in which the draws are kept as they come. If it exists, the run carries on from it.
    **options
        Any other arguments of `pm.sample`, such as `step` or `nuts_sampler`. With these, or with discrete variables,
        the whole call goes to `pm.sample`, and nothing is added to it.

    Returns
    -------
    xarray.DataTree
        As from `pm.sample`. The group `modes` has each mode's place, and its share of the draws as `mode_mass`.

    Warns
    -----
    ReliabilityWarning
        If the chains have not converged, or draws diverged. The message gives the cause and the remedy.

    References
    ----------
    Hoffman and Gelman (2014), for NUTS. Wang, Jones and Meng (2022), for the jumps.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> idata = zoo.sample(model, random_seed=1)  # doctest: +SKIP
    """
    if isinstance(model, numbers.Integral) and draws is None:  # as in pm.sample(500)
        draws = int(model)
        model = None
    model = model_or_context(model).root
    nuts = options.get("nuts")
    if target_accept is None and isinstance(nuts, Mapping) and nuts.keys() == {"target_accept"}:
        target_accept = options.pop("nuts")["target_accept"]

    if options or model.discrete_value_vars:
        _refuse_what_pymc_lacks(options, max_draws=max_draws, executor=executor, checkpoint=checkpoint)
        shared = {"draws": draws, "tune": tune, "chains": chains, "cores": cores, "target_accept": target_accept}
        return pm.sample(
            model=model,
            random_seed=random_seed,
            initvals=initvals,
            progressbar=progressbar and not quiet,
            quiet=quiet,
            compute_convergence_checks=compute_convergence_checks,
            **{name: value for name, value in shared.items() if value is not None},
            **options,
        )

    if target_accept is not None and not (isinstance(target_accept, numbers.Real) and 0 < target_accept < 1):
        raise ModelError(f"`target_accept` must lie between 0 and 1, not {target_accept!r}.")
    first_draws, most_draws = _first_and_most_draws(draws, max_draws)
    plan = Plan(
        draws=first_draws,
        most_draws=most_draws,
        tune=None if tune is None else whole_number(tune, "tune"),
        chains=_CHAINS if chains is None else whole_number(chains, "chains", 1),
        cores=available_cores() if cores is None else whole_number(cores, "cores", 1),
        target_accept=target_accept,
        starts=whole_number(starts, "starts", 1),
    )
    idata = draw_until_converged(
        model,
        plan,
        random_seed,
        initvals=[initvals] if isinstance(initvals, Mapping) else initvals or (),
        executor=executor,
        checkpoint=None if checkpoint is None else user_path(checkpoint),
        progressbar=bool(progressbar) and not quiet,
        returns_partial=checkpoint is None,
    )

    if not quiet:
        modes = describe_modes(idata)
        if modes:
            _log.info(modes)
    if compute_convergence_checks:
        problems = problems_of(idata, model)
        if problems:
            warnings.warn(" ".join(problems), ReliabilityWarning, skip_file_prefixes=PACKAGE)
    return idata


def _refuse_what_pymc_lacks(pymc_options: Mapping[str, Any], **own_options: Any) -> None:
    given = [name for name, value in own_options.items() if value is not None]
    if given:
        cause = f"`{next(iter(pymc_options))}`" if pymc_options else "a discrete variable"
        raise ModelError(f"With {cause} the call goes to pm.sample, which has no `{given[0]}`. Leave one out.")


def _first_and_most_draws(draws: int | None, max_draws: int | None) -> tuple[int, int]:
    """The length of a chain after the first round, and the length to which it may grow."""
    if max_draws is not None:
        most = whole_number(max_draws, "max_draws", 1)
    elif draws is not None:
        most = draws
    else:
        most = _MOST_DRAWS
    first = min(_DRAWS, most) if draws is None else whole_number(draws, "draws", 1)
    return first, whole_number(most, "max_draws", first)
