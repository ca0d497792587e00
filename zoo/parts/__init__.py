"""The parts that estimators are built from: an Economy's parameters and solution, and a VAR's regressors."""

from zoo.parts.durations import LONGEST, Durations, consistent_durations, pinned, rows_at_bound, without_pinned
from zoo.parts.factor_block import FactorBlock
from zoo.parts.factors import all_columns
from zoo.parts.filtered import FilteredEstimator
from zoo.parts.forms import Form
from zoo.parts.parameters import lower_bound
from zoo.parts.regime_parameters import RegimeParameters, parameters_of
from zoo.parts.regressors import Regressors, needed_presample
from zoo.parts.row_scales import OutlierSizes, RowScales
from zoo.parts.starts import WideStart, despite_unit_roots, diffuse
from zoo.parts.structural import StructuralEstimator, observed_data
from zoo.parts.timeline import Changes, Stretch, Trends, origin_row, varying
from zoo.parts.units import warn_of_narrow_start
from zoo.parts.var_dynamics import VarDynamics
from zoo.parts.var_prior import FLAT_PRIOR, VarPrior, log_determinant_and_whitener
from zoo.parts.variance_prior import VariancePrior
from zoo.parts.volatility import (
    DECLARATIONS,
    Breaks,
    Declared,
    FatTails,
    Outliers,
    Sizes,
    StochasticVolatility,
    Volatility,
    dates_may_lie_outside,
)

__all__ = [
    "DECLARATIONS",
    "FLAT_PRIOR",
    "LONGEST",
    "Breaks",
    "Changes",
    "Declared",
    "Durations",
    "FactorBlock",
    "FatTails",
    "FilteredEstimator",
    "Form",
    "OutlierSizes",
    "Outliers",
    "RegimeParameters",
    "Regressors",
    "RowScales",
    "Sizes",
    "StochasticVolatility",
    "Stretch",
    "StructuralEstimator",
    "Trends",
    "VarDynamics",
    "VarPrior",
    "VariancePrior",
    "Volatility",
    "WideStart",
    "all_columns",
    "consistent_durations",
    "dates_may_lie_outside",
    "despite_unit_roots",
    "diffuse",
    "log_determinant_and_whitener",
    "lower_bound",
    "needed_presample",
    "observed_data",
    "origin_row",
    "parameters_of",
    "pinned",
    "rows_at_bound",
    "varying",
    "warn_of_narrow_start",
    "without_pinned",
]
