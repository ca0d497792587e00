"""Vector autoregressions: with a flat prior, a Minnesota prior, or a prior from an Economy."""

from zoo.estimators.var.base import VarEstimator
from zoo.estimators.var.bvar import Bvar
from zoo.estimators.var.dsge_var import DsgeVar
from zoo.estimators.var.estimator import Favar, Var
from zoo.estimators.var.factor_block import FactorBlock
from zoo.estimators.var.flat_prior import FLAT_PRIOR
from zoo.estimators.var.law import VarLaw
from zoo.estimators.var.regressors import Regressors, needed_presample

__all__ = [
    "FLAT_PRIOR",
    "Bvar",
    "DsgeVar",
    "FactorBlock",
    "Favar",
    "Regressors",
    "Var",
    "VarEstimator",
    "VarLaw",
    "needed_presample",
]
