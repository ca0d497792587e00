"""Laws of motion: what a model does at one draw. They know arrays, and no Economy or estimator."""

from zoo.dynamics.moments import (
    autocovariances,
    given_shocks,
    impulse_responses,
    impulses,
    shares,
    shock_sizes,
    variance_by_shock,
    with_sizes,
)
from zoo.dynamics.unit_roots import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message, unless_loaded

__all__ = [
    "autocovariances",
    "given_shocks",
    "has_unit_root",
    "impulse_responses",
    "impulses",
    "loads_on_unit_root",
    "shares",
    "shock_sizes",
    "stationary_part",
    "unit_root_message",
    "unless_loaded",
    "variance_by_shock",
    "with_sizes",
]
