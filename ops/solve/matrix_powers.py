"""A power of a symmetric matrix, with a gradient that holds at repeated eigenvalues too."""

import numpy as np

from ops.runtime import KernelOp, Matrix, Tensor, Vector, dot, filled, kernel, norm, symmetric_part, zero_vector, zeros


def floored_power(matrix: Tensor, power: float, floor: float = 0.0) -> Tensor:
    """W·max(Λ, floor·λmax)^power·W′, for the matrix W·Λ·W′. It is all NaN if the matrix is not finite."""
    return _POWER.apply(matrix, float(power), float(floor))[0]


@kernel
def _floored_power(S: Matrix, power: float, floor: float) -> tuple[Matrix, Vector, Matrix]:
    size = len(S)
    if not norm(S) < 1e150:
        return filled(size, size, np.nan), zero_vector(size), zeros(size, size)
    values, found = np.linalg.eigh(symmetric_part(S))
    axes, stretched = zeros(size, size), zeros(size, size)
    for j in range(size):
        stretch = max(values[j], floor * values[-1]) ** power
        for i in range(size):
            axes[i, j], stretched[i, j] = found[i, j], stretch * found[i, j]
    return dot(stretched, axes.T), values, axes


@kernel
def _floored_power_pullback(power: float, floor: float, values: Vector, axes: Matrix, F_bar: Matrix) -> Matrix:
    """Along the axes, each entry is multiplied by the function's slope between two eigenvalues."""
    size, least = len(values), floor * values[-1]
    if not max(values[0], least) > 0.0:
        return zeros(size, size)
    bar, by_least = dot(dot(axes.T, symmetric_part(F_bar)), axes), 0.0
    for i in range(size):
        if values[i] < least:
            by_least += bar[i, i] * power * least ** (power - 1.0)
        for j in range(size):
            a, b = max(values[i], least), max(values[j], least)
            if abs(values[i] - values[j]) > 1e-7 * a:
                bar[i, j] *= (a**power - b**power) / (values[i] - values[j])
            else:
                bar[i, j] *= power * a ** (power - 1.0) if values[i] >= least else 0.0
    bar[-1, -1] += floor * by_least
    return dot(dot(axes, bar), axes.T)


_POWER = KernelOp(_floored_power, "S(n,n) power() floor() -> F(n,n) values(n) axes(n,n)", _floored_power_pullback)
