"""Trends, filters and interpolation of series."""

import numpy as np

from zoo.matlab.functions.arrays import axis_of
from zoo.matlab.functions.registry import builtin
from zoo.matlab.runtime import Value, algebra, check_cells, plain, spend, values


@builtin()
def detrend(x: Value, degree: Value = 1.0) -> Value:
    given = plain(x)
    columns = given.T if len(given) == 1 else given
    degree = {"constant": 0, "linear": 1}[degree] if isinstance(degree, str) else values.integer(degree)
    check_cells((len(columns), degree + 1))
    spend(50 + given.size * (degree + 1) / 50)
    terms = np.vander(np.linspace(-1, 1, len(columns)), degree + 1)
    return (columns - terms @ algebra.solution(terms, columns)).reshape(given.shape)


@builtin()
def filter_(numerator: Value, denominator: Value, x: Value) -> Value:
    from scipy import signal  # slow to import

    b, a, given = plain(numerator).ravel(), plain(denominator).ravel(), plain(x)
    spend(
        50 + given.size * (len(a) + len(b)) / 200 + (10 * given.size // max(given.shape[axis_of(given.shape, None)], 1))
    )
    return signal.lfilter(b, a, given, axis_of(given.shape, None))


@builtin()
def interp1(x: Value, y: Value, at: Value, method: Value = "linear") -> Value:
    known, order = plain(x).ravel(), np.argsort(plain(x).ravel())
    spend(30 + known.size + plain(at).size / 10)
    if values.text(method) != "linear" or known.size < 2 or not (np.diff(known[order]) > 0).all():
        raise ValueError
    return np.interp(plain(at), known[order], plain(y).reshape(known.shape)[order], np.nan, np.nan)


@builtin()
def sample_hp_filter(x: Value, smoothness: Value) -> Value:
    """Dynare's trend and cycle of Hodrick and Prescott."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    spend(2000 + 2 * (given := plain(x)).size)
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(given) - 2, len(given)))
    system = sparse.eye_array(len(given)) + values.number(smoothness) * (second.T @ second)
    trend = spsolve(system.tocsc(), given).reshape(given.shape)
    return trend, given - trend


@builtin()
def hpfilter(x: Value, smoothness: Value) -> Value:
    """A file of this name beside the model comes first, as many papers have their own."""
    return sample_hp_filter(x, smoothness)


@builtin()
def conv(x: Value, y: Value) -> Value:
    a, b = plain(x), plain(y)
    if not (values.is_vector(a.shape) and values.is_vector(b.shape)):
        raise ValueError
    # Which way a row and a column come out differs between releases.
    (is_row,) = {len(given) == 1 for given in (a, b) if given.size > 1} or [True]
    spend(a.size * b.size / 500)
    return np.convolve(a.ravel(), b.ravel()).reshape((1, -1) if is_row else (-1, 1))


@builtin()
def trapz(first: Value, second: Value = None) -> Value:
    heights = plain(first if second is None else second)
    axis = axis_of(heights.shape, None)
    places = np.arange(heights.shape[axis]) if second is None else plain(first).reshape(heights.shape[axis])
    spend(20 + heights.size / 50)
    return np.expand_dims(np.trapezoid(heights, places, axis=axis), axis) if heights.shape != (0, 0) else 0.0
