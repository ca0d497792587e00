"""The Metropolis-Hastings rule."""

import math

import numpy as np


def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """True with the probability min(1, exp(log_ratio)), and never for NaN."""
    # The log of a uniform number is minus an exponential one.
    return bool(log_ratio > -rng.exponential())


def acceptance_probability(log_ratio: float) -> float:
    return math.exp(min(log_ratio, 0.0))
