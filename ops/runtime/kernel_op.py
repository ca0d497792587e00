"""The PyTensor Op that runs a kernel, and its gradient if it has one."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.core import types
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from ops.runtime.cache import digest
from ops.runtime.compiling import compiled_form

# A NumPy array or a PyTensor variable: the Ops return the kind that they are given.
type Tensor = Any
type Kernel = Callable[..., Any]

_NUMBERS = frozenset([np.ndarray, np.float64, float, int])


def is_symbolic(*values: Tensor) -> bool:
    # A loop, and `type`, since this runs many times a draw and isinstance is slow on PyTensor's classes.
    for value in values:  # noqa: SIM110
        if type(value) not in _NUMBERS and isinstance(value, Variable):
            return True
    return False


def array_module(*values: Tensor) -> Any:
    """`pytensor.tensor` if any value is symbolic, otherwise `numpy`."""
    return pt if is_symbolic(*values) else np


def _parse(declaration: str) -> dict[str, tuple[str, ...]]:
    found = re.findall(r"(\w+)\(([\w,]*)\)", declaration)
    return {name: tuple(filter(None, dims.split(","))) for name, dims in found}


def _declare(arrays: dict[str, tuple[str, ...]]) -> str:
    return " ".join(f"{name}({','.join(dims)})" for name, dims in arrays.items())


class KernelOp(Op):
    """Runs `forward`, whose arrays are declared as in "A(m,m) b(m) -> x(m)".

    Kernels do not check bounds, so the Op checks that dimensions of one name agree. `backward` takes any of
    the inputs and outputs by name, and the cotangent of an output as `<name>_bar`. It returns the gradients
    of the leading inputs. A whole number among the inputs gives the size of any output's dimension of its name.
    """

    __props__: tuple[str, ...] = ("forward", "declaration", "backward")

    def __init__(self, forward: Kernel, declaration: str, backward: Kernel | None = None) -> None:
        self.forward, self.declaration, self.backward = forward, declaration, backward
        self.input_dims, self.output_dims = map(_parse, declaration.split("->"))
        self.gufunc_signature = re.sub(r"\w+\(", "(", declaration.replace(" -> ", "->")).replace(" ", ",")
        self._accepted_shapes: set[tuple[tuple[int, ...], ...]] = set()
        kinds = compiled_form(forward).signature.args
        self.dtypes = [str(kind.dtype if isinstance(kind, types.Array) else kind) for kind in kinds]
        result = compiled_form(forward).signature.return_type
        results = result if isinstance(result, types.BaseTuple) else [result]
        self.output_dtypes = [str(kind.dtype) if isinstance(kind, types.Array) else "float64" for kind in results]

    @property
    def kernel_name(self) -> str:
        return self.forward.__name__.strip("_")

    def __str__(self) -> str:
        return self.kernel_name

    def apply(self, *inputs: Tensor) -> Any:
        """Build the graph if any input is symbolic; otherwise compute the result now."""
        if is_symbolic(*inputs):
            return self(*inputs)
        outputs = self._run(inputs)
        return outputs if len(outputs) > 1 else outputs[0]

    def _sizes(self, shapes: Sequence[tuple[int | None, ...]]) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for dims, shape in zip(self.input_dims.values(), shapes, strict=True):
            known = [(dim, size) for dim, size in zip(dims, shape, strict=False) if size is not None]
            if len(dims) != len(shape) or any(sizes.setdefault(dim, size) != size for dim, size in known):
                raise ValueError(f"{self._shape_message()}, but got the shapes {list(shapes)}.")
        return sizes

    def _shape_message(self) -> str:
        return f"{self.kernel_name} needs arrays shaped {_declare(self.input_dims)}"

    def _run(self, inputs: Sequence[Any]) -> tuple[Any, ...]:
        arrays = [np.asarray(x, dtype, order="C") for x, dtype in zip(inputs, self.dtypes, strict=True)]
        if (shapes := tuple([array.shape for array in arrays])) not in self._accepted_shapes:
            self._sizes(shapes)
            self._accepted_shapes.add(shapes)
        result = self.forward(*[array if array.ndim else array.item() for array in arrays])
        return result if isinstance(result, tuple) else (result,)

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.as_tensor(x).astype(dtype) for x, dtype in zip(inputs, self.dtypes, strict=True)]
        sizes = self._sizes([tensor.type.shape for tensor in tensors])
        for name, tensor in zip(self.input_dims, tensors, strict=True):
            if tensor.type == pt.lscalar:
                size = pt.get_scalar_constant_value(tensor, raise_not_constant=False)
                sizes |= {} if isinstance(size, Variable) else {name: int(size)}
        shapes = [tuple(map(sizes.get, dims)) for dims in self.output_dims.values()]
        return Apply(
            self,
            tensors,
            [pt.tensor(dtype=x, shape=shape) for x, shape in zip(self.output_dtypes, shapes, strict=True)],
        )

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, self._run(inputs), strict=True):
            cell[0] = np.asarray(value)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[dtype == output == "float64" for output in self.output_dtypes] for dtype in self.dtypes]

    def gradient_declaration(self, backward: Kernel, skip: int = 0) -> str:
        """Declare the gradients that `backward` returns after its first `skip` results."""
        result = compiled_form(backward).signature.return_type
        count = len(result) - skip if isinstance(result, types.BaseTuple) else 1
        return _declare({f"{name}_bar": dims for name, dims in list(self.input_dims.items())[:count]})

    def padded(self, gradients: Sequence[Variable], inputs: Sequence[Variable]) -> list[Variable]:
        """Complete the gradients of the leading inputs with PyTensor's markers for the others."""
        return [*gradients] + [
            grad_not_implemented(self, i, inputs[i]) if self.dtypes[i] == "float64" else DisconnectedType()()
            for i in range(len(gradients), len(inputs))
        ]

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], cotangents: Sequence[Variable]
    ) -> list[Variable]:
        if self.backward is None:
            return self.padded([], inputs)
        dims = self.input_dims | self.output_dims
        values = dict(zip(dims, [*inputs, *outputs], strict=True))
        for name, output, cotangent in zip(self.output_dims, outputs, cotangents, strict=True):
            unused = isinstance(cotangent.type, DisconnectedType)
            values[f"{name}_bar"] = pt.zeros_like(output) if unused else cotangent
            dims[f"{name}_bar"] = dims[name]
        names = compiled_form(self.backward).argument_names
        arguments = _declare({name: dims[name] for name in names})
        backward = KernelOp(self.backward, f"{arguments} -> {self.gradient_declaration(self.backward)}")
        return self.padded(backward(*(values[name] for name in names), return_list=True), inputs)


@register_funcify_and_cache_key(KernelOp)
def _to_numba(op: KernelOp, node: Apply, **_: Any) -> tuple[Kernel, str]:
    compiled = compiled_form(op.forward)
    compiled.dispatcher  # noqa: B018  (a cached graph needs the symbol too)
    first_use: dict[str, str] = {}
    mismatches = ["False"]
    for name, dims in op.input_dims.items():
        for axis, dim in enumerate(dims):
            if (size := f"{name}.shape[{axis}]") != first_use.setdefault(dim, size):
                mismatches.append(f"{size} != {first_use[dim]}")
    arguments = [f"np.ascontiguousarray({x})" if dims else f"{x}.item()" for x, dims in op.input_dims.items()]
    results = [name if dims else f"np.asarray({name})" for name, dims in op.output_dims.items()]
    source = (
        f"def {op.kernel_name}({', '.join(op.input_dims)}):\n"
        f"    if {' or '.join(mismatches)}:\n"
        f"        raise ValueError({op._shape_message()!r})\n"
        f"    {', '.join(op.output_dims)} = kernel({', '.join(arguments)})\n"
        f"    return {', '.join(results)}\n"
    )
    function = compile_numba_function_src(source, op.kernel_name, {"np": np, "kernel": op.forward})
    key = digest(source, compiled.symbol)
    return numba_njit(function), key
