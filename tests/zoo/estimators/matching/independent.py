"""The FTPL model, its prior and a sign-restricted VAR, from their definitions and without the zoo's code."""

import numpy as np
import pymc as pm
from scipy import stats

from tests.seeds import seed

DISC, C, B, PI, RHO, SIGMA = 0.99, 0.75, 0.4, 3.43, 0.8, 0.2
MONETARY_EDGE, FISCAL_EDGE = 1 / DISC, 1 / DISC - 1


def truncated(mean, sd, lower, upper):
    return stats.truncnorm((lower - mean) / sd, (upper - mean) / sd, mean, sd)


PRIORS = {
    "I": (truncated(1.308, 0.253, MONETARY_EDGE, np.inf), truncated(0.0136, 0.012, FISCAL_EDGE, FISCAL_EDGE + 2)),
    "II": (truncated(0.522, 0.175, -MONETARY_EDGE, MONETARY_EDGE), truncated(-0.0094, 0.013, -np.inf, FISCAL_EDGE)),
}


def ftpl_responses(alpha, gamma, horizon):
    """(points, horizon + 1, variable, shock). Inflation jumps so that neither it nor debt explodes."""
    alpha, gamma = np.atleast_1d(alpha)[:, None], np.atleast_1d(gamma)[:, None]
    rate, root = PI / DISC, 1 / DISC - gamma
    phi_3 = -C / (rate - 1) ** 2
    phi_1, phi_4 = alpha * phi_3 + (C * rate / (rate - 1) + rate * B) / PI**2, -(phi_3 + B) / PI
    z, tax = np.array([SIGMA, 0.0]), np.array([0.0, SIGMA])
    z_sum = z / (1 - RHO / root)
    inflation_sum = -((phi_3 + phi_4 / root) * z_sum + tax) / (phi_1 + phi_4 * alpha / root)
    fiscal_jump = inflation_sum * (1 - alpha * DISC / root) - DISC * z_sum / root
    inflation = np.where(alpha * DISC > 1, -DISC * z / (alpha * DISC - RHO), fiscal_jump)
    debt, owed, rows = 0.0, 0.0, []
    for _ in range(horizon + 1):
        debt = root * debt - owed - phi_1 * inflation - phi_3 * z - tax
        rows.append(np.stack([inflation, debt], axis=1))
        owed = phi_4 * (z + alpha * inflation)
        inflation, z, tax = DISC * (alpha * inflation + z), RHO * z, 0 * tax
    return np.stack(rows, axis=1)


def least_squares(data, lags, constant=True):
    """The regressors (any constant, then the lags), the estimates and the residuals' sum of squares."""
    y = data.to_numpy()
    x = np.hstack([np.ones((len(y) - lags, int(constant))), *(y[lags - i : -i] for i in range(1, lags + 1))])
    estimate = np.linalg.lstsq(x, y[lags:])[0]
    residuals = y[lags:] - x @ estimate
    return x, estimate, residuals.T @ residuals


def var_draws(data, lags, count, rng, constant=True):
    """Coefficients (count, regressors, series) and the Cholesky factors of Σ, under Jeffreys' prior."""
    x, estimate, squares = least_squares(data, lags, constant)
    covariances = stats.invwishart(len(x) - x.shape[1], squares).rvs(count, random_state=rng)
    factors = np.linalg.cholesky(covariances)
    noise = np.linalg.cholesky(np.linalg.inv(x.T @ x)) @ rng.normal(size=(count, *estimate.shape))
    return estimate + noise @ factors.swapaxes(1, 2), factors


def haar(count, size, rng):
    return stats.ortho_group(size).rvs(count, random_state=rng)


def var_responses(coefficients, impact, horizon):
    """(draws, horizon + 1, series, shocks), for two series or more."""
    n, rows = impact.shape[1], [impact]
    lags, constants = divmod(coefficients.shape[1], n)
    slopes = np.split(coefficients[:, constants:].swapaxes(1, 2), lags, axis=2)
    for _ in range(horizon):
        rows.append(sum(slope @ earlier for slope, earlier in zip(slopes, rows[::-1], strict=False)))
    return np.stack(rows, axis=1)


def sample(model, draws, *, tune=150, chains=1, trial=1, **options):
    """`pm.sample`, with nothing compiled."""
    options |= {"cores": 1, "quiet": True, "compute_convergence_checks": False}
    plain = {"mode": "FAST_COMPILE"}
    return pm.sample(
        draws, tune=tune, chains=chains, random_seed=seed(trial), model=model, compile_kwargs=plain, **options
    )


def stacked(array):
    return array.to_numpy().reshape(-1, *array.shape[2:])
