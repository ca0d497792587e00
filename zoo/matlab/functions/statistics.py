"""Sums, extremes, moments and filters along an axis of an array."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.matlab.functions.arrays import axis_of
from zoo.matlab.functions.elementary import TRACED
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import (
    Value,
    algebra,
    binary,
    check_cells,
    elementwise,
    indexing,
    numbers,
    plain,
    spend,
    tidy,
    unary,
    values,
)


def _along(x: Value, options: tuple[Value, ...]) -> tuple[np.ndarray, int, bool]:
    """The array, the axis to work along, and whether to leave NaN out."""
    words, given = {option for option in options if isinstance(option, str)}, numbers(x)
    (dimension,) = [option for option in options if not isinstance(option, str)] or [None]
    if not words <= {"all", "omitnan", "includenan"}:
        raise ValueError
    given = given.reshape(-1, 1, order="F") if "all" in words or (given.shape == (0, 0) and not options) else given
    axis = axis_of(given.shape, dimension)
    spend(given.size / (1 if given.dtype == object else 20))
    return given.reshape(indexing.seen_as(given.shape, max(axis + 1, given.ndim))), axis, "omitnan" in words


def _totals(x: Value, options: tuple[Value, ...]) -> tuple[np.ndarray, int, Value, Value]:
    """The array with any NaN that is left out at zero, its axis, which entries count, and how many do."""
    given, axis, omits = _along(x, options)
    counted = ~np.isnan(plain(given)) if omits else np.ones(given.shape, bool)
    return np.where(counted, given, 0.0), axis, tidy(counted), tidy(counted.sum(axis, keepdims=True))


@builtin()
def sum_(x: Value, *options: Value) -> Value:
    given, axis, _, _ = _totals(x, options)
    return given.sum(axis, keepdims=True)


@builtin()
def mean(x: Value, *options: Value) -> Value:
    given, axis, _, count = _totals(x, options)
    return binary("./", tidy(given.sum(axis, keepdims=True)), count)


@builtin()
def var(x: Value, weight: Value = 0.0, *options: Value) -> Value:
    given, axis, counted, count = _totals(x, options)
    centre = binary("./", tidy(given.sum(axis, keepdims=True)), count)
    squares = binary(".^", binary(".*", binary("-", tidy(given), centre), counted), 2.0)
    lost = 1 if values.is_empty(weight) else {0: 1, 1: 0}[values.whole(weight)]
    return binary("./", tidy(sum_(squares, axis + 1.0)), tidy(np.maximum(count - lost, 1)))


def _reduction(function: Callable[..., Any], *, traces: bool = True, **settings: Any) -> Callable[..., Value]:
    def reduced(x: Value, *options: Value) -> Value:
        given, axis, omits = _along(x, options)
        if omits:
            raise ValueError
        return function(given if traces else plain(given), axis=axis, **settings)

    return reduced


def _any(x: Value, *options: Value) -> Value:
    return binary(">", tidy(sum_(binary("~=", x, 0.0), *options)), 0.0)


def _extreme(name: str, call: Call, x: Value, other: Value = None, *options: Value) -> Value:
    pair = {"max": np.fmax, "min": np.fmin}[name]
    if other is not None and not options:
        return elementwise(lambda a, b: pair(_real(a), _real(b)), TRACED[name], x, other)
    if other is not None and not values.is_empty(other):
        raise ValueError
    given, axis, _ = _along(x, options)
    if not given.size:
        return values.EMPTY, values.EMPTY
    if given.dtype == object and call.outputs < 2:
        layers = (tidy(given.take([i], axis)) for i in range(given.shape[axis]))
        return functools.reduce(functools.partial(elementwise, pair, TRACED[name]), layers)
    keys = np.abs(given) if given.dtype.kind == "c" else plain(given)
    best = np.where(np.isnan(keys), -np.inf, keys if name == "max" else -keys).argmax(axis, keepdims=True)
    return np.take_along_axis(given, best, axis), best + 1


def _real(x: Any) -> Any:
    if np.iscomplexobj(x):
        raise ValueError
    return x


builtins(
    {
        "prod": _reduction(np.prod, keepdims=True),
        "cumsum": _reduction(np.cumsum),
        "cumprod": _reduction(np.cumprod),
        "median": _reduction(np.median, traces=False, keepdims=True),
        "std": lambda *given: binary(".^", var(*given), 0.5),
        "nansum": lambda x, *options: sum_(x, *options, "omitnan"),
        "nanmean": lambda x, *options: mean(x, *options, "omitnan"),
        "nanvar": lambda x: var(x, 0.0, "omitnan"),
        "nanstd": lambda x: binary(".^", var(x, 0.0, "omitnan"), 0.5),
        "demean": lambda x: binary("-", x, mean(x)),
        "any": _any,
        "all": lambda x, *options: unary("~", _any(unary("~", x), *options)),
        "max": lambda call, *given: _extreme("max", call, *given),
        "min": lambda call, *given: _extreme("min", call, *given),
    }
)


@builtin()
def diff(x: Value, order: Value = 1.0, dimension: Value = None) -> Value:
    given, axis, _ = _along(x, () if dimension is None else (dimension,))
    spend((times := 1 if values.is_empty(order) else values.whole(order)) * (5 + given.size / 20))
    return np.diff(given, times, axis)


@builtin()
def detrend(x: Value, degree: Value = 1.0) -> Value:
    given = plain(x)
    columns = given.T if len(given) == 1 else given
    degree = {"constant": 0, "linear": 1}[degree] if isinstance(degree, str) else values.whole(degree)
    check_cells((len(columns), degree + 1))
    terms = np.vander(np.linspace(-1, 1, len(columns)), degree + 1)
    return (columns - terms @ algebra.solution(terms, columns)).reshape(given.shape)


@builtin()
def filter_(numerator: Value, denominator: Value, x: Value) -> Value:
    from scipy import signal  # slow to import

    b, a, given = plain(numerator).ravel(), plain(denominator).ravel(), plain(x)
    spend(given.size * (len(a) + len(b)) / 200)
    return signal.lfilter(b, a, given, axis_of(given.shape, None))


@builtin()
def cov(x: Value, y: Value = None) -> Value:
    given = plain(x) if y is None else np.c_[plain(x).ravel("F"), plain(y).ravel("F")]
    centred = numbers(binary("-", tidy(given.T if len(given) == 1 else given), mean(tidy(given))))
    return algebra.product(centred.T, centred) / max(len(centred) - 1, 1)


@builtin()
def corrcoef(x: Value, y: Value = None) -> Value:
    covariance = cov(x, y)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


@builtin()
def corr(x: Value, y: Value = None) -> Value:
    left = values.shape_of(x)[1]
    return corrcoef(x) if y is None else corrcoef(indexing.joined([x, y], 1))[:left, left:]


@builtin()
def interp1(x: Value, y: Value, at: Value) -> Value:
    known, order = plain(x).ravel(), np.argsort(plain(x).ravel())
    spend(known.size + plain(at).size / 10)
    return np.interp(plain(at), known[order], plain(y).reshape(known.shape)[order], np.nan, np.nan)


@builtin()
def sample_hp_filter(x: Value, smoothness: Value) -> Value:
    """Dynare's trend and cycle of Hodrick and Prescott."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    spend(1000 + 2 * (given := plain(x)).size)
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(given) - 2, len(given)))
    system = sparse.eye_array(len(given)) + values.number(smoothness) * (second.T @ second)
    trend = spsolve(system.tocsc(), given).reshape(given.shape)
    return trend, given - trend
