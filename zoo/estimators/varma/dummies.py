"""The four types of dummy observation, as tables that can be inspected."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from ops.runtime import Tensor, array_module
from ops.solve import floored_power
from zoo.common import Array, ModelError, SteadyStateError, check_known, finite_number
from zoo.economy import Economy
from zoo.estimators.varma.bases import Basis, first_release_basis, type1_basis
from zoo.estimators.varma.layout import Centre, Layout
from zoo.estimators.varma.moments import Row, SecondMoments

type FrequencyWeights = str | Callable[[float, float], float] | Sequence[float] | None
type Emphasis = Mapping[str, float | Mapping[str, float]]

_LEAST_WEIGHT = 0.2


class Pairs(NamedTuple):
    """One dummy observation a column: its `current` value of y, and its `lagged` one."""

    current: pd.DataFrame
    lagged: pd.DataFrame


@dataclass(frozen=True)
class DummyObservations:
    """Sims' dummy observations at one parameter point, as `zoo.dummy_observations` returns them.

    The Economy's solution is y(t) = A*·y(t−1) + H*·e(t), and `zoo.svarma` estimates matrices A and H near it. A pair
    holds two tables, `current` and `lagged`, with the values of y and a column for each observation.

    Attributes
    ----------
    transition, impact : pandas.DataFrame
        A* and H*.
    second_moments : pandas.DataFrame
        E[y·y′].
    scale : pandas.DataFrame
        M̂, which is E[y·y′] with its small eigenvalues raised.
    roots : pandas.Series
        The root of A* to which each type 1 observation belongs. With Schur vectors the smallest modulus is first and
        the constant's root last. With eigenvectors the order is the reverse.
    basis : pandas.DataFrame
        The direction of each type 1 observation, as a column.
    lengths, weights : pandas.Series
        The length of each type 1 observation by M̂, and its frequency weight.
    type1 : pair of pandas.DataFrame
        The observations that say "A is near A*".
    type2 : pair of pandas.DataFrame
        The observations that say "H·H′ is near H*·H*′".
    type3 : pandas.DataFrame
        The directions in which a column of H strays from H*, each with the standard deviation 1/√repetitions.
    type4 : pair of pandas.DataFrame
        Further observations like those of type 1, each of which informs one equation only.
    type4_equations : tuple of str
        That equation, for each type 4 observation.
    repetitions : float
        How many times each observation counts. The tables hold one copy.
    scaling : float
        The factor by which the observations of types 1 and 4 have been multiplied.

    References
    ----------
    Sims (2008).

    Examples
    --------
    >>> dummies = zoo.dummy_observations(zoo.asset_price)
    >>> np.allclose(dummies.type1.current, dummies.transition @ dummies.type1.lagged)
    True
    """

    transition: pd.DataFrame
    impact: pd.DataFrame
    second_moments: pd.DataFrame
    scale: pd.DataFrame
    roots: pd.Series
    basis: pd.DataFrame
    lengths: pd.Series
    weights: pd.Series
    type1: Pairs
    type2: Pairs
    type3: pd.DataFrame
    type4: Pairs
    type4_equations: tuple[str, ...]
    repetitions: float
    scaling: float = 1.0


def _business_cycle(modulus: float, angle: float) -> float:
    """How much of a root's variance lies at periods of 6 to 32 quarters, against white noise's."""
    frequencies = (np.arange(2000) + 0.5) * np.pi / 2000
    root = min(modulus, 1 / max(modulus, 1e-9), 0.999) * np.exp(1j * angle)
    power = (np.abs(1 - np.outer([root, root.conjugate()], np.exp(-1j * frequencies))) ** -2.0).sum(axis=0)
    in_band = (frequencies > 2 * np.pi / 32) & (frequencies < 2 * np.pi / 6)
    return max(power[in_band].mean() / power.mean(), _LEAST_WEIGHT)


def _weights(given: FrequencyWeights, basis: Basis) -> Array:
    if given is None:
        return np.ones(len(basis.roots))
    polar = [(abs(x), abs(float(np.angle(x)))) for x in basis.roots]
    if isinstance(given, str) and given == "business_cycle":
        # The constant's root is one, but it has no variance to lie in or out of the band.
        return np.where(basis.is_constant, 1, [_business_cycle(*x) for x in polar])
    values = [given(*x) for x in polar] if callable(given) else given
    if isinstance(values, str) or np.shape(values) != (len(polar),) or not all(0 < x < np.inf for x in values):
        raise ModelError(
            f"`frequency_weights` must be 'business_cycle', a function of (modulus, angle) with positive values, or "
            f"{len(polar)} positive numbers, not {given!r}."
        )
    return np.array(values, float)


def _type4(layout: Layout, emphasis: Emphasis) -> tuple[tuple[str, ...], Array]:
    """Each observation's equation, and its loadings on the type 1 observations and then on the axes of y."""
    check_known(emphasis, layout.free_names, "emphasis", "free equation")
    size, found = len(layout.names), []
    for equation, given in emphasis.items():
        if isinstance(given, Mapping):
            check_known(given, layout.names, "emphasis", "entry of y")
            weights = {size + layout.names.index(name): x for name, x in given.items()}
        else:
            weights = dict.fromkeys(range(size), given)
        if not all(finite_number(x, "A weight in `emphasis`") >= 0 for x in weights.values()):
            raise ModelError(f"The emphasis on {equation} is negative. It counts extra observations.")
        found += [(equation, np.sqrt(x) * np.eye(2 * size)[i]) for i, x in weights.items()]
    return tuple(equation for equation, _ in found), np.reshape([x for _, x in found], (-1, 2 * size)).T


def _unreached(impact: Array) -> Array:
    """A basis of what the model's shocks cannot move, in units of each variable's forecast error."""
    sizes = np.linalg.norm(impact, axis=1, keepdims=True)
    sizes = np.where(sizes > 0, sizes, sizes.mean())
    return sizes * linalg.null_space((impact / sizes).T, 1e-10)


def _most_needed_first(directions: Array, economy: Economy, layout: Layout, centre: Centre) -> Array:
    """The same space, ordered by how far a direction moves the observables in ways that the model's shocks cannot.

    An extra shock's sign is that of its entry along one of these. The data keep such an entry away from zero, where
    the convention would cut the posterior in two.
    """
    rows, effects = layout.matrices.series_rows(economy.observables), centre.lift @ directions
    sizes = np.linalg.norm(np.hstack([centre.impact, effects]), axis=1, keepdims=True).clip(1e-150)
    own, seen = (centre.impact / sizes)[rows], (effects / sizes)[rows]
    new = seen - own @ np.linalg.pinv(own, 1e-10) @ seen
    # The smaller terms only break ties, and so does the alphabet.
    ranks = 1 + np.argsort(np.argsort(layout.free_names))[:, None] / len(directions)
    by_name = ranks * (effects / sizes)[layout.free]
    axes = np.linalg.svd(np.vstack([new, 1e-2 * seen, 1e-4 * by_name]))[2].T
    largest = (by_name @ axes)[np.abs(by_name @ axes).argmax(axis=0), range(len(axes))]
    return directions @ axes * np.sign(largest)


class Design(NamedTuple):
    """The user's choices, as `zoo.dummy_observations` names them."""

    basis: str
    kappa: float
    frequency_weights: FrequencyWeights
    emphasis: Emphasis | None
    scaling: float
    first_row: Row | None
    first_release: bool = False


class Dummies:
    """The observations at the reference point `params`, and their lagged values at any other."""

    def __init__(self, economy: Economy, layout: Layout, params: Mapping[str, float] | None, design: Design) -> None:
        if design.basis not in ("schur", "eigen") or not 0 < finite_number(design.kappa, "`kappa`") <= 1:
            raise ModelError("`basis` must be 'schur' or 'eigen', and `kappa` in (0, 1].")
        if not finite_number(design.scaling, "`scaling`") > 0:
            raise ModelError(f"`scaling` must be positive, not {design.scaling!r}. To hold A at A*, leave out type 1.")
        self.layout, self.design, self.shocks = layout, design, list(economy.shocks)
        self.centre = centre = layout.centre(np.array(list(economy.solve(params).parameters.values())))
        transition, self.H = layout.state_equation(centre.rows, centre.impact)
        self.moments = SecondMoments(economy, layout, centre, design.first_row)
        self.A = A = layout.in_levels(centre, transition)
        if np.isnan(A).any():
            raise SteadyStateError(
                "A unit root leaves the steady state open, or drifts. Give the Economy its `steady_state=`, or write "
                "the drifting variables in growth rates."
            )
        A[np.abs(A) < 1e-13 * np.abs(A).max()] = 0

        find = first_release_basis if design.first_release else type1_basis
        basis = find(design.basis, A, centre.to_levels[:, -1], self.scale(centre))
        signs = np.sign(basis.directions[np.abs(basis.directions).argmax(axis=0), range(len(A))])
        self.basis = basis._replace(directions=basis.directions * signs)
        self.weights = _weights(design.frequency_weights, self.basis)
        self.type4_equations, self.type4_loadings = _type4(layout, design.emphasis or {})
        self.unreached = _unreached(self.H[layout.free_rows])
        if self.unreached.size and not design.first_release:
            self.unreached = _most_needed_first(self.unreached, economy, layout, centre)

    def scale(self, centre: Centre) -> Tensor:
        """M̂"""
        return floored_power(self.moments(centre), 1, self.design.kappa)

    def lagged(self, centre: Centre) -> tuple[Tensor, Tensor]:
        """The lagged values of types 1 and 4, with the reference point's directions and this solution's lengths."""
        scale, (Q, _, groups, _) = self.scale(centre), self.basis
        xp, scaling = array_module(scale), self.design.scaling
        lengths = floored_power(xp.dot(xp.dot(Q.T, scale), Q) * (groups[:, None] == groups), 0.5)
        type1, axes = xp.dot(scaling * Q * self.weights, lengths), scaling * xp.diag(xp.sqrt(xp.diag(scale)))
        return type1, xp.dot(xp.concatenate([type1, axes], axis=1), self.type4_loadings)

    def tables(self, repetitions: float) -> DummyObservations:
        names, shocks, A, H, Q = self.layout.names, self.shocks, self.A, self.H, self.basis.directions
        scale, (type1, type4) = self.scale(self.centre), self.lagged(self.centre)

        def table(values: Array, columns: list[str] | None = None) -> pd.DataFrame:
            return pd.DataFrame(values, names, columns)

        return DummyObservations(
            table(A, names),
            table(H, shocks),
            table(self.moments(self.centre), names),
            table(scale, names),
            pd.Series(np.real_if_close(self.basis.roots), name="root"),
            table(Q),
            pd.Series(np.sqrt(np.diag(Q.T @ scale @ Q)), name="length"),
            pd.Series(self.weights, name="weight"),
            Pairs(table(A @ type1), table(type1)),
            # k observations with the cross product k·H*·H*′, so that their mean square is the model's covariance.
            Pairs(table(np.sqrt(len(shocks)) * H, shocks), table(0 * H, shocks)),
            pd.DataFrame(np.hstack([H[self.layout.free_rows], self.unreached]), self.layout.free_names),
            Pairs(table(A @ type4), table(type4)),
            self.type4_equations,
            float(repetitions),
            float(self.design.scaling),
        )


def dummy_observations(
    economy: Economy,
    params: Mapping[str, float] | None = None,
    *,
    basis: str = "schur",
    kappa: float = 0.01,
    frequency_weights: FrequencyWeights = None,
    emphasis: Emphasis | None = None,
    repetitions: float = 1,
    scaling: float = 1,
    lags: int = 1,
    identities: Iterable[str] | None = None,
    first_row: Row | None = None,
) -> DummyObservations:
    """Give the dummy observations that `zoo.svarma` uses, as tables that can be inspected.

    They pull the matrices of y(t) = A·y(t−1) + H·e(t) towards the Economy's solution (A*, H*).

    Parameters
    ----------
    economy : Economy
        The model.
    params : dict of str to float, default None
        Parameter values that override the Economy's default ones.
    basis : {"schur", "eigen"}, default "schur"
        The directions of the type 1 observations: the Schur vectors of A*, or its eigenvectors.
    kappa : float, default 0.01
        The lengths of the type 1 observations come from M̂, which is E[y·y′] with its eigenvalues raised to at least
        this share of the largest.
    frequency_weights : "business_cycle", callable or sequence of float, default None
        Multiplies the type 1 observation of each root of A*. Give a function of the root's (modulus, angle), or a
        positive number for each of the result's `roots`. "business_cycle" favours periods of 6 to 32 quarters, and
        leaves the constant's weight at 1. By default all are 1.
    emphasis : dict, default None
        The type 4 observations. `{"r": 3}` repeats those of type 1 three more times for the equation of r alone, and
        `{"r": {"x": 3}}` only for its coefficient on x(−1).
    repetitions : float, default 1
        How many times each observation counts. This is only recorded: the tables hold one copy.
    scaling : float, default 1
        Multiplies the size of the observations of types 1 and 4.
    lags : int, default 1
        The number of lags of the free variables, those that are not `identities`, on the right-hand side.
    identities : list of str, default None
        The variables whose equations hold exactly. By default these are the observables that are defined with no
        leads or shocks, and the variables that are only lags of others.
    first_row : dict or pandas.Series, default None
        Values of the observables. M̂ then comes from the moments of y given them, which exist despite a unit root.

    Returns
    -------
    DummyObservations
        The observations of the four types, and what they are built from.

    Raises
    ------
    NonStationaryError
        If the Economy has a unit root and there is no `first_row`.

    Notes
    -----
    Let q be a vector of the basis, of length one, ω the frequency weight of its root, and s the scaling. Its type 1
    observation is

        lagged = s·ω·√(q′·M̂·q)·q,    current = A*·lagged

    The roots are sorted by modulus. Equal roots, or a complex pair, take the principal axes of M̂ in the space that
    their vectors span. So the prior does not depend on the order of the equations.

    References
    ----------
    Sims (2008).

    Examples
    --------
    >>> dummies = zoo.dummy_observations(zoo.asset_price, frequency_weights="business_cycle")
    >>> dummies.type1.lagged.shape
    (3, 3)
    """
    if not repetitions > 0:
        raise ModelError(f"`repetitions` must be positive, not {repetitions!r}.")
    design = Design(basis, kappa, frequency_weights, emphasis, scaling, first_row)
    return Dummies(economy, Layout(economy, lags, identities, first_release=False), params, design).tables(repetitions)
