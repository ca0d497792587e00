"""Solving equations: rational expectations, Lyapunov's equation, unit roots, formulas, and constrained paths."""

from ops.solve.foresight import Foresight
from ops.solve.lyapunov import covariance_factor, stationary_covariance, stein
from ops.solve.matrix_powers import floored_power
from ops.solve.paths import Outcome, Path, Plan, foreseen_path
from ops.solve.qz import Verdict
from ops.solve.rational_expectations import determinacy, solve_affine, solve_rational_expectations, steady_state
from ops.solve.roots import KnownRoot, RootSearch
from ops.solve.unit_roots import loads_on, negligible_loading, unit_root_projector

__all__ = [
    "Foresight",
    "KnownRoot",
    "Outcome",
    "Path",
    "Plan",
    "RootSearch",
    "Verdict",
    "covariance_factor",
    "determinacy",
    "floored_power",
    "foreseen_path",
    "loads_on",
    "negligible_loading",
    "solve_affine",
    "solve_rational_expectations",
    "stationary_covariance",
    "steady_state",
    "stein",
    "unit_root_projector",
]
