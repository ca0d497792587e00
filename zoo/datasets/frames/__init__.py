"""The one form that data take inside the zoo: named columns of floats, on consecutive periods."""

from zoo.datasets.frames.checking import SOURCE, between, observations, position, positions
from zoo.datasets.frames.languages import in_english, part_of_year, unaccented
from zoo.datasets.frames.names import MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES, is_time_name, listed, locate, name_key
from zoo.datasets.frames.periods import SPELLINGS, check_consecutive, frequency_of, is_period, to_period, to_periods

__all__ = [
    "MONTH_NAMES",
    "QUARTER_NAMES",
    "SOURCE",
    "SPELLINGS",
    "YEAR_NAMES",
    "between",
    "check_consecutive",
    "frequency_of",
    "in_english",
    "is_period",
    "is_time_name",
    "listed",
    "locate",
    "name_key",
    "observations",
    "part_of_year",
    "position",
    "positions",
    "to_period",
    "to_periods",
    "unaccented",
]
