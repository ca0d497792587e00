"""The `kernel` decorator: a numba function that is compiled once, cached on disk and linked by name.

numba normally copies a callee's code into each caller and optimises it again, so every model, and nutpie
on every run, would recompile the whole solver. A call to a kernel is a plain call to an external symbol
instead. That also keeps a caller's cache valid when the body of a callee changes.
"""

import functools
import typing
from collections.abc import Callable
from typing import Annotated, Any

import llvmlite.binding
import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import lower_builtin
from numpy.typing import NDArray

from ops.runtime.cache import TOOLCHAIN, cache_for, digest, outer_values

Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Cube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
IndexTable = Annotated[NDArray[np.int64], types.int64[:, ::1]]
# A block or a transpose of a Matrix. A Target is the only kind of argument that a kernel may write to.
View = Annotated[NDArray[np.float64], types.float64[:, :]]
Target = Annotated[NDArray[np.float64], types.float64[:, :], "writable"]

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.none}


def _numba_type(annotation: Any, *, argument: bool) -> types.Type:
    if typing.get_origin(annotation) is tuple:
        parts = [_numba_type(part, argument=argument) for part in typing.get_args(annotation)]
        return types.BaseTuple.from_types(parts)
    if typing.get_origin(annotation) is Annotated:
        array, *flags = annotation.__metadata__
        return array.copy(readonly=argument and "writable" not in flags)
    return _SCALARS[annotation]


class Compiled:
    """The signature and the lazily loaded machine code of one kernel."""

    def __init__(self, source: Callable[..., Any]) -> None:
        hints = typing.get_type_hints(source, include_extras=True)
        result = _numba_type(hints.pop("return"), argument=False)
        self.source = source
        self.argument_names = tuple(hints)
        self.signature = result(*(_numba_type(hint, argument=True) for hint in hints.values()))
        # Callers are cached under this name, so it changes with anything that changes how to call the kernel.
        self.symbol = f"dsge_zoo.{source.__module__}.{source.__name__}.{digest(str(self.signature), TOOLCHAIN)}"

    @functools.cached_property
    def dispatcher(self) -> Callable[..., Any]:
        # The linker aborts on an unknown symbol, so callees come first.
        for value in outer_values(self.source).values():
            if isinstance(callee := getattr(value, "compiled", None), Compiled):
                callee.dispatcher  # noqa: B018
        options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
        dispatcher = numba.njit(**options)(self.source)
        dispatcher._cache = cache_for(self.source, self.symbol)
        dispatcher.compile(self.signature)
        dispatcher.disable_compile()
        code = dispatcher.overloads[self.signature.args]
        address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(self.symbol, address)
        return dispatcher

    def emit_call(self, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result_type, argument_types = self.signature.return_type, self.signature.args
        convention = context.call_conv
        function_type = convention.get_function_type(result_type, argument_types)
        function = cgutils.get_or_insert_function(builder.module, function_type, self.symbol)
        status, result = convention.call_function(builder, function, result_type, argument_types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


def kernel[F: Callable[..., Any]](source: F) -> F:
    """Compile `source` for its annotated types on first use, from Python or from another kernel."""
    compiled = Compiled(source)

    @functools.wraps(source)
    def call(*arguments: Any) -> Any:
        return compiled.dispatcher(*arguments)

    call.compiled = compiled  # type: ignore[attr-defined]
    template = templates.make_concrete_template(compiled.symbol, call, [compiled.signature])
    templates.infer_global(call, types.Function(template))
    lower_builtin(call, *compiled.signature.args)(compiled.emit_call)
    return typing.cast(F, call)


def compiled_form(function: Callable[..., Any]) -> Compiled:
    return function.compiled  # type: ignore[attr-defined]
