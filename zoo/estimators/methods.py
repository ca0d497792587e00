"""Every estimator by the name under which its results are stored."""

from collections.abc import Callable

from zoo.bridge import Estimator
from zoo.estimators.kalman import Dsge
from zoo.estimators.matching import GivenResponses, IrfMatching, ProbabilisticRestrictions, SignRestrictions
from zoo.estimators.var import Bvar, DsgeVar, Favar, Var
from zoo.estimators.varma import Svarma

METHODS: dict[str, Callable[..., Estimator]] = {
    estimator.method: estimator for estimator in (Dsge, DsgeVar, Var, Favar, Bvar, Svarma)
}
METHODS |= {x.method: x for x in (IrfMatching, SignRestrictions, ProbabilisticRestrictions, GivenResponses)}
