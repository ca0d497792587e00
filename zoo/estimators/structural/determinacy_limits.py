"""Limits that nobody declared: the values of a parameter past which the model has no unique stable solution.

The Blanchard-Kahn conditions count the stable roots. That count changes where a root crosses z = 1 or z = −1, so where
det(A·z + B + C/z) = 0. The determinant is linear in a coefficient that enters one equation, such as the response to
inflation or a persistence, and so gives a formula for its limit.

The search has three steps. A test point far in each tail of each prior shows which parameters may need a limit. The
determinant proposes formulas for those. A formula is kept only if no trial point beyond it has a solution.
"""

import functools
import graphlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import ops
from ops.runtime import Tensor, array_module, fusible, is_symbolic
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.economy import Economy
from zoo.priors import Prior
from zoo.solvers import Block, Pencil, linearise
from zoo.symbolic import Expression, Named, walk
from zoo.symbolic.compiled import compile_column

# The solver counts a root as stable up to this modulus.
_RADIUS = 1 + 1e-6
_TRIALS = 160
# Every other trial point has twice the prior's spread, since the data may pull the posterior into its tails.
_TRIAL_SPREADS = (1, 2)
# Trial points leave out this much of each tail of a prior.
_TRIAL_TAIL = 0.005
# A test point is at the first of these tail probabilities that the declared bounds allow.
_TEST_TAILS = np.array([1e-6, 1e-4, 1e-2, 0.1])
# So many trial points with a solution are used to choose the formulas.
_EXAMPLES = 12
_JUST_BEYOND = 1e-5  # in prior standard deviations

type Point = dict[str, float]


class Side(NamedTuple):
    """One end of the range of an estimated parameter."""

    parameter: str
    is_lower: bool


@dataclass(frozen=True)
class LimitSearch:
    """What the limits depend on. Equal searches have the same result, which is cached."""

    economy: Economy
    # For each subsample, the estimator's name for each of the Economy's parameters.
    subsamples: Sequence[Mapping[str, str]]
    fixed: Point
    start: Point
    priors: Mapping[str, Prior]
    # For each parameter that can take a limit, the others that its declared bounds use.
    needs: Mapping[str, Sequence[str]]
    # The parameters whose declared bounds a point breaks.
    out_of_bounds: Callable[[Point], list[str]] = field(repr=False)

    @functools.cached_property
    def trial_points(self) -> list[Point]:
        """The start, and random points within the declared bounds."""
        normals = np.random.default_rng(0).normal(size=(len(self.priors), _TRIALS))
        probabilities = special.ndtr(normals * np.resize(_TRIAL_SPREADS, _TRIALS)).clip(_TRIAL_TAIL, 1 - _TRIAL_TAIL)
        columns = [prior.quantile(row) for prior, row in zip(self.priors.values(), probabilities, strict=True)]
        points = [self.start]
        for values in np.transpose(columns).tolist():
            point = dict(zip(self.priors, values, strict=True))
            point |= {name: self.start[name] for name in self.out_of_bounds(point)}
            if not self.out_of_bounds(point):
                points.append(point)
        return points

    @functools.cached_property
    def test_points(self) -> dict[Side, Point]:
        """The start, with one parameter as far out on one side as its declared bounds allow."""
        points = {}
        for name in self.needs:
            for is_lower in (True, False):
                probabilities = _TEST_TAILS if is_lower else 1 - _TEST_TAILS
                for value in self.priors[name].quantile(probabilities).tolist():
                    point = self.start | {name: value}
                    if not self.out_of_bounds(point):
                        points[Side(name, is_lower)] = point
                        break
        return points

    def prior_sd(self, name: str) -> float:
        """From the quantiles, since a prior may have no variance."""
        low, high = self.priors[name].quantile(np.array([0.16, 0.84]))
        return float(high - low) / 2

    @functools.cached_property
    def _key(self) -> tuple[object, ...]:
        tails = [prior.quantile(_TEST_TAILS).tolist() for prior in self.priors.values()]
        return linearise(self.economy), repr((self.subsamples, self.fixed, self.needs, self.test_points, tails))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LimitSearch) and self._key == other._key


class _Subsample:
    """The Economy's coefficients in one subsample, as functions of the estimator's parameters."""

    def __init__(self, search: LimitSearch, names: Mapping[str, str]) -> None:
        self.search = search
        self.names = names
        self.model = linearise(search.economy)
        # What a coefficient's formula may use: parameters, then unknowns defined by an equation, then steady states.
        self.inputs = [*names, *self.model.roots.names, *search.economy.variables]

    def input_values(self, values: Values) -> Tensor:
        """The values of `inputs`, less any steady state that is not used. Missing parameters stay at the start."""
        known = {**self.search.fixed, **self.search.start, **values}
        entries = [_as_float64(known[name]) for name in self.names.values()]
        xp = array_module(*entries)
        parameters = self.model.roots.appended_to(xp.stack(entries))
        if not self.model.uses_steady_state:
            return parameters
        return xp.concatenate([parameters, self.model.steady_state(parameters)])

    def coefficients(self, point: Point) -> Sequence[Array]:
        values = self.input_values(point)
        parameter_count = len(self.inputs) - len(self.search.economy.variables)
        return self.model.coefficients(values[:parameter_count], values[parameter_count:])

    def is_determinate(self, point: Point) -> bool | None:
        """Whether there is a unique stable solution. None if the coefficients themselves do not exist."""
        coefficients = self.coefficients(point)
        if not all(np.isfinite(matrix).all() for matrix in coefficients):
            return None
        G, _ = ops.solve_rational_expectations(*coefficients, leading=self.model.leading, lagged=self.model.lagged)
        return bool(np.isfinite(G).all())

    def sides_without_solution(self) -> list[Side]:
        """The sides whose test point has coefficients, but no unique stable solution."""
        return [
            side
            for side, point in self.search.test_points.items()
            if side.parameter in self.names.values() and self.is_determinate(point) is False
        ]


def _as_float64(value: Tensor) -> Tensor:
    return value if is_symbolic(value) else np.float64(value)


class DeterminacyLimit:
    """A limit of one parameter, as a function of the estimated parameters that it `needs`."""

    def __init__(self, side: Side, formula: Expression, subsample: _Subsample) -> None:
        self.side = side
        self._subsample = subsample
        used = {node.name for node in walk([formula]) if isinstance(node, Named)}
        self._positions = {name: i for i, name in enumerate(subsample.inputs) if name in used}
        self._formula = compile_column([formula], list(self._positions))

        estimated = subsample.search.priors
        direct = [subsample.names[name] for name in self._positions if subsample.names.get(name) in estimated]
        # Through the steady state it may depend on parameters that the formula does not name.
        self._derived_positions = [i for name, i in self._positions.items() if name not in subsample.names]
        self._indirect = [name for name in estimated if name != side.parameter and self._moves_derived_inputs(name)]
        self.needs = list(dict.fromkeys([*direct, *self._indirect]))

    def _moves_derived_inputs(self, name: str) -> bool:
        if not self._derived_positions:
            return False
        subsample = self._subsample
        at_start = subsample.input_values({})[self._derived_positions]
        for point in subsample.search.trial_points[1:_EXAMPLES]:
            moved = subsample.input_values({name: point[name]})[self._derived_positions]
            if np.abs(moved - at_start).max() > 1e-11 * np.abs(at_start).max():
                return True
        return False

    def at(self, values: Values) -> Tensor:
        subsample = self._subsample
        known = {**subsample.search.fixed, **values}
        if self._derived_positions:
            derived = subsample.input_values({name: values[name] for name in self._indirect})
        arguments = [
            known[subsample.names[name]] if name in subsample.names else derived[position]
            for name, position in self._positions.items()
        ]
        if is_symbolic(*arguments):
            return fusible(self._formula, *map(_as_float64, arguments))
        return float(self._formula(np.array(arguments, float))[0, 0])


class _Candidate(NamedTuple):
    """A parameter that may take a block's limit. They sort by how much that limit varies between the examples."""

    variation: float
    name_in_economy: str
    side: Side


class _Trials:
    """The trial points at which a subsample's coefficients exist, and which of them have a unique stable solution."""

    def __init__(self, subsample: _Subsample, sides_to_limit: Collection[Side]) -> None:
        self.subsample = subsample
        self.search = subsample.search
        self.sides_to_limit = sides_to_limit
        self.points: list[Point] = []
        verdicts = []
        for point in self.search.trial_points:
            is_determinate = subsample.is_determinate(point)
            if is_determinate is not None:
                self.points.append(point)
                verdicts.append(is_determinate)
        self.is_determinate = np.array(verdicts, bool)
        self.examples = [self.points[i] for i in np.flatnonzero(self.is_determinate)[:_EXAMPLES]]

    def _block_at(self, pencil: Pencil, block: Block, points: Sequence[Point]) -> Array:
        cells = np.ix_(block.rows, block.columns)
        return np.array([pencil.at(self.subsample.coefficients(point))[cells] for point in points])

    def proposals(self, pencil: Pencil, block: Block) -> Iterator[DeterminacyLimit]:
        """Limits of the parameters in which the block's determinant is linear, the one that varies least first."""
        wanted = {side.parameter for side in self.sides_to_limit}
        names = [name for name in pencil.lone_parameters(block) if self.subsample.names[name] in wanted]
        if not names:
            return
        examples = self._block_at(pencil, block, self.examples)
        candidates = [self._candidate(name, pencil, block, examples) for name in names]
        for candidate in sorted(filter(None, candidates)):
            formula = pencil.value_that_makes_singular(candidate.name_in_economy, block, examples)
            if formula is not None:
                yield DeterminacyLimit(candidate.side, formula, self.subsample)

    def _candidate(self, name_in_economy: str, pencil: Pencil, block: Block, examples: Array) -> _Candidate | None:
        """None unless the determinant is linear in the parameter, and reaches zero on a side that needs a limit."""
        name = self.subsample.names[name_in_economy]
        step = 0.01 * self.search.prior_sd(name)
        before = np.linalg.slogdet(examples)

        def relative_change(shift: float) -> Array:
            points = [point | {name: point[name] + shift} for point in self.examples]
            after = np.linalg.slogdet(self._block_at(pencil, block, points))
            return after.sign * before.sign * np.exp(after.logabsdet - before.logabsdet) - 1

        with np.errstate(all="ignore"):
            up = relative_change(step)
            down = relative_change(-step)
            is_linear = np.median(np.abs(1 + down / up)) < 1e-5
            side = Side(name, is_lower=bool(np.median(up) > 0))
            if not is_linear or side not in self.sides_to_limit:
                return None
            limits = np.array([point[name] for point in self.examples]) - step / up
            return _Candidate(stats.iqr(limits) / step, name_in_economy, side)

    def confirm(self, limit: DeterminacyLimit) -> bool:
        """Whether the limit excludes the test point that has no solution, and nothing that has one."""
        name = limit.side.parameter
        inwards = 1 if limit.side.is_lower else -1
        test_point = self.search.test_points[limit.side]
        if not inwards * (test_point[name] - limit.at(test_point)) < 0:
            return False
        values = np.array([point[name] for point in self.points])
        limits = np.array([limit.at(point) for point in self.points])
        is_inside = inwards * (values - limits) > 0
        if not is_inside[self.is_determinate].all():
            return False
        return not any(map(self.subsample.is_determinate, self._points_beyond(limit.side, limits)))

    def _points_beyond(self, side: Side, limits: Array) -> list[Point]:
        """The trial points with the parameter moved past its `limits`: half of them barely, and half by any amount."""
        name = side.parameter
        inwards = 1 if side.is_lower else -1
        lowest, highest = self.search.priors[name].quantile(np.array([_TEST_TAILS[0], 1 - _TEST_TAILS[0]]))
        end_of_prior = lowest if side.is_lower else highest
        rng = np.random.default_rng(0)
        near = limits - inwards * _JUST_BEYOND * self.search.prior_sd(name)
        far = limits + rng.random(len(limits)) * (end_of_prior - limits)
        values = np.where(rng.random(len(limits)) < 0.5, near, far)
        is_usable = (inwards * (limits - values) > 0) & (lowest < values) & (values < highest)
        points = [self.points[i] | {name: values[i]} for i in np.flatnonzero(is_usable)]
        return [point for point in points if not self.search.out_of_bounds(point)]


def _is_acyclic(needs: Mapping[str, Sequence[str]]) -> bool:
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError:
        return False
    return True


def _blocks_on_unit_circle(subsample: _Subsample) -> Iterator[tuple[Pencil, Block]]:
    for z in (_RADIUS, -_RADIUS):
        pencil = Pencil(subsample.model, z)
        for block in pencil.blocks():
            yield pencil, block


@functools.lru_cache(maxsize=8)
def find_determinacy_limits(search: LimitSearch) -> list[DeterminacyLimit]:
    """At most one limit for each factor of the determinant. No two of them depend on each other's parameter."""
    limits = []
    needs = dict(search.needs)
    for names in search.subsamples:
        subsample = _Subsample(search, names)
        sides = subsample.sides_without_solution()
        if not sides:
            continue
        trials = _Trials(subsample, sides)
        if len(trials.examples) < _EXAMPLES:
            continue
        for pencil, block in _blocks_on_unit_circle(subsample):
            for limit in trials.proposals(pencil, block):
                name = limit.side.parameter
                extended = needs | {name: [*needs[name], *limit.needs]}
                if _is_acyclic(extended) and trials.confirm(limit):
                    limits.append(limit)
                    needs = extended
                    break
    return limits
