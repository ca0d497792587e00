"""One file or folder a method, each a function from an Economy and data to a plain `pm.Model`."""

from zoo.estimators.dsge_var import DsgeVar
from zoo.estimators.kalman import Dsge, with_durations
from zoo.estimators.methods import METHODS

__all__ = ["METHODS", "Dsge", "DsgeVar", "with_durations"]
