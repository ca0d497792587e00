"""Why a parameter point has no solution, in words."""

from collections.abc import Sequence

import numpy as np

import ops
from ops import Verdict
from zoo.economy.calculus import compile_column
from zoo.economy.dynamics import Array
from zoo.economy.expressions import Bound, Equation
from zoo.economy.matrices import Matrices, Policy
from zoo.errors import IndeterminacyError, NoStableSolutionError, SingularSystemError, SteadyStateError


def checked_policy(
    matrices: Matrices,
    values: Array,
    names: Sequence[str],
    equations: Sequence[Equation],
    bounds: Sequence[Bound],
) -> Policy:
    policy = matrices.policy(values)
    if not (np.isfinite(policy.G).all() and np.isfinite(policy.H).all()):
        _explain_dynamics(matrices, values, equations)
    if np.isfinite(policy.steady_state).all():
        return policy
    for bound in bounds:
        larger, smaller = compile_column([bound.larger, bound.smaller], names)(values)[:, 0]
        if not larger > smaller:
            value, limit = (larger, smaller) if bound.is_lower else (smaller, larger)
            raise SteadyStateError(
                f"{bound.subject!r} = {value:g} breaks the model's bound `{bound!r}`, which is {limit:g} here. "
                "Choose a value inside it."
            )
    # A unit root leaves the steady state open. Any one serves, so take the smallest.
    total, constant = matrices.total(values), matrices.constant(values)
    _require_finite(constant, equations)
    steady_state = np.linalg.lstsq(total, -constant)[0]
    if not np.allclose(total @ steady_state, -constant, atol=1e-10):
        raise SteadyStateError(
            "The model has no steady state: a variable with a unit root drifts. Write it in growth rates or as "
            "a deviation from its trend."
        )
    return policy._replace(steady_state=steady_state[:, 0])


def _require_finite(coefficients: Array, equations: Sequence[Equation]) -> None:
    for equation, row in zip(equations, coefficients, strict=False):
        if not np.isfinite(row).all():
            raise SteadyStateError(
                f"A coefficient of `{equation}` is not a finite number at these parameter values. Look for a "
                "division by zero, or the log or root of a negative number."
            )


def _explain_dynamics(matrices: Matrices, values: Array, equations: Sequence[Equation]) -> None:
    coefficients = matrices.coefficients(values)
    _require_finite(np.hstack(coefficients), equations)
    verdict, unstable = ops.determinacy(*coefficients[:3], leading=matrices.leading, lagged=matrices.lagged)
    forward = len(matrices.leading)
    count = (
        f"it has {unstable} unstable root{'' if unstable == 1 else 's'} for {forward} forward-looking "
        f"variable{'' if forward == 1 else 's'}"
    )
    if verdict == Verdict.INDETERMINATE:
        raise IndeterminacyError(
            f"The model is indeterminate: {count}, so it has many stable solutions. Check the policy rules (a "
            "response to inflation that is too weak is the usual cause) and the timing of each lead."
        )
    if verdict == Verdict.EXPLOSIVE:
        raise NoStableSolutionError(
            f"The model is explosive: {count}, so it has no stable solution. Check for a persistence above one, "
            "policies that are both active, and the timing of each lag."
        )
    if verdict == Verdict.RANK_FAILURE:
        raise NoStableSolutionError(
            f"The model is explosive: {count}, but the rank condition fails, because the unstable roots belong "
            "to predetermined variables. Check the timing of each lead and lag."
        )
    raise SingularSystemError(
        "The system is singular: its equations do not determine every variable. Look for an equation that "
        "follows from the others, or a variable whose coefficients are all zero."
    )
