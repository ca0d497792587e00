"""The directions in which a linear process has unit roots."""

import math

import numpy as np

from ops.runtime import (
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    add,
    copy,
    dgees,
    dot,
    dtrsen,
    filled,
    identity,
    inverse,
    kernel,
    lean_kernel,
    norm,
    scaled_dot,
    stacked,
    symmetric_part,
    zero_indices,
    zero_vector,
    zeros,
)
from ops.solve.lyapunov import stein

# A root counts as a unit root above this modulus, as in Dynare.
_UNIT_ABOVE = 1.0 - 1e-6
# Rounding splits a root that is repeated p times by about the p-th root of the precision. A root this close to a unit
# root is taken for its twin if their mean is a unit root too.
_SPLIT = 1e-3
_NO = np.uint8(ord("N"))
_VECTORS = np.uint8(ord("V"))


def unit_root_projector(transition: Tensor) -> Tensor:
    """The orthogonal projector E on the space that the unit roots of the transition A span. It has a gradient.

    A maps that space to itself, so (I − E)·s follows a stationary process of its own, with the transition (I − E)·A.
    """
    return _PROJECTOR.apply(transition)


@lean_kernel
def negligible_loading(Phi: Matrix, row: int) -> float:
    """Below this, what a row of Φ makes of a unit vector is the rounding error of a solver."""
    return 1e-9 * norm(Phi[row : row + 1]) + 1e-14 * norm(Phi) + 1e-300


def loads_on(transition: Tensor, design: Tensor, projector: Tensor) -> Tensor:
    """For each row of `design`, 1 if it loads on the projector's space and otherwise 0."""
    return _LOADS.apply(transition, design, projector)


@kernel
def _loads_on(A: Matrix, C: Matrix, E: Matrix) -> Indices:
    Phi = stacked(A, C)
    loadings = dot(C, E)
    out = zero_indices(len(C))
    for i in range(len(C)):
        out[i] = norm(loadings[i : i + 1]) > negligible_loading(Phi, len(A) + i)
    return out


@kernel
def roots_below(A: Matrix, limit: float, squarings: int) -> bool:
    """Whether a power of A shows that its roots are smaller than the limit. This is far quicker than finding them."""
    power = copy(A)
    for _ in range(squarings):
        if norm(power) < limit:
            return True
        power = dot(power, power)
        limit *= limit
    return False


@lean_kernel
def _is_unit_root(real: Vector, imaginary: Vector, i: int) -> bool:
    """Whether root i is one by itself, or by the geometric mean of the roots around it."""
    count = 0
    log_modulus = 0.0
    for j in range(len(real)):
        if math.hypot(real[i] - real[j], imaginary[i] - imaginary[j]) < _SPLIT:
            count += 1
            log_modulus += math.log(math.hypot(real[j], imaginary[j]))
    return math.hypot(real[i], imaginary[i]) > _UNIT_ABOVE or abs(log_modulus) < 1e-9 * count


@kernel
def _unit_root_projector(A: Matrix) -> Matrix:
    s = len(A)
    if not norm(A) < np.inf:
        return filled(s, s, np.nan)
    if roots_below(A, _UNIT_ABOVE, 20):
        return zeros(s, s)
    # LAPACK is column-major: it takes the transpose, and leaves the Schur vectors in the rows of Z.
    T = copy(A.T)
    Z = zeros(s, s)
    real = zero_vector(s)
    imaginary = zero_vector(s)
    is_unit = np.zeros(s, np.int32)
    count = np.zeros(1, np.int32)
    info = np.zeros(1, np.int32)
    work = zero_vector(64 * s)
    dgees((_VECTORS, _NO, work, s, T, s, count, real, imaginary, Z, s, work, len(work), is_unit, info))
    if info[0] != 0:
        return filled(s, s, np.nan)

    # Put the unit roots first, so that the first Schur vectors span their space.
    for i in range(s):
        is_unit[i] = _is_unit_root(real, imaginary, i)
    workspaces = (work, len(work), np.zeros(1, np.int32), 1)
    dtrsen((_NO, _VECTORS, is_unit, s, T, s, Z, s, real, imaginary, count, work, work, *workspaces, info))
    if info[0] != 0:
        return filled(s, s, np.nan)
    basis = Z[: count[0]]
    return dot(basis.T, basis)


@kernel
def _projector_pullback(A: Matrix, E: Matrix, E_bar: Matrix) -> Matrix:
    """With Π = I − E, the space turns by dE = X + X′, where X = (Π·dA + Π·A·X)·A⁺ and A⁺ inverts A on the space."""
    if not 0.0 < norm(E) < np.inf:
        return zeros(len(A), len(A))
    Pi = identity(len(A))
    add(Pi, E, -1.0)
    on_space = dot(A, E)
    add(on_space, Pi, 1.0)
    A_plus = dot(inverse(on_space), E)
    return stein(dot(Pi, A).T, A_plus.T, scaled_dot(dot(Pi, symmetric_part(E_bar)), A_plus.T, 2.0))


_PROJECTOR = KernelOp(_unit_root_projector, "A(s,s) -> E(s,s)", _projector_pullback)
_LOADS = KernelOp(_loads_on, "A(s,s) C(n,s) E(s,s) -> loads(n)")
