"""The DSGE-VAR likelihood of Del Negro and Schorfheide (2004), with the VAR integrated out.

A row z = (x, y) has k regressors and n series. The prior is N = λT dummy rows with second moments Γ. The
kernels whiten the data with Γ's Cholesky factor and work with ε = 1/N. With M the whitened cross products,
the pivots of I + ε·M written 1 + ε·m(j), and Σ* the innovation covariance that Γ implies,

    log p = −(n/2)·Σ_{j<k} log(1 + ε·m(j)) − ((N + T − k)/2)·Σ_{j≥k} log(1 + ε·m(j))
            − (T/2)·(log|Σ*| + n·log 2π) + Σ_{i<n} log[ Γ((N+T−k−i)/2) / Γ((N−k−i)/2) / (N/2)^(T/2) ]

No two large numbers are subtracted, so a large λ loses no digits and ε = 0 is the Gaussian likelihood.
"""

import math

import numpy as np

from ops.filters import LOG_TWO_PI
from ops.runtime import (
    Matrix,
    PointwiseOp,
    Target,
    Tensor,
    TotalOp,
    Vector,
    add,
    dot,
    kernel,
    norm,
    scaled,
    whitener,
    zero_vector,
    zeros,
)


def dsge_var_log_likelihood(
    moments: Tensor, rows: Tensor, weight: Tensor, *, regressors: int, scales: Tensor = None, pointwise: bool = False
) -> Tensor:
    """Compute the log likelihood of a DSGE-VAR, with the VAR integrated out.

    The VAR's prior is λ·T dummy observations with the second moments Γ, where T is the number of rows. The result has a
    gradient with respect to Γ, λ and the scales.

    Parameters
    ----------
    moments : array or tensor, shape (columns, columns)
        Γ, in the order of the columns of `rows`, as from `ops.second_moments`.
    rows : array or tensor, shape (T, columns)
        The data. Each row holds the regressors and then the series.
    weight : float or tensor
        λ, which may be infinite.
    regressors : int
        The number of first columns that are regressors.
    scales : array or tensor, shape (T,), default None
        Factors on the standard deviations of each row's errors. None means that all are one.
    pointwise : bool, default False
        Whether to give each row's Student-t log density given the earlier rows, in place of their sum.

    Returns
    -------
    float, array or tensor
        log p(Y | Γ, λ) for the series Y, or its terms. It is −inf, with a zero gradient, unless Γ is positive definite
        and λ·T > columns − 1.

    Notes
    -----
    Let there be k regressors and n series, and let Z be `rows`. For a matrix M of cross products of m observations, let
    Mₓ be its block for the regressors, and S the cross product of the residuals of the series on the regressors. With g
    for the n-variate gamma function, define

        c(M, m) = −(n/2)·log|Mₓ| − ((m − k)/2)·log|S| + log g((m − k)/2)

    Then

        log p(Y | Γ, λ) = c(λ·T·Γ + Z′·Z, λ·T + T) − c(λ·T·Γ, λ·T) − (n·T/2)·log π

    At λ = ∞ this becomes the Gaussian likelihood of the VAR that Γ implies.

    References
    ----------
    Del Negro and Schorfheide (2004).

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> moments = ops.second_moments(system, [ops.Term(0, lag=1), ops.Term(0)])
    >>> rows = np.array([[1.0, 0.5], [0.5, 1.0], [1.0, -0.5]])  # y(t−1) and y(t)
    >>> round(float(ops.dsge_var_log_likelihood(moments, rows, 2.0, regressors=1)), 3)
    -3.927
    """
    op = _POINTWISE if pointwise else _POINTWISE.total
    return op.apply(moments, weight, np.zeros(0) if scales is None else scales, rows, regressors)


@kernel
def _stirling_tail(a: float) -> tuple[float, float]:
    """log Γ(a) less its leading terms, and the derivative. Exact to rounding for a ≥ 20."""
    r = 1.0 / (a * a)
    value = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / a
    return value, -r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@kernel
def _gamma_ratios(N: float, T: int, k: int, n: int) -> tuple[float, float]:
    """The last sum of the formula, and its derivative with respect to N."""
    value = slope = 0.0
    if np.inf == N:
        return value, slope
    b = T / 2
    for i in range(n):
        a, excess = (N - k - i) / 2, float(T - k - i)
        while a < 20.0:
            value -= math.log1p(b / a)
            slope += 0.5 * b / (a * (a + b))
            a, excess = a + 1.0, excess + 2.0
        (upper, upper_slope), (lower, lower_slope) = _stirling_tail(a + b), _stirling_tail(a)
        value += (a - 0.5) * math.log1p(b / a) - b + b * math.log1p(excess / N) + upper - lower
        slope += 0.5 * (math.log1p(b / a) + 0.5 * b / (a * (a + b)) + upper_slope - lower_slope) - b / N
    return value, slope


@kernel
def _whiten(moments: Matrix, N: float, k: int) -> tuple[Matrix, float]:
    """Γ's whitener and −(log|Σ*| + n·log 2π)/2, which is NaN where the prior is improper."""
    if not 0 <= k < len(moments):
        raise ValueError("`regressors` must be smaller than the number of columns, and not negative.")
    U = whitener(moments)
    constant = 0.0 if len(moments) - 1 < N else np.nan
    for j in range(k, len(U)):
        constant += math.log(U[j, j]) - 0.5 * LOG_TWO_PI
    return U, constant


@kernel
def _white_rows(rows: Matrix, U: Matrix, scales: Vector) -> tuple[Matrix, Vector]:
    """The whitened rows, each over its scale if there are scales; and the logs of those."""
    if 0 < len(scales) < len(rows):
        raise ValueError("`scales` needs an entry for each row.")
    white, logs = dot(rows, U.T), zero_vector(len(rows))
    for t in range(len(rows) if len(scales) else 0):
        logs[t] = math.log(scales[t]) if scales[t] > 0.0 else np.nan
        for j in range(len(U)):
            white[t, j] /= scales[t]
    return white, logs


@kernel
def _log_pivot(m: float, epsilon: float) -> float:
    """log(1 + ε·m)/ε"""
    return m if epsilon == 0.0 else math.log1p(epsilon * m) / epsilon


@kernel
def _sweep(Q: Matrix, first: int, last: int, epsilon: float) -> tuple[Matrix, float]:
    """Eliminate the pivots `first` to `last` − 1, and sum their `_log_pivot`.

    Sweeping the first j pivots of M leaves M·(I + ε·M)⁻¹ of M's leading block in that block.
    """
    out, size, total = scaled(Q, 1.0), len(Q), 0.0
    row = zero_vector(size)
    for j in range(first, last):
        total += _log_pivot(out[j, j], epsilon)
        shrink = 1.0 / (1.0 + epsilon * out[j, j])
        for i in range(size):
            row[i] = out[j, i]
        for i in range(size):
            factor = epsilon * shrink * row[i]
            for column in range(size):
                out[i, column] -= factor * row[column]
        for i in range(size):
            out[i, j] = out[j, i] = shrink * row[i]
    return out, total


@kernel
def _log_density(
    moments: Matrix,
    N: float,
    scales: Vector,
    rows: Matrix,
    k: int,
    moments_bar: Target,
    scales_bar: Target,
    scale: float,
) -> tuple[float, float]:
    """log p and its derivative with respect to N. Unless `scale` is 0, adds that times its other gradients to them."""
    (T, size), epsilon = rows.shape, 1.0 / N
    n = size - k
    U, constant = _whiten(moments, N, k)
    if not math.isfinite(constant):
        return -np.inf, 0.0
    white, logs = _white_rows(rows, U, scales)
    Q_x, log_x = _sweep(dot(white.T, white), 0, k, epsilon)
    Q, log_y = _sweep(Q_x, k, size, epsilon)
    ratios, ratios_slope = _gamma_ratios(N, T, k, n)
    x_weight, y_weight = 0.5 * n * epsilon, 0.5 * (1.0 + epsilon * (T - k))
    value = T * constant + ratios - x_weight * log_x - y_weight * log_y
    for t in range(T):
        value -= n * logs[t]
    if not math.isfinite(value):
        return -np.inf, 0.0
    if scale == 0.0:
        return value, 0.0

    white_bar = scaled(Q, y_weight)
    add(white_bar[:k, :k], Q_x[:k, :k], x_weight - y_weight)
    if len(scales):  # the gradient in M is ε·white_bar less the two weights along its diagonal
        pulled = dot(white, white_bar)
        for t in range(T):
            total = 0.0
            for j in range(size):
                total += white[t, j] * ((x_weight if j < k else y_weight) * white[t, j] - epsilon * pulled[t, j])
            scales_bar[0, t] += scale * (2.0 * total - n) / scales[t]
    slope = ratios_slope - 0.5 * epsilon * log_y
    for j in range(size):
        slope += epsilon * white_bar[j, j]
        if j >= k:
            white_bar[j, j] -= 0.5 * T
    add(moments_bar, dot(U.T, dot(white_bar, U)), scale)
    return value, slope


@kernel
def _dsge_var_total(moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int) -> float:
    return _log_density(moments, weight * len(rows), scales, rows, k, zeros(0, 0), zeros(0, 0), 0.0)[0]


@kernel
def _dsge_var_total_and_gradients(
    moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int
) -> tuple[float, Matrix, float, Vector]:
    moments_bar, scales_bar = zeros(len(moments), len(moments)), zeros(1, len(scales))
    value, slope = _log_density(moments, weight * len(rows), scales, rows, k, moments_bar, scales_bar, 1.0)
    return value, moments_bar, slope * len(rows), scales_bar[0]


@kernel
def _dsge_var_terms(moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int) -> Vector:
    """Differences of log p over growing samples, by rank-one updates of I + ε·M = L·diag(d)·L′."""
    (T, size), N = rows.shape, weight * len(rows)
    n, epsilon = size - k, 1.0 / N
    U, constant = _whiten(moments, N, k)
    (white, logs), terms = _white_rows(rows, U, scales), zero_vector(T)
    for t in range(T):
        constant += 0.0 * logs[t]  # NaN if a scale is not positive
    if not math.isfinite(constant + norm(white)):
        for t in range(T):
            terms[t] = -np.inf
        return terms
    L_transposed, d = zeros(size, size), zero_vector(size)  # both less the identity
    log_y = 0.0
    for t in range(T):
        z, remaining = white[t], 1.0
        terms[t] = constant + _gamma_ratios(N, t + 1, k, n)[0] - _gamma_ratios(N, t, k, n)[0]
        terms[t] -= 0.5 * epsilon * log_y + n * logs[t]
        for j in range(size):
            growth = remaining * z[j] ** 2 / (1.0 + d[j])
            step = _log_pivot(growth, epsilon)
            if j < k:
                terms[t] -= 0.5 * n * epsilon * step
            else:
                terms[t] -= 0.5 * (1.0 + epsilon * (t + 1 - k)) * step
                log_y += step
            d[j] += epsilon * remaining * z[j] ** 2
            gain = epsilon * remaining * z[j] / (1.0 + d[j])
            remaining /= 1.0 + epsilon * growth
            for i in range(j + 1, size):
                z[i] -= z[j] * L_transposed[j, i]
                L_transposed[j, i] += gain * z[i]
    return terms


@kernel
def _dsge_var_terms_pullback(
    moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int, terms_bar: Vector
) -> tuple[Matrix, float, Vector]:
    """Summation by parts turns weighted terms into weighted totals of the first t rows."""
    T = len(rows)
    moments_bar, weight_bar, scales_bar = zeros(len(moments), len(moments)), 0.0, zeros(1, len(scales))
    for t in range(T):
        scale = terms_bar[t] - (terms_bar[t + 1] if t + 1 < T else 0.0)
        if scale != 0.0:
            slope = _log_density(moments, weight * T, scales, rows[: t + 1], k, moments_bar, scales_bar, scale)[1]
            weight_bar += scale * slope * T
    return moments_bar, weight_bar, scales_bar[0]


_POINTWISE = PointwiseOp(
    _dsge_var_terms,
    _dsge_var_terms_pullback,
    TotalOp(_dsge_var_total, "moments(z,z) weight() scales(s) rows(t,z) k()", _dsge_var_total_and_gradients),
)
