"""Linear Gaussian state-space systems: their simulation, Kalman likelihood and smoothers."""

from ops.filters.diffuse import resolved
from ops.filters.joined import System, joined, systems_of
from ops.filters.kalman import kalman_filter, kalman_log_likelihood, kalman_smoother, simulation_smoother
from ops.filters.selection import selected
from ops.filters.simulation import simulate
from ops.filters.state_space import SYSTEM, StateSpace, VaryingSystem
from ops.filters.steps import LOG_TWO_PI

__all__ = [
    "LOG_TWO_PI",
    "SYSTEM",
    "StateSpace",
    "System",
    "VaryingSystem",
    "joined",
    "kalman_filter",
    "kalman_log_likelihood",
    "kalman_smoother",
    "resolved",
    "selected",
    "simulate",
    "simulation_smoother",
    "systems_of",
]
