"""Local identification from the Jacobian of the observables' means and autocovariances (Iskrev 2010)."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pymc as pm
from scipy.sparse.csgraph import connected_components

import ops
from zoo.bridge import Structural, Variant, meeting, variant_of
from zoo.bridge.graphs import NaturalFunction, Values
from zoo.common import Array, ModelError, NonStationaryError, by_name, check_known, whole_number
from zoo.diagnostics.moments import observed_moments
from zoo.dynamics import loads_on_unit_root, unit_root_message
from zoo.economy import Economy
from zoo.solvers import linearise, system_of

# A five-point difference with this relative step is exact to about 1e-10, well under the rank tolerance.
_STEP, _TOLERANCE = 1e-4, 1e-7

type Moments = Callable[[Values], Array]


@dataclass(frozen=True)
class Identification:
    """Which parameters the data could tell apart near a point. Made by `zoo.identification`.

    Attributes
    ----------
    groups : list of tuple of str
        The sets of parameters that can move together and leave every moment unchanged. A group of one has no effect.
    rank : int
        The rank of the moments' Jacobian: the number of directions that are identified.
    independence : pandas.Series
        For each parameter, the share of its effect that the others cannot mimic. Near zero, it is weakly identified.
    singular_values : numpy.ndarray
        Those of the Jacobian, with each column scaled to unit length.
    unit_roots : tuple of str
        The variables that have a unit root.
    identified : bool
        Whether there are no groups.

    Examples
    --------
    >>> result = zoo.identification(zoo.small_nk)
    >>> result.rank, result.groups
    (13, [])
    """

    groups: list[tuple[str, ...]]
    rank: int
    independence: pd.Series = field(repr=False)
    singular_values: Array = field(repr=False)
    unit_roots: tuple[str, ...] = field(default=(), repr=False)

    @property
    def identified(self) -> bool:
        return not self.groups

    def __str__(self) -> str:
        return self._verdict() + (f" Note that {unit_root_message(list(self.unit_roots))}." if self.unit_roots else "")

    def _verdict(self) -> str:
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


# The point, the moments as a function of the parameters, and the variables with unit roots.
type _Subject = tuple[dict[str, float], Moments, tuple[str, ...]]


def _unit_roots(economy: Economy, point: Mapping[str, float]) -> tuple[str, ...]:
    solution = economy.solve({name: x for name, x in point.items() if name in economy.parameters})
    return tuple(itertools.compress(economy.variables, loads_on_unit_root(system_of(solution))))


def _of_economy(economy: Economy, params: Mapping[str, float], lags: int) -> _Subject:
    check_known(params, economy.parameters, "params", "parameter")
    point = {name: economy.parameters[name] for name in economy.priors or economy.parameters} | dict(params)
    matrices, wanders = linearise(economy), _unit_roots(economy, point)
    series = economy.observables or [name for name in economy.variables if name not in wanders] or economy.variables
    if observed := [name for name in series if name in wanders]:
        raise NonStationaryError(
            f"{unit_root_message(observed)}, and so no autocovariances to identify the parameters by. Pass a model "
            "from zoo.dsge(..., initial='diffuse'), or write the trending variables in growth rates."
        )

    def system_at(values: Mapping[str, float]) -> ops.StateSpace:
        vector = np.array(list((economy.parameters | dict(values)).values()))
        return matrices.state_space(matrices.policy(vector, unit_roots=bool(wanders)), series)

    return point, observed_moments(system_at, point, lags), wanders


def _of_model(variant: Variant, params: Mapping[str, float], lags: int) -> _Subject:
    estimator = meeting(variant.estimator, Structural)
    variant.refuse("Identification is of the Economy's own parameters, by the data it was built on", "replaced", "data")
    point = {name: x for name, x in estimator.structural_start().items() if name not in variant.held}
    check_known(params, point, "params", "parameter")
    point, held = point | dict(params), {name: x for name, x in variant.held.items() if not np.ndim(x)}
    moments = estimator.visible_moments(point | held, lags)
    assert estimator.economy is not None
    unit_roots = _unit_roots(estimator.economy, {**estimator.unknowns.fixed, **held, **point})
    return point, lambda values: moments({**values, **held}), unit_roots


def _refuse_other_observations(variant: Variant, unidentified: set[str]) -> None:
    """What the zoo's series identify stays identified. What they do not, the user's own observations might."""
    for variable in set(variant.added) & set(variant.model.observed_RVs):
        if shared := unidentified.intersection(
            x.removeprefix(variant.prefix) for x in NaturalFunction(variant.model, densities=[variable]).arguments
        ):
            raise ModelError(
                f"The series alone do not identify {', '.join(sorted(shared))}, and this test cannot tell whether "
                f"{variable.name}, which was added by hand, does. Compare the prior with the posterior instead."
            )


def identification(
    subject: Economy | pm.Model | None = None, params: Mapping[str, float] | None = None, *, lags: int = 12
) -> Identification:
    """Test whether the data could tell the estimated parameters apart near a point.

    Parameters
    ----------
    subject : Economy or pymc.Model, default None
        An Economy, or a model with its data, `fixed=` and `priors=`. None takes the model in context.
    params : dict of str to float, default None
        Values that replace the starting ones. An Economy's calibrated parameter that is named here is tested too.
    lags : int, default 12
        How many autocovariances of each pair of series to use, besides the first.

    Returns
    -------
    Identification
        The groups of parameters that cannot be told apart. Print it for a verdict in words.

    Notes
    -----
    Let m(θ) hold the observables' means and autocovariances. θ is locally identified if the Jacobian ∂m/∂θ has
    full column rank. Only what the model's likelihood can see counts: not a moment that the data's gaps hide, for a
    DSGE-VAR only the moments of its own regressors, and for response matching only the matched responses.

    Series with trends, unit roots or changing laws have no such moments. For them m(θ) holds the one-step-ahead log
    densities of simulated samples, whose Jacobian has the rank of the information matrix.

    References
    ----------
    Iskrev (2010). Rothenberg (1971), for the information matrix.

    Examples
    --------
    >>> zoo.identification(zoo.small_nk).identified
    True
    >>> ("pi_star",) in zoo.identification(zoo.small_nk.observing("output_growth")).groups
    True
    """
    params, lags, variant = by_name(params, "params"), whole_number(lags, "lags"), None
    if isinstance(subject, Economy):
        point, moments_at, unit_roots = _of_economy(subject, params, lags)
    else:
        point, moments_at, unit_roots = _of_model(variant := variant_of(subject), params, lags)
    if not point:
        raise ModelError("No parameter is estimated, so there is nothing to identify. Give one a prior.")

    def moments(name: str, shift: float) -> Array:
        return moments_at(point | {name: point[name] + shift})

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
    if variant:
        _refuse_other_observations(variant, {name for group in groups for name in group})
    independence = np.linalg.norm(directions / values.clip(1e-16)[:, None], axis=0) ** -1.0
    return Identification(
        groups, len(point) - len(null), pd.Series(independence, names, name="independence"), values, unit_roots
    )
