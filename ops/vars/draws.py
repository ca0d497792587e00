"""Draws of a VAR from its normal-inverse-Wishart distribution."""

import math
from typing import Any

import numpy as np

from ops.runtime import (
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    add_dot,
    array_module,
    copy,
    dot,
    filled,
    inverse,
    kernel,
    scaled_dot,
    whitener,
    zeros,
)

# So many observations leave no uncertainty, and stand for infinitely many.
_CERTAIN = 1e30


def random_var(moments: Tensor, size: Tensor, regressors: int, series: int, noise: Any) -> tuple[Tensor, Tensor]:
    """Φ′ (series, regressors) and the Cholesky factor of Σ, given `size` rows (x, y) with these mean products.

    Σ is inverse-Wishart with size − regressors degrees of freedom, and Φ is normal around least squares. `noise` has
    the methods `normal` and `chisquare` of a NumPy generator.
    """
    xp = array_module(size)
    degrees = xp.maximum(xp.minimum(size, _CERTAIN) - regressors - np.arange(series)[::-1], 1e-9)
    return _DRAW.apply(moments, size, noise.chisquare(degrees), noise.normal(size=(series, regressors + series)))


@kernel
def _draw_var(moments: Matrix, size: float, chi_squares: Vector, normals: Matrix) -> tuple[Matrix, Matrix]:
    """The whitener's last rows are Σ̂^(−1/2)·[−Φ̂′, I]. Bartlett's triangle perturbs them."""
    n, k = len(normals), len(moments) - len(normals)
    if k < 0 or not size > k + n - 1:
        return filled(n, max(k, 0), np.nan), filled(n, n, np.nan)
    U, noise = whitener(moments), 1.0 / math.sqrt(min(size, _CERTAIN))
    triangle = zeros(n, n)
    for i in range(n):
        triangle[i, i] = noise * math.sqrt(chi_squares[i])
        for j in range(i):
            triangle[i, j] = noise * normals[i, k + j]
    factor = inverse(dot(triangle, U[k:, k:]).T)[0].T
    coefficients = scaled_dot(inverse(U[k:, k:])[0], U[k:, :k], -1.0)
    add_dot(coefficients, factor, dot(normals[:, :k], U[:k, :k]), noise)
    return coefficients, copy(factor)


_DRAW = KernelOp(_draw_var, "moments(z,z) size() chi_squares(n) normals(n,z) -> coefficients(n,k) factor(n,n)")
