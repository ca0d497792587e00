"""A scale for each shock and period, by which its standard deviation is multiplied."""

from zoo.estimators.volatility.dated import Sizes, dates_may_lie_outside, is_in_a_window
from zoo.estimators.volatility.dates import as_mapping, label_of, suffix_of
from zoo.estimators.volatility.declarations import DECLARATIONS, Declared
from zoo.estimators.volatility.scales import Volatility

__all__ = [
    "DECLARATIONS",
    "Declared",
    "Sizes",
    "Volatility",
    "as_mapping",
    "dates_may_lie_outside",
    "is_in_a_window",
    "label_of",
    "suffix_of",
]
