"""Solving equations, minimising and integrating.

A root is first found with numbers. If its equations hold traced numbers, it then becomes a Term that stands for their
solution at any inputs. The solvers' own options are passed over: each root is found to rounding error.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import (
    Failure,
    Open,
    Term,
    Value,
    binary,
    current,
    formula_of,
    not_nan,
    select,
    spend,
    tidy,
    tracer,
    truth,
    values,
)
from zoo.symbolic import Constant, Root

# The largest residual of a root, for equations whose residuals start out no larger than one.
_TOLERANCE = 1e-8
# Stands for a residual of NaN, so that the search turns back.
_FAR = 1e10


class _Solution(NamedTuple):
    root: Value
    residuals: Value
    # Whether the code is told of success.
    is_found: bool


class _Problem:
    """A function of the unknowns, which have the shape of `start`, and of further arguments."""

    def __init__(self, call: Call, function: Value, start: Value = 0.0, others: Sequence[Value] = ()) -> None:
        function = values.resolved(function)
        self.call = call
        self.others = others
        # The start as the code gives it, which may be traced, and its numbers.
        self.guess = start
        self.start = current(start).real
        self.shape = self.start.shape
        if isinstance(function, str) and not function.isidentifier():  # a formula in x
            function = call.machine.run_text(f"@(x) {function}", 1)[0]
        self.function = call.function(function)

    def at(self, x: Any) -> Value:
        unknowns = tidy(np.array(x).reshape(self.shape, order="F"))
        return self.call.first_output(self.function, unknowns, *self.others)

    def numbers(self, x: Any) -> np.ndarray:
        """A complex result counts as NaN."""
        spend(50)
        result = current(self.at(x)).ravel("F")
        return np.where(result.imag == 0, result.real, np.nan)

    def scalar(self, x: Any) -> float:
        return values.number(tidy(self.numbers(x)))

    def untraced(self, x: Any) -> Value:
        """The function's value, for a result that has no formula in the inputs."""
        return tidy(values.plain(self.at(x)))

    @contextlib.contextmanager
    def searching(self) -> Iterator[None]:
        """The search leaves no trace: one last call at its result sets whatever the function sets."""
        machine = self.call.machine
        trace = tracer()
        was_searching = machine.is_searching
        global_variables = dict(machine.globals)
        frames = list(machine.frames)
        variables = [dict(frame.variables) for frame in frames] if trace.is_tracing else []
        path = trace.path
        exclusion_count = len(trace.exclusions)
        machine.is_searching = True
        try:
            yield
        finally:
            machine.is_searching = was_searching
            machine.globals = global_variables
            machine.frames = frames
            for frame, own_variables in zip(frames, variables, strict=False):
                frame.variables = own_variables
            trace.path = path
            del trace.exclusions[exclusion_count:]

    def solve(self) -> _Solution:
        """By Powell's hybrid method, then with shorter steps, and last by least squares."""
        from scipy import optimize  # slow to import

        def residuals(x: np.ndarray) -> np.ndarray:
            spend(len(x) ** 2 / 100)
            return np.nan_to_num(self.numbers(x), nan=_FAR).clip(-1e150, 1e150)

        start = self.start.ravel("F")
        with self.searching():
            if not np.isfinite(start).all() or not start.size:
                raise Failure("The solver's start is not a finite number. Check the guess.")
            first_residuals = residuals(start)
            searches: list[Callable[..., Any]] = []
            if len(first_residuals) == len(start):
                searches.append(partial(optimize.root, method="hybr", options={"xtol": 1e-13}))
                searches.append(partial(optimize.root, method="hybr", options={"xtol": 1e-13, "factor": 0.1}))
            searches.append(partial(optimize.least_squares, xtol=1e-15, ftol=1e-15, gtol=1e-15, x_scale="jac"))

            best = start
            best_error = np.abs(first_residuals).max(initial=0)
            tolerance = _TOLERANCE * min(max(best_error, 1), 1e3)
            for search in searches:
                x = search(residuals, start).x
                error = np.abs(residuals(x)).max(initial=0)
                if error < best_error:
                    best = x
                    best_error = error
                if best_error < tolerance:
                    break
        return self.solution_at(best, is_found=bool(best_error < tolerance))

    def solution_at(self, x: np.ndarray, *, is_found: bool) -> _Solution:
        """What the code is given for the result of a search."""
        if tracer().is_tracing and not self.call.machine.is_searching:
            return self._traced_solution(x, is_found=is_found)
        residuals = self.at(x) if np.isfinite(x).all() else math.nan
        return _Solution(tidy(x.reshape(self.shape, order="F")), residuals, is_found)

    def _traced_solution(self, x: np.ndarray, *, is_found: bool) -> _Solution:
        trace = tracer()
        roots = [Root("root", value) for value in np.nan_to_num(x, nan=1.0).tolist()]
        for root in roots:
            root.residual = Constant(math.nan)  # until its equation is known
        unknowns = [trace.term(root, root.value) for root in roots]
        result = self.at(values.boxed(unknowns, kind=np.ndarray))
        residuals = values.contents(values.numbers(result))
        if len(residuals) != len(unknowns):
            raise ModelError(f"This has {len(residuals)} equations for {len(unknowns)} unknowns. Make the two agree.")
        for root, unknown, residual in zip(roots, unknowns, map(values.resolved, residuals), strict=True):
            # Inputs that do not lead here must not fail for want of this root.
            root.residual = formula_of(select(trace.path, residual, unknown - root.value))
        for root, guess in zip(roots, values.contents(values.numbers(self.guess)), strict=True):
            if isinstance(guess, Term):
                root.guess = formula_of(select(trace.path, guess, root.value))

        # A branch that the traced point does not take may have roots only at other points.
        is_found = is_found or not values.value_of(trace.path)
        if is_found:
            # The code is told of success, which is true only where there is a root, whether or not it is used.
            trace.exclude(1 - not_nan(unknowns[0]), ModelError("The solver finds no root."), is_exact=True)
            result = tidy(np.zeros(values.shape_of(result)))
        else:
            caution = "The solver fails here at the calibration, and is taken to fail at all values. Mend its guess."
            trace.cautions.append(trace.located(ModelError(caution)))
        return _Solution(tidy(values.boxed(unknowns, self.shape, np.ndarray)), result, is_found)


def _bracket(function: Callable[[float], float], start: float) -> tuple[float, float] | None:
    """Look to both sides, further and further, for a change of sign."""
    at_start = function(start)
    near = 0.0
    far = abs(start) / 35 or 0.03
    sides = [-1, 1]
    while sides and math.isfinite(at_start) and far < 1e20 * (1 + abs(start)):
        for side in list(sides):
            value = function(start + side * far)
            if not math.isfinite(value):
                sides.remove(side)
            elif value * at_start <= 0:
                return start + side * near, start + side * far
        near = far
        far *= math.sqrt(2)
    return None


def _bracketed_root(function: Callable[[float], float], start: list[float]) -> float | None:
    """From one guess, or from the two ends of an interval. None if no change of sign is found."""
    from scipy import optimize

    bracket = start if len(start) == 2 else _bracket(function, *start)
    if not bracket:
        return None
    lower, upper = bracket
    changes_sign = function(lower) * function(upper) <= 0
    if changes_sign:
        return optimize.brentq(lambda x: np.nan_to_num(function(x)), lower, upper, xtol=1e-300, disp=False)
    if values.value_of(tracer().path):
        raise Failure("The function has one sign at both ends of the interval. Widen it.")
    return None


def _moving_with(interval: Value, point: float) -> Value:
    """A point that keeps its place between the two ends, as they move with the inputs."""
    lower, upper = values.contents(values.numbers(interval))
    width = values.value_of(upper) - values.value_of(lower)
    share = float((point - values.value_of(lower)) / width) if width else 0.0
    return tidy(lower + (upper - lower) * share)


@builtin(outranks_files=True, is_lenient=True)
def fzero(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    problem = _Problem(call, function, others=others)
    start_numbers = values.contents(current(start))
    is_interval = len(start_numbers) == 2
    with problem.searching():
        root = _bracketed_root(problem.scalar, start_numbers)
    point = np.mean(start_numbers) if root is None else root
    problem.guess = _moving_with(start, point) if is_interval else start
    if root is None:
        problem.start = np.full((1, 1), point)
        solution = problem.solve()
    else:
        solution = problem.solution_at(np.array([root]), is_found=True)

    if is_interval and isinstance(solution.root, Term):
        lower, upper = values.contents(values.numbers(start))
        is_outside = truth(binary(">", (solution.root - lower) * (solution.root - upper), 0.0))
        reason = ModelError("The root lies outside the interval that `fzero` is given.")
        tracer().exclude(is_outside, reason, is_exact=True)
    if not solution.is_found:
        return math.nan, solution.residuals, -6, Open()
    return solution.root, solution.residuals, 1, Open()


@builtin(outranks_files=True, is_lenient=True)
def fsolve(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    solution = _Problem(call, function, start, others).solve()
    exit_flag = 1 if solution.is_found else -2
    return solution.root, solution.residuals, exit_flag, Open()


@builtin(outranks_files=True, is_lenient=True)
def csolve(call: Call, function: Value, start: Value, *rest: Value) -> Value:
    """Sims's solver takes a Jacobian, a tolerance and a number of steps before the function's own arguments."""
    solution = _Problem(call, function, start, others=rest[3:]).solve()
    return_code = 0 if solution.is_found else 4
    return solution.root, return_code


def _as_column(value: Value) -> Value:
    return tidy(values.numbers(value).reshape(-1, 1))


@builtin(outranks_files=True, is_lenient=True)
def lsqnonlin(
    call: Call, function: Value, start: Value, lower: Value = values.EMPTY, upper: Value = values.EMPTY, *rest: Value
) -> Value:
    """Only for equations that can be solved exactly, inside the bounds."""
    solution = _Problem(call, function, start, others=rest[1:]).solve()
    is_found = solution.is_found
    for sign, bound in (("<", lower), (">", upper)):
        bound = values.resolved(bound)
        if values.is_empty(bound):
            continue
        is_beyond = binary(sign, _as_column(solution.root), _as_column(bound))
        is_outside = truth(tidy(values.numbers(is_beyond).sum()))
        if isinstance(is_outside, Term):
            reason = ModelError("The root lies outside the bounds of `lsqnonlin`.")
            tracer().exclude(is_outside, reason, is_exact=False)
        if values.value_of(is_outside):
            is_found = False
    if not is_found:
        raise ModelError("`lsqnonlin` is followed only to an exact root inside its bounds. Write in its result.")
    return solution.root, 0.0, solution.residuals, 1, Open()


@builtin("fminsearch fminunc", outranks_files=True, is_lenient=True)
def _minimum(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    from scipy import optimize

    problem = _Problem(call, function, start, others)
    with problem.searching():
        spend(problem.start.size**2)
        options = {"xatol": 1e-10, "fatol": 1e-14, "maxfev": 1000 * problem.start.size, "maxiter": math.inf}
        best = optimize.minimize(problem.scalar, problem.start.ravel("F"), method="Nelder-Mead", options=options)
    return best.x.reshape(problem.shape, order="F"), problem.untraced(best.x), int(best.success), Open()


@builtin(outranks_files=True, is_lenient=True)
def fminbnd(call: Call, function: Value, lower: Value, upper: Value, _: Value = None, *others: Value) -> Value:
    from scipy import optimize

    problem = _Problem(call, function, others=others)
    bounds = (values.number(lower), values.number(upper))
    with problem.searching():
        best = optimize.minimize_scalar(problem.scalar, bounds=bounds, method="bounded", options={"xatol": 1e-12})
    return best.x, problem.untraced(best.x), int(best.success), Open()


@builtin("integral quad quadl quadgk", outranks_files=True)
def _integral(call: Call, function: Value, lower: Value, upper: Value, *options: Value) -> Value:
    from scipy import integrate

    if len(options) > 2 and not isinstance(options[0], str):
        raise ValueError
    problem = _Problem(call, function)
    ends = (values.number(lower), values.number(upper))
    points: list[float] = []

    def integrand(x: float) -> float:
        points.append(x)
        return problem.scalar(x)

    with problem.searching():
        area, error, *_ = integrate.quad(integrand, *ends, epsabs=1e-13, epsrel=1e-11, limit=200, full_output=True)
    if not error <= 1e-6 * abs(area) + 1e-10:
        raise ModelError("This integral does not settle on a real number. Check the function between the two ends.")
    # An input may drop out at some points, as in a*x at zero, so a trace goes over them all again.
    repeated = points if tracer().is_tracing else points[-1:]
    for x in repeated:
        problem.untraced(x)
    return area


builtin("optimset optimoptions", is_lenient=True)(lambda *_: Open())
