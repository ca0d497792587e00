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
from zoo.bridge import build_for_user
from zoo.bridge.graphs import Values
from zoo.common import Array, ModelError
from zoo.dynamics import impulse_responses
from zoo.economy import Economy
from zoo.estimators.matching.restrictions import no_restrictions
from zoo.estimators.matching.structural_var import StructuralVar, chosen_shocks
from zoo.estimators.matching.target import GapLikelihood, ImpliedRestrictions, MatchingMetropolis
from zoo.estimators.structural import Parameters, observed_data, parameters_of
from zoo.estimators.var import needed_presample
from zoo.solvers import linearise

_PRIOR_DRAWS = 2000


def probabilistic_restrictions(
    economy: Economy,
    data: pd.DataFrame,
    *,
    lags: int = 4,
    constant: bool = True,
    shocks: Sequence[str] | str | None = None,
    mismatch: float = 0.2,
    presample: int | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of a VAR whose first responses have a normal prior, taken from an Economy's prior.

    Parameters
    ----------
    economy : Economy
        The model whose prior gives the responses their mean and covariance. Its parameters are not estimated.
    data : pandas.DataFrame
        A column for each observable, matched by name, with no gaps.
    lags : int, default 4
        The number of lags in the VAR. The prior is on the responses at horizons 0 to `lags`.
    constant : bool, default True
        Whether each equation of the VAR has a constant.
    shocks : str or list of str, default None
        The shocks whose responses get that prior, by default all. The responses to the VAR's other shocks have a flat
        one.
    mismatch : float, default 0.2
        The standard deviation of an independent error added to each response, in standard deviations of the VAR's
        innovations. It must be positive, because an Economy with few parameters gives its responses a singular
        covariance.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold the Economy's parameters at, by name.
    name : str, default None
        Refused: this model has a sampler of its own, and cannot be part of a larger `pm.Model`.

    Returns
    -------
    pymc.Model
        Its variables are `coefficients`, `covariance` and `impact`. `pm.sample` picks a Metropolis sampler for it.

    Notes
    -----
    Let φ stack the VAR's responses. Let m and V be the mean and covariance of the Economy's responses over those of
    2,000 prior draws that have a solution. Let W be diagonal, with the variances of the errors that `mismatch` adds.
    Then

        φ ~ N(m, V + W)

    The responses to all shocks at horizons 0 to `lags` determine the VAR's lag coefficients and covariance. So this
    prior takes the place of the `var_prior` that `zoo.sign_restrictions` has.

    References
    ----------
    Kociecki (2005), as Kriwoluzky (2008) describes it.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.probabilistic_restrictions(zoo.small_nk, data, lags=2, shocks="e_r")
    >>> model.coords["shock"]
    ('e_r',)
    >>> responses = zoo.irf(pm.sample(model=model), model)["var"]  # doctest: +SKIP
    """
    estimator = ProbabilisticRestrictions(
        economy,
        data,
        lags=lags,
        shocks=shocks,
        mismatch=mismatch,
        presample=presample,
        priors=priors,
        fixed=fixed,
        constant=constant,
    )
    return build_for_user(estimator, name)


def _prior_responses(parameters: Parameters, shocks: Sequence[str], horizon: int) -> Array:
    """(draws, horizon + 1, observables, shocks), at those draws from the prior that have a solution."""
    economy = parameters.economy
    model = linearise(economy)
    columns = [economy.shocks.index(shock) for shock in shocks]
    draws = []
    for point in parameters.draw(_PRIOR_DRAWS, np.random.default_rng(0)):
        if not parameters.inside(point):
            continue
        system = model.state_space(model.policy(parameters.vector(point)), economy.observables)
        responses = impulse_responses(system, horizon)[..., columns]
        if np.isfinite(responses).all():
            draws.append(responses)
    if len(draws) < _PRIOR_DRAWS / 20:
        raise ModelError(f"Only {len(draws)} of {_PRIOR_DRAWS} prior draws have a solution. Change the priors.")
    return np.array(draws)


class ProbabilisticRestrictions(StructuralVar):
    method = "probabilistic_restrictions"
    step = MatchingMetropolis
    # The step method finds no structural parameters to move.
    parameters = None

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        *,
        lags: int = 4,
        shocks: Sequence[str] | str | None = None,
        mismatch: float = 0.2,
        presample: int | None = None,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        constant: bool = True,
    ) -> None:
        super().__init__(observed_data(economy, data), needed_presample(lags, "differences", presample))
        if isinstance(mismatch, bool) or not (isinstance(mismatch, numbers.Real) and 0 < mismatch < math.inf):
            raise ModelError(f"`mismatch` must be a positive number, not {mismatch!r}.")
        # A flat density of the first p + 1 responses is |Σ|^((np − 1)/2) in (Φ, Σ, Q): n(p + 1) short of Jeffreys'.
        lost_degrees = len(economy.observables) * (lags + 1)
        self.declare_var(lags, chosen_shocks(economy, shocks), tries=1, constant=constant, lost_degrees=lost_degrees)
        self.economy = economy
        parameters = parameters_of(economy, priors, fixed)
        self.settings |= {
            "lags": int(lags),
            "shocks": list(self.shocks),
            "mismatch": float(mismatch),
            "presample": self.presample,
            "priors": parameters.replaced,
            "fixed": parameters.pinned,
        }

        draws = _prior_responses(parameters, self.shocks, horizon=lags)
        self.mean: Array = np.ascontiguousarray(draws.mean(axis=0))
        error_sd = np.broadcast_to(mismatch * self.posterior.residual_sd[:, None], self.mean.shape).ravel()
        self.covariance = np.cov(draws.reshape(len(draws), -1).T) + np.diag(error_sd**2)
        self.gap_likelihood = GapLikelihood(int(Misfit.NORMAL), whitener(self.covariance), power=0.0)

    def implications(self, values: Values, regime: int) -> ImpliedRestrictions:
        return ImpliedRestrictions(self.mean, no_restrictions(), share=1.0)

    @property
    def label(self) -> str:
        assert self.economy is not None
        return f"VAR({self.settings['lags']}) with probabilistic restrictions from {self.economy.name}"
