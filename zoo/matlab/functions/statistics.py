"""Sums, extremes and moments along an axis of an array."""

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
    given = (
        given.reshape(-1, 1, order="F") if "all" in words or (given.shape == (0, 0) and dimension is None) else given
    )
    axis = axis_of(given.shape, dimension)
    spend(20 + given.size / (1 if given.dtype == object else 20))
    return given.reshape(indexing.shape_with_axes(given.shape, max(axis + 1, given.ndim))), axis, "omitnan" in words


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
    squares = binary(".^", _real_size(binary(".*", binary("-", tidy(given), centre), counted)), 2.0)
    lost = 1 if values.is_empty(weight) else {0: 1, 1: 0}[values.integer(weight)]
    return binary("./", tidy(sum_(squares, axis + 1.0)), tidy(np.where(count == 0, 0, np.maximum(count - lost, 1))))


def _real_size(x: Value) -> Value:
    """A number with the same square as the size of x."""
    return tidy(np.abs(x)) if np.iscomplexobj(x) else x


def _cumulative(function: Callable[..., Any], *, traces: bool = True) -> Callable[..., Value]:
    reduced = _reduction(function, traces=traces)
    return lambda x, *options: numbers(x) if values.is_empty(x) else reduced(x, *options)


@builtin()
def median(x: Value, *options: Value) -> Value:
    given, axis, omits = _along(x, options)
    spend(100 + given.size / 3)
    return (np.nanmedian if omits else np.median)(_real(plain(given)), axis, keepdims=True)


@builtin()
def mode(x: Value) -> Value:
    if not values.is_vector((given := _real(plain(x))).shape):
        raise ValueError
    spend(30 + given.size / 3)
    found, counts = np.unique(given, return_counts=True, equal_nan=False)
    return found[counts.argmax()]


@builtin()
def quantile(x: Value, shares: Value, dimension: Value = None) -> Value:
    given, axis, _ = _along(x, () if dimension is None else (dimension,))
    wanted = plain(shares).ravel()
    check_cells((wanted.size, columns := given.size // given.shape[axis]))
    spend(given.size / 3 + (100 + wanted.size) * columns + given.size * wanted.size / 100)
    found = np.moveaxis(np.nanquantile(_real(plain(given)), wanted, axis, method="hazen"), 0, axis)
    return found.reshape(values.shape_of(shares)) if columns == 1 and dimension is None else found


def _moment(order: float, x: Value) -> Value:
    centred = binary("-", x, mean(x, "omitnan"))
    high, second = (mean(binary(".^", centred, power), "omitnan") for power in (order, 2.0))
    return binary("./", high, binary(".^", second, order / 2))


def _reduction(function: Callable[..., Any], *, traces: bool = True, **settings: Any) -> Callable[..., Value]:
    def reduced(x: Value, *options: Value) -> Value:
        given, axis, omits = _along(x, options)
        if omits or (not traces and given.dtype.kind == "c"):
            raise ValueError
        return function(given if traces else plain(given), axis=axis, **settings)

    return reduced


def _any(x: Value, *options: Value) -> Value:
    return binary(">", tidy(sum_(x, *options)), 0.0)


def _without_nan(x: Value) -> Value:
    return x if (given := numbers(x)).dtype == object else tidy(np.where(np.isnan(given), 0.0, given))


def _extreme(name: str, call: Call, x: Value, other: Value = None, *options: Value) -> Value:
    pair = {"max": np.fmax, "min": np.fmin}[name]
    if other is not None and not options:
        return elementwise(lambda a, b: pair(_real(a), _real(b)), TRACED[name], x, other)
    if other is not None and not values.is_empty(other):
        raise ValueError
    given, axis, _ = _along(x, options)
    if not given.size:
        shape = [min(n, 1) if i == axis else n for i, n in enumerate(given.shape)]
        return (values.EMPTY if values.shape_of(x) == (0, 0) else np.zeros(shape),) * 2
    keeps_nan = any(isinstance(option, str) and option == "includenan" for option in options)
    if given.dtype == object and call.outputs < 2:
        layers = (tidy(given.take([i], axis)) for i in range(given.shape[axis]))
        return functools.reduce(functools.partial(elementwise, pair, TRACED[name]), layers)
    keys = np.abs(given) if given.dtype.kind == "c" else plain(given)
    keys = keys if name == "max" else -keys
    best = (keys if keeps_nan else keys == np.fmax.reduce(keys, axis, keepdims=True)).argmax(axis, keepdims=True)
    found = np.take_along_axis(given, best, axis)
    return found.astype(bool) if values.array(x).dtype == bool else found, best + 1


def _real(x: Any) -> Any:
    if np.iscomplexobj(x):
        raise ValueError
    return x


builtins(
    {
        "prod": _reduction(np.prod, keepdims=True),
        "cumsum": _cumulative(np.cumsum),
        "cumprod": _cumulative(np.cumprod),
        "cummax": _cumulative(np.fmax.accumulate, traces=False),
        "cummin": _cumulative(np.fmin.accumulate, traces=False),
        "prctile": lambda x, percents, *rest: quantile(x, binary("./", percents, 100.0), *rest),
        "skewness": functools.partial(_moment, 3.0),
        "kurtosis": functools.partial(_moment, 4.0),
        "nanmedian": lambda x, *options: median(x, *options, "omitnan"),
        "std": lambda *given: binary(".^", var(*given), 0.5),
        "nansum": lambda x, *options: sum_(x, *options, "omitnan"),
        "nanmean": lambda x, *options: mean(x, *options, "omitnan"),
        "nanvar": lambda x: var(x, 0.0, "omitnan"),
        "nanstd": lambda x: binary(".^", var(x, 0.0, "omitnan"), 0.5),
        "demean": lambda x: binary("-", x, mean(x)),
        "any": lambda x, *options: _any(binary("~=", _without_nan(x), 0.0), *options),
        "all": lambda x, *options: unary("~", _any(binary("==", x, 0.0), *options)),
        "max nanmax": lambda call, *given: _extreme("max", call, *given),
        "min nanmin": lambda call, *given: _extreme("min", call, *given),
    }
)


@builtin()
def diff(x: Value, order: Value = 1.0, dimension: Value = None) -> Value:
    given, axis, _ = _along(x, () if dimension is None else (dimension,))
    spend((times := 1 if values.is_empty(order) else values.integer(order)) * (5 + given.size / 20))
    if dimension is None and times >= given.shape[axis]:
        if times > 1 and not values.is_vector(given.shape):  # MATLAB would go on along the next axis
            raise ValueError
        return values.EMPTY
    return np.diff(given, times, axis)


@builtin()
def cov(x: Value, y: Value = None) -> Value:
    lost = 1
    if type(y) is float and values.shape_of(x) != (1, 1):
        lost, y = {0: 1, 1: 0}[values.integer(y)], None
    given = plain(x) if y is None else np.c_[plain(x).ravel("F"), plain(y).ravel("F")]
    if not given.size:
        raise ValueError
    given = given.T if len(given) == 1 and y is None else given
    spend(30 + given.size / 50)
    centred = given - given.mean(0)
    return algebra.product(centred.conj().T, centred) / max(len(centred) - lost, 1)


@builtin()
def corrcoef(x: Value, y: Value = None) -> Value:
    covariance = cov(x, y)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


@builtin()
def corr(x: Value, y: Value = None) -> Value:
    rows, left = values.shape_of(x)
    if rows < 2:
        raise ValueError
    return corrcoef(x) if y is None else corrcoef(indexing.joined([x, y], 1))[:left, left:]
