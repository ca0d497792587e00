"""Sums, extremes and moments along an axis of an array."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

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


class _Along(NamedTuple):
    """What the arguments of a function such as `sum` ask for."""

    entries: np.ndarray
    axis: int
    omits_nan: bool


def _along(x: Value, options: tuple[Value, ...]) -> _Along:
    entries = numbers(x)
    words = {option for option in options if isinstance(option, str)}
    (dimension,) = [option for option in options if not isinstance(option, str)] or [None]
    if not words <= {"all", "omitnan", "includenan"}:
        raise ValueError
    if "all" in words or (entries.shape == (0, 0) and dimension is None):
        entries = entries.reshape(-1, 1, order="F")
    axis = axis_of(entries.shape, dimension)
    spend(20 + entries.size / (1 if entries.dtype == object else 20))
    entries = entries.reshape(indexing.shape_with_axes(entries.shape, max(axis + 1, entries.ndim)))
    return _Along(entries, axis, omits_nan="omitnan" in words)


class _Sample:
    """Entries to be summed along an axis. A NaN that is left out stands as zero, and is not counted."""

    def __init__(self, x: Value, options: tuple[Value, ...]) -> None:
        entries, self.axis, omits_nan = _along(x, options)
        is_counted = ~np.isnan(plain(entries)) if omits_nan else np.ones(entries.shape, bool)
        self.entries = np.where(is_counted, entries, 0.0)
        self.is_counted = tidy(is_counted)
        self.count = tidy(is_counted.sum(self.axis, keepdims=True))

    def sum(self) -> np.ndarray:
        return self.entries.sum(self.axis, keepdims=True)

    def mean(self) -> Value:
        return binary("./", tidy(self.sum()), self.count)


def _lost_degrees(weight: Value) -> int:
    """MATLAB's weight 0 divides by n - 1, and its weight 1 by n."""
    return {0: 1, 1: 0}[values.integer(weight)]


def _real(x: Any) -> Any:
    if np.iscomplexobj(x):
        raise ValueError
    return x


@builtin()
def sum_(x: Value, *options: Value) -> Value:
    return _Sample(x, options).sum()


@builtin()
def mean(x: Value, *options: Value) -> Value:
    return _Sample(x, options).mean()


@builtin()
def var(x: Value, weight: Value = 0.0, *options: Value) -> Value:
    sample = _Sample(x, options)
    centre = sample.mean()
    deviations = binary("-", tidy(sample.entries), centre)
    deviations = binary(".*", deviations, sample.is_counted)
    if np.iscomplexobj(deviations):
        deviations = tidy(np.abs(deviations))
    squares = binary(".^", deviations, 2.0)
    lost = 1 if values.is_empty(weight) else _lost_degrees(weight)
    divisor = np.where(sample.count == 0, 0, np.maximum(sample.count - lost, 1))
    return binary("./", tidy(sum_(squares, sample.axis + 1.0)), tidy(divisor))


@builtin()
def median(x: Value, *options: Value) -> Value:
    entries, axis, omits_nan = _along(x, options)
    spend(100 + entries.size / 3)
    function = np.nanmedian if omits_nan else np.median
    return function(_real(plain(entries)), axis, keepdims=True)


@builtin()
def mode(x: Value) -> Value:
    entries = _real(plain(x))
    if not values.is_vector(entries.shape):
        raise ValueError
    spend(30 + entries.size / 3)
    distinct, counts = np.unique(entries, return_counts=True, equal_nan=False)
    return distinct[counts.argmax()]


@builtin()
def quantile(x: Value, probabilities: Value, dimension: Value = None) -> Value:
    entries, axis, _ = _along(x, () if dimension is None else (dimension,))
    wanted = plain(probabilities).ravel()
    samples = entries.size // entries.shape[axis]
    check_cells((wanted.size, samples))
    spend(entries.size / 3 + (100 + wanted.size) * samples + entries.size * wanted.size / 100)
    quantiles = np.nanquantile(_real(plain(entries)), wanted, axis, method="hazen")
    quantiles = np.moveaxis(quantiles, 0, axis)
    if samples == 1 and dimension is None:
        return quantiles.reshape(values.shape_of(probabilities))
    return quantiles


def _standardised_moment(order: float, x: Value) -> Value:
    deviations = binary("-", x, mean(x, "omitnan"))
    moment = mean(binary(".^", deviations, order), "omitnan")
    variance = mean(binary(".^", deviations, 2.0), "omitnan")
    return binary("./", moment, binary(".^", variance, order / 2))


def _along_axis(function: Callable[..., Any], *, traces: bool = True) -> Callable[..., Value]:
    """NumPy's function as MATLAB's. Unless it `traces`, it needs plain, real numbers."""

    def applied(x: Value, *options: Value) -> Value:
        entries, axis, omits_nan = _along(x, options)
        if omits_nan:
            raise ValueError
        return function(entries if traces else plain(_real(entries)), axis=axis)

    return applied


def _cumulative(function: Callable[..., Any], *, traces: bool = True) -> Callable[..., Value]:
    applied = _along_axis(function, traces=traces)
    return lambda x, *options: numbers(x) if values.is_empty(x) else applied(x, *options)


def _any(x: Value, *options: Value) -> Value:
    return binary(">", tidy(sum_(x, *options)), 0.0)


def _nan_as_zero(x: Value) -> Value:
    entries = numbers(x)
    return x if entries.dtype == object else tidy(np.where(np.isnan(entries), 0.0, entries))


def _extreme(name: str, call: Call, x: Value, other: Value = None, *options: Value) -> Value:
    """`max` or `min`: of two arrays, or along an axis of one and then with its position."""
    of_pair = {"max": np.fmax, "min": np.fmin}[name]
    if other is not None and not options:
        return elementwise(lambda a, b: of_pair(_real(a), _real(b)), TRACED[name], x, other)
    if other is not None and not values.is_empty(other):
        raise ValueError

    entries, axis, _ = _along(x, options)
    if not entries.size:
        shape = list(entries.shape)
        shape[axis] = min(shape[axis], 1)
        empty = values.EMPTY if values.shape_of(x) == (0, 0) else np.zeros(shape)
        return empty, empty
    if entries.dtype == object and call.outputs < 2:
        slices = (tidy(entries.take([i], axis)) for i in range(entries.shape[axis]))
        return functools.reduce(functools.partial(elementwise, of_pair, TRACED[name]), slices)

    keys = np.abs(entries) if entries.dtype.kind == "c" else plain(entries)
    if name == "min":
        keys = -keys
    keeps_nan = any(isinstance(option, str) and option == "includenan" for option in options)
    if not keeps_nan:  # `argmax` would choose a NaN
        keys = keys == np.fmax.reduce(keys, axis, keepdims=True)
    positions = keys.argmax(axis, keepdims=True)
    extremes = np.take_along_axis(entries, positions, axis)
    if values.array(x).dtype == bool:
        extremes = extremes.astype(bool)
    return extremes, positions + 1


builtins(
    {
        "prod": _along_axis(functools.partial(np.prod, keepdims=True)),
        "cumsum": _cumulative(np.cumsum),
        "cumprod": _cumulative(np.cumprod),
        "cummax": _cumulative(np.fmax.accumulate, traces=False),
        "cummin": _cumulative(np.fmin.accumulate, traces=False),
        "prctile": lambda x, percents, *rest: quantile(x, binary("./", percents, 100.0), *rest),
        "skewness": functools.partial(_standardised_moment, 3.0),
        "kurtosis": functools.partial(_standardised_moment, 4.0),
        "nanmedian": lambda x, *options: median(x, *options, "omitnan"),
        "std": lambda *given: binary(".^", var(*given), 0.5),
        "nansum": lambda x, *options: sum_(x, *options, "omitnan"),
        "nanmean": lambda x, *options: mean(x, *options, "omitnan"),
        "nanvar": lambda x: var(x, 0.0, "omitnan"),
        "nanstd": lambda x: binary(".^", var(x, 0.0, "omitnan"), 0.5),
        "demean": lambda x: binary("-", x, mean(x)),
        "any": lambda x, *options: _any(binary("~=", _nan_as_zero(x), 0.0), *options),
        "all": lambda x, *options: unary("~", _any(binary("==", x, 0.0), *options)),
        "max nanmax": lambda call, *given: _extreme("max", call, *given),
        "min nanmin": lambda call, *given: _extreme("min", call, *given),
    }
)


@builtin()
def diff(x: Value, order: Value = 1.0, dimension: Value = None) -> Value:
    entries, axis, _ = _along(x, () if dimension is None else (dimension,))
    times = 1 if values.is_empty(order) else values.integer(order)
    spend(times * (5 + entries.size / 20))
    if dimension is None and times >= entries.shape[axis]:
        if times > 1 and not values.is_vector(entries.shape):  # MATLAB would go on along the next axis
            raise ValueError
        return values.EMPTY
    return np.diff(entries, times, axis)


@builtin()
def cov(x: Value, y: Value = None) -> Value:
    lost = 1
    if type(y) is float and values.shape_of(x) != (1, 1):  # it is the weight, and no second series
        lost = _lost_degrees(y)
        y = None
    if y is None:
        sample = plain(x)
        if len(sample) == 1:
            sample = sample.T
    else:
        sample = np.c_[plain(x).ravel("F"), plain(y).ravel("F")]
    if not sample.size:
        raise ValueError
    spend(30 + sample.size / 50)
    deviations = sample - sample.mean(axis=0)
    return algebra.product(deviations.conj().T, deviations) / max(len(deviations) - lost, 1)


@builtin()
def corrcoef(x: Value, y: Value = None) -> Value:
    covariance = cov(x, y)
    variances = np.diag(covariance)
    return covariance / np.sqrt(np.outer(variances, variances))


@builtin()
def corr(x: Value, y: Value = None) -> Value:
    rows, columns = values.shape_of(x)
    if rows < 2:
        raise ValueError
    if y is None:
        return corrcoef(x)
    return corrcoef(indexing.joined([x, y], 1))[:columns, columns:]
