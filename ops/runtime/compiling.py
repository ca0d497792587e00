"""The `kernel` decorator: a numba function that is compiled once, cached on disk and linked by name.

numba normally copies a callee's code into each caller and optimises it again, so every model, and nutpie
on every run, would recompile the whole solver. A call to a kernel is a plain call to an external symbol
instead. That also keeps a caller's cache valid when the body of a callee changes.
"""

import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin
from numpy.typing import NDArray

from ops.runtime.cache import TOOLCHAIN, cache_for, digest, entry_cache_for, outer_values

Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Cube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
IndexTable = Annotated[NDArray[np.int64], types.int64[:, ::1]]
# A block or a transpose of a Matrix. Of its arguments, a kernel may write only to targets.
View = Annotated[NDArray[np.float64], types.float64[:, :]]
Target = Annotated[NDArray[np.float64], types.float64[:, :], "writable"]
# Whole arrays that a kernel may write to. Loops over them are faster than loops over a Target.
VectorTarget = Annotated[NDArray[np.float64], types.float64[::1], "writable"]
MatrixTarget = Annotated[NDArray[np.float64], types.float64[:, ::1], "writable"]
CubeTarget = Annotated[NDArray[np.float64], types.float64[:, :, ::1], "writable"]

_Array = TypeVar("_Array")
# As in `Borrowed[Matrix]`: an argument, or rows of one, that a kernel returns or puts in a NamedTuple. It is read-only.
Borrowed = Annotated[_Array, "borrowed"]

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def _numba_type(annotation: Any, *, argument: bool) -> types.Type:
    if typing.get_origin(annotation) is tuple:
        items = [_numba_type(item, argument=argument) for item in typing.get_args(annotation)]
        return types.BaseTuple.from_types(items)
    if typing.get_origin(annotation) is Annotated:
        array, *flags = annotation.__metadata__
        is_readonly = "borrowed" in flags or (argument and "writable" not in flags)
        return array.copy(readonly=is_readonly)
    if hasattr(annotation, "_fields"):
        # numba converts no NamedTuple, so one has the same type as an argument and as a result.
        hints = typing.get_type_hints(annotation, include_extras=True)
        fields = [_numba_type(hint, argument=False) for hint in hints.values()]
        return types.BaseTuple.from_types(fields, annotation)
    return _SCALARS[annotation]


def _field_names(kind: types.Type) -> list[str]:
    """Of each NamedTuple in a type. Machine code takes fields by position, and numba's name of the type omits them."""
    names = list(getattr(kind, "fields", ()))
    if isinstance(kind, types.BaseTuple):
        for item in kind:
            names += _field_names(item)
    return names


class Compiled:
    """The signature and the lazily loaded machine code of one kernel."""

    def __init__(self, source: Callable[..., Any], *, allocates: bool) -> None:
        self.source = source
        self.allocates = allocates
        hints = typing.get_type_hints(source, include_extras=True)
        result = _numba_type(hints.pop("return"), argument=False)
        arguments = [_numba_type(hint, argument=True) for hint in hints.values()]
        self.argument_names = tuple(hints)
        self.signature = result(*arguments)
        # Callers are cached under the symbol, so it changes with anything that changes how to call the kernel.
        fields = [_field_names(kind) for kind in (result, *arguments)]
        interface = digest(str(self.signature), fields, TOOLCHAIN)
        self.symbol = f"dsge_zoo.{source.__module__}.{source.__name__}.{interface}"

    def link(self) -> None:
        """Compile or load the machine code, unless that is done, so that other code can call its symbol."""
        self.dispatcher  # noqa: B018

    @functools.cached_property
    def dispatcher(self) -> Callable[..., Any]:
        # The linker aborts on an unknown symbol, so callees come first.
        for value in outer_values(self.source).values():
            callee = getattr(value, "compiled", None)
            if isinstance(callee, Compiled):
                callee.link()
                assert self.allocates or not callee.allocates, f"{self.source.__name__} would never free an array."
        cache = cache_for(self.source, self.symbol, allocates=self.allocates)
        dispatcher = self._compile(
            self.source, cache, fastmath={"contract"}, no_cpython_wrapper=True, _nrt=self.allocates
        )
        code = dispatcher.overloads[self.signature.args]
        address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(self.symbol, address)
        return dispatcher

    def entry(self, call: Callable[..., Any]) -> Callable[..., Any]:
        """The way in from Python. It takes as long to compile as a small kernel, so only those that need it get one."""
        self.link()
        name = f"enter_{digest(self.symbol)}"
        arguments = ", ".join(self.argument_names)
        scope: dict[str, Any] = {"__name__": __name__, "_kernel": call}
        exec(f"def {name}({arguments}): return _kernel({arguments})", scope)
        return self._compile(scope[name], entry_cache_for(self.source, self.symbol), nogil=True)

    def _compile(self, function: Callable[..., Any], cache: Any, **options: Any) -> Any:
        dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = cache
        dispatcher.compile(self.signature)
        dispatcher.disable_compile()
        return dispatcher

    def emit_call(self, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result_type = self.signature.return_type
        argument_types = self.signature.args
        convention = context.call_conv
        function_type = convention.get_function_type(result_type, argument_types)
        function = cgutils.get_or_insert_function(builder.module, function_type, self.symbol)
        status, result = convention.call_function(builder, function, result_type, argument_types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


def kernel[F: Callable[..., Any]](source: F) -> F:
    """Compile `source` for its annotated types on first use, from Python or from another kernel."""
    return _linked(source, Compiled(source, allocates=True))


def lean_kernel[F: Callable[..., Any]](source: F) -> F:
    """A kernel that makes no array. It counts no references to the blocks that it takes, and so is cheap to call."""
    return _linked(source, Compiled(source, allocates=False))


def inlined[F: Callable[..., Any]](source: F) -> F:
    """A part of a kernel that is copied into each caller. It costs no call, but is compiled again for each."""
    return typing.cast(F, numba.njit(inline="always")(source))


def _linked[F: Callable[..., Any]](source: F, compiled: Compiled) -> F:
    entry = functools.cache(lambda: compiled.entry(call))

    @functools.wraps(source)
    def call(*arguments: Any) -> Any:
        return entry()(*arguments)

    call.compiled = compiled  # type: ignore[attr-defined]
    template = templates.make_concrete_template(compiled.symbol, call, [compiled.signature])
    templates.infer_global(call, types.Function(template))
    lower_builtin(call, *compiled.signature.args)(compiled.emit_call)
    return typing.cast(F, call)


def compiled_form(function: Callable[..., Any]) -> Compiled:
    return function.compiled  # type: ignore[attr-defined]
