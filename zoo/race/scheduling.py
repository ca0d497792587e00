"""Run the windows of a race, each after the one that it starts from, here or in an executor."""

import collections
import hashlib
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cloudpickle
import pandas as pd
import xarray as xr

from zoo.analysis import periods_after
from zoo.race.results import NO_CHANGE
from zoo.race.trial_builds import Builder
from zoo.race.windows import Outlook, Plan, forecast_window, no_change, scored
from zoo.samplers import Anchor
from zoo.storage import Window, load_window, save_window

# Within a block of origins each fit starts from the last. Blocks are independent, so they can run side by side,
# and their length is fixed so that the results do not depend on the executor.
_ORIGINS_PER_BLOCK = 14


@dataclass(frozen=True)
class Origins:
    """The forecast origins, and the number of rows in a rolling window, or None if the window expands."""

    periods: pd.Index
    window_length: int | None

    def __len__(self) -> int:
        return len(self.periods)

    def rows(self, data: pd.DataFrame, origin: int) -> pd.DataFrame:
        """A copy of what a model sees at the origin of this number."""
        known = data.loc[: self.periods[origin]]
        if self.window_length is not None:
            known = known.tail(self.window_length)
        return known.copy()


class _Task(NamedTuple):
    model: int
    origin: int
    # The latest fit of this model in this block.
    anchor: Anchor | None

    @property
    def window(self) -> Window:
        return self.model, self.origin


def digest(*texts: str) -> str:
    """Saved races hold these, and each window's seed is made from one."""
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:24]


class Scheduler:
    """`run` fills `results` and `errors`. `actual` has the columns of `data` that any model forecasts."""

    def __init__(
        self,
        models: Mapping[str, Builder],
        *,
        data: pd.DataFrame,
        actual: pd.DataFrame,
        origins: Origins,
        plan: Plan,
        executor: Executor | None,
    ) -> None:
        self.results: dict[Window, xr.Dataset] = {}
        self.errors: dict[Window, str] = {}
        self._names = [*models, NO_CHANGE]
        self._pickled_builders = {name: cloudpickle.dumps(builder) for name, builder in models.items()}
        self._data = data
        self._actual = actual
        self._origins = origins
        self._plan = plan
        self._executor = executor

    def run(self, seed: int, folder: Path | None) -> Iterator[Window]:
        """Yield each window as it ends. Those that the `folder` has are read, and the others are saved there."""
        ready: collections.deque[_Task] = collections.deque()
        for origin in range(0, len(self._origins), _ORIGINS_PER_BLOCK):
            ready.extend(_Task(model, origin, anchor=None) for model in range(len(self._names)))
        running: dict[Future[Outlook], _Task] = {}

        def queue_next(task: _Task, new_anchor: Anchor | None) -> None:
            origin = task.origin + 1
            if origin < len(self._origins) and origin % _ORIGINS_PER_BLOCK != 0:
                ready.appendleft(_Task(task.model, origin, anchor=new_anchor or task.anchor))

        try:
            while ready or running:
                if ready:
                    task = ready.popleft()
                    stored = load_window(folder, task.window) if folder else None
                    if stored is None:
                        running[self._start(task, seed)] = task
                    else:
                        self.results[task.window] = stored.result
                        queue_next(task, stored.anchor)
                        yield task.window
                # Wait only when there is nothing left to start.
                for future in wait(running, timeout=0 if ready else None, return_when=FIRST_COMPLETED).done:
                    task = running.pop(future)
                    queue_next(task, self._finish(task, future, folder))
                    yield task.window
        finally:
            for future in running:
                future.cancel()

    def _start(self, task: _Task, seed: int) -> Future[Outlook]:
        name = self._names[task.model]
        own_seed = [seed, int(digest(name, str(self._origins.periods[task.origin])), 16)]
        future: Future[Outlook] = Future()
        try:
            if name == NO_CHANGE:
                future.set_result(no_change(self._origins.rows(self._actual, task.origin), self._plan, own_seed))
                return future
            rows = self._origins.rows(self._data, task.origin)
            arguments = (self._pickled_builders[name], rows, self._plan, task.anchor, own_seed)
            if self._executor:
                return self._executor.submit(forecast_window, *arguments)
            future.set_result(forecast_window(*arguments))
        except Exception as error:  # one failed window must not end the race
            future.set_exception(error)
        return future

    def _finish(self, task: _Task, future: Future[Outlook], folder: Path | None) -> Anchor | None:
        """Score and save the window. Return its fit, if later windows can start from that."""
        error = future.exception()
        if error is not None:
            self.errors[task.window] = f"{type(error).__name__}: {error}"
            return None
        outlook = future.result()
        forecast_periods = periods_after(self._origins.periods[: task.origin + 1], self._plan.horizon)
        result = scored(outlook, self._actual.reindex(forecast_periods))
        self.results[task.window] = result
        if folder:
            save_window(folder, task.window, result, outlook.anchor)
        return outlook.anchor
