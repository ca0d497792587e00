"""Why a parameter point has no solution, in words."""

from collections.abc import Sequence

import numpy as np

import ops
from ops import Verdict
from zoo.common import Array, IndeterminacyError, NoStableSolutionError, SingularSystemError, SteadyStateError
from zoo.economy import Constraint
from zoo.solvers.first_order import LinearisedModel, Policy
from zoo.solvers.steady_states import ClosedForm, Linear, Searched
from zoo.symbolic import Bound, Equation, roots_in, without_shocks
from zoo.symbolic.compiled import compile_column


def checked_policy(
    matrices: LinearisedModel,
    values: Array,
    names: Sequence[str],
    equations: Sequence[Equation],
    bounds: Sequence[Bound],
    constraints: Sequence[Constraint],
) -> Policy:
    """The solution at the parameters `names` = `values`, or a SolutionError that says why there is none."""

    values, names = matrices.roots.appended_to(values), [*names, *matrices.roots.names]
    steady_state = matrices.steady_state(values)
    found = np.isfinite(steady_state).all()
    if not found:  # a unit root leaves the steady state open, and then any one serves
        steady_state = matrices.steady_state.best_effort(values)
    policy = matrices.policy_around(values, steady_state)
    solved = np.isfinite(policy.G).all() and np.isfinite(policy.H).all()
    if not solved:
        _require_no_kink(constraints, [*names, *matrices.rows], np.r_[values, steady_state])
    # A linear model's dynamics do not depend on its steady state, and say more: a bound may be the Taylor principle.
    if not solved and isinstance(matrices.steady_state, Linear):
        _explain_dynamics(matrices, matrices.coefficients(values, steady_state), equations)
    if not found:
        _require_bounds(bounds, names, values)
        _require_conditions(matrices, names, values)
        if solved and matrices.can_drift and matrices.steady_state.misses(values, steady_state).max() >= 1:
            drifting = matrices.policy_around(values, None, unit_roots=True)
            if np.isfinite(drifting.steady_state).all():
                return drifting
        _require_solved(matrices, values, steady_state, equations)
        if isinstance(matrices.steady_state, Searched):
            _require_no_runaway(matrices, values, steady_state)
    if not np.isfinite(policy.steady_state).all():
        name = matrices.variables[np.isfinite(policy.steady_state).argmin()]
        raise SteadyStateError(f"The steady state of {name} is not positive, so it has no log. Drop `loglinear`.")
    if not solved:
        _explain_dynamics(matrices, matrices.coefficients(values, steady_state), equations)
    return policy


def _require_no_kink(constraints: Sequence[Constraint], names: Sequence[str], values: Array) -> None:
    for kink in (x for x in constraints if x.is_implicit):
        if abs(compile_column(without_shocks([kink.starts]), names)(values).item()) < 1e-10:
            raise IndeterminacyError(
                f"The steady state lies at the kink of `{kink.name}`, where the model has no slope to be linearised "
                "with, and the branch that was taken has no unique solution. Move the bound away from the steady "
                "state: in deviations, a zero bound is minus the steady-state rate."
            )


def _require_bounds(bounds: Sequence[Bound], names: Sequence[str], values: Array) -> None:
    for bound in bounds:
        larger, smaller = compile_column([bound.larger, bound.smaller], names)(values)[:, 0]
        if not larger > smaller:
            value, limit = (larger, smaller) if bound.is_lower else (smaller, larger)
            raise SteadyStateError(
                f"{bound.subject!r} = {value:g} breaks the model's bound `{bound!r}`, which is {limit:g} here. "
                "Choose a value inside it."
            )


def _require_conditions(matrices: LinearisedModel, names: Sequence[str], values: Array) -> None:
    """Those that the code of a steady-state file sets, and the equations that it solves."""
    requirements = matrices.steady_state.requirements if isinstance(matrices.steady_state, ClosedForm) else []
    has_roots = np.isfinite(values).all()
    for requirement, value in zip(requirements, compile_column(requirements, names)(values)[:, 0], strict=True):
        if not value > 0 and (has_roots or not roots_in([requirement])):
            raise SteadyStateError(f"There is no steady state here. {getattr(requirement, 'about', '')}")
    if not has_roots:
        raise SteadyStateError(
            f"No steady state was found: the equations for {', '.join(matrices.roots.names[:8])} have no unique "
            "solution that the search could reach. There may be none at these parameter values."
        )


def _require_solved(
    matrices: LinearisedModel, values: Array, steady_state: Array, equations: Sequence[Equation]
) -> None:
    route = matrices.steady_state
    misses = route.misses(values, steady_state)
    if misses.max() < (1 if getattr(route, "are_checked", True) else np.inf):
        return
    worst = int(misses.argmax())
    residual = route.residuals(np.r_[values, steady_state])[worst, 0]
    fault = f"is off by {residual:.3g}" if np.isfinite(residual) else "is not a finite number"
    equation = f"`{equations[worst]}` {fault}"
    messages = {
        Linear: (
            f"{equation}. If a variable with a unit root drifts, write it in growth rates or as a deviation from its "
            "trend."
        ),
        ClosedForm: f"{equation}. Check the steady state's formulas against it.",
        Searched: (
            f"the search failed. At the best point that it reached, {equation}. There may be none at these parameter "
            "values. If there is one, give a closer guess, or the steady state's formulas."
        ),
    }
    raise SteadyStateError(f"No steady state was found: {messages[type(route)]}")


def _require_no_runaway(matrices: LinearisedModel, values: Array, steady_state: Array) -> None:
    """A search also ends where a variable has run so far that its terms have faded, as y has in exp(y) = 0."""
    A, B, C, _ = map(np.abs, matrices.coefficients(values, steady_state))
    B[:, matrices.leading] += A
    B[:, matrices.lagged] += C
    B[:, : len(steady_state)] *= 1.0 if matrices.loglinear else np.maximum(np.abs(steady_state), 1)
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(B / B.max(axis=1, keepdims=True)).max(axis=0)[: len(steady_state)]
    if (faded := np.flatnonzero((shares > 0) & (shares < 1e-11))).size and np.isfinite(B).all():
        raise SteadyStateError(
            f"No steady state was found: the search failed. It took {matrices.variables[faded[0]]} to "
            f"{steady_state[faded[0]]:.3g}, where it no longer matters in any equation. Look for the log of a variable "
            "whose steady state is zero."
        )


def _require_finite(coefficients: Array, equations: Sequence[Equation]) -> None:
    if (rows := np.flatnonzero(~np.isfinite(coefficients).all(axis=1))).size:
        # Of the rows that follow the equations, only those of measurement errors hold parameters.
        culprit = f"`{equations[rows[0]]}`" if rows[0] < len(equations) else "a measurement error"
        raise SteadyStateError(
            f"A coefficient of {culprit} is not a finite number at these parameter values. Look for a "
            "division by zero, or the log or root of a negative number."
        )


def _explain_dynamics(matrices: LinearisedModel, coefficients: Sequence[Array], equations: Sequence[Equation]) -> None:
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
