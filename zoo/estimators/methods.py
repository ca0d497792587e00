"""Every estimator by the name under which its results are stored."""

from collections.abc import Callable

from zoo.estimators.base import Estimator
from zoo.estimators.dsge import Dsge
from zoo.estimators.dsge_var import DsgeVar

METHODS: dict[str, Callable[..., Estimator]] = {estimator.method: estimator for estimator in (Dsge, DsgeVar)}
