"""Linear Gaussian state-space systems: their simulation, Kalman likelihood and smoothers."""

from ops.filters.general import LOG_TWO_PI
from ops.filters.kalman import kalman_filter, kalman_log_likelihood, kalman_smoother, simulation_smoother
from ops.filters.state_space import SYSTEM, StateSpace, simulate

__all__ = [
    "LOG_TWO_PI",
    "SYSTEM",
    "StateSpace",
    "kalman_filter",
    "kalman_log_likelihood",
    "kalman_smoother",
    "simulate",
    "simulation_smoother",
]
