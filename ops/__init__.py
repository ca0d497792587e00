"""Compiled, differentiable PyTensor Ops for linear rational-expectations models.

Given PyTensor variables, each function builds a graph. Given only NumPy arrays, it returns arrays at once.
"""

from ops.filters import (
    StateSpace,
    VaryingSystem,
    kalman_filter,
    kalman_log_likelihood,
    kalman_smoother,
    simulate,
    simulation_smoother,
)
from ops.solve import (
    Verdict,
    covariance_factor,
    determinacy,
    solve_rational_expectations,
    stationary_covariance,
    steady_state,
)
from ops.vars import Term, dsge_var_log_likelihood, second_moments

__all__ = [
    "StateSpace",
    "Term",
    "VaryingSystem",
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
