"""Comparisons that fit models many times: out of sample, and over the weights of a DSGE-VAR."""

from zoo.race.grid import WeightGrid
from zoo.race.results import NO_CHANGE, ForecastRace
from zoo.race.trial_builds import Builder
from zoo.race.windows import R_HAT_LIMIT

__all__ = ["NO_CHANGE", "R_HAT_LIMIT", "Builder", "ForecastRace", "WeightGrid"]
