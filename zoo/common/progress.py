"""Progress bars, and independent tasks in series or on an executor."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from typing import Any

from rich.console import Console
from rich.markup import escape
from rich.progress import track as rich_track

# Work that ends sooner than this shows no bar.
_PATIENCE_SECONDS = 1.0


def track[T](items: Iterable[T], description: str, total: int, progressbar: bool) -> Iterator[T]:
    console, remaining, started = Console(stderr=True), iter(items), time.monotonic()
    visible = progressbar and (console.is_terminal or console.is_jupyter)
    for done, item in enumerate(remaining, 1):
        yield item
        if visible and done < total and time.monotonic() - started > _PATIENCE_SECONDS:
            yield from rich_track(remaining, escape(description), total, done, console=console, transient=True)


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
