"""A power of a symmetric matrix, with a gradient that holds at repeated eigenvalues too."""

import numpy as np

from ops.runtime import (
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    copy,
    dot,
    filled,
    kernel,
    norm,
    symmetric_part,
    zero_vector,
    zeros,
)


def floored_power(matrix: Tensor, power: float, floor: float = 0.0) -> Tensor:
    """W·max(Λ, floor·λmax)^power·W′, for the matrix W·Λ·W′. It is all NaN if the matrix is not finite."""
    result, _, _ = _POWER.apply(matrix, float(power), float(floor))
    return result


@kernel
def _floored_power(S: Matrix, power: float, floor: float) -> tuple[Matrix, Vector, Matrix]:
    """The power, and the eigenvalues and eigenvectors, which the pullback needs."""
    size = len(S)
    if not norm(S) < 1e150:
        return filled(size, size, np.nan), zero_vector(size), zeros(size, size)
    values, column_major_vectors = np.linalg.eigh(symmetric_part(S))
    vectors = copy(column_major_vectors)
    scaled_vectors = zeros(size, size)
    for j in range(size):
        scale = max(values[j], floor * values[-1]) ** power
        for i in range(size):
            scaled_vectors[i, j] = scale * vectors[i, j]
    return dot(scaled_vectors, vectors.T), values, vectors


@kernel
def _floored_power_pullback(power: float, floor: float, values: Vector, vectors: Matrix, F_bar: Matrix) -> Matrix:
    """In the eigenvectors' basis, each entry is multiplied by the divided difference between two eigenvalues."""
    size = len(values)
    least = floor * values[-1]
    if not max(values[0], least) > 0.0:
        return zeros(size, size)
    rotated_bar = dot(dot(vectors.T, symmetric_part(F_bar)), vectors)
    least_bar = 0.0
    for i in range(size):
        if values[i] < least:
            least_bar += rotated_bar[i, i] * power * least ** (power - 1.0)
        a = max(values[i], least)
        for j in range(size):
            b = max(values[j], least)
            if abs(values[i] - values[j]) > 1e-7 * a:
                difference = (a**power - b**power) / (values[i] - values[j])
            elif values[i] >= least:
                difference = power * a ** (power - 1.0)
            else:
                difference = 0.0
            rotated_bar[i, j] *= difference
    # The floor moves with the largest eigenvalue.
    rotated_bar[-1, -1] += floor * least_bar
    return dot(dot(vectors, rotated_bar), vectors.T)


_POWER = KernelOp(_floored_power, "S(n,n) power() floor() -> F(n,n) values(n) vectors(n,n)", _floored_power_pullback)
