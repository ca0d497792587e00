"""A scale for each shock and period, by which its standard deviation is multiplied."""

from zoo.parts.volatility.dated import Sizes, dates_may_lie_outside, is_in_a_window
from zoo.parts.volatility.declarations import DECLARATIONS, Breaks, Declared, FatTails, Outliers, StochasticVolatility
from zoo.parts.volatility.scales import Volatility

__all__ = [
    "DECLARATIONS",
    "Breaks",
    "Declared",
    "FatTails",
    "Outliers",
    "Sizes",
    "StochasticVolatility",
    "Volatility",
    "dates_may_lie_outside",
    "is_in_a_window",
]
