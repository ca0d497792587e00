"""From an executed file to an Economy, and to the `pm.Model` of its `estimation` command."""

from zoo.dynare.build.assembly import build_economy_alone, solve_steady_state
from zoo.dynare.build.conditional_forecast import build_scenario
from zoo.dynare.build.estimation import build_model
from zoo.dynare.build.estimation_data import DataSource
from zoo.dynare.build.estimation_options import EstimationOptions

__all__ = [
    "DataSource",
    "EstimationOptions",
    "build_economy_alone",
    "build_model",
    "build_scenario",
    "solve_steady_state",
]
