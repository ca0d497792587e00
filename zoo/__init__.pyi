from . import datasets
from .economy.economy import Economy
from .economy.expressions import Derived, Parameter, Shock, Variable, exp, log, shocks, sqrt, variables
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
from .models.euro_area import euro_area
from .models.small_nk import small_nk
from .models.smets_wouters import smets_wouters

__all__ = [
    "Beta",
    "DataError",
    "DataWarning",
    "Derived",
    "Economy",
    "Gamma",
    "IndeterminacyError",
    "InverseGamma1",
    "ModelError",
    "NoStableSolutionError",
    "NonStationaryError",
    "Normal",
    "Parameter",
    "ReliabilityWarning",
    "Shock",
    "SingularSystemError",
    "Solution",
    "SolutionError",
    "SteadyStateError",
    "StochasticSingularityError",
    "Uniform",
    "Variable",
    "ZooError",
    "ZooWarning",
    "datasets",
    "dsge",
    "dsge_var",
    "euro_area",
    "exp",
    "log",
    "log_likelihood",
    "log_prior",
    "shocks",
    "small_nk",
    "smets_wouters",
    "sqrt",
    "variables",
]
