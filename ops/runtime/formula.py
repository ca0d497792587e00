"""A matrix whose entries are formulas in a parameter vector, run by a small interpreter.

A model's few hundred scalar operations take a microsecond to interpret. As a PyTensor graph they would take
minutes to compile, for every model.
"""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ops.runtime.compiling import IndexTable, Matrix, Vector, kernel
from ops.runtime.dense import zero_vector, zeros
from ops.runtime.kernel_op import KernelOp, Tensor
from ops.runtime.special import gamma_slopes, normal_quantile


class Operation(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    POWER = 4
    EXP = 5
    LOG = 6
    IF_POSITIVE = 7  # the left operand where the right one is positive, otherwise NaN
    WALL = 8  # the same, but otherwise −inf
    MAXIMUM = 9  # the right operand if the left is NaN
    LOG1P = 10
    SOFTPLUS = 11
    STEP = 12  # 1 where the operand is positive, otherwise 0
    SIN = 13
    ATAN = 14
    ERF = 15
    WHERE = 16  # the left operand where the right one is positive, otherwise 0
    NORMINV = 17
    GAMMALN = 18  # NaN unless the operand is positive
    DIGAMMA = 19


class Formula(NamedTuple):
    """Registers hold the parameters, then `constants`, then the result of each of `steps` in turn."""

    constants: Vector
    steps: IndexTable  # operation, left register, right register
    cells: IndexTable  # row, column, register; other entries are zero
    shape: tuple[int, int]

    def __call__(self, parameters: Tensor) -> Tensor:
        return _FORMULA.apply(parameters, self.constants, self.steps, self.cells, *self.shape)[0]


# Which of a Formula's three kinds of register, and which of that kind.
type Register = tuple[int, int]


class FormulaBuilder:
    """Collects the constants and the steps of a Formula. Each is kept once, so repeated work is done once."""

    def __init__(self) -> None:
        self._constants: dict[float, int] = {}
        self._steps: dict[tuple[int, Register, Register], int] = {}

    @staticmethod
    def parameter(position: int) -> Register:
        return 0, position

    def constant(self, value: float) -> Register:
        return 1, self._constants.setdefault(value, len(self._constants))

    def step(self, operation: int, left: Register, right: Register) -> Register:
        return 2, self._steps.setdefault((operation, left, right), len(self._steps))

    def inline(self, scalar: Formula, arguments: Sequence[Register]) -> Register:
        """The single entry of another formula, at these arguments."""
        registers = [*arguments, *map(self.constant, scalar.constants.tolist())]
        for operation, left, right in scalar.steps.tolist():
            registers.append(self.step(operation, registers[left], registers[right]))
        return registers[scalar.cells[0, 2]]

    def finished(self, entries: Mapping[tuple[int, int], Register], shape: tuple[int, int], parameters: int) -> Formula:
        first = 0, parameters, parameters + len(self._constants)
        steps = [(operation, first[a] + i, first[b] + j) for operation, (a, i), (b, j) in self._steps]
        cells = [(*cell, first[kind] + i) for cell, (kind, i) in entries.items()]
        step_table, cell_table = (np.array(rows, np.int64).reshape(-1, 3) for rows in (steps, cells))
        return Formula(np.array(list(self._constants), float), step_table, cell_table, shape)


@kernel
def run_formula(
    parameters: Vector, constants: Vector, steps: IndexTable, cells: IndexTable, rows: int, columns: int
) -> tuple[Matrix, Vector]:
    start = len(parameters) + len(constants)
    registers = zero_vector(start + len(steps))
    for i in range(start):
        registers[i] = parameters[i] if i < len(parameters) else constants[i - len(parameters)]
    for i in range(len(steps)):
        operation, a, b = steps[i, 0], registers[steps[i, 1]], registers[steps[i, 2]]
        if operation == Operation.ADD:
            value = a + b
        elif operation == Operation.SUBTRACT:
            value = a - b
        elif operation == Operation.MULTIPLY:
            value = a * b
        elif operation == Operation.DIVIDE:
            value = a / b
        elif operation == Operation.POWER:
            value = a**b
        elif operation == Operation.EXP:
            value = math.exp(a)
        elif operation == Operation.LOG:
            value = math.log(a)
        elif operation == Operation.IF_POSITIVE:
            value = a if b > 0.0 else np.nan
        elif operation == Operation.WALL:
            value = a if b > 0.0 else -np.inf
        elif operation == Operation.MAXIMUM:
            value = a if a > b else b
        elif operation == Operation.LOG1P:
            value = math.log1p(a)
        elif operation == Operation.STEP:
            value = 1.0 if a > 0.0 else 0.0
        elif operation == Operation.SIN:
            value = math.sin(a)
        elif operation == Operation.ATAN:
            value = math.atan(a)
        elif operation == Operation.ERF:
            value = math.erf(a)
        elif operation == Operation.WHERE:
            value = a if b > 0.0 else 0.0
        elif operation == Operation.NORMINV:
            value = normal_quantile(a)
        elif operation == Operation.GAMMALN:
            value = math.lgamma(a) if a > 0.0 else np.nan
        elif operation == Operation.DIGAMMA:
            value = gamma_slopes(a)[0]
        else:
            value = max(a, 0.0) + math.log1p(math.exp(-abs(a)))
        registers[start + i] = value
    matrix = zeros(rows, columns)
    for i in range(len(cells)):
        matrix[cells[i, 0], cells[i, 1]] = registers[cells[i, 2]]
    return matrix, registers


@kernel
def formula_pullback(
    parameters: Vector, steps: IndexTable, cells: IndexTable, registers: Vector, matrix_bar: Matrix
) -> Vector:
    bars = zero_vector(len(registers))
    for i in range(len(cells)):
        bars[cells[i, 2]] += matrix_bar[cells[i, 0], cells[i, 1]]
    start = len(registers) - len(steps)
    for i in range(len(steps) - 1, -1, -1):
        bar, value = bars[start + i], registers[start + i]
        if bar == 0.0:  # also keeps the NaN of a rejected point out of the gradient
            continue
        operation, a, b = steps[i, 0], registers[steps[i, 1]], registers[steps[i, 2]]
        if operation == Operation.ADD:
            by_a, by_b = 1.0, 1.0
        elif operation == Operation.SUBTRACT:
            by_a, by_b = 1.0, -1.0
        elif operation == Operation.MULTIPLY:
            by_a, by_b = b, a
        elif operation == Operation.DIVIDE:
            by_a, by_b = 1.0 / b, -value / b
        elif operation == Operation.POWER:
            by_a, by_b = b * a ** (b - 1.0), value * math.log(a) if a > 0.0 else 0.0
        elif operation == Operation.EXP:
            by_a, by_b = value, 0.0
        elif operation == Operation.LOG:
            by_a, by_b = 1.0 / a, 0.0
        elif operation in (Operation.IF_POSITIVE, Operation.WALL, Operation.WHERE):
            by_a, by_b = 1.0 if b > 0.0 else 0.0, 0.0
        elif operation == Operation.MAXIMUM:
            by_a, by_b = (1.0, 0.0) if a > b else (0.0, 1.0)
        elif operation == Operation.LOG1P:
            by_a, by_b = 1.0 / (1.0 + a), 0.0
        elif operation == Operation.STEP:
            by_a, by_b = 0.0, 0.0
        elif operation == Operation.SIN:
            by_a, by_b = math.cos(a), 0.0
        elif operation == Operation.ATAN:
            by_a, by_b = 1.0 / (1.0 + a * a), 0.0
        elif operation == Operation.ERF:
            by_a, by_b = 2.0 / math.sqrt(math.pi) * math.exp(-a * a), 0.0
        elif operation == Operation.NORMINV:
            by_a, by_b = math.sqrt(2.0 * math.pi) * math.exp(0.5 * value * value), 0.0
        elif operation == Operation.GAMMALN:
            by_a, by_b = gamma_slopes(a)[0], 0.0
        elif operation == Operation.DIGAMMA:
            by_a, by_b = gamma_slopes(a)[1], 0.0
        else:
            by_a, by_b = math.exp(a - value), 0.0
        bars[steps[i, 1]] += bar * by_a
        bars[steps[i, 2]] += bar * by_b
    return bars[: len(parameters)]


_FORMULA = KernelOp(
    run_formula,
    "parameters(p) constants(c) steps(s,three) cells(e,three) rows() columns() -> matrix(rows,columns) registers(r)",
    formula_pullback,
)
