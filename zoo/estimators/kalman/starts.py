"""Where the Kalman filter starts: the distribution of the state before the first row."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.common import PACKAGE, Array, DataWarning, ModelError, ReliabilityWarning
from zoo.dynamics import InitialState, LinearLaw, each_system, stationary_part, unless_loaded
from zoo.economy import Economy
from zoo.solvers import Policy, linearise
from zoo.symbolic import Dated, Shock, named, sides_of, walk

_WIDE_VARIANCE = 10.0
# In standard deviations: how far the first observation may lie from a wide start's mean.
_FAR = 5
# Dynare leaves a state out of the diffuse start's scale if all its effects are smaller than this.
_NO_EFFECT = 1e-10


class FilterStart(ABC):
    # As in `initial=`.
    name: str
    # Whether the observables must be stationary, and whether the start may be flat in some directions.
    needs_stationarity = False
    is_diffuse = False
    # The first row in which the state is the model's own.
    first_usual_row = 0

    def __init__(self, economy: Economy) -> None:
        self.economy = economy

    @abstractmethod
    def applied(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        """The `law` from this start, in place of its steady state. `policy` is the solution in the first period."""

    def for_likelihood(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        """Any law that gives the series the same distribution. The `law` has one system, and no scales."""
        return self.applied(law, policy)

    def check_data(self, data: pd.DataFrame, starting_law: Callable[[], LinearLaw]) -> None:  # noqa: B027
        """Warn if this start does not suit the data."""

    def check_law(self, law: LinearLaw) -> None:  # noqa: B027
        """Warn if a law from this start cannot be simulated."""


class StationaryStart(FilterStart):
    """The model's own distribution, with any unit roots at zero. It is NaN if an observable ever sees those."""

    name = "stationary"
    needs_stationarity = True

    def applied(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        systems = law.systems
        first, *later = systems
        projector = policy.unit_roots
        if projector is None or not len(law.start.mean):
            return _with_start(law, ops.stationary_covariance(first.A, first.B))
        xp = array_module(*(matrix for system in systems for matrix in system))
        seen_now = [system.C[: len(self.economy.observables)] for system in systems]
        seen_later = [system.A - xp.dot(projector, system.A) for system in later]
        covariance = _stationary_covariance(first, projector)
        return _with_start(law, unless_loaded(covariance, first.A, xp.concatenate(seen_now + seen_later), projector))


class DiffuseStart(FilterStart):
    """Flat along the unit roots, and stationary across them.

    The flat part has Dynare's scale: in the first period, its coordinates are orthonormal in the states that matter.
    """

    name = "diffuse"
    is_diffuse = True

    def applied(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        states = len(law.start.mean)
        if not states:
            return law
        first = law.systems[0]
        projector = policy.unit_roots
        xp = array_module(*first)
        effects = xp.concatenate([first.A, first.C[: len(self.economy.observables)]])
        matters = xp.abs(effects).max(axis=0) >= _NO_EFFECT
        moved = xp.where(matters[:, None], xp.dot(first.A, projector), 0.0)
        pseudo_inverse = solve_affine(xp.dot(moved.T, moved) + np.eye(states) - projector, -moved.T)
        return _with_start(law, _stationary_covariance(first, projector), diffuse=pseudo_inverse)


class WideStart(FilterStart):
    """In the first period the lagged and the observed variables are independent, each with the wide variance."""

    name = "wide"
    first_usual_row = 1

    def __init__(self, economy: Economy) -> None:
        super().__init__(economy)
        model = linearise(economy)
        # The rows of the solution that get the wide variance.
        self.covered = np.union1d(model.lagged, model.series_rows(economy.observables, measured=False))
        self.into_state = np.equal.outer(model.lagged, self.covered).astype(float)
        self.errors_reach_states = _errors_reach_states(economy)

    def _into_series(self, law: LinearLaw) -> Array:
        rows = linearise(self.economy).series_rows(law.variables, measured=False)
        return np.equal.outer(rows, self.covered).astype(float)

    def applied(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        """States that live for one period top the variance up, so that the first period keeps its own shocks."""
        impact = policy.H[self.covered]
        scales = law.shock_scales(1)
        if scales is not None:
            impact = impact * scales[:, : len(self.economy.shocks)]
        xp = array_module(impact, *(matrix for system in law.systems for matrix in system))
        size = len(self.into_state) + len(self.covered)
        take_own, take_extra = np.split(np.eye(size), [len(self.into_state)])
        into_series = self._into_series(law)

        def widened(system: ops.StateSpace) -> ops.StateSpace:
            return system._replace(
                A=xp.dot(take_own.T, xp.dot(system.A, take_own) + self.into_state @ take_extra),
                B=xp.dot(take_own.T, system.B),
                C=xp.dot(system.C, take_own) + into_series @ take_extra,
            )

        def varying(first: int, periods: int) -> ops.VaryingSystem:
            assert law.varying
            narrow = law.varying(first, periods)
            drift = None if narrow.drift is None else array_module(narrow.drift).dot(narrow.drift, take_own)
            return each_system(narrow, widened)._replace(drift=drift)

        from_shocks = xp.dot(take_extra.T, impact)
        covariance = _WIDE_VARIANCE * take_extra.T @ take_extra - xp.dot(from_shocks, from_shocks.T)
        start = InitialState(np.zeros(size), covariance)
        return replace(law, system=widened(law.system), start=start, varying=varying if law.varying else None)

    def for_likelihood(self, law: LinearLaw, policy: Policy) -> LinearLaw:
        """It is quicker to give the first period a system of its own, with other shocks."""
        if self.errors_reach_states:
            return self.applied(law, policy)
        impact = policy.H[self.covered]
        into_series = self._into_series(law)
        A, B, C, D, mean = law.system
        xp = array_module(impact, *law.system)
        errors = D - xp.dot(xp.dot(into_series, impact), xp.eye(impact.shape[1], D.shape[1]))

        def with_wide_shocks(on_state: Tensor, on_series: Tensor, sd: float) -> ops.StateSpace:
            wider_B = xp.concatenate([on_state, sd * self.into_state], axis=1)
            wider_D = xp.concatenate([on_series, sd * into_series], axis=1)
            return ops.StateSpace(A, wider_B, C, wider_D, mean)

        first_period = with_wide_shocks(xp.zeros_like(B), errors, math.sqrt(_WIDE_VARIANCE))
        later = with_wide_shocks(B, D, 0.0)

        def varying(first: int, periods: int) -> ops.VaryingSystem:
            schedule = np.arange(first, first + periods).clip(0, 1)
            with_trends = law.varying(first, periods) if law.varying else ops.VaryingSystem(later)
            return with_trends._replace(systems=[first_period, later], schedule=schedule)

        return replace(law, system=later, varying=varying)

    def check_data(self, data: pd.DataFrame, starting_law: Callable[[], LinearLaw]) -> None:
        """This start is a prior on the first level. If the data lie far outside it, the parameters make up for it."""
        law = starting_law()
        for name, column in data.items():
            seen = np.flatnonzero(column.notna())
            if not seen.size:
                continue
            prediction = law.predict(seen[0] + 1, [str(name)])
            first_value = column.iloc[seen[0]]
            mean = prediction.mean[-1, 0]
            distance = abs(first_value - mean) / prediction.sd[-1, 0]
            if distance > _FAR:
                warnings.warn(
                    f"The column {name!r} starts at {first_value:.4g}, which is {distance:.0f} standard deviations "
                    f"from the wide start's mean of {mean:.4g}. That distorts the estimates. Use initial='diffuse', or "
                    "`diffuse_filter` in a Dynare file.",
                    DataWarning,
                    skip_file_prefixes=PACKAGE,
                )

    def check_law(self, law: LinearLaw) -> None:
        if np.linalg.eigvalsh(np.nan_to_num(law.start.covariance)).min() < -1e-8:
            warnings.warn(
                "The shocks' variance exceeds the wide start's, so the first periods' simulations and decompositions "
                "are unreliable. Rescale the model, or use initial='diffuse'.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )


def filter_start(initial: str, economy: Economy) -> FilterStart:
    for kind in (StationaryStart, DiffuseStart, WideStart):
        if initial == kind.name:
            return kind(economy)
    raise ModelError(f"`initial` must be 'stationary', 'diffuse' or 'wide', not {initial!r}.")


def _with_start(law: LinearLaw, covariance: Tensor, diffuse: Tensor | None = None) -> LinearLaw:
    return replace(law, start=InitialState(law.start.mean, covariance, diffuse))


def _stationary_covariance(system: ops.StateSpace, projector: Tensor) -> Tensor:
    """Of the state without its part along the unit roots."""
    stationary = stationary_part(system, projector)
    return ops.stationary_covariance(stationary.A, stationary.B)


def _errors_reach_states(economy: Economy) -> bool:
    """Whether a measurement error has a lag, or shares a shock with the equations."""
    errors = economy.measurement_error.values()
    in_errors = {shock.name for shock in named(errors, Shock)}
    in_equations = {shock.name for shock in named(sides_of(economy.equations), Shock)}
    has_lag = any(isinstance(node, Dated) and node.offset for node in walk(errors))
    return has_lag or bool(in_errors & in_equations)
