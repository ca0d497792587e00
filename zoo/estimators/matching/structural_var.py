"""What the estimators of an identified VAR share: its variables in PyMC, its likelihood and its law of motion."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

import ops
from ops._dense import whitener
from ops._op import Tensor, array_module, is_symbolic
from zoo.economy.checks import check_known, whole_number
from zoo.economy.dynamics import Array
from zoo.economy.economy import Economy
from zoo.errors import ModelError
from zoo.estimators.base import Estimator, Process
from zoo.estimators.jumps.claims import ClaimedStep, claim, refuse_other_steps, sample_quietly, without_density
from zoo.estimators.matching.posterior import RotatedPosterior
from zoo.estimators.matching.restrictions import Names
from zoo.estimators.random_variables import Noise, Values
from zoo.estimators.regressors import Regressors

TRIES = 100_000
# Not "variable", since az.summary fails on a posterior with a dim of that name.
VAR_DIMS = {
    "coefficients": ("regressor", "equation"),
    "covariance": ("equation", "other"),
    "impact": ("equation", "shock"),
}
_NO_DENSITY = "A VAR with a restricted rotation has no density that a general sampler or optimiser could use"
_FLAT = "The VAR's coefficients have a flat prior"


class VarRV(RandomVariable):
    """A matrix of the VAR, which only the model's own step method can draw. Its parameter is its starting value."""

    name, signature, dtype = "var_matrix", "(a,b)->(a,b)", "float64"
    _print_name = ("Flat", r"\operatorname{Flat}")

    @classmethod
    def rng_fn(cls, *_: Any, **__: Any) -> Any:
        raise ModelError(f"{_FLAT}, which has no draws. For the Economy's prior, sample that of zoo.dsge.")


@numba_core_rv_funcify.register(VarRV)
def _var_to_numba(op: VarRV, node: Any) -> Any:
    return op.rng_fn()


@_logprob.register(VarRV)
def _var_logp(op: VarRV, values: Sequence[Tensor], *_: Tensor, **__: Any) -> Tensor:
    refuse_other_steps(_NO_DENSITY)
    return without_density(values[0], _NO_DENSITY)


@_support_point.register(VarRV)
def _var_start(op: VarRV, rv: Tensor, rng: Any, size: Any, start: Tensor) -> Tensor:
    return start


def chosen_shocks(economy: Economy, shocks: Sequence[str] | str | None) -> tuple[str, ...]:
    names = tuple(economy.shocks if shocks is None else [shocks] if isinstance(shocks, str) else shocks)
    check_known(names, economy.shocks, "shocks", "shock")
    if not names or len(set(names)) < len(names):
        raise ModelError(f"`shocks` must name each shock once. Choose from: {', '.join(economy.shocks)}.")
    return names


class StructuralVar(Estimator):
    """A VAR with a constant, whose `coefficients`, `covariance` and `impact` matrix are sampled."""

    step: ClassVar[type[ClaimedStep]]

    def declare_var(self, lags: int, shocks: Sequence[str], tries: int, lost_degrees: int = 0) -> None:
        self.variables, self.shocks, self.first_row = tuple(self.data.columns), tuple(shocks), self.presample
        if len(shocks) > len(self.variables):
            raise ModelError(
                f"A VAR in {len(self.variables)} variables has no more shocks than that, but {len(shocks)} are to be "
                f"identified ({', '.join(shocks)}). Choose fewer."
            )
        self.regressors = Regressors(self.data, lags, self.presample)
        self.regressor_names = tuple(self.regressors.names)
        self.rows = self.regressors.rows(self.scored.to_numpy())
        self.labels = Names(self.variables, self.shocks)
        self.posterior = RotatedPosterior(self.rows, self.labels, whole_number(tries, "tries", 1), lost_degrees)

    @property
    def names(self) -> list[str]:
        return [*self.priors, *VAR_DIMS]

    def coords(self) -> dict[str, Any]:
        names = {
            "regressor": self.regressor_names,
            "equation": self.variables,
            "other": self.variables,
            "shock": self.shocks,
        }
        return super().coords() | {dim: list(x) for dim, x in names.items()}

    def register_parameters(self) -> dict[str, Tensor]:
        """Add any variables besides the VAR's to the model in context."""
        return {}

    def register_priors(self) -> dict[str, Tensor]:
        if taken := {*VAR_DIMS, *self.coords()}.intersection(self.priors):
            raise ModelError(f"The VAR needs the name {taken.pop()!r} for itself. Rename that parameter.")
        values, model = self.register_parameters(), pm.modelcontext(None)
        z = self.posterior.unrestricted(1, np.random.default_rng(0))[0]
        for name, start in self.posterior.variables(z, np.empty((0, 4), np.int64)).items():
            variable = VarRV()(pt.constant(start), rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
            values[name] = model.register_rv(variable, name, dims=VAR_DIMS[name])
        claim(values.values(), self.step)
        return values

    def log_prior(self, values: Values) -> float:
        raise ModelError(f"{_FLAT}, so the model has no prior density. For the Economy's, use a model from zoo.dsge.")

    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        raise ModelError(f"{_FLAT}, so this model has no evidence. To compare Economies, use zoo.dsge_var.")

    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
        return sample_quietly(self.build(), chains, draws, rng)

    def explain_start(self, values: Values) -> None:
        """Raise the error that says why a chain cannot start at these structural parameters."""

    def first_periods(self, periods: int) -> Estimator:
        raise ModelError(f"{self.label} cannot be refitted on its first periods. Use zoo.dsge_var, or az.loo.")

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        xp, k = array_module(scored, values["covariance"]), self.regressors.size
        rows, factor = self.regressors.rows(scored), _cholesky(values["covariance"])
        errors = xp.linalg.solve(factor, (rows[:, k:] - xp.dot(rows[:, :k], values["coefficients"])).T)
        terms = -(errors**2 + math.log(2 * math.pi)).sum(axis=0) / 2 - xp.log(xp.diagonal(factor)).sum()
        return terms if pointwise else terms.sum()

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        shocks = noise.normal(size=self.scored.shape)
        return self.regressors.simulate(values["coefficients"].T, _cholesky(values["covariance"]), shocks)

    def _var(self, values: Values, rng: np.random.Generator) -> Process:
        """The VAR with the identified shocks first, and then any that complete the covariance."""
        impact, root = values["impact"], whitener(values["covariance"])
        others = np.linalg.qr(root @ impact, mode="complete")[0][:, len(self.shocks) :]
        complete = np.hstack([impact, np.linalg.solve(root, others)])
        return self.regressors.process(values["coefficients"].T, complete, rng)

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        return {"var": self._var(values, rng).system}

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        if identified and len(self.shocks) < len(self.variables):
            raise ModelError(
                f"History is split among all {len(self.variables)} shocks of the VAR, but this model identifies only "
                f"{', '.join(self.shocks)}. Identify the others too. Responses, variance shares and forecasts work "
                "without them."
            )
        return self._var(values, rng)

    def continued(self, process: Process) -> Process:
        return process._replace(start=self.regressors.next)


def _cholesky(covariance: Tensor) -> Array:
    return pt.linalg.cholesky(covariance) if is_symbolic(covariance) else np.linalg.cholesky(covariance)
