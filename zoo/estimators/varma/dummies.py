"""Sims' dummy observations, which centre the prior of (A, H) on the Economy's solution."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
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


class Design(NamedTuple):
    """The user's choices, as `zoo.dummy_observations` names them."""

    basis: str
    kappa: float
    frequency_weights: FrequencyWeights
    emphasis: Emphasis | None
    scaling: float
    first_row: Row | None
    first_release: bool = False


class LaggedValues(NamedTuple):
    """The lagged values of y in the observations about A, with a column for each."""

    type1: Tensor
    type4: Tensor


class Dummies:
    """The observations at the reference point `params`, and their lagged values at any other."""

    def __init__(self, economy: Economy, layout: Layout, params: Mapping[str, float] | None, design: Design) -> None:
        if design.basis not in ("schur", "eigen") or not 0 < finite_number(design.kappa, "`kappa`") <= 1:
            raise ModelError("`basis` must be 'schur' or 'eigen', and `kappa` in (0, 1].")
        if not finite_number(design.scaling, "`scaling`") > 0:
            raise ModelError(f"`scaling` must be positive, not {design.scaling!r}. To hold A at A*, leave out type 1.")
        self.layout = layout
        self.design = design
        self.shocks = list(economy.shocks)
        reference = economy.solve(params).parameters
        self.centre = layout.centre(np.array(list(reference.values())))
        self.moments = SecondMoments(economy, layout, self.centre, design.first_row)

        transition, self.H = layout.state_equation(self.centre.rows, self.centre.impact)
        self.A = layout.in_levels(self.centre, transition)
        if np.isnan(self.A).any():
            raise SteadyStateError(
                "A unit root leaves the steady state open, or drifts. Give the Economy its `steady_state=`, or write "
                "the drifting variables in growth rates."
            )
        self.A[np.abs(self.A) < 1e-13 * np.abs(self.A).max()] = 0  # rounding error

        self.basis = self._basis()
        self.weights = _frequency_weights(design.frequency_weights, self.basis)
        self.type4_equations, self.type4_loadings = _type4(layout, design.emphasis or {})
        self.unreached = _unreached(self.H[layout.free_rows])
        if self.unreached.size and not design.first_release:
            self.unreached = _most_needed_first(self.unreached, economy, layout, self.centre)

    def _basis(self) -> Basis:
        if self.design.first_release:
            basis = first_release_basis(self.design.basis, self.A)
        else:
            steady_state = self.centre.to_levels[:, -1]
            basis = type1_basis(self.design.basis, self.A, steady_state, self.scale(self.centre))
        return basis._replace(directions=basis.directions * _signs_of_largest(basis.directions))

    def scale(self, centre: Centre) -> Tensor:
        """M̂: the second moments of y, with their small eigenvalues raised."""
        return floored_power(self.moments(centre), 1, self.design.kappa)

    def lagged(self, centre: Centre) -> LaggedValues:
        """With the reference point's directions, and this solution's lengths."""
        scale = self.scale(centre)
        xp = array_module(scale)
        directions = self.basis.directions
        same_group = np.equal.outer(self.basis.groups, self.basis.groups).astype(float)
        lengths = floored_power(xp.dot(xp.dot(directions.T, scale), directions) * same_group, 0.5)
        type1 = xp.dot(self.design.scaling * directions * self.weights, lengths)
        axes = self.design.scaling * xp.diag(xp.sqrt(xp.diag(scale)))
        type4 = xp.dot(xp.concatenate([type1, axes], axis=1), self.type4_loadings)
        return LaggedValues(type1, type4)


def _signs_of_largest(matrix: Array) -> Array:
    """The sign of each column's largest entry."""
    rows = np.abs(matrix).argmax(axis=0)
    return np.sign(matrix[rows, np.arange(matrix.shape[1])])


def _business_cycle_weight(modulus: float, angle: float) -> float:
    """How much of a root's variance lies at periods of 6 to 32 quarters, against white noise's."""
    # An explosive root has the spectrum of its reciprocal.
    root = min(modulus, 1 / max(modulus, 1e-9), 0.999) * np.exp(1j * angle)
    frequencies = (np.arange(2000) + 0.5) * np.pi / 2000
    periods = 2 * np.pi / frequencies
    in_band = (periods > 6) & (periods < 32)
    lag_polynomials = 1 - np.outer([root, root.conjugate()], np.exp(-1j * frequencies))
    spectrum = (np.abs(lag_polynomials) ** -2.0).sum(axis=0)
    return max(spectrum[in_band].mean() / spectrum.mean(), _LEAST_WEIGHT)


def _frequency_weights(given: FrequencyWeights, basis: Basis) -> Array:
    count = len(basis.roots)
    if given is None:
        return np.ones(count)
    polar = [(abs(root), abs(float(np.angle(root)))) for root in basis.roots]
    if isinstance(given, str) and given == "business_cycle":
        # The constant's root is one, but it has no variance to lie in or out of the band.
        return np.where(basis.is_constant, 1, [_business_cycle_weight(modulus, angle) for modulus, angle in polar])
    weights = [given(modulus, angle) for modulus, angle in polar] if callable(given) else given
    if isinstance(weights, str) or np.shape(weights) != (count,) or not all(0 < weight < np.inf for weight in weights):
        raise ModelError(
            f"`frequency_weights` must be 'business_cycle', a function of (modulus, angle) with positive values, or "
            f"{count} positive numbers, not {given!r}."
        )
    return np.array(weights, float)


def _type4(layout: Layout, emphasis: Emphasis) -> tuple[tuple[str, ...], Array]:
    """Each observation's equation, and a column of its loadings on the type 1 observations and then the axes of y."""
    check_known(emphasis, layout.free_names, "emphasis", "free equation")
    size = len(layout.names)
    equations = []
    loadings = []
    for equation, given in emphasis.items():
        if isinstance(given, Mapping):
            check_known(given, layout.names, "emphasis", "entry of y")
            weights = {size + layout.names.index(name): weight for name, weight in given.items()}
        else:
            weights = dict.fromkeys(range(size), given)
        for position, weight in weights.items():
            if finite_number(weight, "A weight in `emphasis`") < 0:
                raise ModelError(f"The emphasis on {equation} is negative. It counts extra observations.")
            equations.append(equation)
            loadings.append(np.sqrt(weight) * np.eye(2 * size)[position])
    return tuple(equations), np.reshape(loadings, (-1, 2 * size)).T


def _unreached(impact: Array) -> Array:
    """A basis of what the model's shocks cannot move, in units of each variable's forecast error."""
    sd = np.linalg.norm(impact, axis=1, keepdims=True)
    sd = np.where(sd > 0, sd, sd.mean())
    return sd * linalg.null_space((impact / sd).T, rcond=1e-10)


def _most_needed_first(directions: Array, economy: Economy, layout: Layout, centre: Centre) -> Array:
    """The same space, ordered by how far a direction moves the observables in ways that the model's shocks cannot.

    An extra shock's sign is that of its entry along one of these. The data keep such an entry away from zero, where
    the convention would cut the posterior in two.
    """
    observables = layout.model.series_rows(economy.observables)
    effects = centre.lift @ directions
    sd = np.linalg.norm(np.hstack([centre.impact, effects]), axis=1, keepdims=True).clip(1e-150)
    effects = effects / sd
    of_own_shocks = (centre.impact / sd)[observables]
    on_observables = effects[observables]
    unexplained = on_observables - of_own_shocks @ np.linalg.pinv(of_own_shocks, rcond=1e-10) @ on_observables

    # The smaller terms only break ties, and so does the alphabet.
    alphabetical_rank = np.argsort(np.argsort(layout.free_names))
    by_name = (1 + alphabetical_rank[:, None] / len(directions)) * effects[layout.free]
    axes = np.linalg.svd(np.vstack([unexplained, 1e-2 * on_observables, 1e-4 * by_name])).Vh.T
    return directions @ axes * _signs_of_largest(by_name @ axes)
