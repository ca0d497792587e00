"""Compiled, differentiable PyTensor Ops for linear rational-expectations models.

Given PyTensor variables, each function builds a graph. Given only NumPy arrays, it returns arrays at once.
"""

from ops._dsge_var import dsge_var_log_likelihood
from ops._kalman import kalman_filter, kalman_log_likelihood, kalman_smoother, simulation_smoother
from ops._lyapunov import covariance_factor, stationary_covariance
from ops._moments import Term, second_moments
from ops._qz import Verdict
from ops._solver import determinacy, solve_rational_expectations, steady_state
from ops._state_space import StateSpace, simulate

__all__ = [
    "StateSpace",
    "Term",
    "Verdict",
    "covariance_factor",
    "determinacy",
    "dsge_var_log_likelihood",
    "kalman_filter",
    "kalman_log_likelihood",
    "kalman_smoother",
    "second_moments",
    "simulate",
    "simulation_smoother",
    "solve_rational_expectations",
    "stationary_covariance",
    "steady_state",
]
