"""Which of an Economy's parameters a model estimates, under which priors and from which start."""

import graphlib
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ops.runtime import Tensor, array_module
from zoo.bridge import Unknowns
from zoo.bridge.graphs import Values, register_link, register_parameter, scalar_formula
from zoo.common import Array, ModelError, SolutionError, by_name, check_known, finite_number
from zoo.economy import Economy, Parameter, symbols_of
from zoo.estimators.structural.determinacy_limits import DeterminacyLimit, LimitSearch, Side, find_determinacy_limits
from zoo.priors import Flat, Linked, Prior, as_prior_or_link
from zoo.symbolic import Bound, Constant, Expression, apply, named, substitute
from zoo.symbolic.compiled import compile_column

_START_TRIES = 200
# The Economy's value is no start if it lies outside these quantiles of a prior that the user has put in its place.
_PLAUSIBLE = np.array([0.001, 0.999])


class Parameters(Unknowns):
    """The Economy's parameters and the estimator's `own`, after the user's `priors` and `fixed`."""

    # Without regimes, the whole parameter space counts as one.
    possible_regimes: tuple[int, ...] = (0,)

    def __init__(
        self,
        economy: Economy,
        priors: Mapping[str, Any] | None,
        fixed: Mapping[str, float] | None,
        own: tuple[Parameter, ...] = (),
        own_bounds: tuple[Bound, ...] = (),
        *,
        stand_ins: Sequence[Mapping[str, str]] = ({},),
    ) -> None:
        """`stand_ins` names, for each subsample, the own parameters that take the place of some of the Economy's."""
        self.stand_ins = stand_ins
        for parameter in own:
            if parameter.name in economy.parameters:
                raise ModelError(
                    f"The estimator has a parameter of its own named {parameter.name!r}. Rename the model's."
                )
        declared = symbols_of(economy).parameters | {parameter.name: parameter for parameter in own}
        priors = by_name(priors, "priors")
        fixed = by_name(fixed, "fixed")
        check_known(priors, declared, "priors", "parameter")
        check_known(fixed, declared, "fixed", "parameter")
        for name in priors:
            if name in fixed:
                raise ModelError(f"{name} is in both `priors` and `fixed`. Keep one.")

        self.economy = economy
        self.bounds = (*economy.bounds, *own_bounds)
        # The user's `priors` and `fixed`, in the form that is stored.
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
            low, high = prior.quantile(_PLAUSIBLE) if name in self.replaced else prior.support
            start = parameter.value if parameter.start is None else parameter.start
            self.start[name] = start if low < start < high else prior.centre
        if any(isinstance(prior, Flat) for prior in self.priors.values()):
            self.instead_of_evidence = "has parameters with no prior, and so no evidence. Give each one a prior."
        self._all_names = list(declared)
        self._slacks = compile_column([bound.larger - bound.smaller for bound in self.bounds], self._all_names)

    @property
    def names(self) -> list[str]:
        return list(self.priors)

    def vector(self, values: Values, names: Iterable[str] | None = None) -> Tensor:
        """The values of `names`, by default all the Economy's parameters, with the fixed ones filled in."""
        if names is None:
            names = symbols_of(self.economy).parameters
        entries = [values[name] if name in values else np.float64(self.fixed[name]) for name in names]
        xp = array_module(*entries)
        return np.array(entries, float) if xp is np else xp.stack(entries)

    def regime(self, values: Values) -> int:
        return 0

    def _out_of_bounds(self, values: Values) -> list[str]:
        """The estimated parameters that break a bound. A fixed one may be at its limit, as an error's sd at zero."""
        slacks = self._slacks(self.vector(values, self._all_names))[:, 0]
        broken = [repr(bound.subject) for slack, bound in zip(slacks, self.bounds, strict=True) if not slack > 0]
        return [name for name in broken if name in self.priors]

    def inside(self, values: Values, held: Collection[str] = ()) -> bool:
        """Whether the bounds of the estimated parameters hold, other than the `held` ones."""
        return all(name in held for name in self._out_of_bounds(values))

    def draw(self, size: int, rng: np.random.Generator, held: Collection[str] = ()) -> list[dict[str, float]]:
        """Points from the declared priors, whether or not they have a solution, without the `held` parameters."""
        points: list[dict[str, float]] = [{} for _ in range(size)]
        for name, prior in self.priors.items():
            if name not in held:
                for point, value in zip(points, prior.draw(size, rng).tolist(), strict=True):
                    point[name] = value
        return points

    def log_prior(self, values: Values) -> float:
        return math.fsum(float(prior.log_density_at(values[name])) for name, prior in self.priors.items())

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        return np.sum([prior.log_density_at(draws[name]) for name, prior in self.priors.items()], axis=0)

    def settle_start(self, check: Callable[[Values], Any]) -> None:
        """Keep the starting point if `check` accepts it; otherwise take the first prior draw that it does."""
        errors = []
        for candidate in self._start_candidates():
            try:
                check(candidate)
            except SolutionError as error:
                errors.append(error)
                continue
            if self.inside(candidate):
                self.start = candidate
                return
        if not errors:
            bounds = ", ".join(f"`{bound!r}`" for bound in self.bounds)
            raise ModelError(f"The priors put almost no mass inside the bounds {bounds}. Change the priors.")
        errors[0].add_note(f"That is at the starting values, and no better in {_START_TRIES} draws from the prior.")
        raise errors[0]

    def _start_candidates(self) -> Iterator[dict[str, float]]:
        # Even outside the bounds, since the error at the starting values is the one to report.
        yield self.start
        for seed in range(1, _START_TRIES):
            (candidate,) = self.draw(1, np.random.default_rng(seed))
            if self.inside(candidate):
                yield candidate

    def register(self) -> dict[str, Tensor]:
        """Add the estimated parameters to the model in context, each after those that its limits use."""
        needs = self._needed_by_bounds()
        determinacy_limits = self._determinacy_limits(needs)
        for limit in determinacy_limits:
            needs[limit.side.parameter] += limit.needs
        variables: dict[str, Tensor] = {}
        while needs:
            name = next(name for name, others in needs.items() if variables.keys() >= set(others))
            own_limits = [limit for limit in determinacy_limits if limit.side.parameter == name]
            variables[name] = self._register(name, variables, own_limits)
            del needs[name]
        return variables

    def _needed_by_bounds(self) -> dict[str, list[str]]:
        """For each estimated parameter, the others that its declared bounds use."""
        needs: dict[str, list[str]] = {name: [] for name in self.priors}
        for bound in self.bounds:
            name = repr(bound.subject)
            if name in needs and not isinstance(self.priors[name], Linked):
                needs[name] += [other.name for other in named([bound.limit], Parameter) if other.name in needs]
        try:
            graphlib.TopologicalSorter(needs).prepare()
        except graphlib.CycleError as error:
            circle = " and ".join(error.args[1][1:])
            raise ModelError(f"The bounds of {circle} depend on each other. Bound only one of them.") from None
        return needs

    def _determinacy_limits(self, needs: Mapping[str, list[str]]) -> list[DeterminacyLimit]:
        if self.priors.keys().isdisjoint(self.economy.parameters):
            return []
        subsamples = []
        for renamed in self.stand_ins:
            subsamples.append({name: renamed.get(name, name) for name in self.economy.parameters})
        search = LimitSearch(
            economy=self.economy,
            subsamples=subsamples,
            fixed=self.fixed,
            start=self.start,
            priors=self.priors,
            needs={name: tuple(others) for name, others in needs.items() if not isinstance(self.priors[name], Linked)},
            out_of_bounds=self._out_of_bounds,
        )
        return find_determinacy_limits(search)

    def _register(self, name: str, variables: Values, determinacy_limits: Sequence[DeterminacyLimit]) -> Tensor:
        prior = self.priors[name]
        if isinstance(prior, Linked):
            return register_link(name, prior)
        declared_range = self._range(name, variables)
        determinate_range = self._range(name, variables, determinacy_limits) if determinacy_limits else None
        return register_parameter(name, prior, self.start[name], declared_range, determinate_range)

    def _range(
        self, name: str, variables: Values, determinacy_limits: Sequence[DeterminacyLimit] = ()
    ) -> tuple[Tensor, Tensor]:
        """The lower and upper limit of an estimated parameter, given the `variables` that came before it."""
        lower = self._tightest_limit(Side(name, is_lower=True), variables, determinacy_limits)
        upper = self._tightest_limit(Side(name, is_lower=False), variables, determinacy_limits)
        return lower, upper

    def _tightest_limit(self, side: Side, variables: Values, determinacy_limits: Sequence[DeterminacyLimit]) -> Tensor:
        """Of the end of the prior's support, the declared bounds and the limits of determinacy."""
        low, high = self.priors[side.parameter].support
        end_of_support = low if side.is_lower else high
        bounds = [bound for bound in self.bounds if repr(bound.subject) == side.parameter]
        declared = [bound.limit for bound in bounds if bound.is_lower == side.is_lower]
        found = [limit.at(variables) for limit in determinacy_limits if limit.side == side]
        if not declared and not found:
            return end_of_support
        used = named([bound.limit for bound in bounds], Parameter)
        others = [parameter.name for parameter in used if parameter.name in variables]
        inwards = 1 if side.is_lower else -1

        def tightest(*arguments: Expression) -> Expression:
            """The arguments stand for the `others`, and then for the limits that were `found`."""
            known = dict(zip(others, arguments, strict=False))
            result: Expression = Constant(inwards * end_of_support)
            for limit in (*self._substituted(declared, known), *arguments[len(others) :]):
                result = apply("maximum", inwards * limit, result)
            return inwards * result

        return scalar_formula(tightest, *(variables[name] for name in others), *found)

    def _substituted(self, formulas: Sequence[Expression], estimated: Mapping[str, Expression]) -> list[Expression]:
        """The formulas with each parameter replaced by its fixed value, or by its entry in `estimated`."""
        known = {name: Constant(value) for name, value in self.fixed.items()} | dict(estimated)
        return substitute(formulas, lambda symbol: known[symbol.name] if isinstance(symbol, Parameter) else symbol)


def lower_bound(parameter: Parameter, limit: float) -> Bound:
    return Bound(parameter, Constant(limit), parameter)
