"""Trends, filters and interpolation of series."""

import numpy as np

from zoo.matlab.functions.arrays import axis_of
from zoo.matlab.functions.registry import builtin
from zoo.matlab.runtime import Value, algebra, check_cells, plain, spend, values


@builtin()
def detrend(x: Value, degree: Value = 1.0) -> Value:
    series = plain(x)
    columns = series.T if len(series) == 1 else series
    degree = {"constant": 0, "linear": 1}[degree] if isinstance(degree, str) else values.integer(degree)
    check_cells((len(columns), degree + 1))
    spend(50 + series.size * (degree + 1) / 50)
    powers_of_time = np.vander(np.linspace(-1, 1, len(columns)), degree + 1)
    trend = powers_of_time @ algebra.solution(powers_of_time, columns)
    return (columns - trend).reshape(series.shape)


@builtin()
def filter_(numerator: Value, denominator: Value, x: Value) -> Value:
    from scipy import signal  # slow to import

    b = plain(numerator).ravel()
    a = plain(denominator).ravel()
    series = plain(x)
    axis = axis_of(series.shape, None)
    count = series.size // max(series.shape[axis], 1)
    spend(50 + series.size * (len(a) + len(b)) / 200 + 10 * count)
    return signal.lfilter(b, a, series, axis)


@builtin()
def interp1(x: Value, y: Value, at: Value, method: Value = "linear") -> Value:
    knots = plain(x).ravel()
    order = np.argsort(knots)
    points = plain(at)
    spend(30 + knots.size + points.size / 10)
    if values.text(method) != "linear" or knots.size < 2 or not (np.diff(knots[order]) > 0).all():
        raise ValueError
    heights = plain(y).reshape(knots.shape)
    return np.interp(points, knots[order], heights[order], left=np.nan, right=np.nan)


@builtin()
def sample_hp_filter(x: Value, smoothness: Value) -> Value:
    """Dynare's trend and cycle of Hodrick and Prescott."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    series = plain(x)
    periods = len(series)
    spend(2000 + 2 * series.size)
    second_difference = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(periods - 2, periods))
    system = sparse.eye_array(periods) + values.number(smoothness) * (second_difference.T @ second_difference)
    trend = spsolve(system.tocsc(), series).reshape(series.shape)
    return trend, series - trend


@builtin()
def hpfilter(x: Value, smoothness: Value) -> Value:
    """A file of this name beside the model comes first, as many papers have their own."""
    return sample_hp_filter(x, smoothness)


@builtin()
def conv(x: Value, y: Value) -> Value:
    a = plain(x)
    b = plain(y)
    if not (values.is_vector(a.shape) and values.is_vector(b.shape)):
        raise ValueError
    # Which way a row and a column come out differs between releases.
    (is_row,) = {len(vector) == 1 for vector in (a, b) if vector.size > 1} or [True]
    spend(a.size * b.size / 500)
    return np.convolve(a.ravel(), b.ravel()).reshape((1, -1) if is_row else (-1, 1))


@builtin()
def trapz(first: Value, second: Value = None) -> Value:
    heights = plain(first if second is None else second)
    axis = axis_of(heights.shape, None)
    points = np.arange(heights.shape[axis]) if second is None else plain(first).reshape(heights.shape[axis])
    spend(20 + heights.size / 50)
    if heights.shape == (0, 0):
        return 0.0
    return np.expand_dims(np.trapezoid(heights, points, axis=axis), axis)
