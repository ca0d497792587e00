"""Chains of NUTS that start from the modes, with the curvature there as their mass matrix."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array
from zoo.diagnostics import Convergence, distinct_peaks, has_density, laplace_masses, scattered_starts
from zoo.samplers.automatic.rounds import ChainProgress, ChainRunner, Round, Session
from zoo.samplers.automatic.runs import MODE, NO_COMPONENT, POINTS, ChainTask, Draws, Modes, Plan, length, pooled
from zoo.samplers.nuts import sample_function
from zoo.samplers.transforms import Components, Sample, WarpU, can_fit_component

# With more variables than this, a dense mass matrix costs more than it saves, and modes are too unlike to be laid on
# one another. The chains then stay in the heaviest.
_MOST_FOR_JUMPS = 250
# With more than this, its curvature is out of reach too.
_MOST_FOR_MODES = 3000
# A large model gets a dense block instead, around its variables of up to this size.
_SMALL_VARIABLE = 50
_LARGE_MODEL_PILOTS = 2
_NORMAL_POINTS = 2000
# A mode with less mass gets no jumps. Warm-up drops one that it never visits, so it would only double the cost.
_LEAST_MASS = 1e-3
_MOST_COMPONENTS = 4
# Steps of warm-up in all, and of the tuning before each round.
_WARM_UP = 300
_WARM_UP_WITHOUT_CURVATURE = 1000
_RETUNE = 100
_LEAST_RETUNE = 30
_EARLIER_DRAWS_TRIED = 20
_MOST_FITTED_POINTS = 2000
_TARGET_ACCEPTS = (0.85, 0.93, 0.98, 0.995)
_STUCK_R_HAT = 1.05
_MOST_SEARCHES = 3
# Shorter steps are tried again if the share of divergences is under the first, or fell to under the second of itself.
_FEW_DIVERGENCES = 0.02
_USEFUL_FALL = 0.75
_STATISTICS = ("diverging", "logp", "energy", "n_steps", "depth", "step_size", "mean_tree_accept")


class _WarmUp(NamedTuple):
    """The steps of a pilot chain's tuning and its draws, and of the tuning before each later round."""

    pilot_tune: int
    pilot_draws: int
    round_tune: int


def _run_nuts(
    flat: FlatPosterior,
    task: ChainTask,
    progress: ChainProgress,
    *,
    components: Components,
    adaptation: str,
    target_accept: float,
) -> Draws:
    assert task.start is not None
    warp = WarpU(components, flat.with_gradient)
    component_rng, nuts_rng = np.random.default_rng(task.seed).spawn(2)
    progress.steps_done = -1  # the first call only asks for the shape

    def recorded(z: Array) -> Array:
        """The row that `_as_draws` takes apart."""
        progress.steps_done += 1
        draw = warp.unwarp(z, component_rng)
        return np.append(draw.point, (draw.component, draw.log_density_gap))

    def should_continue(trace_so_far: Callable[[], xr.DataTree]) -> bool:
        if progress.is_stale and progress.steps_done > task.tune + 1:
            progress.publish(_as_draws(trace_so_far()))
        return not progress.should_stop

    trace = sample_function(
        warp.warped_density,
        recorded,
        warp.warp(task.start),
        nuts_rng,
        should_continue,
        tune=task.tune,
        draws=task.draws,
        adaptation=adaptation,
        target_accept=target_accept,
    )
    return _as_draws(trace)


def _as_draws(trace: xr.DataTree) -> Draws:
    if "posterior" not in trace.children or not trace["posterior"].sizes.get("draw"):
        return {}
    rows = trace["posterior"]["x"].to_numpy()[0]
    draws = {name: trace["sample_stats"][name].to_numpy()[0] for name in _STATISTICS}
    draws["logp"] = draws["logp"] + rows[:, -1]  # of the posterior, where NUTS saw the warped density
    draws[POINTS] = rows[:, :-2]
    draws[MODE] = rows[:, -2].astype(int)
    return draws


def _positions(items: Any, among: list[int]) -> Any:
    """The position of each item in `among`, or `NO_COMPONENT`."""
    return np.array([among.index(item) if item in among else NO_COMPONENT for item in items], int)


class NutsChains:
    def __init__(
        self, session: Session, plan: Plan, given_starts: Sequence[Array], earlier_draws: Array | None
    ) -> None:
        """`given_starts` are the user's. `earlier_draws` are of a similar posterior, and spare the search."""
        self.session = session
        self.flat = session.flat
        self.run = session.run
        self.plan = plan
        self.given_starts = given_starts
        self.earlier_draws = earlier_draws
        self.size = len(self.flat.start)
        self.is_small = self.size <= _MOST_FOR_JUMPS
        self._earlier_divergences = math.inf

    def warm_up(self) -> None:
        """Find the chains' starts, and the coordinates in which they move."""
        run = self.run
        rng = run.next_rng()
        run.target_accept = self.plan.target_accept or _TARGET_ACCEPTS[0]
        run.components = Components.identity(self.size)

        if not self._start_from_earlier_draws(rng):
            self._start_from_scattered_points(rng)
        elif run.components.has_roots:
            return
        self._run_pilots()
        if not self.is_small:  # a mode says little until the chains have found where the mass is
            self._search([*self._with_density(self.given_starts), *run.starts], rng)
            self._run_pilots()

    def extend(self, description: str) -> None:
        self._refit_to_draws()
        tasks = self.run.next_tasks(self._warm_up_lengths().round_tune)
        with Round(self.session, tasks, description, keeps_draws=True) as this_round:
            this_round.run_chains(self._runner(adaptation="diag"))

    def restart_if_needed(self, convergence: Convergence, diverges_at_boundary: Callable[[], bool]) -> bool:
        """Start again if more draws would not help: with jumps to a new mode, or with shorter steps."""
        run = self.run
        if convergence.r_hat > _STUCK_R_HAT and run.searches < _MOST_SEARCHES:
            ends = [point for point in run.last_points() if point is not None]
            if self._search(ends, run.next_rng()):
                self._run_pilots()
                return True

        if not convergence.diverges:
            return False
        # A boundary may cause only some of the divergences, so steps shrink while that helps, or while few diverge.
        may_help = convergence.divergences < max(_FEW_DIVERGENCES, _USEFUL_FALL * self._earlier_divergences)
        if not may_help and diverges_at_boundary():
            return False
        if not self._raise_target_accept():
            return False
        self._earlier_divergences = convergence.divergences
        self._refit_to_draws()
        run.restart_from(run.last_points())
        return True

    def _start_from_earlier_draws(self, rng: np.random.Generator) -> bool:
        """Whether there are any that this posterior allows."""
        if self.earlier_draws is None:
            return False
        starts = self._with_density(rng.permutation(self.earlier_draws)[:_EARLIER_DRAWS_TRIED])
        if not starts:
            return False
        self.run.starts = np.resize(starts, (self.plan.chains, self.size))
        if self.is_small:
            self._refit(self.earlier_draws, labels=np.zeros(len(self.earlier_draws)))
        return True

    def _start_from_scattered_points(self, rng: np.random.Generator) -> None:
        scattered = scattered_starts(self.flat, max(self.plan.starts, self.plan.chains), rng)
        points = [*self._with_density(self.given_starts), *scattered]
        self.run.starts = np.resize(points, (self.plan.chains, self.size))
        if self.is_small:
            self._search(points[: len(self.given_starts) + self.plan.starts], rng)

    def _with_density(self, points: Sequence[Array] | Array) -> list[Array]:
        return [point for point in points if has_density(self.flat, point)]

    def _search(self, points: Sequence[Array], rng: np.random.Generator) -> bool:
        """Search for modes from the points. If a new one matters, give the modes components and restart there."""
        run = self.run
        run.searches += 1
        if self.size > _MOST_FOR_MODES:
            return False
        peaks = distinct_peaks(
            self.flat, [*run.modes.points, *points], cores=self.session.cores, progressbar=self.session.progressbar
        )
        masses = laplace_masses(peaks)
        heaviest = np.argsort(-masses)[: _MOST_COMPONENTS if self.is_small else 1]
        sampled = [k for k in heaviest if masses[k] > _LEAST_MASS]
        is_new = len(peaks) > run.modes.number or len(sampled) > run.components.number
        if not is_new:
            return False

        run.modes = Modes(
            components=_positions(range(len(peaks)), among=sampled),
            log_densities=np.array([peak.log_density for peak in peaks]),
            laplace_masses=masses,
            points=np.array([peak.x for peak in peaks]),
        )
        run.components = Components.at_peaks([peaks[k] for k in sampled], masses[sampled])
        run.restart_from([self._start_near(i % len(sampled), rng) for i in range(self.plan.chains)])
        if not self.is_small:
            # The block is fitted to draws from the normal approximation.
            deviations = rng.normal(size=(_NORMAL_POINTS, self.size)) @ run.components.roots[0].T
            peak = peaks[sampled[0]]
            run.components = self._on_block(Sample(peak.x + deviations, -deviations @ peak.precision))
        return True

    def _start_near(self, component: int, rng: np.random.Generator) -> Array:
        """A draw from the normal approximation, pulled in until the density is not far below that normal's."""
        centre = self.run.components.centres[component]
        root = self.run.components.roots[component]
        z = rng.normal(size=len(centre))
        at_centre, _ = self.flat.with_gradient(centre)
        lowest = at_centre - 3 * (z @ z) - 5
        for halvings in range(10):
            start = centre + root @ z / 2**halvings
            log_density, _ = self.flat.with_gradient(start)
            if log_density > lowest:
                return start
        return centre

    def _run_pilots(self) -> None:
        """Short chains, to whose draws the components are fitted."""
        run = self.run
        lengths = self._warm_up_lengths()
        tasks = {
            i: ChainTask(run.starts[i], tune=lengths.pilot_tune, draws=lengths.pilot_draws, seed=seed)
            for i, seed in enumerate(run.next_seeds())
        }
        # Where the curvature has given the correlations, learning them again from a few draws only adds noise.
        adaptation = "low_rank" if self.is_small and not run.components.has_roots else "diag"
        with Round(self.session, tasks, "Warming up", keeps_draws=False) as this_round:
            pilots = this_round.run_chains(self._runner(adaptation))
        run.starts = np.array([pilot[POINTS][-1] for pilot in pilots])
        labels = pooled(pilots, MODE)
        self._refit(pooled(pilots, POINTS), labels)
        if not self._has_dense_roots:
            return

        visited = np.unique(labels)
        run.components = run.components.only(visited)
        run.modes = run.modes._replace(components=_positions(run.modes.components, among=list(visited)))
        diverging = pooled(pilots, "diverging")
        if diverging.sum() > max(2, 0.01 * len(diverging)):
            self._raise_target_accept()

    @property
    def _has_dense_roots(self) -> bool:
        return self.is_small and self.run.components.has_roots

    def _warm_up_lengths(self) -> _WarmUp:
        total = self.plan.tune
        if total is None:
            total = _WARM_UP if self._has_dense_roots else _WARM_UP_WITHOUT_CURVATURE
        if self.is_small:
            retune = min(_RETUNE, total // 3)
            pilot = total - retune
        else:
            retune = min(2 * _RETUNE, total // 3)
            pilot = (total - retune) // _LARGE_MODEL_PILOTS
        return _WarmUp(
            pilot_tune=max(pilot - pilot // 2, 1),
            pilot_draws=max(pilot // 2, 1),
            round_tune=max(retune, min(total, _LEAST_RETUNE), 1),
        )

    def _runner(self, adaptation: str) -> ChainRunner:
        return functools.partial(
            _run_nuts, components=self.run.components, adaptation=adaptation, target_accept=self.run.target_accept
        )

    def _refit_to_draws(self) -> None:
        chains = [chain for chain in self.run.chains if length(chain)]
        if self.is_small and chains:
            self._refit(pooled(chains, POINTS), pooled(chains, MODE))

    def _refit(self, points: Array, labels: Array) -> None:
        """Fit the components to these draws, or to an even selection of them. `labels` are the draws' components."""
        thinning = math.ceil(len(points) / _MOST_FITTED_POINTS)
        points = points[::thinning]
        labels = labels[::thinning]
        evaluations = [self.flat.with_gradient(point) for point in points]
        is_possible = np.array([log_density > -np.inf for log_density, _ in evaluations])
        gradients = np.array([gradient for _, gradient in evaluations])
        sample = Sample(points, gradients).rows(is_possible)
        if not self.is_small:
            self.run.components = self._on_block(sample)
        elif self.run.components.has_roots or can_fit_component(sample):
            self.run.components = self.run.components.refitted(sample, labels[is_possible])

    def _on_block(self, sample: Sample) -> Components:
        core: list[int] = []
        for entries in self.flat.by_variable().values():
            if entries.size <= _SMALL_VARIABLE:
                core.extend(entries)
        return Components.on_block(sample, core)

    def _raise_target_accept(self) -> bool:
        """Whether there was a higher one to take. The user's own is kept."""
        higher = [target for target in _TARGET_ACCEPTS if target > self.run.target_accept]
        if self.plan.target_accept is not None or not higher:
            return False
        self.run.target_accept = min(higher)
        return True
