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
    operators,
    spend,
    truth,
    unary,
    values,
)

TRACED = elementary(operate)


def _complex_outside(function: Callable[..., Any], lowest: float, highest: float = math.inf) -> Callable[..., Any]:
    """NumPy gives NaN for a real number outside the function's real domain, and MATLAB a complex result."""

    def extended(x: Any) -> Any:
        is_outside = (np.real(x) < lowest) | (np.real(x) > highest)
        return function(x + 0j if np.any(is_outside) else x)

    return extended


def _only_where(holds: Callable[..., Any], function: Callable[..., Any]) -> Callable[..., Any]:
    """For arguments that MATLAB refuses, or for which its complex result is on another branch than NumPy's."""

    def checked(*given: Any) -> Any:
        if not np.all(holds(*given)):
            raise ValueError
        return function(*given)

    return checked


def _within_one(function: Callable[..., Any]) -> Callable[..., Any]:
    return _only_where(lambda x: ~(np.abs(x) > 1), function)


def _on_both_parts(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: function(x.real) + 1j * function(x.imag) if np.iscomplexobj(x) else function(x)


def _rounded(x: Any) -> Any:
    """Halves go away from zero, where NumPy takes them to the even number."""
    truncated = np.trunc(x)
    carry = np.where(np.abs(x - truncated) >= 0.5, 1.0, 0.0)
    return truncated + np.sign(x) * carry


def _valid_sd(sd: Any) -> Any:
    return np.where(sd < 0, np.nan, sd)


def _normal_pdf(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (_valid_sd(sd) * math.sqrt(2 * math.pi))


def _normal_cdf(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return np.where((sd == 0) & (x == mean), 1.0, special.ndtr(np.divide(x - mean, _valid_sd(sd))))


def _remainder(function: Callable[..., Any], x: Any, y: Any) -> Any:
    """A multiple of a fraction leaves nothing, in spite of rounding error."""
    times = np.divide(x, y)
    is_multiple = (y != np.floor(y)) & (np.abs(times - np.rint(times)) <= 2.0**-52 * np.abs(np.rint(times)))
    return np.where(is_multiple, 0.0, function(x, y))


def _costly(function: Callable[..., Any], *given: Any) -> Any:
    """For a function that sums a series."""
    spend(2 * np.broadcast(*given).size)
    return function(*given)


def _nth_root(x: Any, n: Any) -> Any:
    root = np.where(x < 0, -1, 1) * np.abs(x) ** np.divide(1, n)
    return np.where(np.rint(root) ** n == x, np.rint(root), root)


def _is_number(x: Scalar) -> Scalar:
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
    "nthroot": _only_where(lambda x, n: ~np.less(x, 0) | (np.mod(n, 2) == 1), _nth_root),
    "floor": _on_both_parts(np.floor),
    "ceil": _on_both_parts(np.ceil),
    "fix": _on_both_parts(np.trunc),
    "mod": lambda x, y: np.where(y == 0, x, _remainder(np.mod, x, y)),
    "rem": lambda x, y: _remainder(np.fmod, x, y),
    "complex": lambda x, y: x + 1j * y,
    "gamma": lambda x: np.where((x < 0) & (x == np.floor(x)), np.inf, special.gamma(x)),
    "gammaln": _only_where(lambda x: ~np.less(x, 0), special.gammaln),
    "psi": _only_where(lambda x: ~np.less(x, 0), special.psi),
    "factorial": _only_where(lambda n: (n >= 0) & (n == np.floor(n)), lambda n: np.rint(special.gamma(n + 1))),
    "betaln": special.betaln,
    "betainc": lambda x, a, b: _costly(special.betainc, a, b, x),
    "gammainc": lambda x, a: _costly(special.gammainc, a, x),
    "normcdf": _normal_cdf,
    "normpdf": _normal_pdf,
    "norminv": lambda p, mean=0, sd=1: mean + _valid_sd(sd) * special.ndtri(p),
    "logncdf": lambda x, mean=0, sd=1: _normal_cdf(np.log(np.maximum(x, 0)), mean, sd),
    "lognpdf": lambda x, mean=0, sd=1: np.where(x <= 0, 0.0, _normal_pdf(np.log(x), mean, sd) / x),
    "logninv": lambda p, mean=0, sd=1: np.exp(mean + _valid_sd(sd) * special.ndtri(p)),
}
# A traced number is real, and NaN where MATLAB's would be complex.
_WITH_OWN_TRACE = {
    "real": operators.OnElements(np.real, lambda x: x),
    "conj": operators.OnElements(np.conj, lambda x: x),
    "imag": operators.OnElements(np.imag, lambda x: 1 - _is_number(x) + 0.0),
    "isnan": operators.OnElements(np.isnan, lambda x: logical(1 - _is_number(x))),
    "isinf": operators.OnElements(np.isinf, lambda x: logical(_is_number(x) * (1 - _is_number(x - x)))),
    "isfinite": operators.OnElements(np.isfinite, lambda x: _is_number(x - x)),
    "logical": operators.OnElements(lambda x: indexing.without_nan(x) != 0, nonzero),
}


def _most_arguments(numeric: Callable[..., Any]) -> int:
    """NumPy would take a further one for its output, or for an option."""
    if isinstance(numeric, np.ufunc):
        return numeric.nin
    return 1 if numeric is np.angle else 3


def _on_elements(numeric: Callable[..., Any], traced: Callable[..., Any] | None) -> Callable[..., Value]:
    most_arguments = _most_arguments(numeric)
    is_cheap = isinstance(numeric, np.ufunc) and hasattr(np, numeric.__name__)

    def function(*arguments: Value) -> Value:
        # Text after the first argument is an option, such as 'upper'.
        if len(arguments) > most_arguments or any(map(values.is_text, arguments[1:])):
            raise TypeError
        size = max(math.prod(values.shape_of(argument)) for argument in arguments)
        if is_cheap:
            return elementwise(numeric, traced, *arguments)
        spend(10 + size / 10)
        result = elementwise(numeric, traced, *arguments)
        # Broadcasting can make the result larger than any argument.
        spend((math.prod(values.shape_of(result)) - size) / 10)
        return result

    return function


builtins({name: _on_elements(numeric, TRACED.get(name)) for name, numeric in _NUMERIC.items()})
builtins({name: _on_elements(numeric, traced) for name, (numeric, traced) in _WITH_OWN_TRACE.items()})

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
_OPERATORS = {
    "plus": "+",
    "minus": "-",
    "times": ".*",
    "rdivide": "./",
    "power realpow": ".^",
    "mtimes": "*",
    "mldivide linsolve": "\\",
    "mrdivide": "/",
    "mpower": "^",
    "and": "&",
    "or": "|",
    "eq": "==",
    "ne": "~=",
    "gt": ">",
    "lt": "<",
    "ge": ">=",
    "le": "<=",
}
builtins({names: functools.partial(binary, sign) for names, sign in _OPERATORS.items()})
builtins(
    {
        "pi": lambda: math.pi,
        "i j": lambda: 1j,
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
def eps(x: Value = 1.0) -> Value:
    if isinstance(x, str):
        x = {"double": 1.0}[x]
    return np.spacing(np.abs(values.plain(x)))


@builtin()
def round_(x: Value, digits: Value = 0.0) -> Value:
    scale = 10.0 ** values.integer(digits)
    return elementwise(_on_both_parts(lambda y: _rounded(y * scale) / scale), None, x)


@builtin()
def isreal(x: Value) -> Value:
    if not (values.is_numeric(x) or values.is_text(x)):
        return False
    entries = values.numbers(x)
    if entries.dtype != object:
        return entries.dtype.kind != "c"
    return truth(math.prod(_is_number(entry) for entry in entries.flat if isinstance(entry, Term)))
