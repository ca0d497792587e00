"""x = ρ·x(−1) + σ·e: a model that compiles and samples in a moment, and whose posterior is known by quadrature."""

import numpy as np
import pandas as pd
from scipy import special, stats

import zoo

x = zoo.Variable("x")
rho, sigma = zoo.Parameter("rho", zoo.Beta(0.5, 0.25)), zoo.Parameter("sigma", zoo.Gamma(1, 0.25))
ECONOMY = zoo.Economy([x == rho * x(-1) + sigma * zoo.Shock("e")], [x])
# Few enough that the posterior is far from normal. The last two say much about ρ.
VALUES = [0.3, -0.9, -0.2, 1.1, 0.4, -0.7, 0.5, -0.4, 0.9, 1.2, 2.9, 3.2]
DATA = pd.DataFrame({"x": VALUES}, pd.period_range("1990Q1", periods=len(VALUES), freq="Q"))

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(100)
RHO, SIGMA = (grid.ravel() for grid in np.meshgrid((_NODES + 1) / 2, 2 * (_NODES + 1)))
_LOG_PRIOR = (
    stats.beta(1.5, 1.5).logpdf(RHO)
    + stats.gamma(16, scale=1 / 16).logpdf(SIGMA)
    + np.log(np.outer(_WEIGHTS, _WEIGHTS).ravel())
)


def model(data=DATA, **options):
    return zoo.dsge(ECONOMY, data, presample=1, **options)


def _log_masses(data):
    values = data["x"].to_numpy()[:, None]
    return _LOG_PRIOR + stats.norm(RHO * values[:-1], SIGMA).logpdf(values[1:]).sum(axis=0)


def posterior(data=DATA):
    """The probability of each point (RHO, SIGMA)."""
    return special.softmax(_log_masses(data))


def log_evidence(data=DATA):
    return special.logsumexp(_log_masses(data))
