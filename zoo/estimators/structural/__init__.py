"""What the estimators of an Economy share: its parameters, its solution and the checks on both."""

from zoo.estimators.structural.estimator import StructuralEstimator, observed_data
from zoo.estimators.structural.filtered import FilteredEstimator
from zoo.estimators.structural.parameters import Parameters, lower_bound
from zoo.estimators.structural.regime_parameters import RegimeParameters, parameters_of
from zoo.estimators.structural.units import warn_of_narrow_start
from zoo.estimators.structural.zero_rates import FAR_MARGINS, margin_of

__all__ = [
    "FAR_MARGINS",
    "FilteredEstimator",
    "Parameters",
    "RegimeParameters",
    "StructuralEstimator",
    "lower_bound",
    "margin_of",
    "observed_data",
    "parameters_of",
    "warn_of_narrow_start",
]
