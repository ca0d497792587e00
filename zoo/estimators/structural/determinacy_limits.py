"""Bounds that nobody declared: the values of a parameter past which the model has no unique stable solution.

The number of stable roots changes where one crosses z = 1 or z = −1, so where det(A·z + B + C/z) = 0. That is linear in
a coefficient which enters one equation, such as the response to inflation or a persistence, and so gives a formula for
its limit. A limit is kept only if no trial point beyond it has a solution.
"""

import functools
import graphlib
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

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
# Every other trial point has twice the prior's spread, since the data may pull the posterior into its tails.
_TRIALS, _SPREADS = 160, (1, 2)
# Trial points leave out this much of each tail of a prior. The parameter that gets the wall goes further.
_TAIL, _OWN_TAILS = 0.005, np.array([1e-6, 1e-4, 1e-2, 0.1])
_EXAMPLES = 12
_JUST_BEYOND = 1e-5  # in prior standard deviations

type Point = dict[str, float]


@dataclass(frozen=True)
class Search:
    """What the walls depend on. The `stretches` map each of the Economy's parameters to its name in the estimator."""

    economy: Economy
    stretches: Sequence[Mapping[str, str]]
    fixed: Point
    start: Point
    priors: Mapping[str, Prior]
    # For each parameter that can take a wall, the others that its declared bounds use.
    needs: Mapping[str, Sequence[str]]
    # The subjects of the declared bounds that a point breaks.
    out_of_bounds: Callable[[Point], list[str]] = field(repr=False)

    @functools.cached_property
    def points(self) -> list[Point]:
        """The start, and trial points within the declared bounds."""
        scores = np.random.default_rng(0).normal(size=(len(self.priors), _TRIALS)) * np.resize(_SPREADS, _TRIALS)
        shares = special.ndtr(scores).clip(_TAIL, 1 - _TAIL)
        columns = [prior.quantile(x) for prior, x in zip(self.priors.values(), shares, strict=True)]
        points = [dict(zip(self.priors, row, strict=True)) for row in np.transpose(columns).tolist()]
        points = [point | {name: self.start[name] for name in self.out_of_bounds(point)} for point in points]
        return [self.start, *(point for point in points if not self.out_of_bounds(point))]

    @functools.cached_property
    def scouts(self) -> dict[tuple[str, bool], Point]:
        """By parameter and whether it is the lower end: the start, with that one as far out as its bounds allow."""
        found = {}
        for name, is_lower in itertools.product(self.needs, (True, False)):
            values = self.priors[name].quantile(_OWN_TAILS if is_lower else 1 - _OWN_TAILS)
            points = (self.start | {name: value} for value in values.tolist())
            if point := next((x for x in points if not self.out_of_bounds(x)), None):
                found[name, is_lower] = point
        return found

    @functools.cached_property
    def _key(self) -> tuple[object, ...]:
        spreads = [prior.quantile(_OWN_TAILS).tolist() for prior in self.priors.values()]
        return linearise(self.economy), repr((self.stretches, self.fixed, self.needs, self.scouts, spreads))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Search) and self._key == other._key


class _Stretch:
    """The Economy's coefficients as functions of the estimator's parameters."""

    def __init__(self, search: Search, names: Mapping[str, str]) -> None:
        self.search, self.names, self.matrices = search, names, linearise(search.economy)
        self.inputs = [*names, *self.matrices.roots.names, *search.economy.variables]

    def at_rest(self, values: Values) -> Tensor:
        """The values of `inputs`. Parameters that are not given stay at the start."""
        known = {**self.search.fixed, **self.search.start, **values}
        entries = [known[x] if is_symbolic(known[x]) else np.float64(known[x]) for x in self.names.values()]
        xp = array_module(*entries)
        parameters = self.matrices.roots.appended_to(xp.stack(entries))
        if not self.matrices.uses_steady_state:
            return parameters
        return xp.concatenate([parameters, self.matrices.steady_state(parameters)])

    def coefficients(self, point: Point) -> list[Array]:
        inputs, count = self.at_rest(point), len(self.inputs) - len(self.search.economy.variables)
        return self.matrices.coefficients(inputs[:count], inputs[count:])

    def solves(self, coefficients: Sequence[Array]) -> bool:
        G, _ = ops.solve_rational_expectations(
            *coefficients, leading=self.matrices.leading, lagged=self.matrices.lagged
        )
        return bool(np.isfinite(G).all())


class Wall:
    """A limit of the `subject`, as a function of the estimated parameters that it `needs`."""

    def __init__(self, subject: str, is_lower: bool, formula: Expression, stretch: _Stretch) -> None:
        self.subject, self.is_lower, self._stretch = subject, is_lower, stretch
        used = {x.name for x in walk([formula]) if isinstance(x, Named)}
        self._inputs = {name: i for i, name in enumerate(stretch.inputs) if name in used}
        self._formula, search = compile_column([formula], list(self._inputs)), stretch.search
        # Through the steady state it may depend on parameters that the formula does not name.
        at_rest = [i for name, i in self._inputs.items() if name not in stretch.names]
        self._moving = [x for x in search.priors if x != subject and at_rest and self._moves(x, at_rest)]
        direct = [stretch.names[x] for x in self._inputs if stretch.names.get(x) in search.priors]
        self.needs = list(dict.fromkeys([*direct, *self._moving]))

    def _moves(self, name: str, positions: list[int]) -> bool:
        stretch, first = self._stretch, self._stretch.at_rest({})[positions]
        others = (stretch.at_rest({name: point[name]})[positions] for point in stretch.search.points[1:_EXAMPLES])
        return any(np.abs(x - first).max() > 1e-11 * np.abs(first).max() for x in others)

    def limit(self, values: Values) -> Tensor:
        stretch = self._stretch
        known = {**stretch.search.fixed, **values}
        has_rest = not self._inputs.keys() <= stretch.names.keys()
        at_rest = stretch.at_rest({x: values[x] for x in self._moving}) if has_rest else {}
        arguments = [known[stretch.names[x]] if x in stretch.names else at_rest[i] for x, i in self._inputs.items()]
        if is_symbolic(*arguments):
            return fusible(self._formula, *(x if is_symbolic(x) else np.float64(x) for x in arguments))
        return float(self._formula(np.array(arguments, float))[0, 0])


class _Trials:
    """The trial points of one stretch at which the coefficients exist, and which of them have a solution.

    The `lost` scouts, which have none, say which parameters may need a wall, and on which side.
    """

    def __init__(self, stretch: _Stretch, lost: Collection[tuple[str, bool]]) -> None:
        self.stretch, self.search, self.lost = stretch, stretch.search, lost
        self.points: list[Point] = []
        solved = []
        for point in self.search.points:
            if _are_finite(coefficients := stretch.coefficients(point)):
                self.points.append(point)
                solved.append(stretch.solves(coefficients))
        self.solved = np.array(solved, bool)
        self.examples = [point for point, x in zip(self.points, solved, strict=True) if x][:_EXAMPLES]

    def _matrices(self, pencil: Pencil, block: Block, points: Sequence[Point]) -> Array:
        return np.array([pencil.at(self.stretch.coefficients(x))[block[0]][:, block[1]] for x in points])

    def _scale(self, name: str) -> float:
        return float(np.diff(self.search.priors[name].quantile(np.array([0.16, 0.84])))[0]) / 2

    def candidates(self, pencil: Pencil, block: Block) -> Iterator[Wall]:
        """Walls of the parameters in which the determinant is linear, with the one whose limit varies least first."""
        if not (names := [x for x in pencil.lone_parameters(block) if self.stretch.names[x] in dict(self.lost)]):
            return
        examples, ranked = self._matrices(pencil, block, self.examples), []
        sign, size = np.linalg.slogdet(examples)
        for name in names:
            subject = self.stretch.names[name]
            step = 0.01 * self._scale(subject)
            moved = [[x | {subject: x[subject] + k * step} for x in self.examples] for k in (1, -1)]
            with np.errstate(all="ignore"):
                shifted = (np.linalg.slogdet(self._matrices(pencil, block, points)) for points in moved)
                up, down = (other_sign * sign * np.exp(other - size) - 1 for other_sign, other in shifted)
                limits = np.array([x[subject] for x in self.examples]) - step / up
                is_lower = bool(np.median(up) > 0)
                if (subject, is_lower) in self.lost and np.median(np.abs(1 + down / up)) < 1e-5:
                    ranked.append((stats.iqr(limits) / step, name, is_lower))
        for _, name, is_lower in sorted(ranked):
            if (formula := pencil.singular_value_of(name, block, examples)) is not None:
                yield Wall(self.stretch.names[name], is_lower, formula, self.stretch)

    def bear_out(self, wall: Wall) -> bool:
        """Whether it cuts off its scout, and no trial point has a solution beyond it, near or far."""
        name, sign, rng = wall.subject, 1 if wall.is_lower else -1, np.random.default_rng(0)
        scout = self.search.scouts[name, wall.is_lower]
        if not sign * (scout[name] - wall.limit(scout)) < 0:
            return False
        own, limits = np.transpose([(x[name], wall.limit(x)) for x in self.points])
        lowest, highest = self.search.priors[name].quantile(np.array([_OWN_TAILS[0], 1 - _OWN_TAILS[0]]))
        if not (sign * (own - limits) > 0)[self.solved].all():
            return False
        near = limits - sign * _JUST_BEYOND * self._scale(name)
        far = limits + rng.random(len(limits)) * ((lowest if wall.is_lower else highest) - limits)
        values = np.where(rng.random(len(limits)) < 0.5, near, far)
        reached = (sign * (limits - values) > 0) & (lowest < values) & (values < highest)
        probes = [self.points[k] | {name: values[k]} for k in np.flatnonzero(reached)]
        probes = [probe for probe in probes if not self.search.out_of_bounds(probe)]
        solved = (self.stretch.solves(self.stretch.coefficients(probe)) for probe in probes)
        return not any(solved)


def _are_finite(coefficients: Sequence[Array]) -> bool:
    return all(np.isfinite(x).all() for x in coefficients)


def _is_acyclic(needs: Mapping[str, Sequence[str]]) -> bool:
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError:
        return False
    return True


@functools.lru_cache(maxsize=8)
def find_walls(search: Search) -> list[Wall]:
    walls, needs = [], dict(search.needs)
    for names in search.stretches:
        stretch = _Stretch(search, names)
        scouted = ((key, stretch.coefficients(x)) for key, x in search.scouts.items() if key[0] in names.values())
        lost = [key for key, x in scouted if _are_finite(x) and not stretch.solves(x)]
        if not lost or len((trials := _Trials(stretch, lost)).examples) < _EXAMPLES:
            continue
        pencils = (Pencil(stretch.matrices, z) for z in (_RADIUS, -_RADIUS))
        for pencil, block in [(x, block) for x in pencils for block in x.blocks()]:
            for wall in trials.candidates(pencil, block):
                extended = needs | {wall.subject: [*needs[wall.subject], *wall.needs]}
                if _is_acyclic(extended) and trials.bear_out(wall):
                    walls.append(wall)
                    needs = extended
                    break
    return walls
