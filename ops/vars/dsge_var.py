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
    copy,
    dot,
    filled,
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
    if scales is None:
        scales = np.zeros(0)
    return op.apply(moments, weight, scales, rows, regressors)


@kernel
def _stirling_tail(a: float) -> tuple[float, float]:
    """log Γ(a) less its leading terms, and the derivative. Exact to rounding for a ≥ 20."""
    r = 1.0 / (a * a)
    value = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / a
    return value, -r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))


@kernel
def _gamma_ratios(N: float, T: int, k: int, n: int) -> tuple[float, float]:
    """The last sum of the formula, and its derivative with respect to N."""
    value = 0.0
    derivative = 0.0
    if math.isinf(N):
        return value, derivative
    b = T / 2
    for i in range(n):
        # The ratio is Γ(a + b)/Γ(a), and 2·(a + b) = N + excess.
        a = (N - k - i) / 2
        excess = float(T - k - i)
        while a < 20.0:
            value -= math.log1p(b / a)
            derivative += 0.5 * b / (a * (a + b))
            a += 1.0
            excess += 2.0
        upper, upper_derivative = _stirling_tail(a + b)
        lower, lower_derivative = _stirling_tail(a)
        log_ratio = math.log1p(b / a)
        value += (a - 0.5) * log_ratio - b + b * math.log1p(excess / N) + upper - lower
        derivative += 0.5 * (log_ratio + 0.5 * b / (a * (a + b)) + upper_derivative - lower_derivative) - b / N
    return value, derivative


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
    white = dot(rows, U.T)
    log_scales = zero_vector(len(rows))
    if len(scales):
        for t in range(len(rows)):
            log_scales[t] = math.log(scales[t]) if scales[t] > 0.0 else np.nan
            for j in range(len(U)):
                white[t, j] /= scales[t]
    return white, log_scales


@kernel
def _log_pivot(m: float, epsilon: float) -> float:
    """log(1 + ε·m)/ε"""
    return m if epsilon == 0.0 else math.log1p(epsilon * m) / epsilon


@kernel
def _sweep(Q: Matrix, first: int, last: int, epsilon: float) -> tuple[Matrix, float]:
    """Eliminate the pivots `first` to `last` − 1, and sum their `_log_pivot`.

    Sweeping the first j pivots of M leaves M·(I + ε·M)⁻¹ of M's leading block in that block.
    """
    size = len(Q)
    out = copy(Q)
    total = 0.0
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
            out[i, j] = shrink * row[i]
            out[j, i] = shrink * row[i]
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
    value_bar: float,
) -> tuple[float, float]:
    """log p and its derivative in N. Its other gradients, times `value_bar`, are added to the targets.

    With a `value_bar` of zero it computes only log p.
    """
    T, size = rows.shape
    n = size - k
    epsilon = 1.0 / N
    U, constant = _whiten(moments, N, k)
    if not math.isfinite(constant):
        return -np.inf, 0.0
    white, log_scales = _white_rows(rows, U, scales)
    Q_x, log_x = _sweep(dot(white.T, white), 0, k, epsilon)
    Q, log_y = _sweep(Q_x, k, size, epsilon)
    ratios, ratios_derivative = _gamma_ratios(N, T, k, n)
    x_weight = 0.5 * n * epsilon
    y_weight = 0.5 * (1.0 + epsilon * (T - k))
    value = T * constant + ratios - x_weight * log_x - y_weight * log_y
    for t in range(T):
        value -= n * log_scales[t]
    if not math.isfinite(value):
        return -np.inf, 0.0
    if value_bar == 0.0:
        return value, 0.0

    white_bar = scaled(Q, y_weight)
    add(white_bar[:k, :k], Q_x[:k, :k], x_weight - y_weight)
    if len(scales):  # the gradient in M is ε·white_bar less the two weights along its diagonal
        products = dot(white, white_bar)
        for t in range(T):
            total = 0.0
            for j in range(size):
                diagonal = x_weight if j < k else y_weight
                total += white[t, j] * (diagonal * white[t, j] - epsilon * products[t, j])
            scales_bar[0, t] += value_bar * (2.0 * total - n) / scales[t]
    derivative = ratios_derivative - 0.5 * epsilon * log_y
    for j in range(size):
        derivative += epsilon * white_bar[j, j]
        if j >= k:
            white_bar[j, j] -= 0.5 * T
    add(moments_bar, dot(U.T, dot(white_bar, U)), value_bar)
    return value, derivative


@kernel
def _dsge_var_total(moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int) -> float:
    unused = zeros(0, 0)
    value, _ = _log_density(moments, weight * len(rows), scales, rows, k, unused, unused, 0.0)
    return value


@kernel
def _dsge_var_total_and_gradients(
    moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int
) -> tuple[float, Matrix, float, Vector]:
    T = len(rows)
    moments_bar = zeros(len(moments), len(moments))
    scales_bar = zeros(1, len(scales))
    value, N_bar = _log_density(moments, weight * T, scales, rows, k, moments_bar, scales_bar, 1.0)
    return value, moments_bar, N_bar * T, scales_bar[0]


@kernel
def _dsge_var_terms(moments: Matrix, weight: float, scales: Vector, rows: Matrix, k: int) -> Vector:
    """Differences of log p over growing samples, by rank-one updates of I + ε·M = L·diag(d)·L′."""
    T, size = rows.shape
    n = size - k
    N = weight * T
    epsilon = 1.0 / N
    U, constant = _whiten(moments, N, k)
    white, log_scales = _white_rows(rows, U, scales)
    has_density = math.isfinite(constant + norm(white))
    for t in range(T):
        has_density = has_density and math.isfinite(log_scales[t])
    if not has_density:
        return filled(1, T, -np.inf)[0]

    # Both are kept less the identity.
    L_transposed = zeros(size, size)
    d = zero_vector(size)
    terms = zero_vector(T)
    log_y = 0.0
    ratios, _ = _gamma_ratios(N, 0, k, n)
    for t in range(T):
        earlier_ratios = ratios
        ratios, _ = _gamma_ratios(N, t + 1, k, n)
        terms[t] = constant + ratios - earlier_ratios
        terms[t] -= 0.5 * epsilon * log_y + n * log_scales[t]
        z = white[t]
        remaining = 1.0  # the share of the update that is left for the later pivots
        for j in range(size):
            growth = remaining * z[j] ** 2 / (1.0 + d[j])
            log_growth = _log_pivot(growth, epsilon)
            if j < k:
                terms[t] -= 0.5 * n * epsilon * log_growth
            else:
                terms[t] -= 0.5 * (1.0 + epsilon * (t + 1 - k)) * log_growth
                log_y += log_growth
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
    moments_bar = zeros(len(moments), len(moments))
    scales_bar = zeros(1, len(scales))
    weight_bar = 0.0
    for t in range(T):
        next_bar = terms_bar[t + 1] if t + 1 < T else 0.0
        total_bar = terms_bar[t] - next_bar
        if total_bar != 0.0:
            _, by_N = _log_density(moments, weight * T, scales, rows[: t + 1], k, moments_bar, scales_bar, total_bar)
            weight_bar += total_bar * by_N * T
    return moments_bar, weight_bar, scales_bar[0]


_POINTWISE = PointwiseOp(
    _dsge_var_terms,
    _dsge_var_terms_pullback,
    TotalOp(_dsge_var_total, "moments(z,z) weight() scales(s) rows(t,z) k()", _dsge_var_total_and_gradients),
)
