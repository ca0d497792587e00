"""The contract of a prior: which variables a method estimates, and their density."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

import numpy as np

from ops.runtime import Tensor
from zoo.bridge.graphs import ClaimedStep, Values
from zoo.common import Array
from zoo.priors import Prior


def points_of(draws: Mapping[str, Array]) -> list[dict[str, Array]]:
    """Columns of draws as one point a draw."""
    return [dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True)]


class Unknowns(ABC):
    """The estimated variables of a model, with their prior."""

    # The priors of the scalar variables, and the values of the parameters that are not estimated.
    priors: Mapping[str, Prior] = MappingProxyType({})
    fixed: Mapping[str, float] = MappingProxyType({})
    # The variables behind a scale for each period. They are too many for tables, and for most ways to the
    # marginal likelihood.
    latent: Sequence[str] = ()
    # The labels along the dims of the other variables.
    coords: Mapping[str, Sequence[str]] = MappingProxyType({})
    # If the marginal likelihood cannot be computed, this says why and what to do instead. It follows the model's label.
    instead_of_evidence = ""
    # The step method that `pm.sample` is to pick for all the variables, if not its usual one.
    step: type[ClaimedStep] | None = None

    @property
    def claimed(self) -> list[str]:
        """The variables that `step` is for."""
        return self.names if self.step else []

    @property
    @abstractmethod
    def names(self) -> list[str]: ...

    @abstractmethod
    def register(self) -> dict[str, Tensor]:
        """Add the variables to the model in context."""

    @abstractmethod
    def log_prior(self, values: Values) -> float:
        """The declared priors' log density."""

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        """`log_prior` at each of many draws."""
        return np.array([self.log_prior(point) for point in points_of(draws)])


def _merged[T](mappings: Iterable[Mapping[str, T]]) -> dict[str, T]:
    merged: dict[str, T] = {}
    for mapping in mappings:
        merged |= mapping
    return merged


class Joined(Unknowns):
    """Independent groups of unknowns. If there is a `step`, `pm.sample` picks it for all of them."""

    def __init__(self, *groups: Unknowns, step: type[ClaimedStep] | None = None) -> None:
        self.groups = groups
        self._is_own_step = step is not None
        self.step = step or next((group.step for group in groups if group.step), None)
        self.priors = _merged(group.priors for group in groups)
        self.fixed = _merged(group.fixed for group in groups)
        self.coords = _merged(group.coords for group in groups)
        self.instead_of_evidence = "".join(group.instead_of_evidence for group in groups)

    @property
    def claimed(self) -> list[str]:
        if self._is_own_step:
            return self.names
        return [name for group in self.groups for name in group.claimed]

    @property
    def names(self) -> list[str]:
        return [name for group in self.groups for name in group.names]

    def register(self) -> dict[str, Tensor]:
        return _merged(group.register() for group in self.groups)

    def log_prior(self, values: Values) -> float:
        return math.fsum(group.log_prior(values) for group in self.groups)

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        return np.sum([group.log_priors(draws) for group in self.groups if group.names], axis=0)
