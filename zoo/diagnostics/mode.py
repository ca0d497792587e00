"""The posterior mode and the curvature there."""

import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
from scipy import optimize

from zoo.bridge import model_or_context
from zoo.bridge.graphs import FlatPosterior, flat_posterior
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, track, whole_number

type Objective = Callable[[Array], tuple[float, Array]]

_STEP, _MOST_FOR_BFGS = 1e-5, 250
# On a bound the optimiser runs off along the unconstrained scale, to where the transform is this much flatter.
_FLATTENED = 1e-3


class Peak(NamedTuple):
    """A maximum on the unconstrained scale. `precision` is minus the Hessian."""

    x: Array
    value: float
    precision: Array
    # Why a normal around it would mislead; empty if it is a smooth, interior maximum.
    flaw: str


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


def climb(objective: Objective, x: Array, tolerance: float = 1e-7) -> tuple[Array, float]:
    def negated(point: Array) -> tuple[float, Array]:
        value, gradient = objective(point)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (ceiling, np.zeros_like(point))

    value = objective(x)[0]
    method, options = ("BFGS", {}) if len(x) <= _MOST_FOR_BFGS else ("L-BFGS-B", {"maxcor": 30, "ftol": 1e-14})
    for _ in range(10):  # BFGS stops early when its line search meets a point with no solution
        ceiling = 1e3 - value  # finite, so that the line search can interpolate
        result = optimize.minimize(negated, x, jac=True, method=method, options=options | {"gtol": tolerance})
        x, gain, value = result.x, -result.fun - value, -result.fun
        if gain < tolerance / 10:
            break
    return x, value


def curvature(objective: Objective, x: Array) -> Array:
    """Minus the Hessian, by central differences of the exact gradient. NaN next to a point with no density."""
    rows = []
    for step in _STEP * np.eye(len(x)):
        (above, up), (below, down) = objective(x + step), objective(x - step)
        rows.append((down - up) / (2 * _STEP) + (0 if np.isfinite(above + below) else np.nan))
    return (np.array(rows) + np.transpose(rows)) / 2


def _peak(flat: FlatPosterior, x: Array) -> Peak:
    x, value = climb(flat.with_gradient, x)
    precision, gradient = curvature(flat.with_gradient, x), flat.with_gradient(x)[1]
    if (
        np.isfinite(precision).all()
        and (roots := np.linalg.eigh(precision))[0][0] <= 0
        and np.abs(gradient).max() < 1e-2
    ):
        flattest = flat.labels[np.abs(roots[1][:, 0]).argmax()]
        return Peak(x, value, precision, f"the posterior is flat along a direction that moves {flattest}")
    if not np.isfinite(precision).all() or np.abs(gradient).max() >= 1e-2:
        pushed = flat.labels[np.abs(gradient).argmax()]
        return Peak(x, value, precision, f"the mode is on the edge of the region with a solution, pushed by {pushed}")
    return Peak(x, value, precision, "")


def scattered_starts(flat: FlatPosterior, count: int, rng: np.random.Generator) -> list[Array]:
    """The model's own start and random points around it, all with a density. There may be fewer than `count`."""
    tries = [rng.normal(flat.start, 1.5 if i < 25 * count else 0.3) for i in range(50 * count)]
    valid = (x for x in [flat.start, *tries] if flat.with_gradient(x)[0] > -np.inf)
    if not (points := list(itertools.islice(valid, count))):
        raise ModelError("The posterior is zero at every starting point. Give a start at which the model solves.")
    return points


def _starting_points(flat: FlatPosterior, starts: Any, rng: np.random.Generator) -> list[Array]:
    if isinstance(starts, int | np.integer):
        points = scattered_starts(flat, whole_number(starts, "starts", 1), rng)
    else:
        default = flat.natural(flat.start[None])
        given = [starts] if isinstance(starts, Mapping) else starts
        if unknown := [name for point in given for name in point if name not in default]:
            raise ModelError(f"`starts` names {unknown[0]!r}, which the model does not estimate. Remove it.")
        points = [flat.unconstrained(default | {name: [x] for name, x in point.items()})[0] for point in given]
        points = [x for x in points if flat.with_gradient(x)[0] > -np.inf]
    if not points:
        raise ModelError("The posterior is zero at every starting point. Pass `starts` at which the model solves.")
    return points


def locate_mode(model: pm.Model | None, starts: Any, random_seed: Any, progressbar: bool) -> Mode:
    model = model_or_context(model).root
    flat, natural = flat_posterior(model), FlatPosterior(model, jacobian=False)
    points = _starting_points(flat, starts, np.random.default_rng(random_seed))
    # With the Jacobian first, which keeps the search from the bounds until it is in the right basin.
    basins = [climb(flat.with_gradient, x)[0] for x in track(points, "Finding the mode", len(points), progressbar)]
    ends = sorted(((*climb(natural.with_gradient, x), x) for x in basins), key=lambda end: -end[1])
    x, value, basin = ends[0]
    peak = _peak(flat, basin)

    def values(rows: Array) -> Array:
        return np.hstack([column.reshape(len(rows), -1) for column in flat.natural(rows).values()])

    def slopes_at(point: Array) -> Array:
        steps = _STEP * np.eye(len(point))
        return (values(point + steps) - values(point - steps)) / (2 * _STEP)

    slopes = slopes_at(x)
    flattened = np.abs(slopes).max(axis=1) < _FLATTENED * np.abs(slopes_at(peak.x)).max(axis=1)
    on_bound = tuple(label for label, pressed in zip(flat.labels, flattened, strict=True) if pressed)
    problem = f"the mode is on a bound of {' and '.join(on_bound)}" if on_bound else peak.flaw
    hessian = covariance = np.full((len(x), len(x)), np.nan)
    if not problem and slopes.shape == hessian.shape:
        covariance = slopes.T @ np.linalg.solve(curvature(natural.with_gradient, x), slopes)
        hessian = -np.linalg.inv(covariance)
    elif on_bound and slopes.shape == hessian.shape and (inner := np.flatnonzero(~flattened)).size:
        block = np.ix_(inner, inner)
        if (
            np.isfinite(precision := curvature(natural.with_gradient, x)[block]).all()
            and np.linalg.eigvalsh(precision)[0] > 0
        ):
            covariance = covariance.copy()
            covariance[block] = slopes[block].T @ np.linalg.solve(precision, slopes[block])
    local_modes = pd.DataFrame(values(np.array([end[0] for end in ends]))[:, : len(x)], columns=flat.labels)
    local_modes.insert(0, "log_posterior", [end[1] for end in ends])
    return Mode(
        {name: column[0] if column[0].ndim else float(column[0]) for name, column in flat.natural(x[None]).items()},
        value,
        pd.DataFrame(hessian, flat.labels, flat.labels),
        pd.Series(np.sqrt(np.diag(covariance)), flat.labels, name="sd"),
        on_bound,
        problem,
        local_modes,
        peak,
    )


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
