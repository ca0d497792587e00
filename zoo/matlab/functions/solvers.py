"""Solving equations, minimising and integrating.

A root is first found with numbers. If its equations hold traced numbers, it then becomes a Term that stands for their
solution at any inputs. The solvers' own options are passed over: each root is found to rounding error.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import (
    Failure,
    Function,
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

_SOLVED, _FAR = 1e-8, 1e10


class _Problem:
    """A function of the unknowns, which have the shape of `start`, and of further arguments."""

    def __init__(self, call: Call, function: Value, start: Value, others: Sequence[Value]) -> None:
        self.call, self.others, self.start = call, others, current(start).real
        is_formula = isinstance(function, str) and not function.isidentifier()
        self.function: Function = (
            call.machine.run_text(f"@(x) {function}", 1)[0] if is_formula else call.function(function)
        )
        self.shape, self.guess = self.start.shape, start

    def at(self, x: Any) -> Value:
        return self.call.one(self.function, tidy(np.array(x).reshape(self.shape, order="F")), *self.others)

    def numbers(self, x: Any) -> np.ndarray:
        """A complex result counts as NaN."""
        spend(50)
        result = current(self.at(x)).ravel("F")
        return np.where(result.imag == 0, result.real, np.nan)

    def scalar(self, x: Any) -> float:
        return values.number(tidy(self.numbers(x)))

    @contextlib.contextmanager
    def searching(self) -> Iterator[None]:
        """The search leaves no trace: one last call at its result sets whatever the function sets."""
        machine, trace = self.call.machine, tracer()
        before = machine.is_searching, dict(machine.globals), list(machine.frames), trace.path, len(trace.exclusions)
        variables = [dict(frame.variables) for frame in machine.frames] if trace.is_tracing else []
        machine.is_searching = True
        try:
            yield
        finally:
            machine.is_searching, machine.globals, machine.frames, trace.path, count = before
            del trace.exclusions[count:]
            for frame, kept in zip(machine.frames, variables, strict=False):
                frame.variables = kept

    def root(self, x: np.ndarray, is_found: bool) -> tuple[Value, Value, bool]:
        """The root, the function's value there, and whether the code is told of success."""
        trace = tracer()
        if self.call.machine.is_searching or not trace.is_tracing:
            return tidy(x.reshape(self.shape, order="F")), self.at(x) if np.isfinite(x).all() else math.nan, is_found
        roots = [Root("root", value) for value in np.nan_to_num(x, nan=1.0).tolist()]
        for root in roots:
            root.residual = Constant(math.nan)
        unknowns = [trace.term(root, root.value) for root in roots]
        result = self.at(values.boxed(unknowns, kind=np.ndarray))
        if len(residuals := values.contents(values.numbers(result))) != len(unknowns):
            raise ModelError(f"This has {len(residuals)} equations for {len(unknowns)} unknowns. Make the two agree.")
        for root, unknown, residual in zip(roots, unknowns, map(values.resolved, residuals), strict=True):
            # Inputs that do not lead here must not fail for want of this root.
            root.residual = formula_of(select(trace.path, residual, unknown - root.value))
        for root, guess in zip(roots, values.contents(values.numbers(self.guess)), strict=True):
            if isinstance(guess, Term):
                root.guess = formula_of(select(trace.path, guess, root.value))
        # A branch that the traced point does not take may have roots only at other points.
        if is_found := is_found or not values.value_of(trace.path):
            # The code is told of success, which is true only where there is a root, whether or not it is used.
            trace.exclude(1 - not_nan(unknowns[0]), ModelError("The solver finds no root."), is_exact=True)
        else:
            caution = "The solver fails here at the calibration, and is taken to fail at all values. Mend its guess."
            trace.cautions.append(trace.located(ModelError(caution)))
        zeros = tidy(np.zeros(values.shape_of(result)))
        return tidy(values.boxed(unknowns, self.shape, np.ndarray)), zeros if is_found else result, is_found

    def solved(self) -> tuple[Value, Value, bool]:
        from scipy import optimize  # slow to import

        def residuals(x: np.ndarray) -> np.ndarray:
            spend(len(x) ** 2 / 100)
            return np.nan_to_num(self.numbers(x), nan=_FAR).clip(-1e150, 1e150)

        best, start = self.start.ravel("F"), self.start.ravel("F")
        with self.searching():
            if not np.isfinite(start).all() or not start.size:
                raise Failure("The solver's start is not a finite number. Check the guess.")
            size = max(np.abs(first := residuals(start)).max(initial=0), 1)
            searches: list[Callable[[], Any]] = [
                lambda: optimize.root(residuals, start, method="hybr", options={"xtol": 1e-13}),
                lambda: optimize.root(residuals, start, method="hybr", options={"xtol": 1e-13, "factor": 0.1}),
                lambda: optimize.least_squares(residuals, start, xtol=1e-15, ftol=1e-15, gtol=1e-15, x_scale="jac"),
            ]
            error, tolerated = np.abs(first).max(initial=0), _SOLVED * min(size, 1e3)
            for search in searches[0 if len(first) == len(start) else 2 :]:
                if (miss := np.abs(residuals(x := search().x)).max(initial=0)) < error:
                    best, error = x, miss
                if error < tolerated:
                    break
        return self.root(best, bool(error < tolerated))

    def untraced(self, x: Any) -> Value:
        """The function's value, for a result that has no formula in the inputs."""
        return tidy(values.plain(self.at(x)))


def _bracket(function: Callable[[float], float], start: float) -> tuple[float, float] | None:
    """Look to both sides, further and further, for a change of sign."""
    at_start, near, far, sides = function(start), 0.0, abs(start) / 35 or 0.03, [-1, 1]
    while sides and math.isfinite(at_start) and far < 1e20 * (1 + abs(start)):
        for side in list(sides):
            if not math.isfinite(value := function(start + side * far)):
                sides.remove(side)
            elif value * at_start <= 0:
                return start + side * near, start + side * far
        near, far = far, far * math.sqrt(2)
    return None


def _inside(interval: Value, point: float) -> Value:
    """A point that keeps its place between the two ends, as they move with the inputs."""
    lower, upper = values.contents(values.numbers(interval))
    width = values.value_of(upper) - values.value_of(lower)
    return tidy(lower + (upper - lower) * float((point - values.value_of(lower)) / width if width else 0))


@builtin(outranks_files=True, is_lenient=True)
def fzero(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    from scipy import optimize

    problem, ends = _Problem(call, values.resolved(function), 0.0, others), values.contents(current(start))
    with problem.searching():
        bracket = ends if len(ends) == 2 else _bracket(problem.scalar, *ends)
        if bracket and not problem.scalar(bracket[0]) * problem.scalar(bracket[1]) <= 0:
            if values.value_of(tracer().path):
                raise Failure("The function has one sign at both ends of the interval. Widen it.")
            bracket = None
        if bracket:
            root = optimize.brentq(lambda x: np.nan_to_num(problem.scalar(x)), *bracket, xtol=1e-300, disp=False)
    problem.guess = start if len(ends) == 1 else _inside(start, root if bracket else np.mean(ends))
    if bracket:
        x, value, is_found = problem.root(np.array([root]), True)
    else:
        problem.start = np.full((1, 1), np.mean(ends))
        x, value, is_found = problem.solved()
    if len(ends) == 2 and isinstance(x, Term):
        lower, upper = values.contents(values.numbers(start))
        outside = truth(binary(">", (x - lower) * (x - upper), 0.0))
        tracer().exclude(
            outside, ModelError("The root lies outside the interval that `fzero` is given."), is_exact=True
        )
    return x if is_found else math.nan, value, 1 if is_found else -6, Open()


@builtin(outranks_files=True, is_lenient=True)
def fsolve(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    x, value, is_found = _Problem(call, values.resolved(function), start, others).solved()
    return x, value, 1 if is_found else -2, Open()


@builtin(outranks_files=True, is_lenient=True)
def csolve(call: Call, function: Value, start: Value, *rest: Value) -> Value:
    """Sims's solver takes a Jacobian, a tolerance and a number of steps before the function's own arguments."""
    x, _, is_found = _Problem(call, values.resolved(function), start, rest[3:]).solved()
    return x, 0 if is_found else 4


@builtin(outranks_files=True, is_lenient=True)
def lsqnonlin(call: Call, function: Value, start: Value, lower: Value = (), upper: Value = (), *rest: Value) -> Value:
    """Only for equations that can be solved exactly, inside the bounds."""
    x, value, is_found = _Problem(call, values.resolved(function), start, rest[1:]).solved()
    for sign, end in (("<", lower), (">", upper)):
        if not isinstance(end, tuple) and not values.is_empty(end := values.resolved(end)):
            beyond = binary(sign, *(tidy(values.numbers(y).reshape(-1, 1)) for y in (x, end)))
            if isinstance(outside := truth(tidy(values.numbers(beyond).sum())), Term):
                tracer().exclude(
                    outside, ModelError("The root lies outside the bounds of `lsqnonlin`."), is_exact=False
                )
            is_found = is_found and not values.value_of(outside)
    if not is_found:
        raise ModelError("`lsqnonlin` is followed only to an exact root inside its bounds. Write in its result.")
    return x, 0.0, value, 1, Open()


@builtin("fminsearch fminunc", outranks_files=True, is_lenient=True)
def _minimum(call: Call, function: Value, start: Value, _: Value = None, *others: Value) -> Value:
    from scipy import optimize

    problem = _Problem(call, values.resolved(function), start, others)
    with problem.searching():
        spend(problem.start.size**2)
        options = {"xatol": 1e-10, "fatol": 1e-14, "maxfev": 1000 * problem.start.size, "maxiter": math.inf}
        best = optimize.minimize(problem.scalar, problem.start.ravel("F"), method="Nelder-Mead", options=options)
    return best.x.reshape(problem.shape, order="F"), problem.untraced(best.x), int(best.success), Open()


@builtin(outranks_files=True, is_lenient=True)
def fminbnd(call: Call, function: Value, lower: Value, upper: Value, _: Value = None, *others: Value) -> Value:
    from scipy import optimize

    problem, bounds = (
        _Problem(call, values.resolved(function), 0.0, others),
        (values.number(lower), values.number(upper)),
    )
    with problem.searching():
        best = optimize.minimize_scalar(problem.scalar, bounds=bounds, method="bounded", options={"xatol": 1e-12})
    return best.x, problem.untraced(best.x), int(best.success), Open()


@builtin("integral quad quadl quadgk", outranks_files=True)
def _integral(call: Call, function: Value, lower: Value, upper: Value, *options: Value) -> Value:
    from scipy import integrate

    if len(options) > 2 and not isinstance(options[0], str):
        raise ValueError
    problem, ends = _Problem(call, function, 0.0, ()), (values.number(lower), values.number(upper))
    points: list[float] = []

    def integrand(x: float) -> float:
        points.append(x)
        return problem.scalar(x)

    with problem.searching():
        area, error, *_ = integrate.quad(integrand, *ends, epsabs=1e-13, epsrel=1e-11, limit=200, full_output=True)
    if not error <= 1e-6 * abs(area) + 1e-10:
        raise ModelError("This integral does not settle on a real number. Check the function between the two ends.")
    # An input may drop out at some points, as in a*x at zero.
    for x in points if tracer().is_tracing else points[-1:]:
        problem.untraced(x)
    return area


builtin("optimset optimoptions", is_lenient=True)(lambda *_: Open())
