"""The posterior mode and the curvature there."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from zoo.bridge import model_or_context
from zoo.bridge.graphs import FlatPosterior, flat_posterior
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, track, whole_number
from zoo.diagnostics.maximisation import (
    DIFFERENCE_STEP,
    Maximum,
    Peak,
    has_density,
    is_positive_definite,
    maximise,
    negative_hessian,
    scattered_starts,
    unconstrained_points,
)

# On a bound the optimiser runs off along the unconstrained scale, to where the transform is this much flatter.
_FLATTENED = 1e-3
_LARGEST_GRADIENT = 1e-2


@dataclass(frozen=True)
class Mode:
    """The highest point of the posterior density of the natural parameters. Made by `zoo.find_mode`.

    Attributes
    ----------
    params : dict
        The value of each estimated variable.
    log_posterior : float
        The log likelihood plus the log prior there, with no Jacobian.
    hessian : pandas.DataFrame
        The second derivatives of `log_posterior`. NaN where the mode is not interior.
    sd : pandas.Series
        The standard deviations of the normal distribution with that Hessian: under flat priors, the standard errors.
        If some parameters are on a bound, they are those of the others with these held there.
    on_bound : tuple of str
        The parameters that lie on one of their bounds.
    problem : str
        Why there is no Hessian. It is empty if there is one.
    local_modes : pandas.DataFrame
        Where the search from each start ended, best first.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> zoo.find_mode(model).params["kappa"]  # doctest: +SKIP
    """

    params: dict[str, Any]
    log_posterior: float
    hessian: pd.DataFrame = field(repr=False)
    sd: pd.Series = field(repr=False)
    on_bound: tuple[str, ...]
    problem: str
    local_modes: pd.DataFrame = field(repr=False)
    # The density with the Jacobian peaks elsewhere. Samplers and Laplace's method use that peak.
    _peak: Peak = field(repr=False)


class _Search(NamedTuple):
    """The maxima that one start leads to, of the density with the Jacobian and of that of the natural parameters."""

    with_jacobian: Maximum
    natural: Maximum


def locate_mode(model: pm.Model | None, starts: Any, random_seed: Any, progressbar: bool) -> Mode:
    """`find_mode`, with no warning."""
    model = model_or_context(model).root
    flat = flat_posterior(model)
    natural = FlatPosterior(model, jacobian=False)
    points = _starting_points(flat, starts, np.random.default_rng(random_seed))

    searches = []
    for point in track(points, "Finding the mode", len(points), progressbar):
        # With the Jacobian first, which keeps the search from the bounds until it is in the right basin.
        with_jacobian = maximise(flat.with_gradient, point)
        searches.append(_Search(with_jacobian, natural=maximise(natural.with_gradient, with_jacobian.x)))
    searches.sort(key=lambda search: -search.natural.log_density)
    best = searches[0].natural
    peak = _peak_near(flat, searches[0].with_jacobian.x)

    jacobian = _transform_jacobian(flat, best.x)
    usual_jacobian = _transform_jacobian(flat, peak.x)
    is_on_bound = np.abs(jacobian).max(axis=1) < _FLATTENED * np.abs(usual_jacobian).max(axis=1)
    on_bound = tuple(flat.labels[i] for i in np.flatnonzero(is_on_bound))
    problem = f"the mode is on a bound of {' and '.join(on_bound)}" if on_bound else peak.flaw

    size = len(best.x)
    hessian = np.full((size, size), np.nan)
    covariance = np.full((size, size), np.nan)
    # A simplex, say, has more natural entries than unconstrained ones, and so no Hessian in them.
    is_square = jacobian.shape == (size, size)
    if is_square and not problem:
        precision = negative_hessian(natural.with_gradient, best.x)
        covariance = jacobian.T @ np.linalg.solve(precision, jacobian)
        hessian = -np.linalg.inv(covariance)
    elif is_square and on_bound and not is_on_bound.all():
        interior = np.ix_(~is_on_bound, ~is_on_bound)
        precision = negative_hessian(natural.with_gradient, best.x)[interior]
        if is_positive_definite(precision):
            covariance[interior] = jacobian[interior].T @ np.linalg.solve(precision, jacobian[interior])

    return Mode(
        params=_params_at(flat, best.x),
        log_posterior=best.log_density,
        hessian=pd.DataFrame(hessian, flat.labels, flat.labels),
        sd=pd.Series(np.sqrt(np.diag(covariance)), flat.labels, name="sd"),
        on_bound=on_bound,
        problem=problem,
        local_modes=_table_of(flat, [search.natural for search in searches]),
        _peak=peak,
    )


def _starting_points(flat: FlatPosterior, starts: Any, rng: np.random.Generator) -> list[Array]:
    if isinstance(starts, int | np.integer):
        return scattered_starts(flat, whole_number(starts, "starts", 1), rng)
    given = [starts] if isinstance(starts, Mapping) else starts
    unknown = [name for point in given for name in point if name not in flat.names]
    if unknown:
        raise ModelError(f"`starts` names {unknown[0]!r}, which the model does not estimate. Remove it.")
    points = [point for point in unconstrained_points(flat, given) if has_density(flat, point)]
    if not points:
        raise ModelError("The posterior is zero at every starting point. Pass `starts` at which the model solves.")
    return points


def _peak_near(flat: FlatPosterior, start: Array) -> Peak:
    maximum = maximise(flat.with_gradient, start)
    precision = negative_hessian(flat.with_gradient, maximum.x)
    _, gradient = flat.with_gradient(maximum.x)
    return Peak(maximum.x, maximum.log_density, precision, flaw=_flaw(precision, gradient, flat.labels))


def _flaw(precision: Array, gradient: Array, labels: list[str]) -> str:
    if not np.isfinite(precision).all() or np.abs(gradient).max() >= _LARGEST_GRADIENT:
        steepest = labels[np.abs(gradient).argmax()]
        return f"the mode is on the edge of the region with a solution, pushed by {steepest}"
    curvatures, axes = np.linalg.eigh(precision)
    if curvatures[0] <= 0:
        flattest = labels[np.abs(axes[:, 0]).argmax()]
        return f"the posterior is flat along a direction that moves {flattest}"
    return ""


def _natural_rows(flat: FlatPosterior, rows: Array) -> Array:
    return np.hstack([column.reshape(len(rows), -1) for column in flat.natural(rows).values()])


def _transform_jacobian(flat: FlatPosterior, x: Array) -> Array:
    """Row i has the derivatives of the natural values in the ith unconstrained coordinate."""
    steps = DIFFERENCE_STEP * np.eye(len(x))
    return (_natural_rows(flat, x + steps) - _natural_rows(flat, x - steps)) / (2 * DIFFERENCE_STEP)


def _params_at(flat: FlatPosterior, x: Array) -> dict[str, Any]:
    values = {name: column[0] for name, column in flat.natural(x[None]).items()}
    return {name: value if value.ndim else float(value) for name, value in values.items()}


def _table_of(flat: FlatPosterior, maxima: list[Maximum]) -> pd.DataFrame:
    rows = _natural_rows(flat, np.array([maximum.x for maximum in maxima]))
    table = pd.DataFrame(rows[:, : len(flat.labels)], columns=flat.labels)
    table.insert(0, "log_posterior", [maximum.log_density for maximum in maxima])
    return table


def find_mode(
    model: pm.Model | None = None, *, starts: Any = 4, random_seed: Any = None, progressbar: bool = True
) -> Mode:
    """Maximise the posterior density from several starts, with the exact gradient.

    Parameters
    ----------
    model : pymc.Model, default None
        Any model whose variables are continuous. None takes the model in context.
    starts : int or list of dict, default 4
        A number of starts: the model's own, and random ones around it. Or the starts themselves, as values by name.
    random_seed : int or numpy.random.Generator, default None
        Makes the random starts repeatable.
    progressbar : bool, default True
        Show a bar if the work takes long.

    Returns
    -------
    Mode
        The best point that was found, with the curvature there.

    Warns
    -----
    ReliabilityWarning
        If the mode is on a bound, or the posterior is flat there, so that there is no Hessian.

    Notes
    -----
    It maximises log p(Y | θ) + log p(θ) over the natural parameters θ, as Dynare does, by BFGS.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> mode = zoo.find_mode(model, starts=2)  # doctest: +SKIP
    >>> mode.params["kappa"], mode.sd["kappa"]  # doctest: +SKIP
    """
    mode = locate_mode(model, starts, random_seed, progressbar)
    if mode.problem:
        message = f"There is no Hessian, because {mode.problem}. Sample the posterior to describe it."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    return mode


def peak_of(mode: Mode) -> Peak:
    """The maximum of the density with the Jacobian, which is the one that samplers move on."""
    return mode._peak
