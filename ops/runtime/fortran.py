"""SciPy's BLAS and LAPACK routines, callable from kernels without spoiling their disk cache."""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic


def _routine(library: str, name: str) -> Any:
    """Return a function of one tuple, whose items are passed by reference as Fortran expects.

    Integers go as 32-bit ones, and `np.uint8` as a character. Outputs must be arrays.
    """
    symbol = f"dsge_zoo.{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer) and kind != types.uint8:
                pointer = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.int32))
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, function_type, symbol), pointers)
        return context.get_dummy_value()

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        return types.none(arguments), emit_call

    return call


dgemm = _routine("blas", "dgemm")
dgges = _routine("lapack", "dgges")
dtgsen = _routine("lapack", "dtgsen")
dgetrf = _routine("lapack", "dgetrf")
dgetri = _routine("lapack", "dgetri")
dgees = _routine("lapack", "dgees")
dtrsen = _routine("lapack", "dtrsen")
