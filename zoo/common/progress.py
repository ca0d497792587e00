"""Progress as a bar or as plain lines, and independent tasks in series or on an executor."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress
from rich.progress import track as rich_track

# Work that ends sooner than this shows no bar.
_BAR_DELAY_SECONDS = 1.0
# Plain lines are at least this far apart.
_LINE_SECONDS = 5.0
# Work that is slow to finish a tenth reports after this long, and then whenever its time doubles.
_SILENCE_SECONDS = 30.0


def can_draw_bar(*, stderr: bool) -> bool:
    console = Console(stderr=stderr)
    return console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal and console.file.isatty())


class ProgressLines:
    """Progress for a log file: called with the count so far, it prints a line for each tenth of the work at most."""

    def __init__(self, description: str, total: int) -> None:
        self.description = description
        self.total = total
        self._started = time.monotonic()
        self._last_count = 0
        self._last_seconds = 0.0

    def __call__(self, done: int) -> None:
        if done > self._last_count and self._is_due(done):
            self.say(done)

    def _is_due(self, done: int) -> bool:
        waited = time.monotonic() - self._started - self._last_seconds
        in_new_tenth = 10 * done // self.total > 10 * self._last_count // self.total
        if not in_new_tenth:
            return waited >= max(_SILENCE_SECONDS, self._last_seconds)
        # Work that has printed a line also says that it is finished.
        return waited >= _LINE_SECONDS or (done == self.total and self._last_count > 0)

    def say(self, done: int) -> None:
        """Print a line now."""
        self._last_count = done
        self._last_seconds = time.monotonic() - self._started
        percent = 100 * done // self.total
        clock = timedelta(seconds=round(self._last_seconds))
        with contextlib.suppress(OSError):  # a closed pipe is no reason to lose the work
            print(f"{self.description}: {percent}% ({done} of {self.total}) after {clock}", file=sys.stderr, flush=True)


def track[T](items: Iterable[T], description: str, total: int, progressbar: bool) -> Iterator[T]:
    """The items, with progress on stderr: a bar in a terminal or a notebook, and plain lines elsewhere."""
    if not progressbar:
        yield from items
    elif can_draw_bar(stderr=True):
        yield from _with_bar(iter(items), description, total)
    else:
        lines = ProgressLines(description, total)
        for done, item in enumerate(items, 1):
            yield item
            lines(done)


def _with_bar[T](items: Iterator[T], description: str, total: int) -> Iterator[T]:
    started = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if done < total and time.monotonic() - started > _BAR_DELAY_SECONDS:
            console = Console(stderr=True)
            yield from rich_track(
                items, escape(description), total=total, completed=done, console=console, transient=True
            )


@contextlib.contextmanager
def counting(description: str, total: int, progressbar: bool) -> Iterator[Callable[[int], None]]:
    """`track` for work that is not a loop. Yields a function to call with the count so far."""
    if not progressbar:
        yield lambda done: None
    elif can_draw_bar(stderr=True):
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(escape(description), total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        yield ProgressLines(description, total)


def available_cores() -> int:
    """Those that this process may use, which on a cluster are fewer than the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks[K, T](
    function: Callable[..., T], tasks: Mapping[K, tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[K, T]]:
    """Each task's key and `function(*arguments)`, in the order in which they finish."""
    if executor is None:
        for key, arguments in tasks.items():
            yield key, function(*arguments)
        return
    futures = {executor.submit(function, *arguments): key for key, arguments in tasks.items()}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()
