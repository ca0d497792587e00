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
    """From "A(m,k) b()" to {"A": ("m", "k"), "b": ()}."""
    found = re.findall(r"(\w+)\(([\w,]*)\)", declaration)
    return {name: tuple(filter(None, dims.split(","))) for name, dims in found}


def _declare(arrays: dict[str, tuple[str, ...]]) -> str:
    """The inverse of `_parse`."""
    return " ".join(f"{name}({','.join(dims)})" for name, dims in arrays.items())


def _result_types(function: Kernel) -> list[types.Type]:
    result = compiled_form(function).signature.return_type
    return list(result) if isinstance(result, types.BaseTuple) else [result]


def _input_dtype(kind: types.Type) -> str:
    return str(kind.dtype if isinstance(kind, types.Array) else kind)


def _output_dtype(kind: types.Type) -> str:
    return str(kind.dtype) if isinstance(kind, types.Array) else "float64"


class KernelOp(Op):
    """Runs `forward`, whose arrays are declared as in "A(m,m) b(m) -> x(m)".

    Kernels do not check bounds, so the Op checks that dimensions of one name agree. `backward` takes any of
    the inputs and outputs by name, and the cotangent of an output as `<name>_bar`. It returns the gradients
    of the leading inputs. A whole number among the inputs gives the size of any output's dimension of its name.
    """

    __props__: tuple[str, ...] = ("forward", "declaration", "backward")

    def __init__(self, forward: Kernel, declaration: str, backward: Kernel | None = None) -> None:
        self.forward = forward
        self.declaration = declaration
        self.backward = backward
        inputs, outputs = declaration.split("->")
        self.input_dims = _parse(inputs)
        self.output_dims = _parse(outputs)
        self.input_dtypes = [_input_dtype(kind) for kind in compiled_form(forward).signature.args]
        self.output_dtypes = [_output_dtype(kind) for kind in _result_types(forward)]
        # The declaration without the arrays' names, by which PyTensor vectorises the Op.
        self.gufunc_signature = re.sub(r"\w+\(", "(", declaration.replace(" -> ", "->")).replace(" ", ",")
        self._accepted_shapes: set[tuple[tuple[int, ...], ...]] = set()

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
        """The size of each dimension that the inputs' shapes tell. Raises if they disagree."""
        sizes: dict[str, int] = {}
        for dims, shape in zip(self.input_dims.values(), shapes, strict=True):
            fits = len(dims) == len(shape)
            for dim, size in zip(dims, shape, strict=False):
                if size is not None and sizes.setdefault(dim, size) != size:
                    fits = False
            if not fits:
                raise ValueError(f"{self._shape_message()}, but got the shapes {list(shapes)}.")
        return sizes

    def _shape_message(self) -> str:
        return f"{self.kernel_name} needs arrays shaped {_declare(self.input_dims)}"

    def _run(self, inputs: Sequence[Any]) -> tuple[Any, ...]:
        arrays = [np.asarray(value, dtype, order="C") for value, dtype in zip(inputs, self.input_dtypes, strict=True)]
        shapes = tuple([array.shape for array in arrays])
        if shapes not in self._accepted_shapes:
            self._sizes(shapes)
            self._accepted_shapes.add(shapes)
        result = self.forward(*[array if array.ndim else array.item() for array in arrays])
        return result if isinstance(result, tuple) else (result,)

    def make_node(self, *inputs: Tensor) -> Apply:
        tensors = [pt.as_tensor(value).astype(dtype) for value, dtype in zip(inputs, self.input_dtypes, strict=True)]
        sizes = self._sizes([tensor.type.shape for tensor in tensors])
        for name, tensor in zip(self.input_dims, tensors, strict=True):
            if tensor.type == pt.lscalar:
                size = pt.get_scalar_constant_value(tensor, raise_not_constant=False)
                if not isinstance(size, Variable):
                    sizes[name] = int(size)
        outputs = []
        for dims, dtype in zip(self.output_dims.values(), self.output_dtypes, strict=True):
            shape = tuple(sizes.get(dim) for dim in dims)
            outputs.append(pt.tensor(dtype=dtype, shape=shape))
        return Apply(self, tensors, outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        for cell, value in zip(storage, self._run(inputs), strict=True):
            cell[0] = np.asarray(value)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        float_outputs = [dtype == "float64" for dtype in self.output_dtypes]
        no_outputs = [False] * len(float_outputs)
        return [list(float_outputs if dtype == "float64" else no_outputs) for dtype in self.input_dtypes]

    def gradient_declaration(self, function: Kernel, *, skip: int = 0) -> str:
        """Declare the gradients that the kernel returns after its first `skip` results."""
        count = len(_result_types(function)) - skip
        differentiable = list(self.input_dims.items())[:count]
        return _declare({f"{name}_bar": dims for name, dims in differentiable})

    def for_all_inputs(self, gradients: Sequence[Variable], inputs: Sequence[Variable]) -> list[Variable]:
        """Complete the gradients of the leading inputs with PyTensor's markers for the others."""
        completed = list(gradients)
        for i in range(len(gradients), len(inputs)):
            if self.input_dtypes[i] == "float64":
                completed.append(grad_not_implemented(self, i, inputs[i]))
            else:
                completed.append(DisconnectedType()())
        return completed

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], cotangents: Sequence[Variable]
    ) -> list[Variable]:
        if self.backward is None:
            return self.for_all_inputs([], inputs)
        dims = self.input_dims | self.output_dims
        values = dict(zip(dims, [*inputs, *outputs], strict=True))
        for name, output, cotangent in zip(self.output_dims, outputs, cotangents, strict=True):
            unused = isinstance(cotangent.type, DisconnectedType)
            values[f"{name}_bar"] = pt.zeros_like(output) if unused else cotangent
            dims[f"{name}_bar"] = dims[name]
        names = compiled_form(self.backward).argument_names
        arguments = _declare({name: dims[name] for name in names})
        backward = KernelOp(self.backward, f"{arguments} -> {self.gradient_declaration(self.backward)}")
        gradients = backward(*(values[name] for name in names), return_list=True)
        return self.for_all_inputs(gradients, inputs)


def _mismatch_condition(input_dims: dict[str, tuple[str, ...]]) -> str:
    """Python source that is true if two dimensions of one name differ in size."""
    first_use: dict[str, str] = {}
    mismatches = ["False"]
    for name, dims in input_dims.items():
        for axis, dim in enumerate(dims):
            size = f"{name}.shape[{axis}]"
            if dim in first_use:
                mismatches.append(f"{size} != {first_use[dim]}")
            else:
                first_use[dim] = size
    return " or ".join(mismatches)


@register_funcify_and_cache_key(KernelOp)
def _to_numba(op: KernelOp, node: Apply, **_: Any) -> tuple[Kernel, str]:
    """The jitted function that stands for the Op in a compiled graph, and its key in PyTensor's cache."""
    compiled = compiled_form(op.forward)
    compiled.link()  # a cached graph needs the symbol too
    arguments = [f"np.ascontiguousarray({name})" if dims else f"{name}.item()" for name, dims in op.input_dims.items()]
    results = [name if dims else f"np.asarray({name})" for name, dims in op.output_dims.items()]
    source = (
        f"def {op.kernel_name}({', '.join(op.input_dims)}):\n"
        f"    if {_mismatch_condition(op.input_dims)}:\n"
        f"        raise ValueError({op._shape_message()!r})\n"
        f"    {', '.join(op.output_dims)} = kernel({', '.join(arguments)})\n"
        f"    return {', '.join(results)}\n"
    )
    function = compile_numba_function_src(source, op.kernel_name, {"np": np, "kernel": op.forward})
    return numba_njit(function), digest(source, compiled.symbol)
