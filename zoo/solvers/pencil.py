"""The matrix A·z + B + C/z of a linearised model, which is singular where the model has the root z."""

import collections
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from zoo.common import Array
from zoo.economy import Parameter
from zoo.solvers.first_order import LinearisedModel
from zoo.symbolic import Constant, Expression, is_constant, named, substitute

type Row = dict[int, Expression]
type Block = tuple[NDArray[np.intp], NDArray[np.intp]]  # rows and columns

# A pivot may be this much smaller than the best one, if it keeps the formula shorter.
_PIVOT_SHARE = 0.02


class Pencil:
    def __init__(self, matrices: LinearisedModel, z: float) -> None:
        self.matrices, self.z = matrices, z
        self.rows: list[Row] = [{} for _ in matrices.variables]
        self._columns = matrices.leading, np.arange(len(self.rows)), matrices.lagged
        for entries, columns, factor in zip(matrices.entries, self._columns, (z, 1, 1 / z), strict=False):
            for (i, j), entry in entries.items():
                self.rows[i][int(columns[j])] = self.rows[i].get(int(columns[j]), 0) + factor * entry

    def at(self, coefficients: Sequence[Array]) -> Array:
        matrix = np.zeros((len(self.rows),) * 2)
        for part, columns, factor in zip(coefficients, self._columns, (self.z, 1, 1 / self.z), strict=False):
            matrix[:, columns] += factor * part
        return matrix

    def blocks(self) -> list[Block]:
        """The diagonal blocks of its triangular form. Their determinants are the factors of its own."""
        cells = np.transpose([(i, j) for i, row in enumerate(self.rows) for j in row]).astype(np.int32)
        pattern = sparse.csr_array((np.ones(cells.shape[1]), tuple(cells)), (len(self.rows),) * 2)
        matched = csgraph.maximum_bipartite_matching(pattern, "column")
        if matched.min() < 0:
            return []
        count, labels = csgraph.connected_components(pattern[:, matched], connection="strong")
        return [(np.flatnonzero(labels == k), matched[labels == k]) for k in range(count)]

    def lone_parameters(self, block: Block) -> dict[str, int]:
        """The parameters that are in just one of the block's rows, each with that row."""
        rows = collections.defaultdict(list)
        for i in block[0]:
            for parameter in named((x for j, x in self.rows[i].items() if j in block[1]), Parameter):
                rows[parameter.name].append(int(i))
        return {name: found[0] for name, found in rows.items() if len(found) == 1}

    def singular_value_of(self, name: str, block: Block, examples: Array) -> Expression | None:
        """The formula for the value of a lone parameter at which the block is singular, if it enters linearly.

        Its row is r + value·s. Eliminating the other rows leaves one number of each of r and s, and the value is minus
        their ratio. The pivots are those that are safe in all the `examples` of the block.
        """
        own, columns = self.lone_parameters(block)[name], block[1].tolist()
        rows = {int(i): {j: x for j, x in self.rows[i].items() if j in columns} for i in block[0]}
        numbers = {i: {j: examples[:, k, columns.index(j)] for j in row} for k, (i, row) in enumerate(rows.items())}
        at_zero, at_one = (_with_value(rows[own], name, value) for value in (0, 1))
        slope = {j: at_one[j] - x for j, x in at_zero.items() if x is not at_one[j]}
        del rows[own], numbers[own]
        while rows:
            if (pivot := _pivot(numbers)) is None:
                return None
            i, j = pivot
            for pivot_row, others in (
                (rows.pop(i), [*rows.values(), at_zero, slope]),
                (numbers.pop(i), numbers.values()),
            ):
                for row in others:
                    _eliminate(row, pivot_row, j)
        if not slope or is_constant(last := next(iter(slope.values())), 0):
            return None
        return -next(iter(at_zero.values()), Constant(0)) / last


def _with_value(row: Row, name: str, value: float) -> Row:
    entries = substitute(row.values(), lambda x: Constant(value) if isinstance(x, Parameter) and x.name == name else x)
    return dict(zip(row, entries, strict=True))


def _eliminate[T: (Expression, Array)](row: dict[int, T], pivot_row: Mapping[int, T], column: int) -> None:
    if column in row:
        factor = row.pop(column) / pivot_row[column]
        for j, x in pivot_row.items():
            if j != column:
                row[j] = row.get(j, 0) - factor * x


def _pivot(numbers: Mapping[int, Mapping[int, Array]]) -> tuple[int, int] | None:
    """Markowitz's choice: among the entries that are large enough, the one that fills in the fewest others."""
    sizes: dict[tuple[int, int], float] = {}
    for i, row in numbers.items():
        if row:
            values = np.array(list(row.values()))
            shares = values / np.abs(values).max(axis=0).clip(1e-300)
            # An entry that changes sign passes through zero.
            least = np.abs(shares).min(axis=1) * np.where(np.ptp(np.sign(shares), axis=1), 1e-6, 1)
            sizes |= {(i, j): x for j, x in zip(row, least.tolist(), strict=True)}
    if not (best := max(sizes.values(), default=0)) > 0:
        return None
    uses = collections.Counter(j for _, j in sizes)
    large = (cell for cell, size in sizes.items() if size >= _PIVOT_SHARE * best)
    return min(large, key=lambda cell: ((len(numbers[cell[0]]) - 1) * (uses[cell[1]] - 1), -sizes[cell]))
