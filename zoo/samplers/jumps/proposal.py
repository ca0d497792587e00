"""The normal approximation of one regime, and the sizes of the moves within it. Tuning learns both."""

import enum
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from zoo.common import Array
from zoo.samplers.transforms import covariance_of

_RANDOM_WALK_ACCEPTANCE = 0.27
_HAMILTONIAN_ACCEPTANCE = 0.75
_FIRST_STEP_SIZE = 0.4
_FIRST_REFIT = 30


class Move(enum.Enum):
    """The kinds of random-walk move, for parameters u and latent coordinates z."""

    PARAMETERS = enum.auto()  # u, with z following its regression on u
    PARAMETERS_GIVEN_LATENT = enum.auto()
    JOINT = enum.auto()
    LATENT_GIVEN_PARAMETERS = enum.auto()


@dataclass
class RandomWalk:
    """Steps of scale·directions·ε, with ε standard normal."""

    directions: Array
    scale: float
    updates: int = 0

    @classmethod
    def along(cls, directions: Array) -> "RandomWalk":
        """With the scale that is best for a normal density."""
        return cls(directions, scale=2.38 / math.sqrt(max(directions.shape[1], 1)))

    def adapt(self, accepted: float) -> None:
        self.updates += 1
        self.scale *= math.exp(2 * (accepted - _RANDOM_WALK_ACCEPTANCE) / (2 + self.updates) ** 0.6)


class RegimeProposal:
    """The mean and covariance of x = (u, z) within one regime, and the moves that they shape."""

    def __init__(self, mean: Array, sd: Array, parameter_count: int) -> None:
        self.parameter_count = parameter_count
        self.history: list[Array] = []
        self.step_size = _FIRST_STEP_SIZE
        self._next_refit = _FIRST_REFIT
        self._set_moments(mean, np.diag(sd**2))

    def _set_moments(self, mean: Array, covariance: Array) -> None:
        """The adaptation of the moves' sizes starts again too."""
        self.mean = mean
        self.covariance = covariance
        self.root = np.linalg.cholesky(covariance)
        self.inverse_root = linalg.solve_triangular(self.root, np.eye(len(mean)), lower=True)
        self.log_determinant = float(np.log(np.diag(self.root)).sum())

        count = self.parameter_count
        precision_given_latent = self.inverse_root[:, :count].T @ self.inverse_root[:, :count]
        root_given_latent = np.zeros((len(mean), count))
        root_given_latent[:count] = np.linalg.cholesky(np.linalg.inv(precision_given_latent))
        self.walks = {
            Move.PARAMETERS: RandomWalk.along(self.root[:, :count].copy()),
            Move.PARAMETERS_GIVEN_LATENT: RandomWalk.along(root_given_latent),
            Move.JOINT: RandomWalk.along(self.root),
            Move.LATENT_GIVEN_PARAMETERS: RandomWalk.along(self.root[count:, count:].copy()),
        }
        self._step_size_updates = 0

    def start_from(self, mean: Array, covariance: Array) -> None:
        """A good first guess is replaced only by a longer history."""
        self._set_moments(mean, covariance)
        self._next_refit = 10 * len(mean)

    def adapt_step_size(self, accepted: float) -> None:
        self._step_size_updates += 1
        self.step_size *= math.exp((accepted - _HAMILTONIAN_ACCEPTANCE) / (2 + self._step_size_updates) ** 0.6)

    def record(self, x: Array) -> None:
        self.history.append(x)
        if len(self.history) >= self._next_refit:
            self._next_refit = int(1.5 * self._next_refit)
            self.refit()

    def refit(self) -> None:
        """From the later part of the history, with correlations shrunk while it is short."""
        recent = np.array(self.history[len(self.history) // 3 :])
        covariance = covariance_of(recent)
        variances = np.diag(covariance) + np.diag(self.covariance) / len(recent)
        weight = len(recent) / (len(recent) + len(self.mean))
        self._set_moments(recent.mean(axis=0), weight * covariance + (1 - weight) * np.diag(variances))
