from . import datasets
from .analysis.forecasts import forecast
from .analysis.history import shock_decomposition, smooth
from .analysis.responses import fevd, irf, var_draws
from .economy.economy import Economy
from .economy.expressions import (
    Derived,
    Parameter,
    Shock,
    Variable,
    exp,
    log,
    shocks,
    sqrt,
    steady_state,
    variables,
)
from .economy.priors import Beta, Gamma, InverseGamma1, Normal, Uniform
from .economy.solution import Solution
from .errors import (
    DataError,
    DataWarning,
    IndeterminacyError,
    ModelError,
    NonStationaryError,
    NoStableSolutionError,
    ReliabilityWarning,
    SingularSystemError,
    SolutionError,
    SteadyStateError,
    StochasticSingularityError,
    ZooError,
    ZooWarning,
)
from .estimators.base import log_likelihood, log_prior
from .estimators.dsge import dsge
from .estimators.dsge_var import dsge_var
from .inference.diagnostics import geweke, summary
from .inference.evidence import Evidence, compare, log_evidence
from .inference.future_out import leave_future_out
from .inference.grid import WeightGrid, weight_grid
from .inference.identification import Identification, identification
from .inference.metropolis import RandomWalkMetropolis, TailoredBlockMetropolis
from .inference.mode import Mode, find_mode
from .models.euro_area import euro_area
from .models.small_nk import small_nk
from .models.smets_wouters import smets_wouters
from .plots.posterior import plot_prior_posterior, plot_weight_grid
from .plots.responses import plot_fevd, plot_irf
from .plots.series import plot_forecast, plot_shock_decomposition, plot_smooth
from .storage import load, save

__all__ = [
    "Beta",
    "DataError",
    "DataWarning",
    "Derived",
    "Economy",
    "Evidence",
    "Gamma",
    "Identification",
    "IndeterminacyError",
    "InverseGamma1",
    "Mode",
    "ModelError",
    "NoStableSolutionError",
    "NonStationaryError",
    "Normal",
    "Parameter",
    "RandomWalkMetropolis",
    "ReliabilityWarning",
    "Shock",
    "SingularSystemError",
    "Solution",
    "SolutionError",
    "SteadyStateError",
    "StochasticSingularityError",
    "TailoredBlockMetropolis",
    "Uniform",
    "Variable",
    "WeightGrid",
    "ZooError",
    "ZooWarning",
    "compare",
    "datasets",
    "dsge",
    "dsge_var",
    "euro_area",
    "exp",
    "fevd",
    "find_mode",
    "forecast",
    "geweke",
    "identification",
    "irf",
    "leave_future_out",
    "load",
    "log",
    "log_evidence",
    "log_likelihood",
    "log_prior",
    "plot_fevd",
    "plot_forecast",
    "plot_irf",
    "plot_prior_posterior",
    "plot_shock_decomposition",
    "plot_smooth",
    "plot_weight_grid",
    "save",
    "shock_decomposition",
    "shocks",
    "small_nk",
    "smets_wouters",
    "smooth",
    "sqrt",
    "steady_state",
    "summary",
    "var_draws",
    "variables",
    "weight_grid",
]
