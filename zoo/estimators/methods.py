"""Every estimator by the name under which its results are stored."""

from collections.abc import Callable

from zoo.estimators.base import Estimator
from zoo.estimators.bvar import Bvar
from zoo.estimators.dsge import Dsge
from zoo.estimators.dsge_var import DsgeVar
from zoo.estimators.matching.given_responses import GivenResponses
from zoo.estimators.matching.irf_matching import IrfMatching
from zoo.estimators.matching.probabilistic import ProbabilisticRestrictions
from zoo.estimators.matching.sign_restrictions import SignRestrictions
from zoo.estimators.var import Favar, Var
from zoo.estimators.varma.estimator import Svarma

METHODS: dict[str, Callable[..., Estimator]] = {
    estimator.method: estimator for estimator in (Dsge, DsgeVar, Var, Favar, Bvar, Svarma)
}
METHODS |= {x.method: x for x in (IrfMatching, SignRestrictions, ProbabilisticRestrictions, GivenResponses)}
