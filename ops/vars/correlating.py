"""Standard normal values turned into ones with a given covariance, for a parameter that is sampled standardised."""

import numpy as np

from ops.runtime import KernelOp, Matrix, Tensor, dot, inverse, kernel, norm, symmetric_part, whitener, zeros


def correlated(covariance: Tensor, normals: Tensor) -> Tensor:
    """L·normals, where L is the Cholesky factor of `covariance`. It is NaN unless that is positive definite."""
    column, _ = _CORRELATED.apply(covariance, normals[:, None])
    return column[:, 0]


@kernel
def _correlated(covariance: Matrix, normals: Matrix) -> tuple[Matrix, Matrix]:
    L = inverse(whitener(covariance))
    return dot(L, normals), L


@kernel
def _correlated_pullback(covariance: Matrix, normals: Matrix, L: Matrix, out_bar: Matrix) -> tuple[Matrix, Matrix]:
    """A change dV of the covariance moves L by L·Φ(L⁻¹·dV·L⁻ᵀ). Φ keeps the lower triangle and half the diagonal."""
    if not norm(L) < np.inf:
        return zeros(len(L), len(L)), zeros(len(L), normals.shape[1])
    normals_bar = dot(L.T, out_bar)
    triangle = dot(normals_bar, normals.T)
    for i in range(len(L)):
        triangle[i, i] /= 2
        for j in range(i + 1, len(L)):
            triangle[i, j] = 0.0
    U = whitener(covariance)
    return dot(U.T, dot(symmetric_part(triangle), U)), normals_bar


_CORRELATED = KernelOp(_correlated, "covariance(r,r) normals(r,c) -> out(r,c) L(r,r)", _correlated_pullback)
