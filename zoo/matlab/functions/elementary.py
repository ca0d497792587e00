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
    logical,
    nonzero,
    operate,
    spend,
    truth,
    unary,
    values,
)

TRACED = elementary(operate)


def _complex_outside(function: Callable[..., Any], lowest: float, highest: float = math.inf) -> Callable[..., Any]:
    return lambda x: function(x + 0j if np.any((np.real(x) < lowest) | (np.real(x) > highest)) else x)


def _normal_density(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


def _modulus(x: Any, y: Any) -> Any:
    return np.where(y == 0, x, np.mod(x, y))


def is_number(x: Scalar) -> Scalar:
    """1 unless it is NaN, which is also what a traced formula gives where MATLAB's would be complex."""
    return logical(operate("step", x * x + 1))


_NUMERIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log1p", "cbrt", "hypot", "abs", "sign", "floor", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "angle")},
    **{name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "erfcinv", "gamma", "gammaln", "beta")},
    **{name: _complex_outside(getattr(np, name), 0) for name in ("log", "log2", "log10", "sqrt")},
    "asin": _complex_outside(np.arcsin, -1, 1),
    "acos": _complex_outside(np.arccos, -1, 1),
    "atanh": _complex_outside(np.arctanh, -1, 1),
    "acosh": _complex_outside(np.arccosh, 1),
    "asinh": np.arcsinh,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "nthroot": lambda x, n: np.where((x < 0) & (n % 2 != 1), np.nan, np.sign(x) * np.abs(x) ** np.divide(1, n)),
    "fix": np.trunc,
    "mod": _modulus,
    "rem": np.fmod,
    "factorial": lambda n: special.gamma(n + 1),
    "betaln": special.betaln,
    "betainc": lambda x, a, b: special.betainc(a, b, x),
    "gammainc": lambda x, a: special.gammainc(a, x),
    "normcdf": lambda x, mean=0, sd=1: special.ndtr(np.divide(x - mean, sd)),
    "normpdf": _normal_density,
    "norminv": lambda p, mean=0, sd=1: mean + sd * special.ndtri(p),
    "logncdf": lambda x, mean=0, sd=1: special.ndtr(np.divide(np.log(np.maximum(x, 0)) - mean, sd)),
    "lognpdf": lambda x, mean=0, sd=1: np.where(x <= 0, 0.0, _normal_density(np.log(x), mean, sd) / x),
    "logninv": lambda p, mean=0, sd=1: np.exp(mean + sd * special.ndtri(p)),
}
_WITH_OWN_TRACE: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "real": (np.real, lambda x: x),
    "conj": (np.conj, lambda x: x),
    "imag": (np.imag, lambda x: 1 - is_number(x) + 0.0),
    "isnan": (np.isnan, lambda x: logical(1 - is_number(x))),
    "isinf": (np.isinf, lambda x: logical(is_number(x) * (1 - is_number(x - x)))),
    "isfinite": (np.isfinite, lambda x: is_number(x - x)),
    "logical": (lambda x: x != 0, nonzero),
}


def _on_elements(numeric: Callable[..., Any], traced: Callable[..., Any] | None) -> Callable[..., Value]:
    # A ufunc would write to a further argument.
    most = numeric.nin if isinstance(numeric, np.ufunc) else 1 if numeric is np.angle else math.inf

    def function(*given: Value) -> Value:
        if len(given) > most:
            raise TypeError
        return elementwise(numeric, traced, *given)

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
        "eps": lambda x=1.0: np.spacing(np.abs(values.plain(x))),
        "realmax": lambda: np.finfo(float).max,
        "realmin": lambda: np.finfo(float).tiny,
        "not": lambda x: unary("~", x),
        "xor": lambda x, y: binary("~=", unary("~", x), unary("~", y)),
        "double full": values.numbers,
        "nchoosek": lambda n, k: special.comb(values.whole(n), values.whole(k)),
    }
)


@builtin()
def round_(x: Value, digits: Value = 0.0) -> Value:
    scale = 10.0 ** values.whole(digits)
    return elementwise(lambda y: np.copysign(np.floor(np.abs(y) * scale + 0.5), y) / scale, None, x)


@builtin()
def isreal(x: Value) -> Value:
    if not (values.is_numeric(x) or values.is_text(x)):
        return False
    if (entries := values.numbers(x)).dtype != object:
        return entries.dtype.kind != "c"
    return truth(math.prod(is_number(entry) for entry in entries.flat if isinstance(entry, Term)))
