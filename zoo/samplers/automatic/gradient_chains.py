"""Chains of NUTS that start from the modes, with the curvature there as their mass matrix."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array
from zoo.diagnostics import Convergence, distinct_peaks, laplace_masses, scattered_starts
from zoo.samplers.automatic.rounds import Order, Round, Session, Window
from zoo.samplers.automatic.runs import POINTS, Draws, Plan, length
from zoo.samplers.nuts import sample_function
from zoo.samplers.transforms import Atlas, Charts, are_enough

MODE = "mode"
# With more variables than the first, a dense mass matrix costs more than it saves, and modes are too unlike to be laid
# on one another. The chains then stay in the heaviest. With more than the second, its curvature is out of reach too.
_MOST_FOR_JUMPS, _MOST_FOR_MODES = 250, 3000
# Such a model gets a dense block instead, for its variables of up to this size, from this many pilots.
_SMALL_VARIABLE, _PILOTS, _NORMAL_POINTS = 50, 2, 2000
# A mode with less mass than the first gets no jumps, nor one beyond the count. Warm-up drops one that it never visits,
# so a lighter mode would only double its cost.
_LEAST_MASS, _MOST_CHARTS = 1e-3, 4
_WARM_UP, _WARM_UP_WITHOUT_CURVATURE, _RETUNE = 300, 1000, 100
_FITTED_POINTS = 2000
_TARGETS = (0.85, 0.93, 0.98, 0.995)
_STUCK_R_HAT, _MOST_SEARCHES = 1.05, 3
_FEW_DIVERGENCES, _GAIN = 0.02, 0.75
_STATISTICS = ("diverging", "logp", "energy", "n_steps", "depth", "step_size", "mean_tree_accept")


def _as_draws(trace: xr.DataTree) -> Draws:
    if "posterior" not in trace.children or not trace["posterior"].sizes.get("draw"):
        return {}
    rows = trace["posterior"]["x"].to_numpy()[0]
    draws = {name: trace["sample_stats"][name].to_numpy()[0] for name in _STATISTICS}
    draws["logp"] = draws["logp"] + rows[:, -1]
    return draws | {POINTS: rows[:, :-2], MODE: rows[:, -2].astype(int)}


def _move(
    charts: Charts, adaptation: str, target_accept: float, flat: FlatPosterior, order: Order, window: Window
) -> Draws:
    assert order.start is not None
    atlas, (rng, for_nuts) = Atlas(charts, flat.with_gradient), np.random.default_rng(order.seed).spawn(2)
    window.done = -1  # the first call only asks for the shape

    def recorded(z: Array) -> Array:
        window.done += 1
        return atlas.unfolded(z, rng)

    def go_on(so_far: Callable[[], xr.DataTree]) -> bool:
        if window.is_stale and window.done > order.tune + 1:
            window.show(_as_draws(so_far()))
        return not window.is_stopped

    options = {"tune": order.tune, "draws": order.draws, "adaptation": adaptation, "target_accept": target_accept}
    return _as_draws(
        sample_function(atlas.folded, recorded, atlas.coordinates(order.start), for_nuts, go_on, **options)
    )


class GradientChains:
    def __init__(self, session: Session, plan: Plan, given: Sequence[Array], earlier: Array | None) -> None:
        """`given` are the user's starts. `earlier` are draws of a similar posterior, which spare the search."""
        self.session, self.plan, self.given, self.earlier = session, plan, given, earlier
        self.flat, self.run = session.flat, session.run
        self.is_small, self._diverged_before = len(self.flat.start) <= _MOST_FOR_JUMPS, math.inf

    def _warm_up_lengths(self) -> tuple[int, int, int]:
        """Of a pilot's tuning and its draws, and of the tuning before each later round."""
        usual = _WARM_UP if self.run.charts.roots.size and self.is_small else _WARM_UP_WITHOUT_CURVATURE
        total = usual if self.plan.tune is None else self.plan.tune
        last = min(_RETUNE if self.is_small else 2 * _RETUNE, total // 3)
        pilot = (total - last) // (1 if self.is_small else _PILOTS)
        return max(pilot - pilot // 2, 1), max(pilot // 2, 1), max(last, min(total, 30), 1)

    def prepare(self) -> None:
        run, rng = self.run, np.random.default_rng(self.run.next_seeds()[0])
        run.target_accept, run.charts = self.plan.target_accept or _TARGETS[0], Charts.plain(len(self.flat.start))
        if self.earlier is not None and len(possible := self._with_density(rng.permutation(self.earlier)[:20])):
            run.starts = np.resize(possible, (self.plan.chains, len(possible[0])))
            if self.is_small:
                self._rechart(self.earlier, np.zeros(len(self.earlier)))
            if run.charts.roots.size:
                return
        else:
            points = [
                *self._with_density(self.given),
                *scattered_starts(self.flat, max(self.plan.starts, self.plan.chains), rng),
            ]
            run.starts = np.resize(points, (self.plan.chains, len(points[0])))
            if self.is_small:
                self._search(points[: len(self.given) + self.plan.starts], rng)
        self._pilot()
        if not self.is_small:  # a mode says little until the chains have found where the mass is
            self._search([*self._with_density(self.given), *run.starts], rng)
            self._pilot()

    def _with_density(self, points: Sequence[Array] | Array) -> list[Array]:
        return [x for x in points if self.flat.with_gradient(x)[0] > -np.inf]

    def _rechart(self, points: Array, owners: Array) -> None:
        """Fit the charts to these draws, or to an even selection of them."""
        stride = math.ceil(len(points) / _FITTED_POINTS)
        points, owners = points[::stride], owners[::stride]
        values, gradients = map(np.array, zip(*map(self.flat.with_gradient, points), strict=True))
        points, gradients, owners = (x[values > -np.inf] for x in (points, gradients, owners))
        if not self.is_small:
            self.run.charts = self._on_block(points, gradients)
        elif self.run.charts.roots.size or are_enough(points, gradients):
            self.run.charts = self.run.charts.refitted(points, gradients, owners)

    def _learn_from_draws(self) -> None:
        if self.is_small and (chains := [x for x in self.run.chains if length(x)]):
            self._rechart(*(np.concatenate([x[name] for x in chains]) for name in (POINTS, MODE)))

    def _search(self, points: Sequence[Array], rng: np.random.Generator) -> bool:
        """Climb from the points. If that shows a new mode that matters, chart the modes and start the chains there."""
        run, session = self.run, self.session
        run.searches += 1
        if len(self.flat.start) > _MOST_FOR_MODES:
            return False
        peaks = distinct_peaks(self.flat, [*run.modes[:, 3:], *points], session.cores, session.progressbar)
        masses = laplace_masses(peaks)
        charted = [k for k in np.argsort(-masses)[: _MOST_CHARTS if self.is_small else 1] if masses[k] > _LEAST_MASS]
        if not peaks or (len(peaks) <= len(run.modes) and len(charted) <= len(run.charts.weights)):
            return False
        charts = [charted.index(k) if k in charted else -1 for k in range(len(peaks))]
        run.modes = np.column_stack([charts, [x.value for x in peaks], masses, [x.x for x in peaks]])
        run.charts, run.chains = Charts.at_peaks([peaks[k] for k in charted], masses[charted]), [{} for _ in run.chains]
        run.starts = np.array([self._near(i % len(charted), rng) for i in range(self.plan.chains)])
        if not self.is_small:
            steps = rng.normal(size=(_NORMAL_POINTS, len(self.flat.start))) @ run.charts.roots[0].T
            run.charts = self._on_block(run.charts.centres[0] + steps, -steps @ peaks[charted[0]].precision)
        return True

    def _on_block(self, points: Array, gradients: Array) -> Charts:
        anchors = [i for x in self.flat.by_variable().values() if x.size <= _SMALL_VARIABLE for i in x.ravel()]
        return Charts.on_block(points, gradients, anchors)

    def _near(self, chart: int, rng: np.random.Generator) -> Array:
        """A draw from the normal approximation, pulled in until the density is not far below that normal's."""
        centre, root = self.run.charts.centres[chart], self.run.charts.roots[chart]
        z, top = rng.normal(size=len(centre)), self.flat.with_gradient(centre)[0]
        tries = (centre + root @ z / 2**k for k in range(10))
        return next((x for x in tries if self.flat.with_gradient(x)[0] > top - 3 * (z @ z) - 5), centre)

    def _pilot(self) -> None:
        """Short chains, to whose draws the charts are fitted."""
        run, (tune, draws, _) = self.run, self._warm_up_lengths()
        orders = {
            i: Order(x, tune, draws, seed) for i, (x, seed) in enumerate(zip(run.starts, run.next_seeds(), strict=True))
        }
        # Where the curvature has given the correlations, learning them again from a few draws only adds noise.
        adaptation = "low_rank" if self.is_small and not run.charts.roots.size else "diag"
        mover = functools.partial(_move, run.charts, adaptation, run.target_accept)
        with Round(self.session, orders, "Warming up", keeps=False) as pilot:
            chains = pilot.carry_out(mover)
        points, owners, diverged = (np.concatenate([x[name] for x in chains]) for name in (POINTS, MODE, "diverging"))
        run.starts = np.array([x[POINTS][-1] for x in chains])
        self._rechart(points, owners)
        if not (self.is_small and run.charts.roots.size):
            return
        run.charts = run.charts.only(visited := np.unique(owners))
        run.modes[:, 0] = [list(visited).index(k) if k in visited else -1 for k in run.modes[:, 0]]
        if diverged.sum() > max(2, 0.01 * len(diverged)):
            self._shorten_steps()

    def _shorten_steps(self) -> bool:
        higher = [x for x in _TARGETS if x > self.run.target_accept and self.plan.target_accept is None]
        self.run.target_accept = min(higher, default=self.run.target_accept)
        return bool(higher)

    def extend(self, description: str) -> None:
        self._learn_from_draws()
        run, tune = self.run, self._warm_up_lengths()[2]
        each = zip(run.last_points(), run.chains, run.next_seeds(), strict=True)
        orders = {i: Order(x, tune, run.wanted - length(chain), seed) for i, (x, chain, seed) in enumerate(each)}
        mover = functools.partial(_move, run.charts, "diag", run.target_accept)
        with Round(self.session, {i: x for i, x in orders.items() if x.draws > 0}, description, keeps=True) as draws:
            draws.carry_out(mover)

    def mend(self, found: Convergence, hit_a_wall: Callable[[], bool]) -> bool:
        """Start again if more draws would not help: with jumps to a new mode, or with shorter steps."""
        run = self.run
        if found.r_hat > _STUCK_R_HAT and run.searches < _MOST_SEARCHES:
            ends = [x for x in run.last_points() if x is not None]
            if self._search(ends, np.random.default_rng(run.next_seeds()[0])):
                self._pilot()
                return True
        # A wall may cause only some of the divergences, so steps shrink while that helps, or while few diverge.
        may_help = found.divergences < max(_FEW_DIVERGENCES, _GAIN * self._diverged_before)
        if found.diverges and (may_help or not hit_a_wall()) and self._shorten_steps():
            self._diverged_before = found.divergences
            self._learn_from_draws()
            run.discard_draws()
            return True
        return False
