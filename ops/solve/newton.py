"""A root of a system of formulas, with its implicit gradient."""

import numpy as np

from ops.runtime import (
    Formula,
    HeldFixedOp,
    IndexTable,
    Matrix,
    Tensor,
    Vector,
    add,
    array_module,
    copy,
    dot,
    filled,
    identity,
    inverse,
    kernel,
    norm,
    run_formula,
    scaled_dot,
)
from ops.solve.rational_expectations import cancel

_MAX_STEPS, _TOLERANCE = 200, 1e-9


def search_root(system: Formula, parameters: Tensor, guesses: Tensor) -> Tensor:
    """x with r(parameters, x) = 0, or NaN. `system` gives [r, ∂r/∂x]. Each row of `guesses` is tried in turn."""
    return _NEWTON.apply(parameters, guesses, system.constants, system.steps, system.cells)[0]


def differentiable_root(system: Formula, parameters: Tensor, guesses: Tensor) -> Tensor:
    """One more Newton step, from a root held fixed, has the derivative of the implicit function theorem."""
    root = search_root(system, parameters, guesses)
    at_root = system(array_module(parameters).concatenate([parameters, root]))
    return root + cancel(at_root[:, 1:], at_root[:, :1])[:, 0]


@kernel
def _evaluate(
    parameters: Vector, x: Matrix, constants: Vector, steps: IndexTable, cells: IndexTable
) -> tuple[Matrix, Matrix]:
    size, inputs = x.shape[1], np.empty(len(parameters) + x.size)
    for i in range(len(inputs)):
        inputs[i] = parameters[i] if i < len(parameters) else x[0, i - len(parameters)]
    system = run_formula(inputs, constants, steps, cells, size, size + 1)[0]
    return copy(system[:, :1]), copy(system[:, 1:])


@kernel
def _newton(parameters: Vector, guesses: Matrix, constants: Vector, steps: IndexTable, cells: IndexTable) -> Matrix:
    """Newton's method with step halving. Where its direction fails, as at a singular Jacobian, Levenberg's."""
    for attempt in range(len(guesses)):
        x = copy(guesses[attempt : attempt + 1])
        r, J = _evaluate(parameters, x, constants, steps, cells)
        for _ in range(_MAX_STEPS):
            before = norm(r)
            if not _TOLERANCE**1.5 < before < np.inf:
                break
            step = scaled_dot(inverse(J)[0], r, -1.0)
            for trial in range(40):
                if trial >= 20:
                    normal = dot(J.T, J)
                    add(normal, identity(len(J)), norm(normal) * 10.0 ** (trial - 34))
                    step = scaled_dot(inverse(normal)[0], dot(J.T, r), -1.0)
                candidate = copy(x)
                add(candidate, step.T, 0.5**trial if trial < 20 else 1.0)
                new_r, new_J = _evaluate(parameters, candidate, constants, steps, cells)
                if norm(new_r) < before:
                    x, r, J = candidate, new_r, new_J
                    break
                if before < _TOLERANCE:
                    break
            if not norm(r) < before:
                break
        # A residual can also fade as x runs off to infinity, but then the next step is still long.
        if norm(r) < _TOLERANCE * (1.0 + min(norm(x), 1e4)) and not norm(dot(inverse(J)[0], r)) > 1e-4 * (
            1.0 + norm(x)
        ):
            return x
    return filled(1, guesses.shape[1], np.nan)


_NEWTON = HeldFixedOp(_newton, "parameters(p) guesses(g,m) constants(c) steps(s,three) cells(e,three) -> x(one,m)")
