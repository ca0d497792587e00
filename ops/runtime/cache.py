"""The disk cache of kernels, keyed on everything that their machine code depends on.

numba's own cache looks only at the file that defines a function. Machine code also holds the constants and the
signatures that the function takes from other files, so after an update it could return garbage.
"""

import contextlib
import enum
import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


# How one kernel calls another depends on these.
TOOLCHAIN = digest(
    numba.__version__,
    llvmlite.__version__,
    np.__version__,
    sys.version_info[:2],
    [Path(__file__).with_name(name).read_bytes() for name in ("compiling.py", "fortran.py")],
)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def outer_values(source: Callable[..., Any]) -> dict[str, Any]:
    """What a function takes from outside itself: closed-over values, globals, and attributes of modules."""
    names = sorted({name for code in _code_objects(source.__code__) for name in code.co_names})
    found = dict(zip(source.__code__.co_freevars, (x.cell_contents for x in source.__closure__ or ()), strict=True))
    found |= {name: source.__globals__[name] for name in names if name in source.__globals__}
    modules, seen = [(name, x) for name, x in found.items() if isinstance(x, ModuleType)], set()
    for prefix, module in modules:  # grows as submodules turn up
        if module not in seen:
            seen.add(module)
            attributes = {f"{prefix}.{name}": vars(module)[name] for name in names if name in vars(module)}
            modules += [(name, x) for name, x in attributes.items() if isinstance(x, ModuleType)]
            found |= attributes
    return {name: x for name, x in found.items() if not isinstance(x, ModuleType)}


def _described(value: Any, within: tuple[Any, ...]) -> Any:
    """A description that changes when the value does, and is the same in every process."""
    if hasattr(value, "compiled"):  # another kernel: it is linked by name, so its body does not matter
        return value.compiled.symbol
    if isinstance(inlined := getattr(value, "py_func", None), FunctionType):  # a plain numba function
        return "itself" if inlined in within else _ingredients(inlined, within)
    if isinstance(value, type) and issubclass(value, enum.Enum):
        return [(member.name, member.value) for member in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_described(x, within) for x in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if callable(value):
        return getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", None)
    return "code" if isinstance(value, CodeType) else repr(value)


def _ingredients(source: Callable[..., Any], within: tuple[Any, ...] = ()) -> Any:
    within = (*within, source)
    bodies = [(x.co_code, x.co_names, _described(x.co_consts, within)) for x in _code_objects(source.__code__)]
    outer = {name: _described(value, within) for name, value in outer_values(source).items()}
    return bodies, outer, _described(source.__defaults__, within)


class _KeyedCache(FunctionCache):
    """The key is in the files' names, so not even an interrupted write can pair a new index with old code."""

    def __init__(self, source: Callable[..., Any], key: str) -> None:
        super().__init__(source)
        self.stem, self.key = f"{source.__module__}.{source.__name__}", key
        self._cache_file = IndexDataCacheFile(self.cache_path, f"{self.stem}-{key}", key)

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next start some time
            super().save_overload(signature, code)
            for path in Path(self.cache_path).glob(f"{self.stem}-*.nb[ic]"):
                if self.key not in path.name:
                    path.unlink()


def cache_for(source: Callable[..., Any], symbol: str) -> Any:
    """Beside the source or, where that is read-only, in the user's cache folder. Failing both, no cache."""
    key = digest(symbol, _ingredients(source))
    try:
        return _KeyedCache(source, key)
    except RuntimeError:  # numba's word for finding no folder to write to
        return NullCache()
