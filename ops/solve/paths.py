"""Paths on which bounds hold, and on which some shocks steer some series. Each period's other shocks are a surprise."""

import enum
import functools
from typing import Any, NamedTuple

import numpy as np

from ops.solve.foresight import Array, Foresight
from ops.solve.spells import TOLERANCE, Spells

# How many periods ahead a bound is checked: usually, and when that finds no path or a `thorough` one is asked for.
_LOOKAHEAD, _FAR = 60, 200
_NEGLIGIBLE = 1e-9


class Outcome(enum.IntEnum):
    FOUND, SEVERAL, NO_PATH, NO_CONTROL = range(4)


class Plan(NamedTuple):
    """The shocks `controlled` add `gaps` (periods, series) to the path, which is free where those are NaN.

    They do so only in the periods with a condition, as `sizes` times numbers that stray from `first` as little as they
    can. Both are (periods, controlled).
    """

    gaps: Array
    controlled: list[int]
    first: Array
    sizes: Array
    anticipated: bool


class Path(NamedTuple):
    """What is `added` to the linear path, and in each period the `controls` and each bound's expected duration."""

    added: Array
    controls: Array
    durations: Array
    outcome: Outcome


class _Walker:
    def __init__(self, model: Foresight, shocks: int, owners: Any, plan: Plan | None, lookahead: int) -> None:
        self.model, self.shocks, self.owners, self.plan = model, shocks, owners, plan
        self.bounds = int(owners.max(initial=-1)) + 1
        self.watched = len(owners) + 2 * self.bounds
        self.steered = np.flatnonzero(~np.isnan(plan.gaps).all(axis=0)) if plan else np.zeros(0, int)
        self.rows = np.r_[len(model.C) - self.watched : len(model.C), self.steered]
        self.columns = [*range(shocks, shocks + len(owners)), *(plan.controlled if plan else ())]
        self.ahead = lookahead * bool(self.bounds) + (len(plan.gaps) if plan and plan.anticipated else 1)
        self.outlook = model.outlook(self.rows, self.ahead)

    @functools.cached_property
    def news(self) -> Array:
        return self.model.news(self.columns, self.ahead)

    @functools.cached_property
    def responses(self) -> Array:
        return self.model.responses(self.rows, self.outlook, self.news)

    @functools.cached_property
    def spells(self) -> Spells:
        return Spells(self.responses[:, : self.watched, :, : len(self.owners)], self.owners)

    @functools.cached_property
    def reach(self) -> Array:
        """How far any shock moves each steered series, by which to tell rounding error."""
        model, later = self.model, self.model.outlook(self.steered, 4) @ self.model.H[self.model.states]
        return np.maximum(np.abs(model.H[model.series[self.steered]]).max(axis=1), np.abs(later).max(axis=(0, 2)))

    def steering(self, q: Array, targets: Array, controls: Array, sizes: Array) -> tuple[Any, Array, Array] | None:
        """The periods with conditions, and their controls as a constant and as slopes in the bounds' pushes."""
        when, which = np.nonzero(~np.isnan(targets))
        periods, pushes, unit = np.unique(when), len(self.owners), self.reach[which].clip(1e-300)[:, None]
        on_cells = self.responses[when, self.watched + which]
        effects = (on_cells[:, periods, pushes:] * sizes[periods]).reshape(len(when), -1) / unit
        left, values, right = np.linalg.svd(effects, full_matrices=False)
        if (values > _NEGLIGIBLE).sum() < len(when):
            return None
        inverse, first = (right.T / values) @ left.T, controls[periods].ravel()
        misses = (targets[when, which] - q[when, self.watched + which]) / unit[:, 0] - effects @ first
        return periods, first + inverse @ misses, -inverse @ (on_cells[..., :pushes].reshape(len(when), -1) / unit)

    def walk(self, start: Array, shocks: Array, thorough: bool, checks_rivals: bool) -> Path:
        model, plan, count, pushes = self.model, self.plan, len(shocks), len(self.owners)
        impulses = shocks @ model.H[:, : self.shocks].T
        linear = np.empty((count + 1, len(start)))
        linear[0] = start
        for t in range(count):
            linear[t + 1] = model.A @ linear[t] + impulses[t, model.states]
        controls = plan.first.copy() if plan else np.zeros((count, 0))
        if plan:
            targets = (model.mean + linear[:-1] @ model.C.T + impulses[:, model.series])[:, self.steered]
            targets += plan.gaps[:, self.steered]
        path = Path(np.zeros((count, len(model.C))), controls, np.zeros((count, self.bounds)), Outcome.FOUND)
        state, binding = np.zeros(len(start)), np.zeros((self.ahead, self.bounds), bool)
        for t in range(count):
            q = model.mean[self.rows] + self.outlook @ (linear[t] + state)
            q[0] += impulses[t, model.series[self.rows]]
            q[1:] += self.outlook[:-1] @ impulses[t, model.states]
            u, steering = np.zeros((self.ahead, len(self.columns))), None
            window = slice(t, None if plan and plan.anticipated else t + 1)
            if plan and not np.isnan(targets[window]).all():
                sizes = plan.sizes[window]
                if (steering := self.steering(q, targets[window], controls[window], sizes)) is None:
                    return path._replace(outcome=Outcome.NO_CONTROL)
                periods, chosen, slopes = steering
                levers = (self.responses[:, :, periods, pushes:] * sizes[periods]).reshape(*q.shape, -1)
                q = q + levers @ chosen
            is_breached = (q[:, pushes : pushes + self.bounds] > TOLERANCE).any()
            if is_breached or binding.any() or (thorough and self.bounds and not t):
                spells, q = self.spells, q[:, : self.watched]
                if steering:
                    M = spells.M + levers[:, : self.watched] @ slopes
                    spells = Spells(M.reshape(*q.shape, self.ahead, pushes), self.owners)
                if (binding := spells.equilibrium(q, binding)) is None:
                    return path._replace(outcome=Outcome.NO_PATH)
                u[:, :pushes] = spells.pushes_for(q, binding).reshape(-1, pushes)
                path.durations[t] = binding.argmin(axis=0)
                if checks_rivals and self._has_rival(spells, q, binding, thorough and not t):
                    path, checks_rivals = path._replace(outcome=Outcome.SEVERAL), False
                binding = np.roll(binding, -1, axis=0)
                binding[-1] = False
            if steering:
                controls[t + periods] = (chosen + slopes @ u[:, :pushes].ravel()).reshape(len(periods), -1)
                u[periods, pushes:] = controls[t + periods] * sizes[periods]
            z = np.einsum("jvc,jc->v", self.news, u) if u.any() else np.zeros(len(model.H))
            path.added[t], state = model.C @ state + z[model.series], model.A @ state + z[model.states]
        return path

    @staticmethod
    def _has_rival(spells: Spells, q: Array, binding: Any, later_too: bool) -> bool:
        y = spells.pushes_for(q, binding)
        others = (x for x in spells.single(q, later_too=later_too) if (x != binding).any())
        return any(not np.allclose(spells.pushes_for(q, x), y, atol=1e-7) for x in others)


def foreseen_path(
    model: Foresight,
    start: Array,
    shocks: Array,
    owners: Any,
    plan: Plan | None = None,
    *,
    thorough: bool = False,
    checks_rivals: bool = True,
) -> Path:
    """From the state `start`, under the `shocks` (periods, shocks). It is NaN unless a path is found.

    With bounds, the model's last series are those that `Spells` watches, and `owners` gives the bound of each push.
    A `thorough` search looks further ahead, and in the first period for rival paths that start their spell later.
    """
    for lookahead in (_FAR,) if thorough else (_LOOKAHEAD, _FAR):
        path = _Walker(model, shocks.shape[1], owners, plan, lookahead).walk(start, shocks, thorough, checks_rivals)
        if path.outcome != Outcome.NO_PATH:
            break
    return path if path.outcome < Outcome.NO_PATH else path._replace(added=path.added * np.nan)
