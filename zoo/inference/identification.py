"""Local identification from the Jacobian of the observables' means and autocovariances (Iskrev 2010)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pymc as pm
from scipy.sparse.csgraph import connected_components

import ops
from zoo.common import Array, ModelError, check_known, whole_number
from zoo.contracts import Structural, estimator_of, meeting
from zoo.economy import Economy, autocovariances, matrices_of

# A five-point difference with this relative step is exact to about 1e-10, well under the rank tolerance.
_STEP, _TOLERANCE = 1e-4, 1e-7


@dataclass(frozen=True)
class Identification:
    """`groups` lists the sets of parameters that can move together and leave every moment unchanged.

    A group of one has no effect at all. `independence` is, for each parameter, the share of its effect that the
    others cannot mimic: near zero, it is weakly identified.
    """

    groups: list[tuple[str, ...]]
    rank: int
    independence: pd.Series = field(repr=False)
    singular_values: Array = field(repr=False)

    @property
    def identified(self) -> bool:
        return not self.groups

    def __str__(self) -> str:
        if self.identified:
            weakest = self.independence.idxmin()
            return f"All {self.rank} parameters are locally identified. The weakest is {weakest}."
        lines = [
            f"{group[0]} does not affect the observables."
            if len(group) == 1
            else f"{', '.join(group)} cannot be told apart."
            for group in self.groups
        ]
        return " ".join([*lines, "Fix one in each group, or observe more series; otherwise the prior decides."])


def _system_of(
    subject: Economy | pm.Model | None,
) -> tuple[Callable[..., ops.StateSpace], Callable[..., object], dict[str, float]]:
    """The observed system at a point, a check that explains a failure, and the default point."""
    if isinstance(subject, Economy):
        economy, matrices = subject, matrices_of(subject)

        def system_at(values: Mapping[str, float]) -> ops.StateSpace:
            policy = matrices.policy(np.array(list((economy.parameters | dict(values)).values())))
            return matrices.state_space(policy, economy.observables or economy.variables)

        start = {name: economy.parameters[name] for name in economy.priors or economy.parameters}
        return system_at, lambda values: economy.solve(values).moments(), start
    estimator = meeting(estimator_of(subject), Structural)
    return estimator.observed_system, estimator.check_structure, estimator.structural_start()


def identification(
    subject: Economy | pm.Model | None = None, params: Mapping[str, float] | None = None, *, lags: int = 12
) -> Identification:
    """Can the estimated parameters be told apart near a point, by the mean and `lags` autocovariances?

    `subject` is an Economy, or a model with its `fixed=` and `priors=`. The point is the starting values,
    overridden by `params`; an Economy's calibrated parameter that `params` names is tested too.
    """
    system_at, check, point = _system_of(subject)
    check_known(params or {}, subject.parameters if isinstance(subject, Economy) else point, "params", "parameter")
    point |= params or {}
    check(point)
    sd = np.sqrt(np.diag(autocovariances(system_at(point), 0)[0])).clip(1e-12)

    def moments(name: str, shift: float) -> Array:
        system = system_at(point | {name: point[name] + shift})
        return np.r_[system.mean / sd, np.ravel(autocovariances(system, whole_number(lags, "lags")) / np.outer(sd, sd))]

    columns = []
    for name, value in point.items():
        step = _STEP * max(min(abs(value), abs(1 - abs(value))), 0.01)  # smaller next to a unit root
        near, far = (moments(name, size) - moments(name, -size) for size in (step, 2 * step))
        if not np.isfinite(far).all():
            raise ModelError(f"The model has no solution just beside {name} = {value:g}. Move it inside with `params`.")
        columns.append((8 * near - far) / (12 * step) if np.abs(far).max() > 1e-11 else 0 * far)
    jacobian = np.transpose(columns) / np.linalg.norm(columns, axis=1).clip(1e-300)
    jacobian = np.vstack([jacobian, np.zeros((len(point), len(point)))])  # so that every direction has a value
    _, values, directions = np.linalg.svd(jacobian, full_matrices=False)

    null = directions[values < _TOLERANCE]
    linked, names = np.abs(null.T @ null) > 1e-7, np.array(list(point))
    labels = connected_components(linked)[1]
    groups = [tuple(names[labels == label].tolist()) for label in np.unique(labels[np.diag(linked)])]
    independence = np.linalg.norm(directions / values.clip(1e-16)[:, None], axis=0) ** -1.0
    return Identification(groups, len(point) - len(null), pd.Series(independence, names, name="independence"), values)
