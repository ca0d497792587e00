"""The DSGE model itself, with the Kalman likelihood."""

from zoo.estimators.kalman.building import dsge_estimator, stored_dsge
from zoo.estimators.kalman.estimator import Dsge
from zoo.estimators.kalman.options import DsgeOptions

__all__ = ["Dsge", "DsgeOptions", "dsge_estimator", "stored_dsge"]
