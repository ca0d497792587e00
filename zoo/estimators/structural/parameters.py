"""Which of an Economy's parameters a model estimates, under which priors and from which start."""

import functools
import graphlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ops.runtime import Tensor, array_module
from zoo.bridge import Unknowns
from zoo.bridge.graphs import Values, register_link, register_parameter, scalar_formula
from zoo.common import Array, ModelError, SolutionError, by_name, check_known, finite_number
from zoo.economy import Economy, Parameter, symbols_of
from zoo.estimators.structural.determinacy_limits import Search, Wall, find_walls
from zoo.priors import Flat, Linked, Prior, as_prior_or_link
from zoo.symbolic import Bound, Constant, Expression, apply, named, substitute
from zoo.symbolic.compiled import compile_column

_START_TRIES = 200


class Parameters(Unknowns):
    """The Economy's parameters and the estimator's `own`, after the user's `priors` and `fixed`."""

    # Without regimes, the whole parameter space counts as one.
    possible_regimes: tuple[int, ...] = (0,)
    # For each stretch of periods, the parameters that stand in for some of the Economy's.
    stretches: Sequence[Mapping[str, str]] = ({},)

    def __init__(
        self,
        economy: Economy,
        priors: Mapping[str, Any] | None,
        fixed: Mapping[str, float] | None,
        own: tuple[Parameter, ...] = (),
        own_bounds: tuple[Bound, ...] = (),
    ) -> None:
        if clash := [x.name for x in own if x.name in economy.parameters]:
            raise ModelError(f"The estimator has a parameter of its own named {clash[0]!r}. Rename the model's.")
        declared = symbols_of(economy).parameters | {x.name: x for x in own}
        priors, fixed = by_name(priors, "priors"), by_name(fixed, "fixed")
        check_known(priors, declared, "priors", "parameter")
        check_known(fixed, declared, "fixed", "parameter")
        if both := [name for name in priors if name in fixed]:
            raise ModelError(f"{both[0]} is in both `priors` and `fixed`. Keep one.")
        self.economy, self.bounds = economy, (*economy.bounds, *own_bounds)
        self.replaced = {name: as_prior_or_link(prior, name, declared[name].prior) for name, prior in priors.items()}
        self.pinned = {name: finite_number(value, f"fixed[{name!r}]") for name, value in fixed.items()}

        self.priors: dict[str, Prior] = {}
        self.fixed: dict[str, float] = {}
        self.start: dict[str, float] = {}
        for name, parameter in declared.items():
            prior = self.replaced.get(name, parameter.prior)
            if prior is None or name in self.pinned:
                self.fixed[name] = self.pinned.get(name, parameter.value)
                continue
            self.priors[name] = prior
            low, high = prior.quantile(np.array([0.001, 0.999])) if name in priors else prior.support
            start = parameter.value if parameter.start is None else parameter.start
            self.start[name] = start if low < start < high else prior.centre
        if any(isinstance(prior, Flat) for prior in self.priors.values()):
            self.instead_of_evidence = "has parameters with no prior, and so no evidence. Give each one a prior."
        self._slack = compile_column([x.larger - x.smaller for x in self.bounds], list(declared))
        self._declared = list(declared)

    @property
    def names(self) -> list[str]:
        return list(self.priors)

    def vector(self, values: Values, names: Any = None) -> Tensor:
        """The values of `names`, by default all the Economy's parameters, with the fixed ones filled in."""
        names = symbols_of(self.economy).parameters if names is None else names
        entries = [values[name] if name in values else np.float64(self.fixed[name]) for name in names]
        xp = array_module(*entries)
        return np.array(entries, float) if xp is np else xp.stack(entries)

    def _limits(self, name: str, values: Values, walls: Sequence[Wall] = ()) -> tuple[Tensor, Tensor]:
        """The range of an estimated parameter given the others: its prior's support, inside its bounds and `walls`."""
        bounds = [bound for bound in self.bounds if repr(bound.subject) == name]
        others = [x.name for x in named((bound.limit for bound in bounds), Parameter) if x.name in values]

        def tightest(sign: int, *arguments: Expression) -> Expression:
            known = {x: Constant(value) for x, value in self.fixed.items()} | dict(zip(others, arguments, strict=False))
            limits = [bound.limit for bound in bounds if bound.is_lower == (sign > 0)]
            limits = substitute(limits, lambda x: known[x.name] if isinstance(x, Parameter) else x)
            result: Expression = Constant(sign * self.priors[name].support[sign < 0])
            for limit in (*limits, *arguments[len(others) :]):
                result = apply("maximum", sign * limit, result)
            return sign * result

        def side(sign: int) -> Tensor:
            found = [wall.limit(values) for wall in walls if wall.is_lower == (sign > 0)]
            if not (found or any(bound.is_lower == (sign > 0) for bound in bounds)):
                return self.priors[name].support[sign < 0]
            return scalar_formula(functools.partial(tightest, sign), *(values[x] for x in others), *found)

        return side(1), side(-1)

    def regime(self, values: Values) -> int:
        return 0

    def _out_of_bounds(self, values: Values) -> list[str]:
        """The estimated parameters that break a bound. An error's sd may be fixed at its limit, zero."""
        slack = self._slack(self.vector(values, self._declared))[:, 0]
        broken = (repr(bound.subject) for x, bound in zip(slack, self.bounds, strict=True) if not x > 0)
        return [name for name in broken if name in self.priors]

    def inside(self, values: Values, held: Collection[str] = ()) -> bool:
        """Whether the bounds of the estimated parameters hold, other than the `held` ones."""
        return all(name in held for name in self._out_of_bounds(values))

    def draw(self, size: int, rng: np.random.Generator, held: Collection[str] = ()) -> list[dict[str, float]]:
        """Points from the declared priors, whether or not they have a solution, without the `held` parameters."""
        columns = {name: prior.draw(size, rng).tolist() for name, prior in self.priors.items() if name not in held}
        return [{name: column[i] for name, column in columns.items()} for i in range(size)]

    def settle_start(self, check: Callable[[Values], Any]) -> None:
        """Keep the starting point if `check` accepts it; otherwise take the first prior draw that it does."""
        first_error = None
        for attempt in range(_START_TRIES):
            candidate = self.draw(1, np.random.default_rng(attempt))[0] if attempt else self.start
            if attempt and not self.inside(candidate):
                continue
            try:
                check(candidate)
            except SolutionError as error:
                first_error = first_error or error
                continue
            if self.inside(candidate):
                self.start = candidate
                return
        if first_error is None:
            bounds = ", ".join(f"`{bound!r}`" for bound in self.bounds)
            raise ModelError(f"The priors put almost no mass inside the bounds {bounds}. Change the priors.")
        first_error.add_note(f"That is at the starting values, and no better in {_START_TRIES} draws from the prior.")
        raise first_error

    def register(self) -> dict[str, Tensor]:
        """Add the estimated parameters to the model in context, each after those that its bounds use."""
        needs: dict[str, list[str]] = {name: [] for name in self.priors}
        for bound in self.bounds:
            if (name := repr(bound.subject)) in needs and not isinstance(self.priors[name], Linked):
                needs[name] += [x.name for x in named([bound.limit], Parameter) if x.name in needs]
        try:
            graphlib.TopologicalSorter(needs).prepare()
        except graphlib.CycleError as error:
            circle = " and ".join(error.args[1][1:])
            raise ModelError(f"The bounds of {circle} depend on each other. Bound only one of them.") from None
        walls = self._walls(needs)
        for wall in walls:
            needs[wall.subject] += wall.needs
        values: dict[str, Tensor] = {}
        while needs:
            name = next(name for name, others in needs.items() if all(other in values for other in others))
            values[name] = self._register(name, values, [x for x in walls if x.subject == name])
            del needs[name]
        return values

    def _walls(self, needs: Mapping[str, list[str]]) -> list[Wall]:
        if self.priors.keys().isdisjoint(self.economy.parameters):
            return []
        stretches = [{name: renamed.get(name, name) for name in self.economy.parameters} for renamed in self.stretches]
        ordered = {name: tuple(others) for name, others in needs.items() if not isinstance(self.priors[name], Linked)}
        return find_walls(
            Search(self.economy, stretches, self.fixed, self.start, self.priors, ordered, self._out_of_bounds)
        )

    def _register(self, name: str, values: Values, walls: Sequence[Wall]) -> Tensor:
        if isinstance(prior := self.priors[name], Linked):
            return register_link(name, prior)
        walled = self._limits(name, values, walls) if walls else None
        return register_parameter(name, self.priors[name], self.start[name], self._limits(name, values), walled)

    def log_prior(self, values: Values) -> float:
        return math.fsum(float(prior.log_density_at(values[name])) for name, prior in self.priors.items())

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        return np.sum([prior.log_density_at(draws[name]) for name, prior in self.priors.items()], axis=0)


def lower_bound(parameter: Parameter, limit: float) -> Bound:
    return Bound(parameter, Constant(limit), parameter)
