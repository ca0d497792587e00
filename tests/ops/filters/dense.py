"""Random problems that mix every feature of the filter, and their answers from one dense joint normal."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

import ops
from ops.filters import joined, resolved
from tests.brute_force import random_system


class Problem(NamedTuple):
    system: ops.VaryingSystem
    data: np.ndarray
    start: dict


def random_problem(rng, periods=None, **asked):
    """Each feature is present with probability one half, unless it is `asked` for or against."""
    names = ("square", "diffuse", "changes", "scales", "shift", "drift", "gaps", "late")
    has = {name: rng.random() < 0.5 for name in names} | asked
    s, n, periods = rng.integers(2, 7), rng.integers(1, 4), periods or rng.choice([5, 30, 70])
    k, roots = n + (0 if has["square"] else rng.integers(1, 4)), rng.integers(1, 3) if has["diffuse"] else 0
    systems = [random_system(rng, s, n, k, invertible=has["square"]) for _ in range(1 + 2 * has["changes"])]
    turn = linalg.qr(rng.normal(size=(s, s)))[0]
    for i, each in enumerate(systems if roots else ()):
        A = np.triu(0.3 * rng.normal(size=(s, s)), 1) + np.diag(np.r_[[1.0] * roots, rng.uniform(-0.8, 0.8, s - roots)])
        A[0, 1] *= 0.2
        systems[i] = each._replace(A=turn @ A @ turn.T, C=each.C * (10 if has["square"] else 1))
    schedule = np.searchsorted(np.sort(rng.integers(0, periods, 3)), np.arange(periods)) % 3
    system = ops.VaryingSystem(
        systems,
        schedule if has["changes"] else None,
        np.exp(0.4 * rng.normal(size=(periods, k))) if has["scales"] else None,
        rng.normal(size=(periods, n)) if has["shift"] else None,
        rng.normal(size=(periods, s)) if has["drift"] else None,
    )
    root = rng.normal(size=(s, s))
    start = {"initial_mean": rng.normal(size=s), "initial_covariance": root @ root.T}
    start["initial_diffuse"] = turn[:, :roots] @ rng.normal(size=(roots, 3)) if roots else None
    mean, loadings, _ = moments(Problem(system, np.zeros((periods, n)), start))
    data = (mean + loadings @ rng.normal(size=loadings.shape[1]))[: periods * n].reshape(periods, n)
    if has["gaps"]:
        data[0, 0] = data[-1, -1] = data[periods // 2] = np.nan
    if has["late"] and n > 1:
        data[: periods // 2, 1] = np.nan
    # A direction that the first rows barely see has a huge variance, and every covariance filter then loses digits.
    if roots and np.abs(resolved(joined(system, periods), data, start["initial_diffuse"]).system.Lambda).max() > 100:
        return random_problem(rng, periods, **has)
    # So does one whose covariance has fallen to zero, if the system then changes to one that makes that point unstable.
    loops = [A - B @ np.linalg.solve(D, C) for A, B, C, D, _ in systems] if has["square"] else [np.zeros((1, 1))]
    if max(abs(linalg.eigvals(L)).max() for L in loops) > 1.03:
        return random_problem(rng, periods, **has)
    return Problem(system, data, start)


def moments(problem):
    """The mean, and the loadings on standard normals and on δ, of the series, first state, shocks and last state."""
    (systems, schedule, scales, shift, drift), data, start = problem
    periods, (s, k) = len(data), systems[0].B.shape
    values, vectors = linalg.eigh(start["initial_covariance"])
    diffuse = np.zeros((s, 0)) if start.get("initial_diffuse") is None else start["initial_diffuse"]
    first = np.c_[start["initial_mean"], vectors * np.sqrt(values.clip(0)), np.zeros((s, periods * k)), diffuse]
    state, one, rows, shocks = first, np.eye(1, first.shape[1]), [], []
    for t in range(periods):
        A, B, C, D, mean = systems[0 if schedule is None else schedule[t]]
        shocks.append(np.eye(k, first.shape[1], 1 + s + t * k))
        sized = shocks[-1] * (1 if scales is None else scales[t][:, None])
        rows.append(C @ state + D @ sized + (mean + (0 if shift is None else shift[t]))[:, None] * one)
        state = A @ state + B @ sized + (0 if drift is None else drift[t][:, None] * one)
    mean, loadings, effects = np.split(np.vstack([*rows, first, *shocks, state]), [1, 1 + s + periods * k], axis=1)
    return mean[:, 0], loadings, effects


def conditioned(problem, rows=None):
    """The log density of the first `rows`, and the mean and covariance given them of all that is not a series."""
    mean, loadings, effects = moments(problem)
    seen = np.flatnonzero(~np.isnan(problem.data[:rows].ravel()))
    rest, error = slice(problem.data.size, None), problem.data.ravel()[seen] - mean[seen]
    if not len(seen):
        return 0.0, mean[rest], loadings[rest] @ loadings[rest].T
    # The data's part along the effects of δ tells δ, and the part across them is an ordinary normal.
    left, sizes, right = np.linalg.svd(effects[seen])
    rank = int((sizes > 1e-9).sum())
    across, solve = left[:, rank:].T, right[:rank].T / sizes[:rank] @ left[:, :rank].T
    basis, factor = linalg.qr((across @ loadings[seen]).T, mode="economic")
    white = np.linalg.solve(factor.T, across @ error)
    log_sizes = np.log(np.abs(np.diag(factor))).sum() + np.log(sizes[:rank]).sum()
    remainder = loadings[rest] - effects[rest] @ solve @ loadings[seen]
    unexplained = remainder - remainder @ basis @ basis.T
    return (
        -(len(seen) * np.log(2 * np.pi) + white @ white) / 2 - log_sizes,
        mean[rest] + effects[rest] @ solve @ error + remainder @ basis @ white,
        unexplained @ unexplained.T,
    )
