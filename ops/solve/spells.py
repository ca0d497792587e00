"""In which of the coming periods a bound binds, by Guerrieri and Iacoviello's (2015) guessing and verifying.

As in Holden (2016), a bound acts through announced pushes y on the equations that it suspends. Some watched quantities
are then w = q + M·y. In each period the first of them are the pushes that would turn those equations into the binding
ones. Next come, for each bound, one that is positive if it should start to bind, and then one if it should stop.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ops.solve.foresight import Array

TOLERANCE = 1e-10
_GUESSES, _LONGEST_SPELL, _LATEST_START = 40, 40, 12


class Spells:
    def __init__(self, M: Array, owners: Any) -> None:
        """M is (period, watched, period, push), and `owners` gives each push's bound."""
        self.M, self.owners, self.periods = M.reshape(*M.shape[:2], -1), owners, len(M)
        self.pushes, self.bounds = len(owners), int(owners.max()) + 1
        self._system = np.eye(self.M.shape[2]) - self.M[:, : self.pushes].reshape(self.M.shape[2], -1)
        # Where a plan holds the bounded variable, no push can move it, and so there is none.
        idle = np.flatnonzero(np.minimum(*(np.abs(self._system).max(axis=k) for k in (0, 1))) < 1e-9)
        self._system[idle, idle] = 1e30
        self._inverses = functools.cache(self._nested_inverses)

    def _implied(self, binding: Any, watched: Array) -> Any:
        starts, stops = (watched[:, self.pushes + i * self.bounds :][:, : self.bounds] > TOLERANCE for i in (0, 1))
        return np.where(binding, ~stops, starts)

    def pushes_for(self, q: Array, binding: Any) -> Array:
        cells, y = np.flatnonzero(binding[:, self.owners]), np.zeros(self.M.shape[2])
        y[cells] = np.linalg.solve(self._system[cells[:, None], cells], q[:, : self.pushes].ravel()[cells])
        return y

    def _settled(self, q: Array, binding: Any) -> Any:
        with contextlib.suppress(np.linalg.LinAlgError):
            for _ in range(_GUESSES):
                implied = self._implied(binding, q + self.M @ self.pushes_for(q, binding))
                if (implied == binding).all():
                    return binding
                if implied[-1].any() and binding[-1].any():
                    break
                binding = implied
        return None

    def _nested_inverses(self, bound: int, start: int) -> tuple[Any, Any, Array]:
        """For the spells of every length from one start: their periods, their cells, and the inverse for each."""
        lengths, times = np.arange(1, min(_LONGEST_SPELL, self.periods - start - 1) + 1), np.arange(self.periods)
        spells = (times[:, None] >= start) & (times[:, None] < start + lengths)
        cells = np.flatnonzero(spells[:, -1:] & (self.owners == bound))
        used = spells[cells // self.pushes].T
        pairs = used[:, :, None] & used[:, None, :]
        blocks = np.where(pairs, self._system[cells[:, None], cells], np.eye(len(cells)))
        try:
            return spells, cells, np.linalg.inv(blocks) * pairs
        except np.linalg.LinAlgError:
            return spells, cells, np.linalg.pinv(blocks) * pairs

    def single(self, q: Array, *, later_too: bool) -> Iterator[Any]:
        """Every equilibrium with one spell at one bound, which starts now unless `later_too`."""
        for start in range(_LATEST_START if later_too else 1):
            for bound in range(self.bounds):
                spells, cells, inverses = self._inverses(bound, start)
                y = inverses @ q[:, : self.pushes].ravel()[cells]
                binding = spells[:, None] & (np.arange(self.bounds) == bound)[:, None]
                wrong = self._implied(binding, q[..., None] + self.M[..., cells] @ y.T) != binding
                yield from (binding[..., k] for k in np.flatnonzero(~wrong.any(axis=(0, 1))))

    def equilibrium(self, q: Array, guess: Any) -> Any:
        """Which bounds bind in each period, or None. It is the one that `guess` leads to, or else the shortest."""
        for binding in (guess, np.zeros_like(guess))[: 1 + guess.any()]:
            if (found := self._settled(q, binding)) is not None and not found[-1].any():
                return found
        return min(self.single(q, later_too=True), key=np.sum, default=None)
