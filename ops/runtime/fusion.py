"""Scalar formulas in a PyTensor graph, and the rewrites that fuse them all into one Op.

Each parameter has a transform, a Jacobian and a prior. As ordinary PyTensor operations, 36 parameters make
thousands of nodes, and rewriting and compiling those takes longer than sampling. Fused, they are one formula
from the vector of unconstrained values.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import graph_rewriter, node_rewriter
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize
from pytensor.tensor.shape import Reshape, SpecifyShape
from pytensor.tensor.subtensor import Subtensor, get_constant_idx

from ops.runtime.formula import Formula, FormulaBuilder, Operation, Register
from ops.runtime.kernel_op import KernelOp, Tensor


class ScalarFormula(Op):
    """A Formula with one entry, whose parameters are the inputs."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = self.formula(np.array(inputs)).reshape(())

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        vector = pt.stack(inputs)
        gradient = pt.grad(None, vector, known_grads={self.formula(vector): cotangents[0][None, None]})
        return [gradient[i] for i in range(len(inputs))]


def fusible(formula: Formula, *inputs: Tensor) -> Tensor:
    """The formula's one entry as a single node, which the rewrites fuse with the others of its kind."""
    tensors = [pt.as_tensor(x).astype("float64") for x in inputs]
    if any(x.ndim for x in tensors):
        return Blockwise(ScalarFormula(formula), signature=",".join(["()"] * len(tensors)) + "->()")(*tensors)
    return ScalarFormula(formula)(*tensors)


def _is_scalar_sum(node: Apply) -> bool:
    adds = isinstance(node.op, Elemwise) and isinstance(node.op.scalar_op, ps.Add | ps.Identity)
    return (adds or isinstance(node.op, Sum)) and all(x.type == pt.dscalar for x in node.inputs)


def _without_reshapes(variable: Variable) -> Variable:
    while variable.owner and isinstance(variable.owner.op, DimShuffle | Reshape | SpecifyShape):
        variable = variable.owner.inputs[0]
    return variable


def _stacked_entries(node: Apply) -> list[Variable] | None:
    """The entries of a vector that is built one at a time, each perhaps still of shape (1,)."""
    if not isinstance(node.op, MakeVector | Join) or (node.outputs[0].ndim, node.outputs[0].dtype) != (1, "float64"):
        return None
    entries = [_without_reshapes(x) for x in node.inputs if x.dtype == "float64"]
    whole = node.outputs[0].type.shape == (len(entries),) and all(x.type.shape in ((), (1,)) for x in entries)
    return entries if whole else None


@graph_rewriter
def dsge_fuse_scalar_formulas(graph: FunctionGraph) -> None:
    if not any(isinstance(node.op, ScalarFormula) for node in graph.apply_nodes):
        return
    builder = FormulaBuilder()
    known: dict[Variable, Register] = {}
    leaves: dict[Variable, Register] = {}
    # Outputs of other Ops that depend on a formula. Formulas of these wait for the next pass.
    later: set[Variable] = set()
    rows: list[Register] = []
    replacements: list[tuple[Variable, slice | int, list[Variable]]] = []

    def register(x: Variable) -> Register:
        if isinstance(x, Constant):
            return builder.constant(x.data.item())
        return known[x] if x in known else leaves.setdefault(x, builder.parameter(len(leaves)))

    def emit(variable: Variable, result: Register, rest: list[Variable]) -> None:
        replacements.append((variable, len(rows), rest))
        rows.append(result)

    picked = dict.fromkeys(graph.outputs)  # formulas that are needed one by one
    order = {node: i for i, node in enumerate(graph.toposort())}
    for node in order:
        entries, output = _stacked_entries(node), node.outputs[0]
        fused = [x for x in node.inputs if x in known]
        if isinstance(node.op, ScalarFormula) and later.isdisjoint(node.inputs):
            known[output] = builder.inline(node.op.formula, [register(x) for x in node.inputs])
            continue
        if fused and _is_scalar_sum(node):
            total = functools.reduce(functools.partial(builder.step, Operation.ADD), (known[x] for x in fused))
            rest = [x for x in node.inputs if x not in known]
            if not rest:
                known[output] = total
                continue
            emit(output, total, rest)
        elif entries and any(x in known for x in entries) and all(x.ndim == 0 and x not in later for x in entries):
            replacements.append((output, slice(len(rows), len(rows) + len(entries)), []))
            rows.extend(map(register, entries))
        else:
            picked |= dict.fromkeys(fused)
        if fused or not later.isdisjoint(node.inputs):
            later.update(node.outputs)
    for x in picked:
        if x in known:
            emit(x, known[x], [])

    formula = builder.finished({(i, 0): x for i, x in enumerate(rows)}, (len(rows), 1), len(leaves))
    column = formula(pt.stack(list(leaves)) if leaves else pt.zeros(0))[:, 0]
    for variable, where, rest in sorted(replacements, key=lambda x: -order[x[0].owner]):
        if variable in graph.variables:
            new = pt.add(column[where], *rest) if rest else pt.specify_shape(column[where], variable.type.shape)
            graph.replace(variable, new, reason="dsge_fuse_scalar_formulas")


optdb["canonicalize"].register("dsge_fuse_scalar_formulas", dsge_fuse_scalar_formulas, "fast_run")


def _position(entry: Variable) -> tuple[Variable, int] | None:
    """(v, i) if the entry is v[i] or v[i : i + 1]."""
    node = entry.owner
    if not (node and isinstance(node.op, Subtensor) and node.inputs[0].ndim == 1):
        return None
    (index,) = get_constant_idx(node.op.idx_list, node.inputs, allow_partial=True)
    if isinstance(index, slice):
        index = (0 if index.start is None else index.start) if index.step is None else None
    return None if index is None or isinstance(index, Variable) else (node.inputs[0], int(index))


@register_canonicalize
@node_rewriter([MakeVector, Join])
def dsge_gather_entries(graph: FunctionGraph, node: Apply) -> list[Variable] | None:
    """Samplers split their flat vector into scalars, which the formula stacks again; and so back for its gradient."""
    positions = [_position(entry) for entry in _stacked_entries(node) or ()]
    if len(positions) < 2 or None in positions:
        return None
    (source, *others), indices = zip(*positions, strict=True)
    neighbours = [source.owner, *(client for client, _ in graph.clients[node.outputs[0]])]
    if any(other is not source for other in others) or not any(x and isinstance(x.op, KernelOp) for x in neighbours):
        return None
    return [source[np.array(indices)]]
