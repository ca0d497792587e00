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
from ops.runtime.special import digamma, normal_quantile, trigamma


class Operation(IntEnum):
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    POWER = 4
    EXP = 5
    LOG = 6
    IF_POSITIVE = 7  # the left operand where the right one is positive, otherwise NaN
    WITHIN_SUPPORT = 8  # the same, but otherwise −inf, as a log density is outside its support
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
        matrix, _ = _FORMULA.apply(parameters, self.constants, self.steps, self.cells, *self.shape)
        return matrix


class _Kind(IntEnum):
    PARAMETER = 0
    CONSTANT = 1
    STEP = 2


class Register(NamedTuple):
    """A register of a Formula that is being built, counted among those of its kind."""

    kind: _Kind
    position: int


class FormulaBuilder:
    """Collects the constants and the steps of a Formula. Each is kept once, so repeated work is done once."""

    def __init__(self) -> None:
        self._constants: dict[float, Register] = {}
        self._steps: dict[tuple[int, Register, Register], Register] = {}

    @staticmethod
    def parameter(position: int) -> Register:
        return Register(_Kind.PARAMETER, position)

    def constant(self, value: float) -> Register:
        if value not in self._constants:
            self._constants[value] = Register(_Kind.CONSTANT, len(self._constants))
        return self._constants[value]

    def step(self, operation: int, left: Register, right: Register) -> Register:
        key = (operation, left, right)
        if key not in self._steps:
            self._steps[key] = Register(_Kind.STEP, len(self._steps))
        return self._steps[key]

    def inline(self, scalar: Formula, arguments: Sequence[Register]) -> Register:
        """The single entry of another formula, at these arguments."""
        registers = [*arguments, *map(self.constant, scalar.constants.tolist())]
        for operation, left, right in scalar.steps.tolist():
            registers.append(self.step(operation, registers[left], registers[right]))
        _, _, result = scalar.cells[0]
        return registers[result]

    def finished(self, entries: Mapping[tuple[int, int], Register], shape: tuple[int, int], parameters: int) -> Formula:
        """The Formula of so many `parameters` whose matrix has these `entries`, by row and column."""
        first = {_Kind.PARAMETER: 0, _Kind.CONSTANT: parameters, _Kind.STEP: parameters + len(self._constants)}

        def number(register: Register) -> int:
            return first[register.kind] + register.position

        steps = [(operation, number(left), number(right)) for operation, left, right in self._steps]
        cells = [(row, column, number(register)) for (row, column), register in entries.items()]
        return Formula(
            constants=np.array(list(self._constants), float),
            steps=np.array(steps, np.int64).reshape(-1, 3),
            cells=np.array(cells, np.int64).reshape(-1, 3),
            shape=shape,
        )


@kernel
def run_formula(
    parameters: Vector, constants: Vector, steps: IndexTable, cells: IndexTable, rows: int, columns: int
) -> tuple[Matrix, Vector]:
    """The matrix, and the registers, which the pullback needs."""
    start = len(parameters) + len(constants)
    registers = zero_vector(start + len(steps))
    for i in range(start):
        registers[i] = parameters[i] if i < len(parameters) else constants[i - len(parameters)]
    for i in range(len(steps)):
        operation = steps[i, 0]
        a = registers[steps[i, 1]]
        b = registers[steps[i, 2]]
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
        elif operation == Operation.WITHIN_SUPPORT:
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
            value = digamma(a)
        else:  # SOFTPLUS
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
    """The gradient in the parameters, by the chain rule from the last step to the first."""
    bars = zero_vector(len(registers))
    for i in range(len(cells)):
        bars[cells[i, 2]] += matrix_bar[cells[i, 0], cells[i, 1]]
    start = len(registers) - len(steps)
    for i in range(len(steps) - 1, -1, -1):
        bar = bars[start + i]
        if bar == 0.0:  # also keeps the NaN of a rejected point out of the gradient
            continue
        operation = steps[i, 0]
        a = registers[steps[i, 1]]
        b = registers[steps[i, 2]]
        value = registers[start + i]
        # The partial derivatives of the value.
        by_a = 0.0
        by_b = 0.0
        if operation == Operation.ADD:
            by_a = 1.0
            by_b = 1.0
        elif operation == Operation.SUBTRACT:
            by_a = 1.0
            by_b = -1.0
        elif operation == Operation.MULTIPLY:
            by_a = b
            by_b = a
        elif operation == Operation.DIVIDE:
            by_a = 1.0 / b
            by_b = -value / b
        elif operation == Operation.POWER:
            by_a = b * a ** (b - 1.0)
            by_b = value * math.log(a) if a > 0.0 else 0.0
        elif operation == Operation.EXP:
            by_a = value
        elif operation == Operation.LOG:
            by_a = 1.0 / a
        elif operation in (Operation.IF_POSITIVE, Operation.WITHIN_SUPPORT, Operation.WHERE):
            by_a = 1.0 if b > 0.0 else 0.0
        elif operation == Operation.MAXIMUM:
            if a > b:
                by_a = 1.0
            else:
                by_b = 1.0
        elif operation == Operation.LOG1P:
            by_a = 1.0 / (1.0 + a)
        elif operation == Operation.STEP:
            by_a = 0.0
        elif operation == Operation.SIN:
            by_a = math.cos(a)
        elif operation == Operation.ATAN:
            by_a = 1.0 / (1.0 + a * a)
        elif operation == Operation.ERF:
            by_a = 2.0 / math.sqrt(math.pi) * math.exp(-a * a)
        elif operation == Operation.NORMINV:
            by_a = math.sqrt(2.0 * math.pi) * math.exp(0.5 * value * value)
        elif operation == Operation.GAMMALN:
            by_a = digamma(a)
        elif operation == Operation.DIGAMMA:
            by_a = trigamma(a)
        else:  # SOFTPLUS
            by_a = math.exp(a - value)
        bars[steps[i, 1]] += bar * by_a
        bars[steps[i, 2]] += bar * by_b
    return bars[: len(parameters)]


_FORMULA = KernelOp(
    run_formula,
    "parameters(p) constants(c) steps(s,three) cells(e,three) rows() columns() -> matrix(rows,columns) registers(r)",
    formula_pullback,
)
