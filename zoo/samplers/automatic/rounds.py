"""One round of draws from several chains, on threads or on an executor, with its progress and its checkpoints."""

import dataclasses
import functools
import time
from collections.abc import Callable, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import cloudpickle
import numpy as np
import pymc as pm
from threadpoolctl import threadpool_limits

from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array, counting
from zoo.samplers.automatic.runs import Draws, Run, joined, write_checkpoint

# A killed run loses this much at most, unless writing is so slow that it would take a tenth of the time.
_SAVING_SECONDS, _POLL_SECONDS = 10.0, 0.1


class Order(NamedTuple):
    """What one chain is to do."""

    start: Array | None
    tune: int
    draws: int
    seed: np.random.SeedSequence


class Window:
    """What a running chain shows of itself."""

    def __init__(self) -> None:
        self.done, self.is_stopped = 0, False
        self.so_far: Callable[[], Draws] = dict
        self._shown = time.monotonic()

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self._shown > _SAVING_SECONDS / 2

    def show(self, draws: Draws) -> None:
        self.so_far, self._shown = lambda: draws, time.monotonic()


class Mover(Protocol):
    def __call__(self, flat: FlatPosterior, order: Order, window: Window) -> Draws: ...


class Round:
    """Reports on the chains while they run. With `keeps`, their draws belong to the run, even if it is cut short."""

    def __init__(self, session: "Session", orders: Mapping[int, Order], description: str, *, keeps: bool) -> None:
        self.session, self.orders, self.keeps = session, orders, keeps
        self.windows = {i: Window() for i in orders}
        self._counter = counting(description, sum(x.tune + x.draws for x in orders.values()), session.progressbar)
        self._began = time.monotonic()
        self._due = self._began + _SAVING_SECONDS

    def __enter__(self) -> "Round":
        self._count = self._counter.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._counter.__exit__(*error)
        if self.keeps:
            self.session.run.chains = self._chains()
            self.session.save()

    def _chains(self) -> list[Draws]:
        return [
            joined(x, self.windows[i].so_far()) if i in self.windows else x
            for i, x in enumerate(self.session.run.chains)
        ]

    def report(self) -> None:
        self._count(sum(x.done for x in self.windows.values()))
        if self.keeps and self.session.checkpoint and (now := time.monotonic()) > self._due:
            self.session.save(self._chains())
            self._due = time.monotonic() + max(_SAVING_SECONDS, 10 * (time.monotonic() - now))

    def carry_out(self, mover: Mover) -> list[Draws]:
        if self.session.executor is None:
            self._on_threads(mover)
        else:
            self._on_executor(mover, self.session.executor)
        return [x.so_far() for x in self.windows.values()]

    def _wait_for(self, tasks: Mapping[Any, int], completed: Callable[[Any], Any]) -> None:
        pending = dict(tasks)
        try:
            while pending:
                for task in completed(pending):
                    window, order = self.windows[i := pending.pop(task)], self.orders[i]
                    window.show(task.result())
                    window.done = order.tune + order.draws
                self.report()
        finally:
            for task, i in pending.items():
                self.windows[i].is_stopped = True
                task.cancel()

    def _on_threads(self, mover: Mover) -> None:
        def move(i: int) -> Draws:
            self.windows[i].show(draws := mover(self.session.flat, self.orders[i], self.windows[i]))
            return draws

        with threadpool_limits(1), futures.ThreadPoolExecutor(self.session.cores) as pool:
            tasks = {pool.submit(move, i): i for i in self.orders}
            self._wait_for(tasks, lambda x: futures.wait(x, _POLL_SECONDS, futures.FIRST_COMPLETED).done)

    def _on_executor(self, mover: Mover, executor: futures.Executor) -> None:
        def completed(pending: Any) -> list[Any]:
            time.sleep(_POLL_SECONDS)  # Dask's own futures do not work with `futures.wait`
            return [task for task in pending if task.done()]

        packed = self.session.packed_model
        self._wait_for(
            {executor.submit(_move_elsewhere, mover, packed, x): i for i, x in self.orders.items()}, completed
        )


@functools.lru_cache(maxsize=1)
def _unpacked(packed_model: bytes) -> FlatPosterior:
    return FlatPosterior(cloudpickle.loads(packed_model))


def _move_elsewhere(mover: Mover, packed_model: bytes, order: Order) -> Draws:
    return mover(_unpacked(packed_model), order, Window())


@dataclasses.dataclass
class Session:
    """A run, and the means with which this call carries it on."""

    flat: FlatPosterior
    run: Run
    cores: int
    executor: futures.Executor | None
    checkpoint: Path | None
    progressbar: bool
    _clock: float = dataclasses.field(default_factory=time.monotonic)

    @property
    def model(self) -> pm.Model:
        return self.flat.model

    @functools.cached_property
    def packed_model(self) -> bytes:
        return cloudpickle.dumps(self.model)

    def save(self, chains: list[Draws] | None = None) -> None:
        self.run.seconds, self._clock = self.run.seconds + time.monotonic() - self._clock, time.monotonic()
        if self.checkpoint:
            write_checkpoint(dataclasses.replace(self.run, chains=chains or self.run.chains), self.checkpoint)
