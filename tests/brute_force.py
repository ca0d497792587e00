"""Slow textbook formulas, which share no code with the package."""

import numpy as np
from scipy import linalg, special, stats

import ops
from tests.seeds import seed


def random_system(rng, states=4, series=2, shocks=2, radius=0.8, invertible=True):
    A = rng.normal(size=(states, states))
    A *= radius / max(abs(linalg.eigvals(A)))
    B, C = rng.normal(size=(states, shocks)), rng.normal(size=(series, states))
    D = rng.normal(size=(series, shocks))
    if invertible:
        C, D = 0.03 * C, 0.2 * D + np.eye(series, shocks)
    return ops.StateSpace(A, B, C, D, rng.normal(size=series))


def joint_covariance(system, periods):
    """The covariance of all rows stacked, from the loadings on the initial state and on every shock."""
    A, B, C, D, _ = system
    states, shocks = B.shape
    state, rows = np.eye(states, states + periods * shocks), []
    for t in range(periods):
        shock = np.eye(shocks, state.shape[1], states + t * shocks)
        rows.append(C @ state + D @ shock)
        state = A @ state + B @ shock
    loadings = np.vstack(rows)
    sources = linalg.block_diag(linalg.solve_discrete_lyapunov(A, B @ B.T), np.eye(periods * shocks))
    return loadings @ sources @ loadings.T, loadings @ sources


def dense_log_likelihood(system, data):
    deviations = (data - system.mean).ravel()
    seen = ~np.isnan(deviations)
    if not seen.any():
        return 0.0
    covariance = joint_covariance(system, len(data))[0][np.ix_(seen, seen)]
    return stats.multivariate_normal(cov=covariance).logpdf(deviations[seen])


def _regression(S, k):
    coefficients = linalg.solve(S[:k, :k], S[:k, k:])
    return coefficients, S[k:, k:] - S[k:, :k] @ coefficients


def dsge_var_closed_form(moments, rows, weight, k):
    periods, n = len(rows), rows.shape[1] - k

    def g(S, size):
        log_determinants = [np.linalg.slogdet(x)[1] for x in (S[:k, :k], _regression(S, k)[1])]
        gammas = special.gammaln((size - k - np.arange(n)) / 2).sum()
        return gammas - np.dot([n, size - k], log_determinants) / 2

    size = weight * periods
    posterior = g(size * moments + rows.T @ rows, size + periods)
    return posterior - g(size * moments, size) - n * periods / 2 * np.log(np.pi)


def dsge_var_student_terms(moments, rows, weight, k):
    if np.isinf(weight):
        coefficients, covariance = _regression(moments, k)
        return stats.multivariate_normal(cov=covariance).logpdf(rows[:, k:] - rows[:, :k] @ coefficients)
    size, n, terms = weight * len(rows), rows.shape[1] - k, []
    for t, row in enumerate(rows):
        S = size * moments + rows[:t].T @ rows[:t]
        coefficients, residual = _regression(S, k)
        df = size + t - k - n + 1
        shape = residual * (1 + row[:k] @ linalg.solve(S[:k, :k], row[:k])) / df
        terms.append(stats.multivariate_t(row[:k] @ coefficients, shape, df).logpdf(row[k:]))
    return np.array(terms)


def qz_solution(A, B, C):
    """The number of stable roots, and G if they number the variables."""
    m = len(B)
    zero, one = np.zeros((m, m)), np.eye(m)
    _, _, alpha, beta, _, Z = linalg.ordqz(
        np.block([[zero, one], [-C, -B]]),
        np.block([[one, zero], [zero, A]]),
        sort=lambda a, b: abs(a) < (1 + 1e-6) * abs(b),
        output="complex",
    )
    stable = int(np.sum(abs(alpha) < (1 + 1e-6) * abs(beta)))
    return stable, (Z[m:, :m] @ linalg.inv(Z[:m, :m])).real if stable == m else None


def assert_gradient(function, point, trial=0, tolerance=1e-6):
    """Compare PyTensor's gradient of a random projection of `function` with central differences."""
    import pytensor
    import pytensor.tensor as pt

    rng = np.random.default_rng(seed(trial))
    point = [np.asarray(x, float) for x in point]

    def listed(result):
        return list(result) if isinstance(result, tuple) else [result]

    projections = [rng.normal(size=np.shape(x)) for x in listed(function(*point))]

    def cost(*inputs):
        return sum((x * p).sum() for x, p in zip(listed(function(*inputs)), projections, strict=True))

    symbols = [pt.tensor(shape=(None,) * x.ndim) for x in point]
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    gradients = pytensor.function(symbols, pytensor.grad(cost(*symbols), symbols), mode=mode)(*point)
    for i, gradient in enumerate(gradients):
        for _ in range(3):
            direction = rng.normal(size=point[i].shape)
            up, down = ([*point[:i], point[i] + h * direction, *point[i + 1 :]] for h in (1e-6, -1e-6))
            expected = (cost(*up) - cost(*down)) / 2e-6
            np.testing.assert_allclose((gradient * direction).sum(), expected, rtol=tolerance, atol=tolerance)
