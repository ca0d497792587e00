"""A New Keynesian model, and its perfect-foresight paths from one linear system of all periods."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import zoo

PERIODS = 150


def economy(bound=None, **options):
    kappa, psi, rest = (
        zoo.Parameter("kappa", zoo.Gamma(0.1, 0.05)),
        *(zoo.Parameter(name, value=x) for name, x in (("psi", 1.8), ("rest", 1.0))),
    )
    (y, pi, r, d), (e_d, e_u, e_r) = zoo.variables("y pi r d"), zoo.shocks("e_d e_u e_r")
    equations = [
        y == y(+1) - 0.5 * (r - rest - pi(+1)) + d,
        pi == 0.99 * pi(+1) + kappa * y + 0.15 * e_u,
        r == rest + 0.6 * (r(-1) - rest) + 0.4 * (psi * pi + 0.2 * y) + 0.2 * e_r,
        d == 0.75 * d(-1) + 0.3 * e_d,
    ]
    floor = None if bound is None else zoo.LowerBound(r, bound, **options)
    return zoo.Economy(equations, [y, pi, r], lower_bound=floor)


def path(last, shocks=None, pegs=None, kappa=0.1, psi=1.8, rest=1.0):
    """(periods, [y, pi, r, d]) after the `last` r and d and this period's shocks. `pegs` hold r in some periods."""
    e = {"e_d": 0, "e_u": 0, "e_r": 0} | ({} if shocks is None else dict(shocks))
    eye, lead, lag = (sparse.eye_array(PERIODS, k=k) for k in (0, 1, -1))
    first, held = np.eye(PERIODS)[0], np.array([t in (pegs or {}) for t in range(PERIODS)])
    free = sparse.diags_array(1.0 * ~held)
    system = sparse.block_array(
        [
            [eye - lead, -0.5 * lead, 0.5 * eye, -eye],
            [-kappa * eye, eye - 0.99 * lead, None, None],
            [-0.08 * free, -0.4 * psi * free, eye - 0.6 * free @ lag, None],
            [None, None, None, eye - 0.75 * lag],
        ]
    )
    rule = first * (0.6 * (last["r"] - rest) + 0.2 * e["e_r"])
    rule[held] = [pegs[t] - rest for t in np.flatnonzero(held)]
    known = np.r_[0 * first, 0.15 * e["e_u"] * first, rule, (0.75 * last["d"] + 0.3 * e["e_d"]) * first]
    return spsolve(system.tocsc(), known).reshape(4, -1).T + np.array([0, 0, rest, 0])


def bounded_paths(last, shocks, bound=0.0, longest=14):
    """By their first and their last period at the bound, all the paths with one spell there that are equilibria."""
    found = {}
    for spell in [range(0), *(range(a, b) for a in range(3) for b in range(a + 1, longest))]:
        x = path(last, shocks, dict.fromkeys(spell, bound))
        rule = 1 + 0.6 * (np.r_[last["r"], x[:-1, 2]] - 1) + 0.4 * (1.8 * x[:, 1] + 0.2 * x[:, 0])
        rule[0] += 0.2 * shocks.get("e_r", 0)
        if np.allclose(x[:, 2], np.maximum(rule, bound), atol=1e-10):
            found[spell] = x
    return found
