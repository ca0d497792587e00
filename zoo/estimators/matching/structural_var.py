"""What the estimators of an identified VAR share: its variables in PyMC, its likelihood and its law of motion."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ops.runtime import Tensor, array_module, whitener
from zoo.bridge import Joined, Request, Unknowns
from zoo.bridge.graphs import ClaimedStep, Noise, Values, register_rotated_matrix
from zoo.common import ModelError, check_known, whole_number
from zoo.dynamics import LawOfMotion
from zoo.economy import Economy
from zoo.estimators.matching.posterior import RotatedPosterior
from zoo.estimators.matching.restrictions import Names, no_restrictions
from zoo.estimators.matching.var_prior import GivenPrior, PriorMatrices
from zoo.estimators.var import FLAT_PRIOR, Regressors, VarEstimator, VarLaw

TRIES = 100_000
# Not "variable", since az.summary fails on a posterior with a dim of that name.
VAR_DIMS = {
    "coefficients": ("regressor", "equation"),
    "covariance": ("equation", "other"),
    "impact": ("equation", "shock"),
}


def chosen_shocks(economy: Economy, shocks: Sequence[str] | str | None) -> tuple[str, ...]:
    if shocks is None:
        shocks = economy.shocks
    names = (shocks,) if isinstance(shocks, str) else tuple(shocks)
    check_known(names, economy.shocks, "shocks", "shock")
    if not names or len(set(names)) < len(names):
        raise ModelError(f"`shocks` must name each shock once. Choose from: {', '.join(economy.shocks)}.")
    return names


class RotatedMatrices(Unknowns):
    """The VAR's matrices, with a uniform rotation. With no `prior`, that of the others is flat."""

    def __init__(
        self, posterior: RotatedPosterior, prior: PriorMatrices | None, regressor_names: Sequence[str]
    ) -> None:
        self.posterior = posterior
        self.prior = prior
        cause = "identifies a VAR by restrictions, for which the zoo computes no evidence" if prior else FLAT_PRIOR
        self.instead_of_evidence = f"{cause}. To compare Economies, use zoo.dsge_var."
        self.coords = {
            "regressor": regressor_names,
            "equation": posterior.names.variables,
            "other": posterior.names.variables,
            "shock": posterior.names.shocks,
        }

    @property
    def names(self) -> list[str]:
        return list(VAR_DIMS)

    def register(self) -> dict[str, Tensor]:
        (z,) = self.posterior.unrestricted(1, np.random.default_rng(0))
        starts = self.posterior.variables(z, no_restrictions())
        return {name: register_rotated_matrix(name, start, VAR_DIMS[name]) for name, start in starts.items()}

    def log_prior(self, values: Values) -> float:
        if self.prior:
            return self.prior.log_density(values["coefficients"], values["covariance"])
        raise ModelError(
            "The VAR's coefficients have a flat prior, so the model has no prior density. For the Economy's, use a "
            "model from zoo.dsge."
        )


class StructuralVar(VarEstimator):
    """A VAR whose `coefficients`, `covariance` and `impact` matrix are sampled."""

    step: ClassVar[type[ClaimedStep]]

    def declare_var(
        self,
        lags: int,
        shocks: Sequence[str],
        *,
        tries: int,
        constant: bool,
        var_prior: GivenPrior = None,
        lost_degrees: int = 0,
    ) -> None:
        """Build the VAR's posterior, and begin `settings` with the VAR's own."""
        if not isinstance(constant, bool | np.bool_):
            raise ModelError(f"`constant` must be True or False, not {constant!r}.")
        self.regress_on(Regressors(self.data, lags, self.presample, constant=constant))
        self.shocks = tuple(shocks)
        if len(shocks) > len(self.variables):
            raise ModelError(
                f"A VAR in {len(self.variables)} variables has no more shocks than that, but {len(shocks)} are to be "
                f"identified ({', '.join(shocks)}). Choose fewer."
            )
        rows = self.regressors.rows(self.scored.to_numpy())
        self.labels = Names(self.variables, self.shocks)
        prior = None if var_prior is None else PriorMatrices(var_prior, self.regressor_names, self.variables)
        tries = whole_number(tries, "tries", 1)
        self.posterior = RotatedPosterior(
            rows, self.labels, tries, constant=constant, prior=prior, lost_degrees=lost_degrees
        )
        self.matrices = RotatedMatrices(self.posterior, prior, self.regressor_names)
        self.unknowns = Joined(self.matrices, step=self.step)
        # Defaults are left out, so that a model keeps the description that stored results have of it.
        self.settings = {}
        if not constant:
            self.settings["constant"] = False
        if prior:
            self.settings["var_prior"] = prior.stored

    def explain_start(self, values: Values) -> None:
        """Raise the error that says why a chain cannot start at these structural parameters."""

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        xp = array_module(scored, values["covariance"])
        x = self.regressors.rows(scored)[:, : self.regressors.size]
        residuals = scored - xp.dot(x, values["coefficients"])
        factor = _cholesky(values["covariance"])
        standardised = xp.linalg.solve(factor, residuals.T)
        terms = -(standardised**2 + math.log(2 * math.pi)).sum(axis=0) / 2 - xp.log(xp.diagonal(factor)).sum()
        return terms if pointwise else terms.sum()

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        shocks = noise.normal(size=self.scored.shape)
        return self.regressors.simulate(values["coefficients"].T, _cholesky(values["covariance"]), shocks)

    def _var(self, values: Values, rng: np.random.Generator) -> VarLaw:
        """The VAR with the identified shocks first, and then any that complete the covariance."""
        inverse_factor = whitener(values["covariance"])
        rotation = np.linalg.qr(inverse_factor @ values["impact"], mode="complete").Q
        of_other_shocks = np.linalg.solve(inverse_factor, rotation[:, len(self.shocks) :])
        return self.regressors.law(values["coefficients"].T, np.hstack([values["impact"], of_other_shocks]), rng)

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        return {"var": self._var(values, request.rng)}

    def law_of_motion(self, values: Values, request: Request) -> VarLaw:
        if request.identified and len(self.shocks) < len(self.variables):
            raise ModelError(
                f"History is split among all {len(self.variables)} shocks of the VAR, but this model identifies only "
                f"{', '.join(self.shocks)}. Identify the others too. Responses, variance shares and forecasts work "
                "without them."
            )
        return self._var(values, request.rng)


def _cholesky(covariance: Tensor) -> Tensor:
    return array_module(covariance).linalg.cholesky(covariance)
