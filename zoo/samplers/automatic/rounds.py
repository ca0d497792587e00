"""One round of draws from several chains, on threads or on an executor, with its progress and its checkpoints."""

import dataclasses
import functools
import time
from collections.abc import Callable, Collection, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any, Protocol, Self

import cloudpickle
import pymc as pm
from threadpoolctl import threadpool_limits

from zoo.bridge.graphs import FlatPosterior
from zoo.common import counting
from zoo.samplers.automatic.checkpoints import write_checkpoint
from zoo.samplers.automatic.runs import ChainTask, Draws, Run, joined

# A killed run loses this much at most, unless writing is so slow that it would take a tenth of the time.
_SAVING_SECONDS = 10.0
_POLL_SECONDS = 0.1


@dataclasses.dataclass
class Session:
    """A run, and the means with which this call carries it on."""

    flat: FlatPosterior
    run: Run
    cores: int
    executor: futures.Executor | None
    checkpoint: Path | None
    progressbar: bool
    _last_saved: float = dataclasses.field(default_factory=time.monotonic)

    @property
    def model(self) -> pm.Model:
        return self.flat.model

    @functools.cached_property
    def pickled_model(self) -> bytes:
        return cloudpickle.dumps(self.model)

    def save(self, chains: list[Draws]) -> None:
        """Bring the run's time up to date, and write it with these chains to the checkpoint, if there is one."""
        now = time.monotonic()
        self.run.seconds += now - self._last_saved
        self._last_saved = now
        if self.checkpoint:
            write_checkpoint(dataclasses.replace(self.run, chains=chains), self.checkpoint)


class ChainProgress:
    """What a running chain shares with the thread that waits for it."""

    def __init__(self) -> None:
        self.steps_done = 0
        self.should_stop = False
        self.draws_so_far: Callable[[], Draws] = dict
        self._last_published = time.monotonic()

    @property
    def is_stale(self) -> bool:
        return time.monotonic() - self._last_published > _SAVING_SECONDS / 2

    def publish(self, draws: Draws) -> None:
        self.draws_so_far = lambda: draws
        self._last_published = time.monotonic()


class ChainRunner(Protocol):
    def __call__(self, flat: FlatPosterior, task: ChainTask, progress: ChainProgress) -> Draws: ...


class Round:
    """Reports on the chains while they run. With `keeps_draws`, those belong to the run, even if it is cut short."""

    def __init__(
        self, session: Session, tasks: Mapping[int, ChainTask], description: str, *, keeps_draws: bool
    ) -> None:
        self.session = session
        self.tasks = tasks
        self.keeps_draws = keeps_draws
        self.progress = {i: ChainProgress() for i in tasks}
        self._bar = counting(description, sum(task.steps for task in tasks.values()), session.progressbar)
        self._next_save = time.monotonic() + _SAVING_SECONDS

    def __enter__(self) -> Self:
        self._show_count = self._bar.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._bar.__exit__(*error)
        if self.keeps_draws:
            self.session.run.chains = self._extended_chains()
            self.session.save(self.session.run.chains)

    def run_chains(self, runner: ChainRunner) -> list[Draws]:
        if self.session.executor is None:
            self._on_threads(runner)
        else:
            self._on_executor(runner, self.session.executor)
        return [progress.draws_so_far() for progress in self.progress.values()]

    def report(self) -> None:
        """Move the progress bar, and write the checkpoint if that is due."""
        self._show_count(sum(progress.steps_done for progress in self.progress.values()))
        began = time.monotonic()
        if self.keeps_draws and self.session.checkpoint and began > self._next_save:
            self.session.save(self._extended_chains())
            ended = time.monotonic()
            self._next_save = ended + max(_SAVING_SECONDS, 10 * (ended - began))

    def _extended_chains(self) -> list[Draws]:
        chains = list(self.session.run.chains)
        for i, progress in self.progress.items():
            chains[i] = joined(chains[i], progress.draws_so_far())
        return chains

    def _on_threads(self, runner: ChainRunner) -> None:
        def run_chain(i: int) -> Draws:
            draws = runner(self.session.flat, self.tasks[i], self.progress[i])
            self.progress[i].publish(draws)  # after an interrupt, nothing collects the result
            return draws

        def finished(pending: Collection[Any]) -> Collection[Any]:
            return futures.wait(pending, _POLL_SECONDS, futures.FIRST_COMPLETED).done

        with threadpool_limits(1), futures.ThreadPoolExecutor(self.session.cores) as pool:
            self._wait_for({pool.submit(run_chain, i): i for i in self.tasks}, finished)

    def _on_executor(self, runner: ChainRunner, executor: futures.Executor) -> None:
        def finished(pending: Collection[Any]) -> Collection[Any]:
            time.sleep(_POLL_SECONDS)  # Dask's own futures do not work with `futures.wait`
            return [future for future in pending if future.done()]

        model = self.session.pickled_model
        chain_of = {executor.submit(_run_on_worker, runner, model, task): i for i, task in self.tasks.items()}
        self._wait_for(chain_of, finished)

    def _wait_for(self, chain_of: Mapping[Any, int], finished: Callable[[Collection[Any]], Collection[Any]]) -> None:
        """`chain_of` gives each future's chain. `finished` waits a moment, and picks the futures that have ended."""
        pending = dict(chain_of)
        try:
            while pending:
                for future in finished(pending):
                    i = pending.pop(future)
                    self.progress[i].publish(future.result())
                    self.progress[i].steps_done = self.tasks[i].steps
                self.report()
        finally:
            for future, i in pending.items():
                self.progress[i].should_stop = True
                future.cancel()


@functools.lru_cache(maxsize=1)
def _unpickled(pickled_model: bytes) -> FlatPosterior:
    return FlatPosterior(cloudpickle.loads(pickled_model))


def _run_on_worker(runner: ChainRunner, pickled_model: bytes, task: ChainTask) -> Draws:
    return runner(_unpickled(pickled_model), task, ChainProgress())
