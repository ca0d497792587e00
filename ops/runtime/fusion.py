"""Scalar formulas in a PyTensor graph, and the rewrites that fuse them all into one Op.

Each parameter has a transform, a Jacobian and a prior. As ordinary PyTensor operations, 36 parameters make
thousands of nodes, and rewriting and compiling those takes longer than sampling. Fused, they are one formula
from the vector of unconstrained values.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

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

_UNFINISHED: set[type[Op]] = set()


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
    tensors = [pt.as_tensor(value).astype("float64") for value in inputs]
    if any(tensor.ndim for tensor in tensors):
        signature = ",".join(["()"] * len(tensors)) + "->()"
        return Blockwise(ScalarFormula(formula), signature=signature)(*tensors)
    return ScalarFormula(formula)(*tensors)


def postpone_fusion_beside(op_type: type[Op]) -> None:
    """Leave the formulas unfused in any graph that has such an Op, which marks it as unfinished.

    A formula that has been fused cannot be fused again with those that are added later.
    """
    _UNFINISHED.add(op_type)


def _is_scalar_sum(node: Apply) -> bool:
    adds = isinstance(node.op, Elemwise) and isinstance(node.op.scalar_op, ps.Add | ps.Identity)
    return (adds or isinstance(node.op, Sum)) and all(term.type == pt.dscalar for term in node.inputs)


def _without_reshapes(variable: Variable) -> Variable:
    while variable.owner and isinstance(variable.owner.op, DimShuffle | Reshape | SpecifyShape):
        variable = variable.owner.inputs[0]
    return variable


def _stacked_entries(node: Apply) -> list[Variable]:
    """The entries of a vector that is built one at a time, each perhaps still of shape (1,). Other nodes have none."""
    vector = node.outputs[0]
    if not isinstance(node.op, MakeVector | Join) or vector.ndim != 1 or vector.dtype != "float64":
        return []
    entries = [_without_reshapes(part) for part in node.inputs if part.dtype == "float64"]
    if vector.type.shape == (len(entries),) and all(entry.type.shape in ((), (1,)) for entry in entries):
        return entries
    return []


class _Replacement(NamedTuple):
    """`variable` becomes these `rows` of the fused formula, plus any `other_terms`."""

    variable: Variable
    rows: slice | int
    other_terms: Sequence[Variable] = ()


class _Fusion:
    """Gathers a graph's scalar formulas, node by node, into one formula whose result is a column."""

    def __init__(self, graph: FunctionGraph) -> None:
        self.builder = FormulaBuilder()
        # The variables that the formula computes, and those that it takes as its parameters.
        self.fused: dict[Variable, Register] = {}
        self.parameters: dict[Variable, Register] = {}
        # Outputs of other Ops that depend on a formula. Formulas of these wait for the next pass.
        self.downstream: set[Variable] = set()
        # An ordered set of the variables that are needed one by one.
        self.needed = dict.fromkeys(graph.outputs)
        self.rows: list[Register] = []
        self.replacements: list[_Replacement] = []

    def _register(self, variable: Variable) -> Register:
        if isinstance(variable, Constant):
            return self.builder.constant(variable.data.item())
        if variable in self.fused:
            return self.fused[variable]
        return self.parameters.setdefault(variable, self.builder.parameter(len(self.parameters)))

    def _sum(self, terms: Sequence[Variable]) -> Register:
        total = self.fused[terms[0]]
        for term in terms[1:]:
            total = self.builder.step(Operation.ADD, total, self.fused[term])
        return total

    def _can_stack(self, entries: Sequence[Variable]) -> bool:
        are_available = all(entry.ndim == 0 and entry not in self.downstream for entry in entries)
        return are_available and any(entry in self.fused for entry in entries)

    def _add_row(self, variable: Variable, register: Register, other_terms: Sequence[Variable] = ()) -> None:
        self.replacements.append(_Replacement(variable, len(self.rows), other_terms))
        self.rows.append(register)

    def visit(self, node: Apply) -> None:
        """Take in a node, all of whose ancestors have been visited."""
        output = node.outputs[0]
        is_downstream = not self.downstream.isdisjoint(node.inputs)
        if isinstance(node.op, ScalarFormula) and not is_downstream:
            arguments = [self._register(variable) for variable in node.inputs]
            self.fused[output] = self.builder.inline(node.op.formula, arguments)
            return

        fused_inputs = [variable for variable in node.inputs if variable in self.fused]
        entries = _stacked_entries(node)
        if fused_inputs and _is_scalar_sum(node):
            total = self._sum(fused_inputs)
            other_terms = [term for term in node.inputs if term not in self.fused]
            if not other_terms:
                self.fused[output] = total
                return
            self._add_row(output, total, other_terms)
        elif self._can_stack(entries):
            rows = slice(len(self.rows), len(self.rows) + len(entries))
            self.replacements.append(_Replacement(output, rows))
            self.rows.extend(map(self._register, entries))
        else:
            self.needed |= dict.fromkeys(fused_inputs)
        if fused_inputs or is_downstream:
            self.downstream.update(node.outputs)

    def finish(self) -> Tensor:
        """Complete the `replacements`, and return the column that they refer to."""
        for variable in self.needed:
            if variable in self.fused:
                self._add_row(variable, self.fused[variable])
        entries = {(i, 0): register for i, register in enumerate(self.rows)}
        formula = self.builder.finished(entries, shape=(len(self.rows), 1), parameters=len(self.parameters))
        vector = pt.stack(list(self.parameters)) if self.parameters else pt.zeros(0)
        return formula(vector)[:, 0]


@graph_rewriter
def dsge_fuse_scalar_formulas(graph: FunctionGraph) -> None:
    op_types = {type(node.op) for node in graph.apply_nodes}
    if ScalarFormula not in op_types or not op_types.isdisjoint(_UNFINISHED):
        return
    order = {node: i for i, node in enumerate(graph.toposort())}
    fusion = _Fusion(graph)
    for node in order:
        fusion.visit(node)
    column = fusion.finish()
    # The last come first, since their other terms may hold variables that are replaced too.
    for variable, rows, other_terms in sorted(fusion.replacements, key=lambda each: -order[each.variable.owner]):
        if variable not in graph.variables:
            continue
        part = column[rows]
        new = pt.add(part, *other_terms) if other_terms else pt.specify_shape(part, variable.type.shape)
        graph.replace(variable, new, reason="dsge_fuse_scalar_formulas")


optdb["canonicalize"].register("dsge_fuse_scalar_formulas", dsge_fuse_scalar_formulas, "fast_run")


def _position_in_vector(entry: Variable) -> int | None:
    """i, if the entry is v[i] or v[i : i + 1] for a vector v."""
    node = entry.owner
    if not (node and isinstance(node.op, Subtensor) and node.inputs[0].ndim == 1):
        return None
    (index,) = get_constant_idx(node.op.idx_list, node.inputs, allow_partial=True)
    if isinstance(index, slice):
        if index.step is not None:
            return None
        index = 0 if index.start is None else index.start
    return None if isinstance(index, Variable) else int(index)


@register_canonicalize
@node_rewriter([MakeVector, Join])
def dsge_gather_entries(graph: FunctionGraph, node: Apply) -> list[Variable] | None:
    """Samplers split their flat vector into scalars, which the formula stacks again; and so back for its gradient."""
    entries = _stacked_entries(node)
    positions = [_position_in_vector(entry) for entry in entries]
    if len(positions) < 2 or None in positions:
        return None
    vector = entries[0].owner.inputs[0]
    if any(entry.owner.inputs[0] is not vector for entry in entries):
        return None
    # Graphs that have none of our kernels are left as they are.
    neighbours = [vector.owner, *(client for client, _ in graph.clients[node.outputs[0]])]
    if not any(neighbour and isinstance(neighbour.op, KernelOp) for neighbour in neighbours):
        return None
    return [vector[np.array(positions)]]
