"""Solving equations: rational expectations by doubling and QZ, Lyapunov's equation, and roots of formulas."""

from ops.solve.lyapunov import covariance_factor, stationary_covariance
from ops.solve.qz import Verdict
from ops.solve.rational_expectations import cancel, determinacy, solve_rational_expectations, steady_state
from ops.solve.roots import KnownRoot, RootSearch

__all__ = [
    "KnownRoot",
    "RootSearch",
    "Verdict",
    "cancel",
    "covariance_factor",
    "determinacy",
    "solve_rational_expectations",
    "stationary_covariance",
    "steady_state",
]
