"""The one form that data take inside the zoo: named columns of floats, on consecutive periods."""

from zoo.datasets.frames.checking import between, observations, position, positions
from zoo.datasets.frames.names import MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES, fold, is_time_name, listed, locate
from zoo.datasets.frames.periods import SPELLINGS, check_consecutive, is_period, to_period, to_periods

__all__ = [
    "MONTH_NAMES",
    "QUARTER_NAMES",
    "SPELLINGS",
    "YEAR_NAMES",
    "between",
    "check_consecutive",
    "fold",
    "is_period",
    "is_time_name",
    "listed",
    "locate",
    "observations",
    "position",
    "positions",
    "to_period",
    "to_periods",
]
