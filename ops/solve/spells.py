"""In which of the coming periods a constraint binds, by Guerrieri and Iacoviello's (2015) guessing and verifying.

As in Holden (2016), an occasionally binding constraint acts through announced wedges y in the equations that it
suspends. Some *watched* quantities are then w = q + M·y. In each period the first of them are the wedges that would
turn those equations into the binding ones. Next come, for each constraint, one that is positive if it should start to
bind, and then one if it should stop.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ops.solve.foresight import Array, Positions

# Whether each constraint binds in each period: (periods, constraints).
type Binding = NDArray[np.bool_]

TOLERANCE = 1e-10
_MAX_GUESSES = 40
_LONGEST_SPELL = 40
_LATEST_START = 12


class _NestedSpells(NamedTuple):
    """The spells of every length at one constraint, from one start."""

    # Whether it binds in a period: (periods, spells).
    binds: NDArray[np.bool_]
    # The entries of y that the longest spell uses, and for each spell the matrix that gives them from q.
    entries: Positions
    inverses: Array


class Spells:
    def __init__(self, M: Array, owners: Positions) -> None:
        """M is (period, watched, period, wedge), and `owners` gives each wedge's constraint."""
        self.periods, watched = M.shape[:2]
        self.M = M.reshape(self.periods, watched, -1)
        self.owners = owners
        self.wedges = len(owners)
        self.constraints = int(owners.max()) + 1
        # Where a constraint binds, its wedges solve this matrix times y = q.
        size = self.M.shape[2]
        self._system = np.eye(size) - self.M[:, : self.wedges].reshape(size, -1)
        # Where a plan holds the constrained variable, no wedge can move it, and so there is none.
        magnitudes = np.abs(self._system)
        idle = np.flatnonzero(np.minimum(magnitudes.max(axis=0), magnitudes.max(axis=1)) < 1e-9)
        self._system[idle, idle] = 1e30
        self._nested: dict[tuple[int, int], _NestedSpells] = {}

    def _implied(self, binding: Binding, watched: Array) -> Binding:
        """Where the constraints ought to bind, given what is watched on the path that `binding` leads to."""
        first_stop = self.wedges + self.constraints
        starts = watched[:, self.wedges : first_stop] > TOLERANCE
        stops = watched[:, first_stop : first_stop + self.constraints] > TOLERANCE
        return np.where(binding, ~stops, starts)

    def wedges_for(self, q: Array, binding: Binding) -> Array:
        """The y that makes the constraints bind in these periods, period after period in one vector."""
        entries = np.flatnonzero(binding[:, self.owners])
        y = np.zeros(self.M.shape[2])
        y[entries] = np.linalg.solve(self._system[entries[:, None], entries], q[:, : self.wedges].ravel()[entries])
        return y

    def _guess_and_verify(self, q: Array, guess: Binding) -> Binding | None:
        """None unless the guesses converge, with every constraint slack in the last period."""
        for _ in range(_MAX_GUESSES):
            try:
                y = self.wedges_for(q, guess)
            except np.linalg.LinAlgError:
                return None
            implied = self._implied(guess, q + self.M @ y)
            if implied[-1].any() and guess[-1].any():
                return None
            if (implied == guess).all():
                return guess
            guess = implied
        return None

    def _nested_spells(self, constraint: int, start: int) -> _NestedSpells:
        lengths = np.arange(1, min(_LONGEST_SPELL, self.periods - start - 1) + 1)
        times = np.arange(self.periods)[:, None]
        binds = (times >= start) & (times < start + lengths)
        entries = np.flatnonzero(binds[:, -1:] & (self.owners == constraint))
        # A shorter spell's system is padded with the identity, so that all are inverted at once.
        is_used = binds[entries // self.wedges].T
        in_block = is_used[:, :, None] & is_used[:, None, :]
        systems = np.where(in_block, self._system[entries[:, None], entries], np.eye(len(entries)))
        try:
            inverses = np.linalg.inv(systems)
        except np.linalg.LinAlgError:
            inverses = np.linalg.pinv(systems)
        return _NestedSpells(binds, entries, np.where(in_block, inverses, 0.0))

    def single_spells(self, q: Array, *, may_start_later: bool) -> Iterator[Binding]:
        """Every equilibrium with one spell at one constraint, which starts now unless it `may_start_later`."""
        for start in range(_LATEST_START if may_start_later else 1):
            for constraint in range(self.constraints):
                if (constraint, start) not in self._nested:
                    self._nested[constraint, start] = self._nested_spells(constraint, start)
                spells = self._nested[constraint, start]
                y = spells.inverses @ q[:, : self.wedges].ravel()[spells.entries]
                # These have a last axis for the spells.
                watched = q[..., None] + self.M[..., spells.entries] @ y.T
                candidates = spells.binds[:, None] & (np.arange(self.constraints) == constraint)[:, None]
                is_verified = (self._implied(candidates, watched) == candidates).all(axis=(0, 1))
                for spell in np.flatnonzero(is_verified):
                    yield candidates[..., spell]

    def equilibrium(self, q: Array, guess: Binding) -> Binding | None:
        """The one that `guess` leads to, or else the one from a slack guess, or else the shortest single spell."""
        found = self._guess_and_verify(q, guess)
        if found is None and guess.any():
            found = self._guess_and_verify(q, np.zeros_like(guess))
        if found is None:
            found = min(self.single_spells(q, may_start_later=True), key=np.sum, default=None)
        return found

    def has_another_equilibrium(self, q: Array, binding: Binding, *, may_start_later: bool) -> bool:
        """Whether a single spell is an equilibrium too, with another path than that of `binding`."""
        y = self.wedges_for(q, binding)
        for other in self.single_spells(q, may_start_later=may_start_later):
            if (other != binding).any() and not np.allclose(self.wedges_for(q, other), y, atol=1e-7):
                return True
        return False
