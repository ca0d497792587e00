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
    if hasattr(value, "compiled"):  # a kernel, which is linked instead
        return None
    source = value if isinstance(value, FunctionType) else getattr(value, "__wrapped__", None)
    if isinstance(source, FunctionType) and not _is_versioned(source.__module__):
        return source
    return None


def _loaded_names(source: Callable[..., Any], opname: str) -> list[str]:
    """The names that a function, or one defined inside it, loads by this instruction."""
    names = set()
    for code in _code_objects(source.__code__):
        names |= {step.argval for step in dis.get_instructions(code) if step.opname == opname}
    return sorted(names)


def _named_values(source: Callable[..., Any]) -> dict[str, Any]:
    """What a function itself names from outside: closed-over values, globals, and attributes of modules."""
    closed_over = [cell.cell_contents for cell in source.__closure__ or ()]
    found = dict(zip(source.__code__.co_freevars, closed_over, strict=True))
    for name in _loaded_names(source, "LOAD_GLOBAL"):
        if name in source.__globals__:
            found[name] = source.__globals__[name]

    # A module can be passed around, so any attribute that the function reads may be one of any module's.
    attributes = _loaded_names(source, "LOAD_ATTR")
    pending = list(found.values())
    seen = set()
    while pending:
        module = pending.pop(0)
        if not isinstance(module, ModuleType) or _is_versioned(module.__name__) or module in seen:
            continue
        seen.add(module)
        for name in attributes:
            if hasattr(module, name):
                found[f"{module.__name__}.{name}"] = getattr(module, name)
                pending.append(getattr(module, name))  # it may be a submodule
    return found


def outer_values(source: Callable[..., Any], callers: tuple[Any, ...] = ()) -> dict[str, Any]:
    """What a function takes from outside itself, directly or through the functions that are copied into it."""
    found = _named_values(source)
    callers = (*callers, source)
    for name, value in list(found.items()):
        inlined = _inlined(value)
        if inlined is not None and inlined not in callers:
            for inner_name, inner_value in outer_values(inlined, callers).items():
                found[f"{name}/{inner_name}"] = inner_value
    return found


def _body(source: Callable[..., Any]) -> Any:
    """A description of a function's own code, without its line numbers."""
    codes = []
    for code in _code_objects(source.__code__):
        names = (code.co_names, code.co_varnames, code.co_freevars)
        codes.append((code.co_code, code.co_exceptiontable, names, _described(code.co_consts)))
    return codes, _described(source.__defaults__), _described(source.__kwdefaults__)


def _described(value: Any) -> Any:
    """A description that changes when the value does, and is the same in every process."""
    if isinstance(value, ModuleType):
        return value.__name__
    if hasattr(value, "compiled"):  # another kernel: it is linked by name, so its body does not matter
        return value.compiled.symbol
    inlined = _inlined(value)
    if inlined is not None:
        return _body(inlined), _described(getattr(value, "targetoptions", None))
    if isinstance(value, type) and issubclass(value, enum.Enum):
        return [(name, member.value) for name, member in value.__members__.items()]
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.strides, value.tobytes()
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", None), [_described(item) for item in value]
    if isinstance(value, dict):
        return _described(list(value.items()))
    if isinstance(value, frozenset | set):
        return sorted(repr(_described(item)) for item in value)
    if callable(value) and not isinstance(value, types.Type):  # a library's function, or a class such as a NamedTuple
        parts = ("__module__", "__name__", "_fields", "_field_defaults")
        return [_described(getattr(value, part, None)) for part in parts]
    return "code" if isinstance(value, CodeType) else repr(value)


def _folders(source: Callable[..., Any]) -> list[Path]:
    """NUMBA_CACHE_DIR if it is set. Otherwise beside the source, and then the user's cache folder."""
    file = source.__code__.co_filename
    if not Path(file).is_file():
        return []
    if numba.config.CACHE_DIR:
        locators = [caching.UserProvidedCacheLocator]
    else:
        locators = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    return [Path(locator(source, file).get_cache_path()) for locator in locators]


class _KernelCache(caching.NullCache):
    """One file a kernel, with the key in its name and a checksum before its contents.

    A file that is missing, damaged or cannot be written costs a compilation and nothing else.
    """

    reduce = caching.CompileResultCacheImpl.reduce
    rebuild = caching.CompileResultCacheImpl.rebuild

    def __init__(self, source: Callable[..., Any], key: str, suffix: str = "") -> None:
        self.name = f"{source.__module__}.{source.__name__}{suffix}"
        self.key = key
        self.folders = _folders(source)

    def _stem(self, codegen: Any) -> str:
        """Machines and Pythons that share a folder each keep their own file."""
        return f"{self.name}-{digest(codegen.magic_tuple(), sys.version_info[:2])[:8]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in self.folders:
            with contextlib.suppress(OSError):
                stored = (folder / f"{self._stem(context.codegen())}-{self.key}.nbc").read_bytes()
                checksum = stored[:_CHECKSUM_BYTES]
                contents = stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(contents).digest() == checksum:
                    return self.rebuild(context, pickle.loads(contents))
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        if code.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        stem = self._stem(code.codegen)
        contents = serialize.dumps(self.reduce(code))
        for folder in self.folders:
            path = folder / f"{stem}-{self.key}.nbc"
            temporary = folder / f"{uuid.uuid4().hex[:16]}.part"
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


def cache_for(source: Callable[..., Any], symbol: str, *, allocates: bool = True) -> _KernelCache:
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT), allocates
    return _KernelCache(source, digest(symbol, settings, _body(source), _described(outer_values(source))))


def entry_cache_for(source: Callable[..., Any], symbol: str) -> _KernelCache:
    """The way in from Python only passes its arguments on, so the kernel's body does not matter to it."""
    return _KernelCache(source, digest(symbol, int(numba.config.OPT)), suffix=".entry")
