"""Solving equations: rational expectations by doubling and QZ, Lyapunov's equation, and roots of formulas."""

from ops.solve.lyapunov import covariance_factor, stationary_covariance
from ops.solve.newton import differentiable_root, search_root
from ops.solve.qz import Verdict
from ops.solve.rational_expectations import cancel, determinacy, solve_rational_expectations, steady_state

__all__ = [
    "Verdict",
    "cancel",
    "covariance_factor",
    "determinacy",
    "differentiable_root",
    "search_root",
    "solve_rational_expectations",
    "stationary_covariance",
    "steady_state",
]
