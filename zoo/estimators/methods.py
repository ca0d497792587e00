"""Every estimator by the name under which its results are stored."""

from collections.abc import Callable

from zoo.bridge import Estimator
from zoo.estimators.kalman import Dsge, stored_dsge
from zoo.estimators.matching import GivenResponses, IrfMatching, ProbabilisticRestrictions, SignRestrictions
from zoo.estimators.var import Bvar, DsgeVar, Favar, Var
from zoo.estimators.varma import Svarma

_CLASSES = (DsgeVar, Var, Favar, Bvar, Svarma, IrfMatching, SignRestrictions, ProbabilisticRestrictions, GivenResponses)

# Each takes the Economy if it has one, the data, and the estimator's `settings` by name.
METHODS: dict[str, Callable[..., Estimator]] = {Dsge.method: stored_dsge} | {kind.method: kind for kind in _CLASSES}
