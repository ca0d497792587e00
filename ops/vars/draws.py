"""Draws of a VAR from its normal-inverse-Wishart distribution."""

import math
from typing import Any, NamedTuple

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


class VarDraw(NamedTuple):
    coefficients: Tensor  # Φ′, shaped (series, regressors)
    factor: Tensor  # the Cholesky factor of Σ


def random_var(moments: Tensor, size: Tensor, regressors: int, series: int, noise: Any) -> VarDraw:
    """A draw given `size` rows (x, y) with these mean products.

    Σ is inverse-Wishart with size − regressors degrees of freedom, and Φ is normal around least squares. `noise` has
    the methods `normal` and `chisquare` of a NumPy generator.
    """
    xp = array_module(size)
    degrees = xp.maximum(xp.minimum(size, _CERTAIN) - regressors - np.arange(series)[::-1], 1e-9)
    chi_squares = noise.chisquare(degrees)
    normals = noise.normal(size=(series, regressors + series))
    return VarDraw(*_DRAW.apply(moments, size, chi_squares, normals))


@kernel
def _draw_var(moments: Matrix, size: float, chi_squares: Vector, normals: Matrix) -> tuple[Matrix, Matrix]:
    """The whitener's last rows are Σ̂^(−1/2)·[−Φ̂′, I]. Bartlett's triangle perturbs them."""
    n = len(normals)
    k = len(moments) - n
    if k < 0 or not size > k + n - 1:
        return filled(n, max(k, 0), np.nan), filled(n, n, np.nan)
    U = whitener(moments)
    scale = 1.0 / math.sqrt(min(size, _CERTAIN))
    triangle = zeros(n, n)
    for i in range(n):
        triangle[i, i] = scale * math.sqrt(chi_squares[i])
        for j in range(i):
            triangle[i, j] = scale * normals[i, k + j]
    factor = inverse(dot(triangle, U[k:, k:]).T).T
    coefficients = scaled_dot(inverse(U[k:, k:]), U[k:, :k], -1.0)
    add_dot(coefficients, factor, dot(normals[:, :k], U[:k, :k]), scale)
    return coefficients, copy(factor)


_DRAW = KernelOp(_draw_var, "moments(z,z) size() chi_squares(n) normals(n,z) -> coefficients(n,k) factor(n,n)")
