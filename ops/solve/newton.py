"""Newton's method in a trust region, for one block of a system of formulas.

Each step measures every variable against its own size, and every equation against the size of its terms. So
nothing depends on the units, and a root at 10³⁰ or at 10⁻³⁰ is found as exactly as one near 1.
"""

import math

import numpy as np

from ops.runtime import (
    IndexTable,
    Indices,
    Matrix,
    Vector,
    add,
    dot,
    identity,
    inverse,
    kernel,
    norm,
    run_formula,
    scaled_dot,
    zero_vector,
    zeros,
)

# The `constants`, `steps` and `cells` of a Formula from (parameters, x) to [r, ∂r/∂x], and each variable's least unit.
System = tuple[Vector, IndexTable, IndexTable, Vector]
# The equations to solve, and the variables to solve them for.
Block = tuple[Indices, Indices]

# Newton's method converges quadratically, so after a step this short only rounding error is left.
_LAST_STEP = 1e-9
# A variable that falls to this share of its start may have gone to zero.
_COLLAPSED = 1e-7


@kernel
def evaluate(system: System, parameters: Vector, x: Vector) -> tuple[Matrix, Vector]:
    """[r, ∂r/∂x], and the formula's registers."""
    inputs = zero_vector(len(parameters) + len(x))
    for i in range(len(inputs)):
        inputs[i] = parameters[i] if i < len(parameters) else x[i - len(parameters)]
    return run_formula(inputs, system[0], system[1], system[2], len(x), len(x) + 1)


@kernel
def _power_of_two(size: float) -> float:
    """Scaling by it is exact."""
    return math.ldexp(1.0, math.frexp(size)[1] - 1) if 0.0 < size < np.inf else 1.0


@kernel
def scaled_jacobian(
    values: Matrix, block: Block, x: Vector, start: Vector, least: Vector
) -> tuple[Matrix, Vector, Vector]:
    """The block's Jacobian with no entry above 2, the unit of each equation, and the unit of each variable.

    A variable may be heading for zero, so its unit does not fall far below its `start`.
    """
    rows, columns = block
    J, row_units, units = zeros(len(rows), len(rows)), zero_vector(len(rows)), zero_vector(len(rows))
    for j in range(len(rows)):
        first = abs(start[columns[j]])
        units[j] = _power_of_two(max(abs(x[columns[j]]), 1e-3 * first if first else 1.0, least[columns[j]], 1e-150))
    for i in range(len(rows)):
        largest = 0.0
        for j in range(len(rows)):
            J[i, j] = values[rows[i], 1 + columns[j]] * units[j]
            largest = max(largest, abs(J[i, j]))
        row_units[i] = _power_of_two(largest)
        for j in range(len(rows)):
            J[i, j] /= row_units[i]
    return J, row_units, units


@kernel
def _misses(values: Matrix, rows: Indices, target: Vector, row_units: Vector) -> Matrix:
    out = zeros(len(rows), 1)
    for i in range(len(rows)):
        out[i, 0] = (values[rows[i], 0] - target[rows[i]]) / row_units[i]
    return out


@kernel
def _damped_step(J: Matrix, r: Matrix, damping: float) -> Matrix:
    """Levenberg's step, which minimises |r + J·step| among the steps of its own length."""
    normal = dot(J.T, J)
    add(normal, identity(len(J)), damping)
    return scaled_dot(inverse(normal)[0], dot(J.T, r), -1.0)


@kernel
def _moved(x: Vector, columns: Indices, step: Matrix, units: Vector, share: float, in_logs: bool) -> Vector:
    """`in_logs` takes the step in the log of each variable that is not near zero, which keeps its sign."""
    out = zero_vector(len(x))
    for j in range(len(x)):
        out[j] = x[j]
    for j in range(len(columns)):
        value, change = x[columns[j]], share * step[j, 0] * units[j]
        geometric = in_logs and abs(value) >= units[j]
        out[columns[j]] = value * math.exp(change / value) if geometric else value + change
    return out


@kernel
def _iterate(
    system: System, block: Block, parameters: Vector, start: Vector, target: Vector, most_steps: int
) -> tuple[Vector, bool]:
    (rows, columns), radius, previous = block, np.inf, np.inf
    x = _moved(start, columns[:0], zeros(0, 1), start, 0.0, False)
    values = evaluate(system, parameters, x)[0]
    for _ in range(most_steps):
        J, row_units, units = scaled_jacobian(values, block, x, start, system[3])
        r = _misses(values, rows, target, row_units)
        error = norm(r)
        if error == 0.0 or not error + norm(J) < np.inf:
            return x, error == 0.0
        J_inverse = inverse(J)[0]
        singular = not norm(J_inverse) < 1e14
        step = _damped_step(J, r, 1e-12) if singular else scaled_dot(J_inverse, r, -1.0)
        length = norm(step)
        if singular and error < 1e-14:
            return x, True
        # Steps that shrink only slowly are a variable that fades away or runs off, and not a root.
        if not singular and length < min(_LAST_STEP, 0.01 * previous):
            return _moved(x, columns, step, units, 1.0, False), True

        improved, share = False, min(1.0, radius / length) if length else 0.0
        for trial in range(24):
            # Along Newton's direction first. If that fails, bend towards the direction of steepest descent.
            if trial >= 16:
                step, share = _damped_step(J, r, 10.0 ** (2 * trial - 42)), 1.0
            candidate = _moved(x, columns, step, units, share, trial < 16 and trial % 2 == 1)
            candidate_values = evaluate(system, parameters, candidate)[0]
            misses = _misses(candidate_values, rows, target, row_units)
            # The error as the next Newton step would see it allows the long steps that a curved valley needs.
            closer = not singular and trial < 16 and norm(dot(J_inverse, misses)) < (1.0 - share / 4) * length
            if closer or norm(misses) < (1.0 - 1e-4 * share) * error:
                x, values, improved = candidate, candidate_values, True
                break
            if error < 1e-12:
                break
            if trial % 2 == 1:
                share *= min(0.3, 3.0 / (share * length))
        if not improved:
            return x, error < 1e-10 and (singular or length < 1e-5)
        radius, previous = 4.0 * max(share * norm(step), 0.25), length
    return x, False


@kernel
def _has_slopes(system: System, block: Block, parameters: Vector, x: Vector) -> bool:
    return norm(scaled_jacobian(evaluate(system, parameters, x)[0], block, x, x, system[3])[0]) < np.inf


@kernel
def newton(
    system: System, block: Block, parameters: Vector, start: Vector, target: Vector, most_steps: int
) -> tuple[Vector, bool]:
    """A point near `start` at which the block's residuals equal `target`, and whether one was found.

    An economy with no capital often solves the equations too, but k^α has no slope there. That is not a root.
    """
    x, found = _iterate(system, block, parameters, start, target, most_steps)
    snapped, collapsed = _moved(x, block[1][:0], zeros(0, 1), x, 0.0, False), False
    for j in block[1]:
        if abs(x[j]) < _COLLAPSED * abs(start[j]):
            snapped[j], collapsed = 0.0, True
    if not (found and collapsed) or _has_slopes(system, block, parameters, snapped):
        return x, found
    # A root that is merely tiny stays where it is when it is measured against its own size.
    own_size = (system[0], system[1], system[2], zero_vector(len(x)))
    again, found = _iterate(own_size, block, parameters, x, target, 3)
    for j in block[1]:
        found = found and (system[3][j] > 0 or abs(again[j] - x[j]) <= 0.1 * abs(x[j]))
    # Where one variable has rounded to zero, the others' misses look like nothing beside it, and no slope is left.
    J = scaled_jacobian(evaluate(system, parameters, again)[0], block, again, again, system[3])[0]
    return again, found and norm(J) + norm(inverse(J)[0]) < 1e12
