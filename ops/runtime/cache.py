"""The disk cache of kernels, keyed on everything that their machine code depends on.

numba's own cache looks only at the file that defines a function. Machine code also holds the constants and the
signatures that the function takes from other files, so after an update it could return garbage.
"""

import contextlib
import dis
import enum
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize, types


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
# Their versions stand for their contents, which we therefore need not read.
_VERSIONED = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _is_versioned(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _VERSIONED


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _inlined(value: Any) -> FunctionType | None:
    """The source of a function that numba copies into its caller: a jitted or jitable one, or an intrinsic."""
    source = value if isinstance(value, FunctionType) else getattr(value, "__wrapped__", None)
    is_ours = isinstance(source, FunctionType) and not _is_versioned(source.__module__)
    return source if is_ours and not hasattr(value, "compiled") else None


def _named_values(source: Callable[..., Any]) -> dict[str, Any]:
    """What a function itself names from outside: closed-over values, globals, and attributes of modules."""
    steps = [step for code in _code_objects(source.__code__) for step in dis.get_instructions(code)]
    global_names = sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})
    # A module can be passed around, so any attribute that the function reads may be one of any module's.
    attributes = sorted({step.argval for step in steps if step.opname == "LOAD_ATTR"})
    found = dict(zip(source.__code__.co_freevars, (x.cell_contents for x in source.__closure__ or ()), strict=True))
    found |= {name: source.__globals__[name] for name in global_names if name in source.__globals__}
    values, seen = list(found.values()), set()
    for module in values:  # grows as submodules turn up
        if isinstance(module, ModuleType) and not _is_versioned(module.__name__) and module not in seen:
            seen.add(module)
            own = {f"{module.__name__}.{x}": getattr(module, x) for x in attributes if hasattr(module, x)}
            values += own.values()
            found |= own
    return found


def outer_values(source: Callable[..., Any], within: tuple[Any, ...] = ()) -> dict[str, Any]:
    """What a function takes from outside itself, directly or through the functions that are copied into it."""
    found, within = _named_values(source), (*within, source)
    for name, value in list(found.items()):
        if (inlined := _inlined(value)) and inlined not in within:
            found |= {f"{name}/{inner}": x for inner, x in outer_values(inlined, within).items()}
    return found


def _body(source: Callable[..., Any]) -> Any:
    codes = [
        (x.co_code, x.co_exceptiontable, x.co_names, x.co_varnames, x.co_freevars, _described(x.co_consts))
        for x in _code_objects(source.__code__)
    ]
    return codes, _described(source.__defaults__), _described(source.__kwdefaults__)


def _described(value: Any) -> Any:
    """A description that changes when the value does, and is the same in every process."""
    if isinstance(value, ModuleType):
        return value.__name__
    if hasattr(value, "compiled"):  # another kernel: it is linked by name, so its body does not matter
        return value.compiled.symbol
    if inlined := _inlined(value):
        return _body(inlined), _described(getattr(value, "targetoptions", None))
    if isinstance(value, type) and issubclass(value, enum.Enum):
        return [(name, member.value) for name, member in value.__members__.items()]
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.strides, value.tobytes()
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", None), [_described(x) for x in value]
    if isinstance(value, dict):
        return _described(list(value.items()))
    if isinstance(value, frozenset | set):
        return sorted(repr(_described(x)) for x in value)
    if callable(value) and not isinstance(value, types.Type):  # a library's function, or a class such as a NamedTuple
        parts = ("__module__", "__name__", "_fields", "_field_defaults")
        return [_described(getattr(value, part, None)) for part in parts]
    return "code" if isinstance(value, CodeType) else repr(value)


def _folders(source: Callable[..., Any]) -> list[Path]:
    """NUMBA_CACHE_DIR if it is set. Otherwise beside the source, and then the user's cache folder."""
    file = source.__code__.co_filename
    usual = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    locators = [caching.UserProvidedCacheLocator] if numba.config.CACHE_DIR else usual
    return [Path(locator(source, file).get_cache_path()) for locator in locators] if Path(file).is_file() else []


class _KernelCache(caching.NullCache):
    """One file a kernel, with the key in its name and a checksum before its contents.

    A file that is missing, damaged or cannot be written costs a compilation and nothing else.
    """

    reduce, rebuild = caching.CompileResultCacheImpl.reduce, caching.CompileResultCacheImpl.rebuild

    def __init__(self, source: Callable[..., Any], key: str, suffix: str = "") -> None:
        self.name, self.key, self.folders = f"{source.__module__}.{source.__name__}{suffix}", key, _folders(source)

    def _stem(self, codegen: Any) -> str:
        """Machines and Pythons that share a folder each keep their own file."""
        return f"{self.name}-{digest(codegen.magic_tuple(), sys.version_info[:2])[:8]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in self.folders:
            with contextlib.suppress(OSError):
                stored = (folder / f"{self._stem(context.codegen())}-{self.key}.nbc").read_bytes()
                checksum, contents = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(contents).digest() == checksum:
                    return self.rebuild(context, pickle.loads(contents))
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        if code.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        stem, contents = self._stem(code.codegen), serialize.dumps(self.reduce(code))
        for folder in self.folders:
            path, temporary = folder / f"{stem}-{self.key}.nbc", folder / f"{uuid.uuid4().hex[:16]}.part"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                temporary.write_bytes(hashlib.sha256(contents).digest() + contents)
                temporary.replace(path)
            except OSError:
                _remove(temporary)
                continue
            for outdated in set(folder.glob(f"{stem}-*.nbc")) - {path}:
                _remove(outdated)
            return


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):  # gone already or, on Windows, open in another process
        path.unlink()


def cache_for(source: Callable[..., Any], symbol: str, allocates: bool = True) -> _KernelCache:
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT), allocates
    return _KernelCache(source, digest(symbol, settings, _body(source), _described(outer_values(source))))


def entry_cache_for(source: Callable[..., Any], symbol: str) -> _KernelCache:
    """The way in from Python only passes its arguments on, so the kernel's body does not matter to it."""
    return _KernelCache(source, digest(symbol, int(numba.config.OPT)), ".entry")
