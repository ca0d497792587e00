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
_PATIENCE_SECONDS = 1.0
# Plain lines are at least the first apart. Slow work reports after the second, and then whenever its time doubles.
_LINE_SECONDS, _SILENCE_SECONDS = 5.0, 30.0


def can_draw_bar(*, stderr: bool) -> bool:
    console = Console(stderr=stderr)
    return console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal and console.file.isatty())


class ProgressLines:
    """Progress for a log file: called with the count so far, it prints a line for each tenth of the work at most."""

    def __init__(self, description: str, total: int) -> None:
        self.description, self.total = description, total
        self.started, self.said_count, self.said_time = time.monotonic(), 0, 0.0

    def __call__(self, done: int) -> None:
        elapsed = time.monotonic() - self.started
        waited = elapsed - self.said_time
        if done <= self.said_count:
            return
        if 10 * done // self.total > 10 * self.said_count // self.total:
            due = waited >= _LINE_SECONDS or (done == self.total and self.said_count > 0)
        else:
            due = waited >= max(_SILENCE_SECONDS, self.said_time)
        if due:
            self.say(done)

    def say(self, done: int) -> None:
        self.said_count, self.said_time = done, time.monotonic() - self.started
        share, clock = 100 * done // self.total, timedelta(seconds=round(self.said_time))
        with contextlib.suppress(OSError):  # a closed pipe is no reason to lose the work
            print(f"{self.description}: {share}% ({done} of {self.total}) after {clock}", file=sys.stderr, flush=True)


def track[T](items: Iterable[T], description: str, total: int, progressbar: bool) -> Iterator[T]:
    """The items, with progress on stderr: a bar in a terminal or a notebook, and plain lines elsewhere."""
    remaining, started = iter(items), time.monotonic()
    bar = progressbar and can_draw_bar(stderr=True)
    lines = ProgressLines(description, total) if progressbar and not bar else None
    for done, item in enumerate(remaining, 1):
        yield item
        if lines:
            lines(done)
        elif bar and done < total and time.monotonic() - started > _PATIENCE_SECONDS:
            console = Console(stderr=True)
            yield from rich_track(remaining, escape(description), total, done, console=console, transient=True)


@contextlib.contextmanager
def counting(description: str, total: int, progressbar: bool) -> Iterator[Callable[[int], None]]:
    """`track` for work that is not a loop. Yields a function to call with the count so far."""
    if not (progressbar and can_draw_bar(stderr=True)):
        yield ProgressLines(description, total) if progressbar else lambda _: None
        return
    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda done: bar.update(task, completed=done)


def available_cores() -> int:
    """Those that this process may use, which on a cluster are fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
