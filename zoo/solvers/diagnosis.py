"""Why a parameter point has no solution, in words."""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np

import ops
from ops import Verdict
from zoo.common import Array, IndeterminacyError, NoStableSolutionError, SingularSystemError, SteadyStateError
from zoo.economy import Economy, symbols_of
from zoo.solvers.first_order import Coefficients, Policy, linearise
from zoo.solvers.steady_states import Linear, Searched
from zoo.symbolic import Bound, Constant, Expression, roots_in, without_shocks
from zoo.symbolic.compiled import compile_column


def checked_policy(economy: Economy, parameters: Mapping[str, float]) -> Policy:
    """The solution at these values of all the parameters, or a SolutionError that says why there is none."""
    model = linearise(economy)
    point = _Point(economy, parameters)
    policy = model.policy_around(point.values, point.steady_state)
    is_solved = np.isfinite(policy.G).all() and np.isfinite(policy.H).all()
    if not is_solved:
        point.require_no_kink()
    # A linear model's dynamics do not depend on its steady state, and say more: a bound may be the Taylor principle.
    if not is_solved and isinstance(model.steady_state, Linear):
        point.explain_dynamics()
    if not point.is_unique:
        point.require_bounds()
        point.require_conditions()
        if is_solved and model.can_drift and point.misses().max() >= 1:
            drifting = model.policy_around(point.values, None, unit_roots=True)
            if np.isfinite(drifting.steady_state).all():
                return drifting
        point.require_equations()
        if isinstance(model.steady_state, Searched):
            point.require_no_runaway()
    has_log = np.isfinite(policy.steady_state)
    if not has_log.all():
        name = model.variables[has_log.argmin()]
        raise SteadyStateError(f"The steady state of {name} is not positive, so it has no log. Drop `loglinear`.")
    if not is_solved:
        point.explain_dynamics()
    return policy


class _Point:
    """The parameters and the best effort at their steady state. Each `require` raises an error if it finds a fault."""

    def __init__(self, economy: Economy, parameters: Mapping[str, float]) -> None:
        self.economy = economy
        self.parameters = parameters
        self.model = linearise(economy)
        self.values = self.model.roots.appended_to(np.array(list(parameters.values())))
        self.steady_state = self.model.steady_state(self.values)
        self.is_unique = bool(np.isfinite(self.steady_state).all())
        if not self.is_unique:  # a unit root leaves the steady state open, and then any one serves
            self.steady_state = self.model.steady_state.best_effort(self.values)

    def misses(self) -> Array:
        return self.model.steady_state.misses(self.values, self.steady_state)

    def coefficients(self) -> Coefficients:
        return self.model.coefficients(self.values, self.steady_state)

    def value_of(self, formula: Expression) -> float:
        names = [*self.parameters, *self.model.roots.names, *self.economy.variables]
        inputs = np.concatenate([self.values, self.steady_state])
        return compile_column(without_shocks([formula]), names)(inputs).item()

    def require_no_kink(self) -> None:
        for constraint in self.economy.constraints:
            if constraint.is_implicit and abs(self.value_of(constraint.starts)) < 1e-10:
                raise IndeterminacyError(
                    f"The steady state lies at the kink of `{constraint.name}`, where the model has no slope to be "
                    "linearised with, and the branch that was taken has no unique solution. Move the bound away from "
                    "the steady state: in deviations, a zero bound is minus the steady-state rate."
                )

    def _is_exempt(self, bound: Bound) -> bool:
        """A calibration with a separate start for estimation need not lie within the limits of estimation."""
        parameter = symbols_of(self.economy).parameters[repr(bound.subject)]
        is_calibration = parameter.start is not None and self.parameters[parameter.name] == parameter.value
        return is_calibration and isinstance(bound.limit, Constant)

    def require_bounds(self) -> None:
        for bound in self.economy.bounds:
            if not (self._is_exempt(bound) or self.value_of(bound.larger) > self.value_of(bound.smaller)):
                raise SteadyStateError(
                    f"{bound.subject!r} = {self.value_of(bound.subject):g} breaks the model's bound `{bound!r}`, "
                    f"which is {self.value_of(bound.limit):g} here. Choose a value inside it."
                )

    def require_conditions(self) -> None:
        """Those that the code of a steady-state file sets, and the equations that it solves."""
        has_roots = np.isfinite(self.values).all()
        for requirement in self.model.steady_state.requirements:
            if not self.value_of(requirement) > 0 and (has_roots or not roots_in([requirement])):
                raise SteadyStateError(f"There is no steady state here. {getattr(requirement, 'about', '')}")
        if not has_roots:
            raise SteadyStateError(
                f"No steady state was found: the equations for {', '.join(self.model.roots.names[:8])} have no unique "
                "solution that the search could reach. There may be none at these parameter values."
            )

    def require_equations(self) -> None:
        method = self.model.steady_state
        misses = self.misses()
        if misses.max() < (1 if method.is_checked else np.inf):
            return
        worst = self.economy.equations[misses.argmax()]
        residual = self.value_of(worst.residual)
        fault = f"is off by {residual:.3g}" if np.isfinite(residual) else "is not a finite number"
        raise SteadyStateError("No steady state was found: " + method.failure.format(equation=f"`{worst}` {fault}"))

    def require_no_runaway(self) -> None:
        """A search also ends where a variable has run so far that its terms have faded, as y has in exp(y) = 0."""
        A, B, C, _ = self.coefficients()
        count = len(self.steady_state)
        term_sizes = np.abs(B)
        term_sizes[:, self.model.leading] += np.abs(A)
        term_sizes[:, self.model.lagged] += np.abs(C)
        if not self.model.loglinear:
            term_sizes[:, :count] *= np.maximum(np.abs(self.steady_state), 1)
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(term_sizes / term_sizes.max(axis=1, keepdims=True))
        largest_shares = shares.max(axis=0)[:count]
        faded = np.flatnonzero((largest_shares > 0) & (largest_shares < 1e-11))
        if faded.size and np.isfinite(term_sizes).all():
            raise SteadyStateError(
                f"No steady state was found: the search failed. It took {self.model.variables[faded[0]]} to "
                f"{self.steady_state[faded[0]]:.3g}, where it no longer matters in any equation. Look for the log of a "
                "variable whose steady state is zero."
            )

    def _require_finite(self, coefficients: Coefficients) -> None:
        equations = self.economy.equations
        rows = np.flatnonzero(~np.isfinite(np.hstack(coefficients)).all(axis=1))
        if rows.size:
            # Of the rows that follow the equations, only those of measurement errors hold parameters.
            culprit = f"`{equations[rows[0]]}`" if rows[0] < len(equations) else "a measurement error"
            raise SteadyStateError(
                f"A coefficient of {culprit} is not a finite number at these parameter values. Look for a "
                "division by zero, or the log or root of a negative number."
            )

    def explain_dynamics(self) -> NoReturn:
        """Say which of the Blanchard-Kahn conditions fails."""
        coefficients = self.coefficients()
        self._require_finite(coefficients)
        A, B, C, _ = coefficients
        verdict, unstable = ops.determinacy(A, B, C, leading=self.model.leading, lagged=self.model.lagged)
        roots = _counted(unstable, "unstable root")
        count = f"it has {roots} for {_counted(len(self.model.leading), 'forward-looking variable')}"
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


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
