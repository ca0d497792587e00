"""Special functions of one number that `math` lacks."""

import math

import numpy as np

from ops.runtime.compiling import lean_kernel

# From here on the series below are exact to rounding.
_ASYMPTOTIC_FROM = 20.0


@lean_kernel
def normal_quantile(p: float) -> float:
    """By Newton's method on the log of the distribution function, which is concave and so leads straight there."""
    tail = min(p, 1.0 - p)
    if not tail > 0.0:
        return math.copysign(np.inf, p - 0.5) if tail == 0.0 else np.nan
    x = -math.sqrt(-2.0 * math.log(2.0 * tail))
    for _ in range(8):
        below = 0.5 * math.erfc(-x / math.sqrt(2.0))
        x -= math.log(below / tail) * below * math.sqrt(2.0 * math.pi) * math.exp(0.5 * x * x)
    return x if p < 0.5 else -x


@lean_kernel
def digamma(x: float) -> float:
    """The derivative of log Γ at a positive x, by its recurrence and its asymptotic series."""
    if not x > 0.0:
        return np.nan
    total = 0.0
    while x < _ASYMPTOTIC_FROM:
        total -= 1.0 / x
        x += 1.0
    y = 1.0 / (x * x)
    return total + (math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240))))


@lean_kernel
def trigamma(x: float) -> float:
    """The derivative of `digamma`, in the same way."""
    if not x > 0.0:
        return np.nan
    total = 0.0
    while x < _ASYMPTOTIC_FROM:
        total += 1.0 / (x * x)
        x += 1.0
    y = 1.0 / (x * x)
    return total + 0.5 * y + (1.0 + y * (1 / 6 - y * (1 / 30 - y * (1 / 42 - y / 30)))) / x
