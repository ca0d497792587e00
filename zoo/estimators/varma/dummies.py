"""The four types of dummy observation, as tables that can be inspected."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from zoo.common import Array, DataError, ModelError, NonStationaryError, SteadyStateError, check_known, finite_number
from zoo.economy import Economy
from zoo.estimators.varma.layout import Centre, Layout

type FrequencyWeights = str | Callable[[float, float], float] | Sequence[float] | None
type Emphasis = Mapping[str, float | Mapping[str, float]]
type Row = Mapping[str, float] | pd.Series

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
        The root of A* to which each type 1 observation belongs.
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
        How many times each observation counts.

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


def _business_cycle(modulus: float, angle: float) -> float:
    """How much of a root's variance lies at periods of 6 to 32 quarters, against white noise's."""
    frequencies = (np.arange(2000) + 0.5) * np.pi / 2000
    root = min(modulus, 1 / max(modulus, 1e-9), 0.999) * np.exp(1j * angle)
    power = (np.abs(1 - np.outer([root, root.conjugate()], np.exp(-1j * frequencies))) ** -2.0).sum(axis=0)
    in_band = (frequencies > 2 * np.pi / 32) & (frequencies < 2 * np.pi / 6)
    return max(power[in_band].mean() / power.mean(), _LEAST_WEIGHT)


def _weights(given: FrequencyWeights, roots: Any) -> Array:
    function = _business_cycle if isinstance(given, str) and given == "business_cycle" else given
    if function is None:
        return np.ones(len(roots))
    values = [function(abs(x), abs(float(np.angle(x)))) for x in roots] if callable(function) else function
    if isinstance(values, str) or np.shape(values) != roots.shape or not all(0 < x < np.inf for x in values):
        raise ModelError(
            f"`frequency_weights` must be 'business_cycle', a function of (modulus, angle) with positive values, or "
            f"{len(roots)} positive numbers, not {given!r}."
        )
    return np.array(values, float)


def _schur_basis(A: Array) -> tuple[Array, Any]:
    T, Q = linalg.schur(A)
    roots = np.diag(T).astype(complex)
    for i in np.flatnonzero(np.diag(T, -1)):
        roots[i : i + 2] = np.linalg.eigvals(T[i : i + 2, i : i + 2])
    return Q, roots


def _eigen_basis(A: Array) -> tuple[Array, Any]:
    """Largest root first. A complex pair gives the two axes of the ellipse that its eigenvector traces."""
    roots, vectors = np.linalg.eig(A)
    vectors = vectors * np.exp(-0.5j * np.angle((vectors**2).sum(axis=0))) * (roots.imag != 0) + vectors * (
        roots.imag == 0
    )
    real = np.where(roots.imag < 0, vectors.imag, vectors.real)
    real, order = real / np.linalg.norm(real, axis=0), np.argsort(-np.abs(roots), kind="stable")
    if not np.linalg.cond(real) < 1e7:
        raise ModelError("A* has repeated roots whose eigenvectors do not span y. Use basis='schur'.")
    return real[:, order], roots[order].astype(complex)


def _strays(impact: Array) -> Array:
    """The model's own columns, and then a basis of the rest, in units of each variable's forecast error."""
    sizes = np.linalg.norm(impact, axis=1, keepdims=True)
    sizes = np.where(sizes > 0, sizes, sizes.mean())
    return np.hstack([impact, sizes * linalg.null_space((impact / sizes).T, 1e-10)])


def _second_moments(economy: Economy, layout: Layout, centre: Centre, first_row: Row | None) -> Array:
    """E[y·y′]: unconditional, or from a diffuse start and given the observables in `first_row`."""
    means, P = centre.to_levels[:, -1], layout.covariance(centre, diffuse=first_row is not None)
    if np.isnan(P).any():
        raise NonStationaryError(
            f"{economy.name} has a unit root, so y has no unconditional moments to scale the dummy observations by. "
            "Pass initial='diffuse' to zoo.svarma, or `first_row` to zoo.dummy_observations."
        )
    if first_row is None:
        return P + np.outer(means, means)
    check_known(dict(first_row), economy.observables, "first_row", "observable")
    seen = {name: finite_number(x, f"first_row[{name!r}]") for name, x in first_row.items() if not pd.isna(x)}
    if not seen:
        raise DataError("A diffuse start needs an observation in the first row. Drop the empty rows before it.")
    rows, steady = (layout.matrices.series_rows(list(seen), measured=x) for x in (True, False))
    (A, B), C, D = layout.state_equation(centre.rows, centre.impact), centre.rows[rows], centre.impact[rows]
    cross, variance = A @ P @ C.T + B @ D.T, C @ P @ C.T + D @ D.T
    # A pseudo-inverse, since the model may have fewer shocks than observables.
    sd = np.sqrt(np.diag(variance)).clip(1e-300)
    gain = cross / sd @ np.linalg.pinv(variance / np.outer(sd, sd), 1e-13, hermitian=True) / sd
    means = means + gain @ (np.array(list(seen.values())) - centre.steady_state[steady])
    return A @ P @ A.T + B @ B.T - gain @ cross.T + np.outer(means, means)


def make_dummies(
    economy: Economy,
    layout: Layout,
    params: Mapping[str, float] | None,
    basis: str,
    kappa: float,
    frequency_weights: FrequencyWeights,
    emphasis: Emphasis | None,
    repetitions: float,
    first_row: Row | None,
) -> DummyObservations:
    if basis not in ("schur", "eigen") or not 0 < finite_number(kappa, "`kappa`") <= 1 or not repetitions > 0:
        raise ModelError("`basis` must be 'schur' or 'eigen', `kappa` in (0, 1], and the repetitions positive.")
    solution = economy.solve(params)
    centre, names = layout.centre(np.array(list(solution.parameters.values()))), layout.names
    transition, H = layout.state_equation(centre.rows, centre.impact)
    moments, A = _second_moments(economy, layout, centre, first_row), layout.in_levels(centre, transition)
    if np.isnan(A).any():
        raise SteadyStateError("A unit root leaves the steady state open. Give the Economy its `steady_state=`.")
    A[np.abs(A) < 1e-13 * np.abs(A).max()] = 0
    values, axes = np.linalg.eigh(moments)
    scale = axes * values.clip(kappa * values.max()) @ axes.T

    directions, roots = _schur_basis(A) if basis == "schur" else _eigen_basis(A)
    directions = directions * np.sign(directions[np.abs(directions).argmax(axis=0), range(len(A))])
    lengths, weights = np.sqrt(np.diag(directions.T @ scale @ directions)), _weights(frequency_weights, roots)
    lagged = directions * lengths * weights

    check_known(emphasis or (), layout.free_names, "emphasis", "free equation")
    extra: list[tuple[str, Array]] = []
    own_axes = dict(zip(names, np.diag(np.sqrt(np.diag(scale))), strict=True))
    for equation, given in (emphasis or {}).items():
        check_known(given if isinstance(given, Mapping) else (), names, "emphasis", "entry of y")
        parts = (
            [(own_axes[x], w) for x, w in given.items()]
            if isinstance(given, Mapping)
            else [(x, given) for x in lagged.T]
        )
        if not all(finite_number(weight, "A weight in `emphasis`") >= 0 for _, weight in parts):
            raise ModelError(f"The emphasis on {equation} is negative. It counts extra observations.")
        extra += [(equation, np.sqrt(weight) * column) for column, weight in parts]
    extra_lagged = np.reshape([column for _, column in extra], (-1, len(A))).T

    def table(values: Array, columns: Any = None) -> pd.DataFrame:
        return pd.DataFrame(values, names, columns)

    shocks = list(economy.shocks)
    return DummyObservations(
        table(A, names),
        table(H, shocks),
        table(moments, names),
        table(scale, names),
        pd.Series(np.real_if_close(roots), name="root"),
        table(directions),
        pd.Series(lengths, name="length"),
        pd.Series(weights, name="weight"),
        Pairs(table(A @ lagged), table(lagged)),
        # k observations with the cross product k·H*·H*′, so that their mean square is the model's covariance.
        Pairs(table(np.sqrt(len(shocks)) * H, shocks), table(0 * H, shocks)),
        pd.DataFrame(_strays(H[layout.free_rows]), layout.free_names),
        Pairs(table(A @ extra_lagged), table(extra_lagged)),
        tuple(equation for equation, _ in extra),
        float(repetitions),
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
        Multiplies the type 1 observation of each root of A*. Give a positive number for each root, or a function of
        the root's (modulus, angle). "business_cycle" favours periods of 6 to 32 quarters. By default all are 1.
    emphasis : dict, default None
        The type 4 observations. `{"r": 3}` repeats those of type 1 three more times for the equation of r alone, and
        `{"r": {"x": 3}}` only for its coefficient on x(−1).
    repetitions : float, default 1
        How many times each observation counts. `zoo.svarma` calls this the tightness.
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
    Let q be a vector of the basis, of length one, and ω the frequency weight of its root. Its type 1 observation is

        lagged = ω·√(q′·M̂·q)·q,    current = A*·lagged

    References
    ----------
    Sims (2008).

    Examples
    --------
    >>> dummies = zoo.dummy_observations(zoo.asset_price, frequency_weights="business_cycle")
    >>> dummies.type1.lagged.shape
    (3, 3)
    """
    layout = Layout(economy, lags, identities)
    return make_dummies(economy, layout, params, basis, kappa, frequency_weights, emphasis, repetitions, first_row)
