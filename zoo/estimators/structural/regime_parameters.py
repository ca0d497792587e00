"""The joint prior of an Economy that has regimes.

Its density is Σ weight(r)·1[θ in r]·p(θ | r)/mass(r). The weights are equal, unless `priors` or `fixed` takes
over a parameter that decides the regime: then each regime is as likely as that choice makes it.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.stats import qmc

from ops.runtime import Tensor
from zoo.bridge import Unknowns
from zoo.bridge.graphs import JointDensity, Values, register_regime_parameter
from zoo.common import Array, ModelError
from zoo.economy import Economy, Parameter, Regimes, check_regime_prior
from zoo.estimators.structural.determinacy_limits import DeterminacyLimit
from zoo.estimators.structural.parameters import Parameters
from zoo.priors import ByRegime, Prior
from zoo.samplers.jumps import RegimeMetropolis
from zoo.symbolic import Bound, Constant, Expression, Named, apply, named
from zoo.symbolic.compiled import compile_column

# Quasi-random points for each regime's mass, which they give to about 1e-4.
_LOG2_POINTS = 13
_SMALLEST_MASS = 0.01
# PyMC's prior predictive draws pick rows from a table of this many.
_TABLE_ROWS = 8000


def parameters_of(
    economy: Economy,
    priors: Mapping[str, Any] | None,
    fixed: Mapping[str, float] | None,
    own: tuple[Parameter, ...] = (),
    own_bounds: tuple[Bound, ...] = (),
    *,
    stand_ins: Sequence[Mapping[str, str]] = ({},),
) -> Parameters:
    """`RegimeParameters` if the regime is uncertain or has priors of its own, and otherwise plain `Parameters`."""
    plain = Parameters(economy, priors, fixed, own, own_bounds, stand_ins=stand_ins)
    for name, prior in plain.priors.items():
        check_regime_prior(name, prior, economy.regimes)
    deciding = Regimes(economy.regimes).parameters if economy.regimes else ()
    if any(name in deciding or isinstance(prior, ByRegime) for name, prior in plain.priors.items()):
        return RegimeParameters(economy, priors, fixed, own, own_bounds)
    return plain


class _RegimeMass(NamedTuple):
    # The prior probability of those of the regime's conditions that no ByRegime prior enters. It sets the weight.
    of_shared_conditions: float
    of_all_conditions: float


class RegimeParameters(Parameters):
    step = RegimeMetropolis

    def __init__(
        self,
        economy: Economy,
        priors: Mapping[str, Any] | None,
        fixed: Mapping[str, float] | None,
        own: tuple[Parameter, ...] = (),
        own_bounds: tuple[Bound, ...] = (),
    ) -> None:
        super().__init__(economy, priors, fixed, own, own_bounds)
        self.regimes = Regimes(economy.regimes)
        self._by_regime = {name: prior for name, prior in self.priors.items() if isinstance(prior, ByRegime)}
        # The parameters whose priors are not independent: they decide the regime, or depend on it.
        self._joint = [name for name in self.priors if name in self._by_regime or name in self.regimes.parameters]

        masses = [self._mass_of(regime) for regime in range(len(self.regimes.names))]
        shares = np.array([mass.of_shared_conditions for mass in masses])
        if not shares.any():
            raise ModelError(f"`priors` and `fixed` leave none of the regimes {', '.join(economy.regimes)} possible.")
        self.weights = shares / shares.sum()
        self._log_factors = {
            regime: math.log(weight / masses[regime].of_all_conditions)
            for regime, weight in enumerate(self.weights)
            if weight
        }
        self.possible_regimes = tuple(self._log_factors)

        self._compiled_log_joint = compile_column([self._log_joint(*map(Named, self._joint))], self._joint)
        self._table = self._joint_draws(_TABLE_ROWS, np.random.default_rng(0))
        self.priors |= {name: prior.summarising(self._table[name]) for name, prior in self._by_regime.items()}

    def _prior_in(self, regime: int, name: str) -> Prior:
        if name in self._by_regime:
            return self._by_regime[name].parts[self.regimes.names[regime]]
        return self.priors[name]

    def _is_shared(self, condition: Expression) -> bool:
        return all(parameter.name not in self._by_regime for parameter in named([condition], Parameter))

    def _mass_of(self, regime: int) -> _RegimeMass:
        uniforms = qmc.Sobol(len(self._joint), seed=0).random_base2(_LOG2_POINTS)
        points = {name: self._prior_in(regime, name).quantile(uniforms[:, i]) for i, name in enumerate(self._joint)}
        holds = np.atleast_2d(self.regimes.conditions(self.fixed | points))  # (points, conditions)
        is_own = self.regimes.owners == regime
        is_shared = [self._is_shared(slack) for slack in self.regimes.slacks]
        of_shared = float(holds[:, is_own & is_shared].all(axis=1).mean())
        of_all = float(holds[:, is_own].all(axis=1).mean())
        if of_all < _SMALLEST_MASS * of_shared:
            raise ModelError(
                f"The priors for regime {self.regimes.names[regime]} put only {of_all / of_shared:.2%} of their mass "
                "inside it. Centre them in the regime."
            )
        return _RegimeMass(of_shared, of_all)

    def _log_joint(self, *arguments: Expression) -> Expression:
        """The log density of the parameters with ByRegime priors, with the truncation of all the joint ones."""
        values = dict(zip(self._joint, arguments, strict=True))
        slacks = self._substituted(self.regimes.slacks, values)
        result: Expression = Constant(-math.inf)
        for regime, log_factor in self._log_factors.items():
            log_density: Expression = Constant(log_factor)
            positive = [slack for slack, owner in zip(slacks, self.regimes.owners, strict=True) if owner == regime]
            for name in self._by_regime:
                prior = self._prior_in(regime, name)
                log_density += prior.log_density(values[name])
                positive += _distances_from_ends(values[name], prior)
            for slack in positive:
                log_density = apply("within_support", log_density, slack)  # −inf unless the slack is positive
            # At most one regime's term is finite, so the largest is their sum.
            result = apply("maximum", log_density, result)
        return result

    def _joint_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """A regime for each draw, and then its parameters by rejection."""
        regimes = rng.choice(len(self.weights), size, p=self.weights)
        columns = {name: np.empty(size) for name in self._joint}
        for regime in self.possible_regimes:
            pending = np.flatnonzero(regimes == regime)
            while len(pending):
                count = max(len(pending), 16)
                tries = {name: self._prior_in(regime, name).draw(count, rng) for name in self._joint}
                is_inside = np.broadcast_to(self.regimes.index(self.fixed | tries) == regime, count)
                kept = np.flatnonzero(is_inside)[: len(pending)]
                for name, column in columns.items():
                    column[pending[: len(kept)]] = tries[name][kept]
                pending = pending[len(kept) :]
        return columns

    def draw(self, size: int, rng: np.random.Generator, held: Collection[str] = ()) -> list[dict[str, float]]:
        points = super().draw(size, rng, held)
        for name, column in self._joint_draws(size, rng).items():
            for point, value in zip(points, column.tolist(), strict=True):
                point[name] = value
        return points

    def regime(self, values: Values) -> int:
        return int(self.regimes.index({**self.fixed, **values}))

    def inside(self, values: Values, held: Collection[str] = ()) -> bool:
        return self.regime(values) in self.possible_regimes and super().inside(values, held)

    def log_prior(self, values: Values) -> float:
        joint = self._compiled_log_joint(self.vector(values, self._joint))[0, 0]
        others = sum(
            prior.log_density_at(values[name]) for name, prior in self.priors.items() if name not in self._by_regime
        )
        return float(joint + others)

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        return Unknowns.log_priors(self, draws)

    def register(self) -> dict[str, Tensor]:
        # A prior draw of the joint parameters is one row of the table.
        self._random_row = pm.Uniform.dist(0, _TABLE_ROWS).astype("int64")
        variables = super().register()
        del self._random_row
        return variables

    def _determinacy_limits(self, needs: Mapping[str, list[str]]) -> list[DeterminacyLimit]:
        return []  # the regimes' conditions already say where there is a solution

    def _register(self, name: str, variables: Values, determinacy_limits: Sequence[DeterminacyLimit]) -> Tensor:
        if name not in self._joint:
            return super()._register(name, variables, determinacy_limits)
        # The last of the joint parameters carries their density, and so takes the others as inputs.
        earlier = [variables[other] for other in self._joint if other in variables]
        is_last = len(earlier) == len(self._joint) - 1
        density = JointDensity(self._log_joint, self._joint.index(name), earlier) if is_last else None
        draw = pt.constant(self._table[name])[self._random_row]
        limits = self._range(name, variables)
        return register_regime_parameter(name, self.priors[name], draw, self.start[name], limits, density)


def _distances_from_ends(value: Expression, prior: Prior) -> list[Expression]:
    """From each finite end of the prior's support. They are positive inside it."""
    low, high = prior.support
    distances = []
    if math.isfinite(low):
        distances.append(value - low)
    if math.isfinite(high):
        distances.append(high - value)
    return distances
