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
    filled,
    formula_pullback,
    inverse,
    kernel,
    norm,
    zero_vector,
    zeros,
)
from ops.solve.newton import Block, System, evaluate, newton, scaled_jacobian

_STEPS_FROM_A_GUESS, _STEPS_ON_A_PATH = 40, 8
# Past this the Jacobian is singular but for rounding, as when exp(y) has faded to nothing.
_LARGEST_INVERSE = 1e12
_MOST_STAGES, _SHORTEST_STAGE = 300, 1e-6


class KnownRoot(NamedTuple):
    parameters: Vector
    x: Vector


class RootSearch:
    """`system` is a Formula from (θ, x) to the matrix [r, ∂r/∂x]."""

    def __init__(self, system: Formula) -> None:
        self._constants = (*system[:3], *_blocks(system))

    def unique(self, parameters: Tensor, guess: Tensor, known: KnownRoot) -> Tensor:
        """The root, with a gradient in θ. It is NaN if none is found, or if the Jacobian there is singular."""
        return _ROOT.apply(parameters, guess, *known, *self._constants)[0]

    def any(self, parameters: Vector, guess: Vector, known: KnownRoot) -> Vector:
        """The same root, or one of a continuum. It is NaN if none is found."""
        return _ROOT.apply(parameters, guess, *known, *self._constants)[1]


def _blocks(system: Formula) -> tuple[Indices, Indices, Indices]:
    """The equations, the variables and where each block ends, so that no block needs a later one's variables."""
    size, (rows, columns) = system.shape[0], system.cells[system.cells[:, 1] > 0, :2].T
    uses = csr_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32) - 1)), (size, size))
    variable_of = csgraph.maximum_bipartite_matching(uses, "column")
    if (variable_of < 0).any():  # a unit root can leave a variable out of every equation
        return np.arange(size), np.arange(size), np.array([size])
    needs = uses[:, variable_of].tocoo()
    count, block_of = csgraph.connected_components(needs, connection="strong")
    earlier: dict[int, set[int]] = {block: set() for block in range(count)}
    for block, other in zip(block_of[needs.row].tolist(), block_of[needs.col].tolist(), strict=True):
        earlier[block] |= {other} - {block}
    groups = [np.flatnonzero(block_of == block) for block in graphlib.TopologicalSorter(earlier).static_order()]
    equations = np.concatenate(groups)
    return equations, variable_of[equations].astype(np.int64), np.cumsum([len(group) for group in groups])


@kernel
def _between(first: Vector, last: Vector, share: float) -> Vector:
    out = zero_vector(len(first))
    for i in range(len(out)):
        out[i] = (1.0 - share) * first[i] + share * last[i] if first[i] != last[i] else last[i]
    return out


@kernel
def _extrapolated(before: Vector, x: Vector, share: float) -> Vector:
    """Along the last stage, in logs where the sign held, since steady states are mostly products of powers."""
    out = _between(before, x, 1.0 + share)
    for i in range(len(x)):
        if x[i] != before[i] and 0.01 < x[i] / before[i] < 100.0:
            out[i] = x[i] * math.exp(share * math.log(x[i] / before[i]))
    return out


@kernel
def _follow(system: System, block: Block, origin: Vector, start: Vector, parameters: Vector) -> tuple[Vector, bool]:
    """Follow the root of r(θ(t), x) = (1 − t)·r(`origin`, `start`) from t = 0 to 1, as θ goes to `parameters`."""
    at_start, nothing = evaluate(system, origin, start)[0], zero_vector(len(start))
    x, found = newton(system, block, parameters, start, nothing, _STEPS_FROM_A_GUESS)
    if found:
        return x, True
    misses = zero_vector(len(start))
    for i in block[0]:
        misses[i] = at_start[i, 0]
    x = before = _between(start, start, 0.0)
    done, stage, last_stage = 0.0, 0.25, 1.0
    for _ in range(_MOST_STAGES):
        t = min(done + stage, 1.0)
        guess, target = _extrapolated(before, x, (t - done) / last_stage), _between(misses, nothing, t)
        ahead, found = newton(system, block, _between(origin, parameters, t), guess, target, _STEPS_ON_A_PATH)
        if found and t == 1.0:
            return ahead, True
        if found:
            before, x, last_stage, done, stage = x, ahead, t - done, t, 1.6 * stage
        else:
            stage = 0.4 * (t - done)
            if stage < _SHORTEST_STAGE:
                break
    return x, False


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
    size, least = len(guess), zero_vector(len(guess))
    for j in range(size):
        # What is zero at the known root will be rounding error elsewhere, and must not be measured against that.
        guessed = abs(guess[j]) if guess[j] else 1.0
        least[j] = guessed if abs(known[j]) < 1e-9 * guessed else 0.0
    system, whole = (constants, steps, cells, least), (equations, variables)
    failed, J_inverse = filled(2, size, np.nan), zeros(size, size)
    for value in parameters:
        if math.isnan(value):
            return failed[0], failed[1], J_inverse
    x, found = newton(system, whole, parameters, guess, zero_vector(size), _STEPS_FROM_A_GUESS)
    if not found:
        x, found = _follow(system, whole, origin, known, parameters)
    if not found:
        x, first = _between(guess, guess, 0.0), 0
        for last in ends:
            x, found = _follow(system, (equations[first:last], variables[first:last]), parameters, x, parameters)
            if not found:
                return failed[0], failed[1], J_inverse
            first = last

    J, row_units, units = scaled_jacobian(evaluate(system, parameters, x)[0], whole, x, x, least)
    scaled_inverse = inverse(J)[0]
    for j in range(size):
        for i in range(size):
            J_inverse[variables[j], equations[i]] = units[j] * scaled_inverse[j, i] / row_units[i]
    return _between(x, x, 0.0) if norm(scaled_inverse) < _LARGEST_INVERSE else failed[0], x, J_inverse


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
    if math.isnan(x[0]):
        return zero_vector(len(parameters)), zero_vector(size)
    values_bar = zeros(size, size + 1)
    add_dot(values_bar[:, :1], J_inverse.T, x_bar.reshape((size, 1)), -1.0)
    registers = evaluate((constants, steps, cells, x), parameters, x)[1]
    return formula_pullback(parameters, steps, cells, registers, values_bar), zero_vector(size)


_ROOT = KernelOp(
    _root,
    "parameters(p) guess(m) origin(p) known(m) constants(c) steps(s,three) cells(e,three) equations(m) variables(m) "
    "ends(b) -> x(m) any_root(m) J_inverse(m,m)",
    _root_pullback,
)
