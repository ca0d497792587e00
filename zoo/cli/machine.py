"""What the command needs from the machine: worker processes and a place for compiled code."""

import atexit
import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from zoo.common import ZooWarning, check_writable, user_path

# OpenBLAS, Apple's Accelerate and Intel's MKL. The threads of several workers would only compete.
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "MKL_NUM_THREADS")
_MOST_WORKERS_ON_WINDOWS = 61


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    earlier = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(earlier)


@contextlib.contextmanager
def worker_pool(workers: int) -> Iterator[ProcessPoolExecutor | None]:
    """Processes that start the same way on every system, or None for a single worker."""
    if workers == 1:
        yield None
        return
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    # Ctrl-C reaches the workers too. It should end them at once, and with no traceback from each.
    on_interrupt = signal.SIG_IGN if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else signal.SIG_DFL
    spawn = multiprocessing.get_context("spawn")
    with (
        _environment({name: os.environ.get(name, "1") for name in _THREAD_LIMITS}),
        ProcessPoolExecutor(workers, spawn, initializer=signal.signal, initargs=(signal.SIGINT, on_interrupt)) as pool,
    ):
        yield pool


def _pytensor_has_a_folder() -> bool:
    if "pytensor" in sys.modules or "compiledir=" in os.environ.get("PYTENSOR_FLAGS", ""):
        return True
    settings_files = os.environ.get("PYTENSORRC", f"~/.pytensorrc{os.pathsep}~/.pytensorrc.txt").split(os.pathsep)
    if any(os.access(user_path(name), os.F_OK) for name in settings_files):
        return True
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    try:
        check_writable(Path(local, "PyTensor") if local else Path.home() / ".pytensor")
    except (OSError, RuntimeError):  # the latter if the account has no home at all
        return False
    return True


@contextlib.contextmanager
def place_for_compiled_code() -> Iterator[None]:
    """PyTensor cannot be imported without a folder to write to. An account with no home gets a temporary one."""
    if _pytensor_has_a_folder():
        yield
        return
    message = "The home folder cannot be written to, so each run compiles anew. Set HOME to a folder that can."
    warnings.warn(message, ZooWarning, stacklevel=1)
    folder = tempfile.mkdtemp(prefix="zoo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)  # PyTensor keeps using it until then
    flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},base_compiledir='{Path(folder).as_posix()}'".lstrip(",")
    others = {name: os.environ.get(name, folder) for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME")}
    with _environment(others | {"PYTENSOR_FLAGS": flags}):
        yield
