"""The dummy observations as tables that can be inspected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.common import Array, ModelError
from zoo.economy import Economy
from zoo.estimators.varma.dummies import Design, Dummies, Emphasis, FrequencyWeights
from zoo.estimators.varma.layout import Layout
from zoo.estimators.varma.moments import Row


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
    design = Design(
        basis=basis,
        kappa=kappa,
        frequency_weights=frequency_weights,
        emphasis=emphasis,
        scaling=scaling,
        first_row=first_row,
    )
    layout = Layout(economy, lags, identities, first_release=False)
    return _tables(Dummies(economy, layout, params, design), repetitions)


def _tables(dummies: Dummies, repetitions: float) -> DummyObservations:
    layout = dummies.layout
    shocks = dummies.shocks
    A = dummies.A
    H = dummies.H
    directions = dummies.basis.directions
    scale = dummies.scale(dummies.centre)
    lagged = dummies.lagged(dummies.centre)

    def table(values: Array, columns: list[str] | None = None) -> pd.DataFrame:
        return pd.DataFrame(values, index=layout.names, columns=columns)

    return DummyObservations(
        transition=table(A, layout.names),
        impact=table(H, shocks),
        second_moments=table(dummies.moments(dummies.centre), layout.names),
        scale=table(scale, layout.names),
        roots=pd.Series(np.real_if_close(dummies.basis.roots), name="root"),
        basis=table(directions),
        lengths=pd.Series(np.sqrt(np.diag(directions.T @ scale @ directions)), name="length"),
        weights=pd.Series(dummies.weights, name="weight"),
        type1=Pairs(current=table(A @ lagged.type1), lagged=table(lagged.type1)),
        # k observations with the cross product k·H*·H*′, so that their mean square is the model's covariance.
        type2=Pairs(current=table(np.sqrt(len(shocks)) * H, shocks), lagged=table(np.zeros_like(H), shocks)),
        type3=pd.DataFrame(np.hstack([H[layout.free_rows], dummies.unreached]), index=layout.free_names),
        type4=Pairs(current=table(A @ lagged.type4), lagged=table(lagged.type4)),
        type4_equations=dummies.type4_equations,
        repetitions=float(repetitions),
        scaling=float(dummies.design.scaling),
    )
