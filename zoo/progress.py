"""Progress bars, and independent tasks in series or on an executor."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from typing import Any

from rich.console import Console
from rich.markup import escape
from rich.progress import track as rich_track


def track[T](items: Iterable[T], description: str, total: int, progressbar: bool) -> Iterable[T]:
    console = Console(stderr=True)
    if not (progressbar and (console.is_terminal or console.is_jupyter)):
        return items
    return rich_track(items, escape(description), total, console=console, transient=True)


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
