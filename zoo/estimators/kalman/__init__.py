"""The DSGE model itself, with the Kalman likelihood."""

from zoo.estimators.kalman.derived_durations import with_durations
from zoo.estimators.kalman.estimator import Dsge

__all__ = ["Dsge", "with_durations"]
