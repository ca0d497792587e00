"""What the estimators of an Economy share: its parameters, its solution and the checks on both."""

from zoo.estimators.structural.estimator import StructuralEstimator, observed_data, observed_first
from zoo.estimators.structural.filtered import filtered_log_likelihood, simulated_rows
from zoo.estimators.structural.parameters import Parameters, lower_bound
from zoo.estimators.structural.regime_parameters import RegimeParameters, parameters_of
from zoo.estimators.structural.solver import Solver
from zoo.estimators.structural.zero_rates import FAR_MARGINS, margin_of

__all__ = [
    "FAR_MARGINS",
    "Parameters",
    "RegimeParameters",
    "Solver",
    "StructuralEstimator",
    "filtered_log_likelihood",
    "lower_bound",
    "margin_of",
    "observed_data",
    "observed_first",
    "parameters_of",
    "simulated_rows",
]
