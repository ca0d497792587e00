"""Kociecki's probabilistic restrictions, with their moments from an Economy's prior (Kriwoluzky 2008, A.3)."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from ops.runtime import whitener
from ops.vars import Misfit
from zoo.common import Array, ModelError
from zoo.contracts import build
from zoo.economy import Economy, impulse_responses, matrices_of
from zoo.estimators.matching.structural_var import StructuralVar, chosen_shocks
from zoo.estimators.matching.target import Demand, MatchingMetropolis, Weighing
from zoo.graphs import Values
from zoo.parts import needed_presample, observed_data, parameters_of

_PRIOR_DRAWS = 2000


def probabilistic_restrictions(
    economy: Economy,
    data: pd.DataFrame,
    *,
    lags: int = 4,
    shocks: Sequence[str] | str | None = None,
    mismatch: float = 0.2,
    presample: int | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> pm.Model:
    """A VAR whose responses at horizons 0 to `lags` have a normal prior, with the moments of the Economy's prior.

    shocks
        Those whose responses get that prior, by default all. The responses to the VAR's other shocks have a flat one.
    mismatch
        The sd of an independent error added to each response, in standard deviations of the VAR's innovations.
        It must be positive, because an Economy with few parameters gives its responses a singular covariance.
    presample, priors, fixed
        As in `zoo.dsge_var`. The Economy's parameters are not estimated.
    """
    return build(ProbabilisticRestrictions(economy, data, lags, shocks, mismatch, presample, priors, fixed))


class ProbabilisticRestrictions(StructuralVar):
    method, step = "probabilistic_restrictions", MatchingMetropolis
    # The step method finds no structural parameters to move.
    parameters = None

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        lags: int = 4,
        shocks: Sequence[str] | str | None = None,
        mismatch: float = 0.2,
        presample: int | None = None,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(observed_data(economy, data), needed_presample(lags, "differences", presample))
        if isinstance(mismatch, bool) or not (isinstance(mismatch, numbers.Real) and 0 < mismatch < math.inf):
            raise ModelError(f"`mismatch` must be a positive number, not {mismatch!r}.")
        # A flat density of the first p + 1 responses is |Σ|^((np − 1)/2) in (Φ, Σ, Q): n(p + 1) short of Jeffreys'.
        self.declare_var(lags, chosen_shocks(economy, shocks), 1, len(economy.observables) * (lags + 1))
        self.economy, parameters = economy, parameters_of(economy, priors, fixed)
        self.settings = {"lags": int(lags), "shocks": list(self.shocks), "mismatch": float(mismatch)}
        self.settings |= {"presample": self.presample, "priors": parameters.replaced, "fixed": parameters.pinned}

        matrices, columns = matrices_of(economy), [economy.shocks.index(x) for x in self.shocks]
        points = filter(parameters.inside, parameters.draw(_PRIOR_DRAWS, np.random.default_rng(0)))
        systems = (matrices.state_space(matrices.policy(parameters.vector(x)), self.variables) for x in points)
        solved = [x for system in systems if np.isfinite(x := impulse_responses(system, lags)[..., columns]).all()]
        if len(solved) < _PRIOR_DRAWS / 20:
            raise ModelError(f"Only {len(solved)} of {_PRIOR_DRAWS} prior draws have a solution. Change the priors.")
        self.mean: Array = np.ascontiguousarray(np.mean(solved, axis=0))
        errors = np.broadcast_to(mismatch * self.posterior.residual_sd[:, None], self.mean.shape).ravel()
        self.covariance = np.cov(np.reshape(solved, (len(solved), -1)).T) + np.diag(errors**2)
        self.weighing = Weighing(int(Misfit.NORMAL), whitener(self.covariance), 0.0)

    def demand(self, values: Values, regime: int) -> Demand:
        return Demand(self.mean, np.empty((0, 4), np.int64), 1.0)

    @property
    def label(self) -> str:
        assert self.economy is not None
        return f"VAR({self.settings['lags']}) with probabilistic restrictions from {self.economy.name}"
