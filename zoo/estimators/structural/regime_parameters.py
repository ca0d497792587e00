"""The joint prior of an Economy that has regimes.

Its density is Σ weight(r)·1[θ in r]·p(θ | r)/mass(r). The weights are equal, unless `priors` or `fixed` takes
over a parameter that decides the regime: then each regime is as likely as that choice makes it.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.stats import qmc

from ops.runtime import Tensor
from zoo.bridge import Unknowns
from zoo.bridge.graphs import JointDensity, Values, register_regime_parameter
from zoo.common import Array, ModelError
from zoo.economy import Economy, Parameter, Regimes, check_regime_prior
from zoo.estimators.structural.determinacy_limits import Wall
from zoo.estimators.structural.parameters import Parameters
from zoo.priors import ByRegime, Prior
from zoo.samplers.jumps import RegimeMetropolis
from zoo.symbolic import Constant, Expression, Named, apply, named, substitute
from zoo.symbolic.compiled import compile_column

# Quasi-random points for each regime's mass, which they give to about 1e-4.
_LOG2_POINTS = 13
_SMALLEST_MASS = 0.01
# PyMC's prior predictive draws pick rows from a table of this many.
_TABLE = 8000


def parameters_of(economy: Economy, priors: Any, fixed: Any, *own: Any) -> Parameters:
    """`RegimeParameters` if the regime is uncertain or has priors of its own, and otherwise plain `Parameters`."""
    plain = Parameters(economy, priors, fixed, *own)
    for name, prior in plain.priors.items():
        check_regime_prior(name, prior, economy.regimes)
    deciding = Regimes(economy.regimes).parameters if economy.regimes else ()
    if any(name in deciding or isinstance(prior, ByRegime) for name, prior in plain.priors.items()):
        return RegimeParameters(economy, priors, fixed, *own)
    return plain


class RegimeParameters(Parameters):
    step = RegimeMetropolis

    def __init__(self, economy: Economy, *arguments: Any) -> None:
        super().__init__(economy, *arguments)
        self.regimes = Regimes(economy.regimes)
        self._by_regime = {name: x for name, x in self.priors.items() if isinstance(x, ByRegime)}
        self._joint = [name for name in self.priors if name in self._by_regime or name in self.regimes.parameters]
        shares, masses = np.transpose([self._measure(i) for i in range(len(self.regimes.names))])
        if not shares.any():
            raise ModelError(f"`priors` and `fixed` leave none of the regimes {', '.join(economy.regimes)} possible.")
        self.weights = shares / shares.sum()
        self._log_factors = {i: math.log(x / masses[i]) for i, x in enumerate(self.weights) if x}
        self.possible_regimes = tuple(self._log_factors)
        self._formula = compile_column([self._log_joint(*map(Named, self._joint))], self._joint)
        self._table = self._joint_draws(_TABLE, np.random.default_rng(0))
        self.priors |= {name: prior.summarising(self._table[name]) for name, prior in self._by_regime.items()}

    def _prior_in(self, regime: int, name: str) -> Prior:
        return self._by_regime[name].parts[self.regimes.names[regime]] if name in self._by_regime else self.priors[name]

    def _measure(self, regime: int) -> tuple[float, float]:
        """The prior's mass on the regime's conditions that no ByRegime prior enters, and on all of them."""
        uniforms = qmc.Sobol(len(self._joint), seed=0).random_base2(_LOG2_POINTS).T
        points = {name: self._prior_in(regime, name).quantile(x) for name, x in zip(self._joint, uniforms, strict=True)}
        holds, own = np.atleast_2d(self.regimes.conditions(self.fixed | points)), self.regimes.owners == regime
        given = [all(x.name not in self._by_regime for x in named([slack], Parameter)) for slack in self.regimes.slacks]
        share, mass = (float(holds[:, which].all(axis=1).mean()) for which in (own & given, own))
        if mass < _SMALLEST_MASS * share:
            raise ModelError(
                f"The priors for regime {self.regimes.names[regime]} put only {mass / share:.2%} of their mass "
                "inside it. Centre them in the regime."
            )
        return share, mass

    def _log_joint(self, *arguments: Expression) -> Expression:
        """The log density of the parameters with ByRegime priors, with the truncation of all of them."""
        known = {name: Constant(x) for name, x in self.fixed.items()} | dict(zip(self._joint, arguments, strict=True))
        slacks = substitute(self.regimes.slacks, lambda x: known[x.name] if isinstance(x, Parameter) else x)
        result: Expression = Constant(-math.inf)
        for regime, log_factor in self._log_factors.items():
            term: Expression = Constant(log_factor)
            walls = [slack for slack, owner in zip(slacks, self.regimes.owners, strict=True) if owner == regime]
            for name in self._by_regime:
                prior = self._prior_in(regime, name)
                term += prior.log_density(known[name])
                limits = zip((1, -1), prior.support, strict=True)
                walls += [sign * (known[name] - limit) for sign, limit in limits if math.isfinite(limit)]
            for wall in walls:
                term = apply("wall", term, wall)
            result = apply("maximum", term, result)
        return result

    def _joint_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        regimes = rng.choice(len(self.weights), size, p=self.weights)
        columns = {name: np.empty(size) for name in self._joint}
        for regime in self._log_factors:
            pending = np.flatnonzero(regimes == regime)
            while len(pending):
                count = max(len(pending), 16)
                tries = {name: self._prior_in(regime, name).draw(count, rng) for name in self._joint}
                inside = np.broadcast_to(self.regimes.index(self.fixed | tries) == regime, count)
                kept = np.flatnonzero(inside)[: len(pending)]
                for name, column in columns.items():
                    column[pending[: len(kept)]] = tries[name][kept]
                pending = pending[len(kept) :]
        return columns

    def draw(self, size: int, rng: np.random.Generator, held: Collection[str] = ()) -> list[dict[str, float]]:
        points, joint = super().draw(size, rng, held), self._joint_draws(size, rng)
        return [point | {name: float(x[i]) for name, x in joint.items()} for i, point in enumerate(points)]

    def regime(self, values: Values) -> int:
        return int(self.regimes.index({**self.fixed, **values}))

    def inside(self, values: Values, held: Collection[str] = ()) -> bool:
        return self.regime(values) in self.possible_regimes and super().inside(values, held)

    def log_prior(self, values: Values) -> float:
        others = [x.log_density_at(values[name]) for name, x in self.priors.items() if name not in self._by_regime]
        return float(self._formula(self.vector(values, self._joint))[0, 0] + sum(others))

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        return Unknowns.log_priors(self, draws)

    def register(self) -> dict[str, Tensor]:
        self._row = pm.Uniform.dist(0, _TABLE).astype("int64")
        values = super().register()
        del self._row
        return values

    def _walls(self, needs: Mapping[str, list[str]]) -> list[Wall]:
        return []  # the regimes' conditions are the walls

    def _register(self, name: str, values: Values, walls: Sequence[Wall]) -> Tensor:
        if name not in self._joint:
            return super()._register(name, values, walls)
        # The last of the joint parameters carries their density, and so takes the others as inputs.
        others = [values[x] for x in self._joint if x in values]
        last = len(others) == len(self._joint) - 1
        joint = JointDensity(self._log_joint, self._joint.index(name), others) if last else None
        draw, limits = pt.constant(self._table[name])[self._row], self._limits(name, values)
        return register_regime_parameter(name, self.priors[name], draw, self.start[name], limits, joint)
