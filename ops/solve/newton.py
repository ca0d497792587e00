"""Newton's method in a trust region, for one block of a system of formulas.

Each step measures every variable against its own size, and every equation against the size of its terms. So
nothing depends on the units, and a root at 10³⁰ or at 10⁻³⁰ is found as exactly as one near 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ops.runtime import (
    Borrowed,
    IndexTable,
    Indices,
    Matrix,
    Vector,
    add,
    copy_vector,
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

# Newton's method converges quadratically, so after a step this short only rounding error is left.
_LAST_STEP = 1e-9
# A variable that falls to this share of its start may have gone to zero.
_COLLAPSED = 1e-7
# How many points are tried along Newton's direction, and then how many with more and more damping.
_NEWTON_TRIALS = 16
_DAMPED_TRIALS = 8


class Residuals(NamedTuple):
    """The tables of a Formula from (parameters, x) to [r, ∂r/∂x], and the least unit of each variable."""

    constants: Borrowed[Vector]
    steps: Borrowed[IndexTable]
    cells: Borrowed[IndexTable]
    least_units: Vector


class Block(NamedTuple):
    """The equations to solve, and the variables to solve them for."""

    equations: Borrowed[Indices]
    variables: Borrowed[Indices]


class Evaluation(NamedTuple):
    """The matrix [r, ∂r/∂x], and the formula's registers."""

    values: Matrix
    registers: Vector


class ScaledJacobian(NamedTuple):
    """A block's Jacobian in units that leave no entry above 2."""

    J: Matrix
    equation_units: Vector
    variable_units: Vector


@kernel
def evaluate(residuals: Residuals, parameters: Vector, x: Vector) -> Evaluation:
    inputs = zero_vector(len(parameters) + len(x))
    for i in range(len(inputs)):
        inputs[i] = parameters[i] if i < len(parameters) else x[i - len(parameters)]
    values, registers = run_formula(inputs, residuals.constants, residuals.steps, residuals.cells, len(x), len(x) + 1)
    return Evaluation(values, registers)


@kernel
def _power_of_two(size: float) -> float:
    """The largest that is not above the size. Scaling by it is exact."""
    if not 0.0 < size < np.inf:
        return 1.0
    _, exponent = math.frexp(size)
    return math.ldexp(1.0, exponent - 1)


@kernel
def _scaled_jacobian(values: Matrix, block: Block, x: Vector, start: Vector, least_units: Vector) -> ScaledJacobian:
    """A variable may be heading for zero, so its unit does not fall far below its `start`."""
    size = len(block.equations)
    variable_units = zero_vector(size)
    for j in range(size):
        variable = block.variables[j]
        floor = 1e-3 * abs(start[variable]) if start[variable] else 1.0
        variable_units[j] = _power_of_two(max(abs(x[variable]), floor, least_units[variable], 1e-150))
    J = zeros(size, size)
    equation_units = zero_vector(size)
    for i in range(size):
        largest = 0.0
        for j in range(size):
            J[i, j] = values[block.equations[i], 1 + block.variables[j]] * variable_units[j]
            largest = max(largest, abs(J[i, j]))
        equation_units[i] = _power_of_two(largest)
        for j in range(size):
            J[i, j] /= equation_units[i]
    return ScaledJacobian(J, equation_units, variable_units)


@kernel
def jacobian_at(residuals: Residuals, block: Block, parameters: Vector, x: Vector) -> ScaledJacobian:
    """With each variable measured against its size in x."""
    return _scaled_jacobian(evaluate(residuals, parameters, x).values, block, x, x, residuals.least_units)


@kernel
def _scaled_errors(values: Matrix, equations: Indices, target: Vector, equation_units: Vector) -> Matrix:
    """A column of the residuals less their targets."""
    out = zeros(len(equations), 1)
    for i in range(len(equations)):
        out[i, 0] = (values[equations[i], 0] - target[equations[i]]) / equation_units[i]
    return out


@kernel
def _damped_step(J: Matrix, r: Matrix, damping: float) -> Matrix:
    """Levenberg's step, which minimises |r + J·step| among the steps of its own length."""
    normal = dot(J.T, J)
    add(normal, identity(len(J)), damping)
    return scaled_dot(inverse(normal), dot(J.T, r), -1.0)


@kernel
def _after_step(x: Vector, variables: Indices, step: Matrix, units: Vector, share: float, in_logs: bool) -> Vector:
    """`in_logs` takes the step in the log of each variable that is not near zero, which keeps its sign."""
    out = copy_vector(x)
    for j in range(len(variables)):
        value = x[variables[j]]
        change = share * step[j, 0] * units[j]
        if in_logs and abs(value) >= units[j]:
            out[variables[j]] = value * math.exp(change / value)
        else:
            out[variables[j]] = value + change
    return out


@kernel
def _iterate(
    residuals: Residuals, block: Block, parameters: Vector, start: Vector, target: Vector, max_steps: int
) -> tuple[Vector, bool]:
    """The last point, and whether it is a root."""
    x = copy_vector(start)
    values = evaluate(residuals, parameters, x).values
    radius = np.inf
    previous_length = np.inf
    for _ in range(max_steps):
        J, equation_units, units = _scaled_jacobian(values, block, x, start, residuals.least_units)
        r = _scaled_errors(values, block.equations, target, equation_units)
        error = norm(r)
        if error == 0.0:
            return x, True
        if not error + norm(J) < np.inf:
            return x, False
        J_inverse = inverse(J)
        is_singular = not norm(J_inverse) < 1e14
        if is_singular and error < 1e-14:
            return x, True
        step = _damped_step(J, r, 1e-12) if is_singular else scaled_dot(J_inverse, r, -1.0)
        length = norm(step)
        # Steps that shrink only slowly are a variable that fades away or runs off, and not a root.
        if not is_singular and length < min(_LAST_STEP, 0.01 * previous_length):
            return _after_step(x, block.variables, step, units, 1.0, False), True

        # Each share of Newton's step is tried in levels and then in logs. If all fail, damping turns the step towards
        # the direction of steepest descent.
        share = min(1.0, radius / length) if length else 0.0
        has_improved = False
        for trial in range(_NEWTON_TRIALS + _DAMPED_TRIALS):
            is_damped = trial >= _NEWTON_TRIALS
            is_odd = trial % 2 == 1
            if is_damped:
                step = _damped_step(J, r, 10.0 ** (2 * (trial - _NEWTON_TRIALS) - 10))
                share = 1.0
            candidate = _after_step(x, block.variables, step, units, share, is_odd and not is_damped)
            candidate_values = evaluate(residuals, parameters, candidate).values
            candidate_r = _scaled_errors(candidate_values, block.equations, target, equation_units)
            has_improved = norm(candidate_r) < (1.0 - 1e-4 * share) * error
            if not (has_improved or is_singular or is_damped):
                # The error as the next Newton step would see it allows the long steps that a curved valley needs.
                has_improved = norm(dot(J_inverse, candidate_r)) < (1.0 - share / 4) * length
            if has_improved:
                x = candidate
                values = candidate_values
                break
            if error < 1e-12:
                break
            if is_odd:
                share *= min(0.3, 3.0 / (share * length))
        if not has_improved:
            return x, error < 1e-10 and (is_singular or length < 1e-5)
        radius = 4.0 * max(share * norm(step), 0.25)
        previous_length = length
    return x, False


@kernel
def newton(
    residuals: Residuals, block: Block, parameters: Vector, start: Vector, target: Vector, max_steps: int
) -> tuple[Vector, bool]:
    """A point near `start` at which the block's residuals equal `target`, and whether one was found.

    An economy with no capital often solves the equations too, but k^α has no derivative there. That is not a root.
    """
    x, is_found = _iterate(residuals, block, parameters, start, target, max_steps)
    rounded = copy_vector(x)
    has_collapsed = False
    for j in block.variables:
        if abs(x[j]) < _COLLAPSED * abs(start[j]):
            rounded[j] = 0.0
            has_collapsed = True
    if not (is_found and has_collapsed) or norm(jacobian_at(residuals, block, parameters, rounded).J) < np.inf:
        return x, is_found

    # A root that is merely tiny stays where it is when it is measured against its own size.
    in_own_units = Residuals(residuals.constants, residuals.steps, residuals.cells, zero_vector(len(x)))
    refined, is_found = _iterate(in_own_units, block, parameters, x, target, 3)
    for j in block.variables:
        stays = residuals.least_units[j] > 0 or abs(refined[j] - x[j]) <= 0.1 * abs(x[j])
        is_found = is_found and stays
    # Where one variable has rounded to zero, the others' errors look like nothing beside it, and J is singular.
    J = jacobian_at(residuals, block, parameters, refined).J
    return refined, is_found and norm(J) + norm(inverse(J)) < 1e12
