"""The matrix A·z + B + C/z of a linearised model, which is singular where the model has the root z."""

import collections
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from zoo.common import Array
from zoo.economy import Parameter
from zoo.solvers.first_order import LinearisedModel
from zoo.symbolic import Constant, Expression, is_constant, named, substitute

# The entries of a row that are not always zero, by column.
type Row = dict[int, Expression]

# A pivot may be this much smaller than the best one, if it keeps the formula shorter.
_PIVOT_SHARE = 0.02
# An entry whose sign differs between the examples passes through zero, so it counts as this much smaller.
_SIGN_CHANGE_PENALTY = 1e-6


class Block(NamedTuple):
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]


class Pencil:
    def __init__(self, model: LinearisedModel, z: float) -> None:
        size = len(model.variables)
        # For each of A, B and C: the variables that its columns stand for, and its power of z.
        self._parts = [(model.leading, z), (np.arange(size), 1), (model.lagged, 1 / z)]
        self.rows: list[Row] = [{} for _ in range(size)]
        for (variables, factor), entries in zip(self._parts, model.entries, strict=False):
            for (i, j), entry in entries.items():
                column = int(variables[j])
                self.rows[i][column] = self.rows[i].get(column, 0) + factor * entry

    def at(self, coefficients: Sequence[Array]) -> Array:
        """Its value, given those of A, B and C."""
        size = len(self.rows)
        matrix = np.zeros((size, size))
        for (variables, factor), part in zip(self._parts, coefficients, strict=False):
            matrix[:, variables] += factor * part
        return matrix

    def blocks(self) -> list[Block]:
        """The diagonal blocks of its triangular form. Their determinants are the factors of its own."""
        size = len(self.rows)
        cells = [(i, j) for i, row in enumerate(self.rows) for j in row]
        rows, columns = np.array(cells, np.int32).T
        pattern = sparse.csr_array((np.ones(len(cells)), (rows, columns)), shape=(size, size))
        column_of_row = csgraph.maximum_bipartite_matching(pattern, perm_type="column")
        if column_of_row.min() < 0:  # singular whatever the parameters are
            return []
        count, labels = csgraph.connected_components(pattern[:, column_of_row], connection="strong")
        return [Block(np.flatnonzero(labels == label), column_of_row[labels == label]) for label in range(count)]

    def lone_parameters(self, block: Block) -> dict[str, int]:
        """The parameters that are in just one of the block's rows, each with that row."""
        rows_of = collections.defaultdict(list)
        for i, row in self._rows_in(block).items():
            for parameter in named(row.values(), Parameter):
                rows_of[parameter.name].append(i)
        return {name: rows[0] for name, rows in rows_of.items() if len(rows) == 1}

    def _rows_in(self, block: Block) -> dict[int, Row]:
        columns = set(block.columns.tolist())
        rows = {}
        for i in block.rows.tolist():
            rows[i] = {j: entry for j, entry in self.rows[i].items() if j in columns}
        return rows

    def value_that_makes_singular(self, name: str, block: Block, examples: Array) -> Expression | None:
        """The formula for the value of a lone parameter at which the block is singular, if it enters linearly.

        Its row is intercept + value·derivative. Eliminating the other rows leaves one entry of each of the two, and the
        value is minus their ratio. The pivots are those that are safe in all the `examples`, which are values of the
        block with the shape (examples, rows, columns).
        """
        formulas = self._rows_in(block)
        columns = block.columns.tolist()
        numbers = {}
        for position, (i, row) in enumerate(formulas.items()):
            numbers[i] = {j: examples[:, position, columns.index(j)] for j in row}

        own = self.lone_parameters(block)[name]
        intercept = _with_value(formulas[own], name, 0)
        at_one = _with_value(formulas[own], name, 1)
        derivative = {j: at_one[j] - entry for j, entry in intercept.items() if entry is not at_one[j]}
        del formulas[own], numbers[own]

        while formulas:
            pivot = _pivot(numbers)
            if pivot is None:
                return None
            i, j = pivot
            pivot_formulas = formulas.pop(i)
            for row in (*formulas.values(), intercept, derivative):
                _eliminate(row, pivot_formulas, j)
            pivot_numbers = numbers.pop(i)
            for values in numbers.values():
                _eliminate(values, pivot_numbers, j)

        denominator = _only_entry(derivative)
        if is_constant(denominator, 0):
            return None
        return -_only_entry(intercept) / denominator


def _only_entry(row: Row) -> Expression:
    return next(iter(row.values()), Constant(0))


def _with_value(row: Row, name: str, value: float) -> Row:
    def replace(symbol: Expression) -> Expression:
        return Constant(value) if isinstance(symbol, Parameter) and symbol.name == name else symbol

    return dict(zip(row, substitute(row.values(), replace), strict=True))


def _eliminate[T: (Expression, Array)](row: dict[int, T], pivot_row: Mapping[int, T], column: int) -> None:
    if column not in row:
        return
    factor = row.pop(column) / pivot_row[column]
    for j, entry in pivot_row.items():
        if j != column:
            row[j] = row.get(j, 0) - factor * entry


def _pivot(numbers: Mapping[int, Mapping[int, Array]]) -> tuple[int, int] | None:
    """Markowitz's choice: among the entries that are large enough, the one that fills in the fewest others."""
    sizes = {}
    for i, row in numbers.items():
        for j, size in _relative_sizes(row).items():
            sizes[i, j] = size
    best = max(sizes.values(), default=0)
    if not best > 0:
        return None
    column_counts = collections.Counter(j for _, j in sizes)

    def cost(cell: tuple[int, int]) -> tuple[int, float]:
        i, j = cell
        fill_in = (len(numbers[i]) - 1) * (column_counts[j] - 1)
        return fill_in, -sizes[cell]

    return min((cell for cell, size in sizes.items() if size >= _PIVOT_SHARE * best), key=cost)


def _relative_sizes(row: Mapping[int, Array]) -> dict[int, float]:
    """Each entry's size beside the largest in its row, in the example where that is least."""
    if not row:
        return {}
    values = np.array(list(row.values()))
    shares = values / np.abs(values).max(axis=0).clip(1e-300)
    changes_sign = np.ptp(np.sign(shares), axis=1) != 0
    sizes = np.abs(shares).min(axis=1) * np.where(changes_sign, _SIGN_CHANGE_PENALTY, 1)
    return dict(zip(row, sizes.tolist(), strict=True))
