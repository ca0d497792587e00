"""A Markov chain's state, its moves, and the normal approximation of each regime that shapes them."""

import math

import numpy as np
from scipy import linalg

from zoo.common import Array
from zoo.diagnostics import climb, curvature
from zoo.samplers.jumps.target import SolvedPoint, Target

_ROUNDS, _ACCEPTANCE, _DEGREES = 2, 0.27, 5.0
# Of a Hamiltonian trajectory, in standard deviations where that applies.
_GLIDE_ACCEPTANCE, _LONGEST_TIME, _MOST_STRIDES, _LOST_ENERGY, _LEAST_CURVATURE = 0.75, 3.0, 24, 1000.0, 0.25
# Kinds of local move: u with z following its regression on u; u given z; both at random; z given u.
_CARRIED, _GIVEN, _JOINT, _LATENT = range(4)
_CYCLE = (_CARRIED, _GIVEN, _CARRIED, _JOINT)


class Shape:
    """The mean and covariance of x = (u, z) within one regime, learnt during tuning."""

    def __init__(self, centre: Array, sd: Array, parameters: int) -> None:
        self.parameters, self.history, self.window = parameters, list[Array](), 30
        self.stride = 0.4
        self._set(centre, np.diag(sd**2))

    def _set(self, mean: Array, covariance: Array) -> None:
        p, size = self.parameters, len(mean)
        self.mean, self.covariance, self.factor = mean, covariance, np.linalg.cholesky(covariance)
        self.whitener = linalg.solve_triangular(self.factor, np.eye(size), lower=True)
        self.log_volume = float(np.log(np.diag(self.factor)).sum())
        given = np.zeros((size, p))
        given[:p] = np.linalg.cholesky(np.linalg.inv(self.whitener[:, :p].T @ self.whitener[:, :p]))
        self.directions = (self.factor[:, :p].copy(), given, self.factor, self.factor[p:, p:].copy())
        self.scales = [2.38 / math.sqrt(max(x.shape[1], 1)) for x in self.directions]
        self.updates, self.glides = [0] * len(self.scales), 0

    def start_from(self, mean: Array, covariance: Array) -> None:
        """A good first guess is replaced only by a longer history."""
        self._set(mean, covariance)
        self.window = 10 * len(mean)

    def adapt_stride(self, accepted: float) -> None:
        self.glides += 1
        self.stride *= math.exp((accepted - _GLIDE_ACCEPTANCE) / (2 + self.glides) ** 0.6)

    def adapt(self, kind: int, accepted: float) -> None:
        self.updates[kind] += 1
        self.scales[kind] *= math.exp(2 * (accepted - _ACCEPTANCE) / (2 + self.updates[kind]) ** 0.6)

    def record(self, x: Array) -> None:
        self.history.append(x)
        if len(self.history) >= self.window:
            self.window = int(1.5 * self.window)
            self.refit()

    def refit(self) -> None:
        """From the later part of the history, with correlations shrunk while it is short."""
        recent = np.array(self.history[len(self.history) // 3 :])
        covariance, trust = np.atleast_2d(np.cov(recent.T)), len(recent) / (len(recent) + len(self.mean))
        variances = np.diag(covariance) + np.diag(self.covariance) / len(recent)
        self._set(recent.mean(axis=0), trust * covariance + (1 - trust) * np.diag(variances))


def _log_student(w: Array) -> float:
    return -(_DEGREES + len(w)) / 2 * math.log1p(w @ w / _DEGREES)


class RegimeChain:
    def __init__(self, target: Target, solved: SolvedPoint, z: Array, rng: np.random.Generator) -> None:
        self.target, self.rng = target, rng
        self._go(solved, z)

    def _go(self, solved: SolvedPoint, z: Array) -> None:
        self.solved, self.z, self.value = solved, z, self.target.log_density(solved, z)

    @property
    def x(self) -> Array:
        return np.concatenate([self.solved.u, self.z])

    def _try(self, x: Array, regime: int, log_correction: float = 0.0) -> bool:
        """A Metropolis-Hastings move to x. Proposals are shaped by regime, so x must be in the one meant."""
        p = len(self.solved.u)
        solved = self.target.solve(x[:p])
        if solved is None or solved.regime != regime:
            return False
        value = self.target.log_density(solved, x[p:])
        if accepted := value - self.value + log_correction > -self.rng.exponential():
            self.solved, self.z, self.value = solved, x[p:], value
        return accepted

    def _glide(self, shape: Shape) -> float:
        """One Hamiltonian trajectory. Returns the probability with which its end was accepted."""
        objective, factor, step = self.target.coordinates.with_gradient(), shape.factor, shape.stride
        u, momentum = self.solved.u, self.rng.standard_normal(len(factor))
        value, slope = objective(u)
        before = value - momentum @ momentum / 2
        for _ in range(self.rng.integers(1, min(math.ceil(_LONGEST_TIME / step), _MOST_STRIDES) + 1)):
            momentum = momentum + step / 2 * slope @ factor
            value, slope = objective(u := u + step * factor @ momentum)
            momentum = momentum + step / 2 * slope @ factor
            if not value - momentum @ momentum / 2 > before - _LOST_ENERGY:
                return 0.0
        chance = math.exp(min(float(value - momentum @ momentum / 2 - before), 0.0))
        if self.rng.random() < chance:
            if (solved := self.target.solve(u)) is None or solved.regime != self.solved.regime:
                return 0.0
            self._go(solved, self.z)
        return chance

    def climb(self, shape: Shape) -> None:
        """Go to the top of the regime, and take the curvature there as its first shape."""
        objective = self.target.within(self.solved.regime)
        top = climb(objective, self.solved.u, 1e-3)[0]
        if (solved := self.target.solve(top)) is not None and solved.regime == self.solved.regime:
            self._go(solved, self.z)
            if np.isfinite(precision := curvature(objective, top)).all():
                values, axes = np.linalg.eigh(precision)
                shape.start_from(top, axes / values.clip(_LEAST_CURVATURE) @ axes.T)

    def explore(self, shape: Shape, *, scaling: bool, learning: bool) -> float:
        """Local moves within the regime. Returns the share accepted."""
        p, size, outcomes = len(self.solved.u), len(self.z), list[float]()
        moves = 0 if self.target.uses_gradient or not p else 1 + math.ceil(p / 2)
        for turn in range(_ROUNDS):
            if self.target.uses_gradient:
                outcomes.append(self._glide(shape))
                if scaling:
                    shape.adapt_stride(outcomes[-1])
            for i in range(turn * moves, (turn + 1) * moves):
                kind = _CYCLE[i % len(_CYCLE)] if size else _CARRIED
                directions = shape.directions[kind]
                step = shape.scales[kind] * directions @ self.rng.standard_normal(directions.shape[1])
                outcomes.append(self._try(self.x + step, self.solved.regime))
                if scaling:
                    shape.adapt(kind, outcomes[-1])
            if size:
                steps = shape.scales[_LATENT] * self.rng.standard_normal((3 * size, size)) @ shape.directions[_LATENT].T
                z, share = self.target.move_latent(self.solved, self.z, steps, self.rng)
                self._go(self.solved, z)
                outcomes.append(share)
                if scaling:
                    shape.adapt(_LATENT, share)
            if learning:
                shape.record(self.x)
        return float(np.mean(outcomes))

    def jump(self, shapes: dict[int, Shape], regime: int) -> bool:
        """Draw u from a Student-t fitted to `regime`, and carry z over at the same standardised position."""
        here, there, p = shapes[self.solved.regime], shapes[regime], len(self.solved.u)
        old = here.whitener @ (self.x - here.mean)
        # Half the time z is mirrored too, which helps it to follow u across a change of sign.
        new = old * (1 if self.rng.random() < 0.5 else -1)
        new[:p] = self.rng.standard_normal(p) / math.sqrt(self.rng.chisquare(_DEGREES) / _DEGREES)
        log_correction = _log_student(old[:p]) - _log_student(new[:p]) + there.log_volume - here.log_volume
        return self._try(there.mean + there.factor @ new, regime, log_correction)

    def propose_from_prior(self, regimes: set[int]) -> bool:
        """Propose u from its prior and a fresh z. The prior cancels against the proposal's density."""
        u = self.target.coordinates.draw(self.rng)
        solved = None if u is None else self.target.solve(u)
        if (
            solved is None
            or solved.regime not in regimes
            or (z := self.target.propose_latent(solved, self.rng)) is None
        ):
            return False
        log_ratio = self.target.log_weight(solved, z) - self.target.log_weight(self.solved, self.z)
        if accepted := log_ratio > -self.rng.exponential():
            self._go(solved, z)
        return accepted
