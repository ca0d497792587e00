"""A root of a system of formulas r(θ, x) = 0, with its implicit gradient.

Three searches run in turn until one succeeds. None remembers an earlier call, so the result depends on θ alone.

1. Newton's method from the guess.
2. Continuation from a root that is known at other parameters: θ moves from there in steps, each solved from the last.
3. From the guess again, one block of equations at a time, with the residuals brought down to zero in steps.
"""

import graphlib
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ops.runtime import (
    Formula,
    IndexTable,
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    add_dot,
    copy_vector,
    filled,
    formula_pullback,
    inverse,
    kernel,
    norm,
    zero_vector,
    zeros,
)
from ops.solve.newton import Block, Residuals, evaluate, jacobian_at, newton

_STEPS_FROM_A_GUESS = 40
_STEPS_A_STAGE = 8
# Past this the Jacobian is singular but for rounding, as when exp(y) has faded to nothing.
_LARGEST_INVERSE = 1e12
_MAX_STAGES = 300
_SHORTEST_STAGE = 1e-6


class KnownRoot(NamedTuple):
    parameters: Vector
    x: Vector


class RootSearch:
    """`system` is a Formula from (θ, x) to the matrix [r, ∂r/∂x]."""

    def __init__(self, system: Formula) -> None:
        self._tables = (system.constants, system.steps, system.cells, *_block_triangular_order(system))

    def unique(self, parameters: Tensor, guess: Tensor, known: KnownRoot) -> Tensor:
        """The root, with a gradient in θ. It is NaN if none is found, or if the Jacobian there is singular."""
        unique_root, _, _ = _ROOT.apply(parameters, guess, known.parameters, known.x, *self._tables)
        return unique_root

    def any(self, parameters: Vector, guess: Vector, known: KnownRoot) -> Vector:
        """The same root, or one of a continuum. It is NaN if none is found."""
        _, any_root, _ = _ROOT.apply(parameters, guess, known.parameters, known.x, *self._tables)
        return any_root


class _Order(NamedTuple):
    """The equations and the variables, block after block, and the position at which each block ends."""

    equations: Indices
    variables: Indices
    ends: Indices


def _block_triangular_order(system: Formula) -> _Order:
    """An order in which no block needs a later one's variables."""
    size, _ = system.shape
    rows, columns, _ = system.cells.T.astype(np.int32)
    in_jacobian = columns > 0
    entries = (rows[in_jacobian], columns[in_jacobian] - 1)
    uses = csr_array((np.ones(in_jacobian.sum()), entries), shape=(size, size))
    variable_of = csgraph.maximum_bipartite_matching(uses, perm_type="column")
    if (variable_of < 0).any():  # a unit root can leave a variable out of every equation
        return _Order(np.arange(size), np.arange(size), ends=np.array([size]))

    # One equation needs another if it uses that one's variable. Those that need each other form a block.
    needs = uses[:, variable_of].tocoo()
    count, block_of = csgraph.connected_components(needs, connection="strong")
    prerequisites: dict[int, set[int]] = {block: set() for block in range(count)}
    for block, other in zip(block_of[needs.row].tolist(), block_of[needs.col].tolist(), strict=True):
        if other != block:
            prerequisites[block].add(other)
    blocks = [np.flatnonzero(block_of == block) for block in graphlib.TopologicalSorter(prerequisites).static_order()]
    equations = np.concatenate(blocks)
    ends = np.cumsum([len(block) for block in blocks])
    return _Order(equations, variable_of[equations].astype(np.int64), ends)


@kernel
def _interpolated(first: Vector, last: Vector, share: float) -> Vector:
    out = copy_vector(last)
    for i in range(len(out)):
        if first[i] != last[i]:
            out[i] = (1.0 - share) * first[i] + share * last[i]
    return out


@kernel
def _extrapolated(before: Vector, x: Vector, share: float) -> Vector:
    """Along the last stage, in logs where the sign held, since steady states are mostly products of powers."""
    out = _interpolated(before, x, 1.0 + share)
    for i in range(len(x)):
        if x[i] != before[i] and 0.01 < x[i] / before[i] < 100.0:
            out[i] = x[i] * math.exp(share * math.log(x[i] / before[i]))
    return out


@kernel
def _continuation(
    residuals: Residuals, block: Block, origin: Vector, start: Vector, parameters: Vector
) -> tuple[Vector, bool]:
    """Follow the root of r(θ(t), x) = (1 − t)·r(`origin`, `start`) from t = 0 to 1, as θ goes to `parameters`."""
    zero = zero_vector(len(start))
    x, is_found = newton(residuals, block, parameters, start, zero, _STEPS_FROM_A_GUESS)
    if is_found:
        return x, True

    values_at_start = evaluate(residuals, origin, start).values
    first_target = zero_vector(len(start))
    for i in block.equations:
        first_target[i] = values_at_start[i, 0]
    x = copy_vector(start)
    x_before = x
    reached = 0.0
    stage = 0.25
    last_stage = 1.0
    for _ in range(_MAX_STAGES):
        t = min(reached + stage, 1.0)
        guess = _extrapolated(x_before, x, (t - reached) / last_stage)
        target = _interpolated(first_target, zero, t)
        root, is_found = newton(residuals, block, _interpolated(origin, parameters, t), guess, target, _STEPS_A_STAGE)
        if is_found and t == 1.0:
            return root, True
        if is_found:
            x_before = x
            x = root
            last_stage = t - reached
            reached = t
            stage *= 1.6
        else:
            stage = 0.4 * (t - reached)
            if stage < _SHORTEST_STAGE:
                break
    return x, False


@kernel
def _block_by_block(
    residuals: Residuals, whole: Block, ends: Indices, parameters: Vector, guess: Vector
) -> tuple[Vector, bool]:
    x = copy_vector(guess)
    first = 0
    for stop in ends:
        block = Block(whole.equations[first:stop], whole.variables[first:stop])
        x, is_found = _continuation(residuals, block, parameters, x, parameters)
        if not is_found:
            return x, False
        first = stop
    return x, True


@kernel
def _root(
    parameters: Vector,
    guess: Vector,
    origin: Vector,
    known: Vector,
    constants: Vector,
    steps: IndexTable,
    cells: IndexTable,
    equations: Indices,
    variables: Indices,
    ends: Indices,
) -> tuple[Vector, Vector, Matrix]:
    """The root if it is locally unique, the root, and the inverse of the Jacobian there."""
    size = len(guess)
    no_unique_root = filled(1, size, np.nan)[0]
    J_inverse = zeros(size, size)
    for value in parameters:
        if math.isnan(value):
            return no_unique_root, copy_vector(no_unique_root), J_inverse

    # What is zero at the known root will be rounding error elsewhere, and must not be measured against that.
    least_units = zero_vector(size)
    for j in range(size):
        guessed_size = abs(guess[j]) if guess[j] else 1.0
        if abs(known[j]) < 1e-9 * guessed_size:
            least_units[j] = guessed_size
    residuals = Residuals(constants, steps, cells, least_units)
    whole = Block(equations, variables)
    x, is_found = newton(residuals, whole, parameters, guess, zero_vector(size), _STEPS_FROM_A_GUESS)
    if not is_found:
        x, is_found = _continuation(residuals, whole, origin, known, parameters)
    if not is_found:
        x, is_found = _block_by_block(residuals, whole, ends, parameters, guess)
    if not is_found:
        return no_unique_root, copy_vector(no_unique_root), J_inverse

    J, equation_units, variable_units = jacobian_at(residuals, whole, parameters, x)
    scaled_inverse = inverse(J)
    for j in range(size):
        for i in range(size):
            J_inverse[variables[j], equations[i]] = variable_units[j] * scaled_inverse[j, i] / equation_units[i]
    unique_root = copy_vector(x) if norm(scaled_inverse) < _LARGEST_INVERSE else no_unique_root
    return unique_root, x, J_inverse


@kernel
def _root_pullback(
    parameters: Vector,
    constants: Vector,
    steps: IndexTable,
    cells: IndexTable,
    x: Vector,
    J_inverse: Matrix,
    x_bar: Vector,
) -> tuple[Vector, Vector]:
    """By the implicit function theorem dx = −J⁻¹·(∂r/∂θ)·dθ. The root does not depend on the guess."""
    size = len(x)
    guess_bar = zero_vector(size)
    if math.isnan(x[0]):
        return zero_vector(len(parameters)), guess_bar
    values_bar = zeros(size, size + 1)
    add_dot(values_bar[:, :1], J_inverse.T, x_bar.reshape((size, 1)), -1.0)
    residuals = Residuals(constants, steps, cells, least_units=zero_vector(size))
    registers = evaluate(residuals, parameters, x).registers
    return formula_pullback(parameters, steps, cells, registers, values_bar), guess_bar


_ROOT = KernelOp(
    _root,
    "parameters(p) guess(m) origin(p) known(m) constants(c) steps(s,three) cells(e,three) equations(m) variables(m) "
    "ends(b) -> x(m) any_root(m) J_inverse(m,m)",
    _root_pullback,
)
