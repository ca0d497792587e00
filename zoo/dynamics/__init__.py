"""Laws of motion: what a model does at one draw. They know arrays, and no Economy or estimator."""

from zoo.dynamics.expectations import Expectations, report_outcomes
from zoo.dynamics.law import Causes, LawOfMotion, Path, Prediction, Responses, Steering, Unsupported, Variables
from zoo.dynamics.linear import NO_EXPECTATIONS, InitialState, LinearLaw
from zoo.dynamics.moments import autocovariances, impulse_responses, shares, variance_by_shock
from zoo.dynamics.piecewise_linear import PiecewiseLinearLaw
from zoo.dynamics.shock_options import given_shocks, shock_sizes, with_sizes
from zoo.dynamics.systems import each_system, with_series
from zoo.dynamics.unit_roots import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message, unless_loaded

__all__ = [
    "NO_EXPECTATIONS",
    "Causes",
    "Expectations",
    "InitialState",
    "LawOfMotion",
    "LinearLaw",
    "Path",
    "PiecewiseLinearLaw",
    "Prediction",
    "Responses",
    "Steering",
    "Unsupported",
    "Variables",
    "autocovariances",
    "each_system",
    "given_shocks",
    "has_unit_root",
    "impulse_responses",
    "loads_on_unit_root",
    "report_outcomes",
    "shares",
    "shock_sizes",
    "stationary_part",
    "unit_root_message",
    "unless_loaded",
    "variance_by_shock",
    "with_series",
    "with_sizes",
]
