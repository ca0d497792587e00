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
from zoo.samplers.automatic.rounds import Order, Round, Session, Window
from zoo.samplers.automatic.runs import POINTS, Draws, Plan, length

# PyMC keeps the model in context, and its seeds, where threads would share them.
_ONE_AT_A_TIME = threading.Lock()


def _stacked(rows: Sequence[dict[str, Any]], most: int) -> Draws:
    return {name: np.array([row[name] for row in rows[:most]]) for name in rows[0]} if rows else {}


def _move_together(
    options: dict[str, Any],
    flat: FlatPosterior,
    orders: Sequence[Order],
    windows: Sequence[Window],
    cores: int = 1,
    report: Callable[[], None] = lambda: None,
) -> None:
    rows: list[list[dict[str, Any]]] = [[] for _ in orders]
    for own, order, window in zip(rows, orders, windows, strict=True):
        window.so_far = functools.partial(_stacked, own, order.draws)

    def record(draw: Any, **_: Any) -> None:
        windows[draw.chain].done = min(draw.draw_idx + 1, orders[draw.chain].tune + orders[draw.chain].draws)
        if not draw.tuning:
            statistics = {name: x for step in draw.stats for name, x in step.items() if name != "tune"}
            rows[draw.chain].append(statistics | {POINTS: flat.ravel(draw.point)})
        report()

    starts = [None if x.start is None else {k: v[0] for k, v in flat.natural(x.start[None]).items()} for x in orders]
    rng = np.random.default_rng(orders[0].seed)
    try:
        pm.sample(
            max(x.draws for x in orders),
            tune=orders[0].tune,
            chains=len(orders),
            cores=cores,
            blas_cores=cores,
            step=own_step_of(flat.model)(model=flat.model, rng=rng, **options),
            initvals=starts,
            random_seed=rng,
            callback=record,
            model=flat.model,
            quiet=True,
            compute_convergence_checks=False,
        )
    except ValueError:  # what PyMC raises if it is interrupted before it has any draws
        if any(rows) or not any(x.done for x in windows):
            raise
    # On Ctrl-C PyMC returns what it has.
    if any(len(own) < order.draws for own, order in zip(rows, orders, strict=True)):
        raise KeyboardInterrupt


def _move(options: dict[str, Any], flat: FlatPosterior, order: Order, window: Window) -> Draws:
    with _ONE_AT_A_TIME:
        _move_together(options, flat, [order], [window])
    return window.so_far()


class StepChains:
    def __init__(self, session: Session, plan: Plan, given: Sequence[Array]) -> None:
        self.session, self.run, self.given = session, session.run, given
        usual = getattr(own_step_of(session.model), "default_tune_steps", None) or 1000
        self.tune = usual if plan.tune is None else plan.tune
        self.options = {} if plan.target_accept is None else {"target_accept": plan.target_accept}

    def prepare(self) -> None:
        if self.given:
            self.run.starts = np.resize(self.given, (len(self.run.chains), len(self.given[0])))

    def extend(self, description: str) -> None:
        run, session = self.run, self.session
        each = zip(run.last_points(), run.chains, run.next_seeds(), strict=True)
        orders = {i: Order(x, self.tune, run.wanted - length(chain), seed) for i, (x, chain, seed) in enumerate(each)}
        orders = {i: x for i, x in orders.items() if x.draws > 0}
        with Round(session, orders, description, keeps=True) as draws:
            if session.executor is not None:
                draws.carry_out(functools.partial(_move, self.options))
            else:
                cores, windows = min(session.cores, len(orders)), list(draws.windows.values())
                _move_together(self.options, session.flat, list(orders.values()), windows, cores, draws.report)

    def mend(self, found: Convergence, hit_a_wall: Callable[[], bool]) -> bool:
        return False
