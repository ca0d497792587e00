"""Constants, and functions of each element: mathematical ones and those of distributions."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from zoo.matlab.functions.registry import builtin, builtins
from zoo.matlab.runtime import (
    Scalar,
    Term,
    Value,
    binary,
    elementary,
    elementwise,
    indexing,
    logical,
    nonzero,
    not_nan,
    operate,
    spend,
    truth,
    unary,
    values,
)

TRACED = elementary(operate)


def _complex_outside(function: Callable[..., Any], lowest: float, highest: float = math.inf) -> Callable[..., Any]:
    return lambda x: function(x + 0j if np.any((np.real(x) < lowest) | (np.real(x) > highest)) else x)


def _only_where(holds: Callable[..., Any], function: Callable[..., Any]) -> Callable[..., Any]:
    """For arguments that MATLAB refuses, or for which its complex result is on another branch than NumPy's."""

    def checked(*given: Any) -> Any:
        if not np.all(holds(*given)):
            raise ValueError
        return function(*given)

    return checked


def _within_one(function: Callable[..., Any]) -> Callable[..., Any]:
    return _only_where(lambda x: ~(np.abs(x) > 1), function)


def _by_parts(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: function(x.real) + 1j * function(x.imag) if np.iscomplexobj(x) else function(x)


def _rounded(x: Any) -> Any:
    return np.trunc(x) + np.sign(x) * (np.abs(x - np.trunc(x)) >= 0.5)


def _spread(sd: Any) -> Any:
    return np.where(sd < 0, np.nan, sd)


def _normal_density(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (_spread(sd) * math.sqrt(2 * math.pi))


def _normal_share(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return np.where((sd == 0) & (x == mean), 1.0, special.ndtr(np.divide(x - mean, _spread(sd))))


def _remainder(function: Callable[..., Any], x: Any, y: Any) -> Any:
    """A multiple of a fraction leaves nothing, in spite of rounding error."""
    times = np.divide(x, y)
    is_multiple = (y != np.floor(y)) & (np.abs(times - np.rint(times)) <= 2.0**-52 * np.abs(np.rint(times)))
    return np.where(is_multiple, 0.0, function(x, y))


def _by_series(function: Callable[..., Any], *given: Any) -> Any:
    spend(2 * np.broadcast(*given).size)
    return function(*given)


def _root(x: Any, n: Any) -> Any:
    root = np.where(x < 0, -1, 1) * np.abs(x) ** np.divide(1, n)
    return np.where(np.rint(root) ** n == x, np.rint(root), root)


def is_number(x: Scalar) -> Scalar:
    return logical(not_nan(x))


_NUMERIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "cbrt", "hypot", "abs", "sign")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "angle")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "erfcinv", "beta")},
    **{name: _complex_outside(getattr(np, name), 0) for name in ("log", "log2", "log10", "sqrt")},
    "log1p": _complex_outside(np.log1p, -1),
    "asin": _within_one(np.arcsin),
    "acos": _within_one(np.arccos),
    "atanh": _within_one(np.arctanh),
    "acosh": _complex_outside(np.arccosh, 1),
    "asinh": np.arcsinh,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "nthroot": _only_where(lambda x, n: ~np.less(x, 0) | (np.mod(n, 2) == 1), _root),
    "floor": _by_parts(np.floor),
    "ceil": _by_parts(np.ceil),
    "fix": _by_parts(np.trunc),
    "mod": lambda x, y: np.where(y == 0, x, _remainder(np.mod, x, y)),
    "rem": lambda x, y: _remainder(np.fmod, x, y),
    "complex": lambda x, y: x + 1j * y,
    "gamma": lambda x: np.where((x < 0) & (x == np.floor(x)), np.inf, special.gamma(x)),
    "gammaln": _only_where(lambda x: ~np.less(x, 0), special.gammaln),
    "psi": _only_where(lambda x: ~np.less(x, 0), special.psi),
    "factorial": _only_where(lambda n: (n >= 0) & (n == np.floor(n)), lambda n: np.rint(special.gamma(n + 1))),
    "betaln": special.betaln,
    "betainc": lambda x, a, b: _by_series(special.betainc, a, b, x),
    "gammainc": lambda x, a: _by_series(special.gammainc, a, x),
    "normcdf": _normal_share,
    "normpdf": _normal_density,
    "norminv": lambda p, mean=0, sd=1: mean + _spread(sd) * special.ndtri(p),
    "logncdf": lambda x, mean=0, sd=1: _normal_share(np.log(np.maximum(x, 0)), mean, sd),
    "lognpdf": lambda x, mean=0, sd=1: np.where(x <= 0, 0.0, _normal_density(np.log(x), mean, sd) / x),
    "logninv": lambda p, mean=0, sd=1: np.exp(mean + _spread(sd) * special.ndtri(p)),
}
_WITH_OWN_TRACE: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "real": (np.real, lambda x: x),
    "conj": (np.conj, lambda x: x),
    "imag": (np.imag, lambda x: 1 - is_number(x) + 0.0),
    "isnan": (np.isnan, lambda x: logical(1 - is_number(x))),
    "isinf": (np.isinf, lambda x: logical(is_number(x) * (1 - is_number(x - x)))),
    "isfinite": (np.isfinite, lambda x: is_number(x - x)),
    "logical": (lambda x: indexing.without_nan(x) != 0, nonzero),
}


def _on_elements(numeric: Callable[..., Any], traced: Callable[..., Any] | None) -> Callable[..., Value]:
    # A ufunc would write to a further argument.
    most = numeric.nin if isinstance(numeric, np.ufunc) else 1 if numeric is np.angle else 3
    cost = 0 if isinstance(numeric, np.ufunc) and hasattr(np, numeric.__name__) else 1

    def function(*given: Value) -> Value:
        # Text after the first argument is an option, such as 'upper'.
        if len(given) > most or any(map(values.is_text, given[1:])):
            raise TypeError
        spend(cost * (10 + (size := max(math.prod(values.shape_of(x)) for x in given)) / 10))
        result = elementwise(numeric, traced, *given)
        spend(cost * (math.prod(values.shape_of(result)) - size) / 10)
        return result

    return function


builtins({name: _on_elements(numeric, TRACED.get(name)) for name, numeric in _NUMERIC.items()})
builtins({name: _on_elements(*pair) for name, pair in _WITH_OWN_TRACE.items()})

# For each of MATLAB's families, SciPy's name and its arguments.
_FAMILIES: dict[str, tuple[str, Callable[..., tuple[Any, ...]]]] = {
    "beta": ("beta", lambda a, b: (a, b)),
    "chi2": ("chi2", lambda degrees: (degrees,)),
    "exp": ("expon", lambda mean=1: (0, mean)),
    "f": ("f", lambda first, second: (first, second)),
    "gam": ("gamma", lambda shape, scale=1: (shape, 0, scale)),
    "t": ("t", lambda degrees: (degrees,)),
    "unif": ("uniform", lambda lower=0, upper=1: (lower, upper - lower)),
    "wbl": ("weibull_min", lambda scale=1, shape=1: (shape, 0, scale)),
}


def _of_family(family: str, method: str, x: Any, *parameters: Any) -> Any:
    from scipy import stats  # slow to import

    spend(200 + 5 * np.broadcast(x, *parameters).size)
    name, arguments = _FAMILIES[family]
    return getattr(getattr(stats, name), method)(x, *arguments(*parameters))


builtins(
    {
        family + ending: _on_elements(functools.partial(_of_family, family, method), None)
        for family in _FAMILIES
        for ending, method in (("pdf", "pdf"), ("cdf", "cdf"), ("inv", "ppf"))
    }
)
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "power realpow": ".^", "mtimes": "*"}
_OPERATORS |= {"mldivide linsolve": "\\", "mrdivide": "/", "mpower": "^", "and": "&", "or": "|", "eq": "==", "ne": "~="}
_OPERATORS |= {"gt": ">", "lt": "<", "ge": ">=", "le": "<="}
builtins({names: functools.partial(binary, sign) for names, sign in _OPERATORS.items()})
builtins(
    {
        "pi": lambda: math.pi,
        "i j": lambda: 1j,
        "eps": lambda x=1.0: np.spacing(np.abs(values.plain({"double": 1.0}[x] if isinstance(x, str) else x))),
        "realmax": lambda: np.finfo(float).max,
        "realmin": lambda: np.finfo(float).tiny,
        "uminus": lambda x: unary("-", x),
        "not": lambda x: unary("~", x),
        "xor": lambda x, y: binary("~=", unary("~", x), unary("~", y)),
        "double": values.numbers,
        "full": lambda x: x,
        "nchoosek": lambda n, k: np.rint(special.comb(values.integer(n), values.integer(k))) or None,
    }
)


@builtin()
def round_(x: Value, digits: Value = 0.0) -> Value:
    scale = 10.0 ** values.integer(digits)
    return elementwise(_by_parts(lambda y: _rounded(y * scale) / scale), None, x)


@builtin()
def isreal(x: Value) -> Value:
    if not (values.is_numeric(x) or values.is_text(x)):
        return False
    if (entries := values.numbers(x)).dtype != object:
        return entries.dtype.kind != "c"
    return truth(math.prod(is_number(entry) for entry in entries.flat if isinstance(entry, Term)))
