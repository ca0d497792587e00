"""Local identification from the Jacobian of the observables' means and autocovariances (Iskrev 2010)."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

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
_RELATIVE_STEP = 1e-4
_RANK_TOLERANCE = 1e-7
# A smaller change in the moments is rounding error.
_NO_EFFECT = 1e-11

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
        if self.identified:
            weakest = self.independence.idxmin()
            sentences = [f"All {self.rank} parameters are locally identified. The weakest is {weakest}."]
        else:
            sentences = [_describe_group(group) for group in self.groups]
            sentences.append("Fix one in each group, or observe more series; otherwise the prior decides.")
        if self.unit_roots:
            sentences.append(f"Note that {unit_root_message(list(self.unit_roots))}.")
        return " ".join(sentences)


def _describe_group(group: tuple[str, ...]) -> str:
    if len(group) == 1:
        return f"{group[0]} does not affect the observables."
    return f"{', '.join(group)} cannot be told apart."


class _Problem(NamedTuple):
    """The parameters to test, the moments as a function of them, and the variables that have unit roots."""

    point: dict[str, float]
    moments: Moments
    unit_roots: tuple[str, ...]


def _unit_roots(economy: Economy, point: Mapping[str, float]) -> tuple[str, ...]:
    solution = economy.solve({name: value for name, value in point.items() if name in economy.parameters})
    return tuple(itertools.compress(economy.variables, loads_on_unit_root(system_of(solution))))


def _of_economy(economy: Economy, params: Mapping[str, float], lags: int) -> _Problem:
    check_known(params, economy.parameters, "params", "parameter")
    point = {name: economy.parameters[name] for name in economy.priors or economy.parameters} | dict(params)
    matrices = linearise(economy)
    unit_roots = _unit_roots(economy, point)
    stationary = [name for name in economy.variables if name not in unit_roots]
    series = economy.observables or stationary or economy.variables
    observed = [name for name in series if name in unit_roots]
    if observed:
        raise NonStationaryError(
            f"{unit_root_message(observed)}, and so no autocovariances to identify the parameters by. Pass a model "
            "from zoo.dsge(..., initial='diffuse'), or write the trending variables in growth rates."
        )

    def system_at(values: Mapping[str, float]) -> ops.StateSpace:
        vector = np.array(list((economy.parameters | dict(values)).values()))
        return matrices.state_space(matrices.policy(vector, unit_roots=bool(unit_roots)), series)

    return _Problem(point, observed_moments(system_at, point, lags), unit_roots)


def _of_model(variant: Variant, params: Mapping[str, float], lags: int) -> _Problem:
    estimator = meeting(variant.estimator, Structural)
    variant.refuse("Identification is of the Economy's own parameters, by the data it was built on", "replaced", "data")
    point = {name: value for name, value in estimator.structural_start().items() if name not in variant.held}
    check_known(params, point, "params", "parameter")
    point |= params
    held = {name: value for name, value in variant.held.items() if np.ndim(value) == 0}
    moments = estimator.visible_moments(point | held, lags)
    assert estimator.economy is not None
    unit_roots = _unit_roots(estimator.economy, {**estimator.unknowns.fixed, **held, **point})
    return _Problem(point, lambda values: moments({**values, **held}), unit_roots)


def _refuse_other_observations(variant: Variant, unidentified: set[str]) -> None:
    """What the zoo's series identify stays identified. What they do not, the user's own observations might."""
    for variable in set(variant.added) & set(variant.model.observed_RVs):
        arguments = NaturalFunction(variant.model, densities=[variable]).arguments
        shared = unidentified & {name.removeprefix(variant.prefix) for name in arguments}
        if shared:
            raise ModelError(
                f"The series alone do not identify {', '.join(sorted(shared))}, and this test cannot tell whether "
                f"{variable.name}, which was added by hand, does. Compare the prior with the posterior instead."
            )


def _derivative(problem: _Problem, name: str) -> Array:
    """Of the moments in one parameter, by a five-point difference."""
    value = problem.point[name]
    step = _RELATIVE_STEP * max(min(abs(value), abs(1 - abs(value))), 0.01)  # smaller next to a unit root

    def difference(size: float) -> Array:
        above = problem.moments(problem.point | {name: value + size})
        below = problem.moments(problem.point | {name: value - size})
        return above - below

    near = difference(step)
    far = difference(2 * step)
    if not np.isfinite(far).all():
        raise ModelError(f"The model has no solution just beside {name} = {value:g}. Move it inside with `params`.")
    if np.abs(far).max() <= _NO_EFFECT:
        return np.zeros_like(far)
    return (8 * near - far) / (12 * step)


def _groups(null_space: Array, names: Array) -> list[tuple[str, ...]]:
    """The sets of parameters that the directions with no effect, one a row, link to one another."""
    is_linked = np.abs(null_space.T @ null_space) > 1e-7
    _, labels = connected_components(is_linked)
    is_unidentified = np.diag(is_linked)
    return [tuple(names[labels == label].tolist()) for label in np.unique(labels[is_unidentified])]


def _rank_test(problem: _Problem) -> Identification:
    if not problem.point:
        raise ModelError("No parameter is estimated, so there is nothing to identify. Give one a prior.")
    names = np.array(list(problem.point))
    columns = [_derivative(problem, name) for name in problem.point]
    jacobian = np.transpose(columns) / np.linalg.norm(columns, axis=1).clip(1e-300)
    padded = np.vstack([jacobian, np.zeros((len(names), len(names)))])  # so that every direction has a singular value
    _, singular_values, directions = np.linalg.svd(padded, full_matrices=False)

    null_space = directions[singular_values < _RANK_TOLERANCE]
    # The diagonal of (J′J)⁻¹ is one over the squared residual of each column's regression on the others.
    independence = 1 / np.linalg.norm(directions / singular_values.clip(1e-16)[:, None], axis=0)
    return Identification(
        groups=_groups(null_space, names),
        rank=len(names) - len(null_space),
        independence=pd.Series(independence, names, name="independence"),
        singular_values=singular_values,
        unit_roots=problem.unit_roots,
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
    params = by_name(params, "params")
    lags = whole_number(lags, "lags")
    if isinstance(subject, Economy):
        return _rank_test(_of_economy(subject, params, lags))
    variant = variant_of(subject)
    result = _rank_test(_of_model(variant, params, lags))
    _refuse_other_observations(variant, {name for group in result.groups for name in group})
    return result
