"""MATLAB's and Dynare's functions of single numbers, written in the few operations that formulas have."""

import math
from collections.abc import Callable
from typing import Any

# Builds an operation on traced numbers, or on an Economy's expressions.
type Apply = Callable[..., Any]


def _sign(apply: Apply, x: Any) -> Any:
    return apply("step", x) - apply("step", -x)


COMPARISONS: dict[str, Callable[[Apply, Any, Any], Any]] = {
    ">": lambda apply, x, y: apply("step", x - y),
    "<": lambda apply, x, y: apply("step", y - x),
    ">=": lambda apply, x, y: 1 - apply("step", y - x),
    "<=": lambda apply, x, y: 1 - apply("step", x - y),
    "==": lambda apply, x, y: 1 - _sign(apply, x - y) ** 2,
    "!=": lambda apply, x, y: _sign(apply, x - y) ** 2,
    "~=": lambda apply, x, y: _sign(apply, x - y) ** 2,
}


def elementary(apply: Apply) -> dict[str, Callable[..., Any]]:
    """The functions by name, each built with this `apply`."""

    def exp(x: Any) -> Any:
        return apply("exp", x)

    def log(x: Any) -> Any:
        return apply("log", x)

    def sin(x: Any) -> Any:
        return apply("sin", x)

    def asin(x: Any) -> Any:
        return 2 * apply("atan", x / (1 + (1 - x * x) ** 0.5))

    def normcdf(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
        return (1 + apply("erf", (x - mean) / (sd * math.sqrt(2)))) / 2

    def normpdf(x: Any, mean: Any = 0, sd: Any = 1) -> Any:
        return exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))

    return {
        "exp": exp,
        "expm1": lambda x: exp(x) - 1,
        "log": log,
        "ln": log,
        "log1p": lambda x: log(1 + x),
        "log2": lambda x: log(x) / math.log(2),
        "log10": lambda x: log(x) / math.log(10),
        "sqrt": lambda x: x**0.5,
        "cbrt": lambda x: _sign(apply, x) * (x * x) ** (1 / 6),
        "nthroot": lambda x, n: _sign(apply, x) * (x * x) ** (0.5 / n),
        "hypot": lambda x, y: (x * x + y * y) ** 0.5,
        "abs": lambda x: x * _sign(apply, x),
        "sign": lambda x: _sign(apply, x),
        "max": lambda x, y: apply("maximum", x, y),
        "min": lambda x, y: -apply("maximum", -x, -y),
        "sin": sin,
        "cos": lambda x: sin(x + math.pi / 2),
        "tan": lambda x: sin(x) / sin(x + math.pi / 2),
        "asin": asin,
        "acos": lambda x: math.pi / 2 - asin(x),
        "atan": lambda x: apply("atan", x),
        "sinh": lambda x: (exp(x) - exp(-x)) / 2,
        "cosh": lambda x: (exp(x) + exp(-x)) / 2,
        "tanh": lambda x: 1 - 2 / (exp(2 * x) + 1),
        "asinh": lambda x: log(x + (x * x + 1) ** 0.5),
        "acosh": lambda x: log(x + (x * x - 1) ** 0.5),
        "atanh": lambda x: log((1 + x) / (1 - x)) / 2,
        "erf": lambda x: apply("erf", x),
        "erfc": lambda x: 1 - apply("erf", x),
        "erfinv": lambda x: apply("norminv", (1 + x) / 2) / math.sqrt(2),
        "gammaln": lambda x: apply("gammaln", x),
        "gamma": lambda x: exp(apply("gammaln", x)),
        "normcdf": normcdf,
        "normpdf": normpdf,
        "norminv": lambda p, mean=0, sd=1: mean + sd * apply("norminv", p),
        "logncdf": lambda x, mean=0, sd=1: normcdf(log(x), mean, sd),
        "lognpdf": lambda x, mean=0, sd=1: normpdf(log(x), mean, sd) / x,
        "logninv": lambda p, mean=0, sd=1: exp(mean + sd * apply("norminv", p)),
    }
