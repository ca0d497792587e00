"""Chains of the step method that a model brings with it, such as the one that jumps between regimes."""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm

from zoo.bridge.graphs import FlatPosterior, own_step_of
from zoo.common import Array
from zoo.diagnostics import Convergence
from zoo.samplers.automatic.rounds import ChainProgress, Round, Session
from zoo.samplers.automatic.runs import POINTS, ChainTask, Draws, Plan

# PyMC keeps the model in context, and its seeds, where threads would share them.
_ONE_AT_A_TIME = threading.Lock()
_USUAL_TUNE = 1000


def _stacked(rows: Sequence[dict[str, Any]], most: int) -> Draws:
    if not rows:
        return {}
    kept = rows[:most]
    return {name: np.array([row[name] for row in kept]) for name in rows[0]}


def _initvals(flat: FlatPosterior, start: Array | None) -> dict[str, Array] | None:
    if start is None:
        return None
    return {name: column[0] for name, column in flat.natural(start[None]).items()}


def _run_together(
    flat: FlatPosterior,
    tasks: Sequence[ChainTask],
    progress: Sequence[ChainProgress],
    *,
    step_options: dict[str, Any],
    cores: int = 1,
    report: Callable[[], None] = lambda: None,
) -> None:
    """One call of `pm.sample`. The draws are left in `progress`, where they outlast an interrupt."""
    rows: list[list[dict[str, Any]]] = [[] for _ in tasks]
    for i, task in enumerate(tasks):
        progress[i].draws_so_far = functools.partial(_stacked, rows[i], task.draws)

    def record(draw: Any, **_: Any) -> None:
        progress[draw.chain].steps_done = min(draw.draw_idx + 1, tasks[draw.chain].steps)
        if not draw.tuning:
            row: dict[str, Any] = {}
            for statistics in draw.stats:
                row |= statistics
            row.pop("tune", None)
            row[POINTS] = flat.ravel(draw.point)
            rows[draw.chain].append(row)
        report()

    rng = np.random.default_rng(tasks[0].seed)
    try:
        pm.sample(
            max(task.draws for task in tasks),
            tune=tasks[0].tune,
            chains=len(tasks),
            cores=cores,
            blas_cores=cores,
            step=own_step_of(flat.model)(model=flat.model, rng=rng, **step_options),
            initvals=[_initvals(flat, task.start) for task in tasks],
            random_seed=rng,
            callback=record,
            model=flat.model,
            quiet=True,
            compute_convergence_checks=False,
        )
    except ValueError:  # what PyMC raises if it is interrupted before it has any draws
        was_tuning = not any(rows) and any(chain.steps_done for chain in progress)
        if not was_tuning:
            raise
    # On Ctrl-C PyMC returns what it has.
    if any(len(own) < task.draws for own, task in zip(rows, tasks, strict=True)):
        raise KeyboardInterrupt


def _run_alone(flat: FlatPosterior, task: ChainTask, progress: ChainProgress, *, step_options: dict[str, Any]) -> Draws:
    with _ONE_AT_A_TIME:
        _run_together(flat, [task], [progress], step_options=step_options)
    return progress.draws_so_far()


class StepChains:
    def __init__(self, session: Session, plan: Plan, given_starts: Sequence[Array]) -> None:
        self.session = session
        self.run = session.run
        self.given_starts = given_starts
        usual_tune = getattr(own_step_of(session.model), "default_tune_steps", None) or _USUAL_TUNE
        self.tune = usual_tune if plan.tune is None else plan.tune
        self.step_options = {} if plan.target_accept is None else {"target_accept": plan.target_accept}

    def warm_up(self) -> None:
        """Only the starts are set, since the step tunes itself in each round."""
        if self.given_starts:
            self.run.starts = np.resize(self.given_starts, (len(self.run.chains), len(self.given_starts[0])))

    def extend(self, description: str) -> None:
        session = self.session
        tasks = self.run.next_tasks(self.tune)
        with Round(session, tasks, description, keeps_draws=True) as this_round:
            if session.executor is not None:
                this_round.run_chains(functools.partial(_run_alone, step_options=self.step_options))
            else:
                _run_together(
                    session.flat,
                    list(tasks.values()),
                    list(this_round.progress.values()),
                    step_options=self.step_options,
                    cores=min(session.cores, len(tasks)),
                    report=this_round.report,
                )

    def restart_if_needed(self, convergence: Convergence, diverges_at_boundary: Callable[[], bool]) -> bool:
        return False
