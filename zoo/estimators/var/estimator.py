"""The VAR and the factor-augmented VAR, with a flat prior."""

import math
from typing import Any, Self

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ops.runtime import Tensor, array_module
from zoo.bridge import DirectlyDrawn, Joined, Request, build_for_user, coords_of
from zoo.bridge.graphs import Noise, Values
from zoo.common import ModelError
from zoo.estimators.var.base import VarEstimator
from zoo.estimators.var.factor_block import FactorBlock
from zoo.estimators.var.factors import all_columns
from zoo.estimators.var.flat_prior import VarPrior, log_determinant_and_whitener
from zoo.estimators.var.law import VarLaw
from zoo.estimators.var.regressors import Regressors, needed_presample
from zoo.estimators.var.row_scales import OutlierSizes

_OUTLIERS_BURN_IN = 100


def var(
    data: pd.DataFrame, *, lags: int = 4, presample: int | None = None, volatility: Any = None, name: str | None = None
) -> pm.Model:
    """Build the PyMC model of a VAR with a flat prior, whose posterior mean is least squares.

    Its shocks are identified by Cholesky, in the order of the columns. A flat prior has no evidence and cannot be drawn
    from; `zoo.bvar` has both.

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series and a row for each period, with no gaps. Every column is used.
    lags : int, default 4
        The number of lags in the VAR.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    volatility : Outliers, default None
        Periods in which all the errors are larger, by one factor a period.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.

    Returns
    -------
    pymc.Model
        Its variables are `coefficients`, with dims (regressor, equation), and `covariance`.

    Raises
    ------
    DataError
        If the data have a gap or too few rows, or if a column is constant or a combination of others.

    Notes
    -----
    Let y(t) hold the n series, and x(t) a constant and their lags. With the coefficients Φ and the covariance Σ,

        y(t) = Φ′·x(t) + u(t),    u(t) ~ N(0, Σ),    p(Φ, Σ) ∝ |Σ|^(−(n + 1)/2)

    Examples
    --------
    >>> model = zoo.var(zoo.datasets.us_small("1959Q4", "1996Q4"), lags=1)
    >>> model.coords["regressor"]
    ('constant', 'output_growth(-1)', 'inflation(-1)', 'interest_rate(-1)')
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    return build_for_user(Var(data, lags=lags, presample=presample, volatility=volatility), name)


def favar(
    data: pd.DataFrame,
    factors: pd.DataFrame,
    *,
    lags: int = 4,
    presample: int | None = None,
    factor_lags: int | None = None,
    joint: bool = False,
    policy_shock: str | None = None,
    volatility: Any = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of a factor-augmented VAR: `zoo.var` with lags of the factors among the regressors.

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series and a row for each period, with no gaps. Every column is used.
    factors : pandas.DataFrame
        The result of `zoo.extract_factors`, or a panel such as `zoo.datasets.us_panel()`, from which the factors are
        then extracted over the periods of `data`.
    lags : int, default 4
        The number of lags in the VAR.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    factor_lags : int, default None
        The number of lags of the factors. None takes one, or `lags` if `joint`.
    joint : bool, default False
        Whether the factors are scored series of the VAR too, with equations among its `coefficients`.
    policy_shock : str, default None
        The shock that does not move the slow factors on impact: those whose names begin with "slow". None takes
        `e_interest_rate`. With no such column, the responses come with a warning.
    volatility : Outliers, default None
        Periods in which all the errors are larger, by one factor a period.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.

    Returns
    -------
    pymc.Model
        Its variables are `coefficients`, with dims (regressor, equation), and `covariance`.

    Raises
    ------
    DataError
        If the factors do not run from their first lag to the end of the data.

    Notes
    -----
    Let y(t) hold the series of `data`, f(t) the factors, and x(t) a constant and the lags of both. Then

        y(t) = Φ′·x(t) + u(t),    u(t) ~ N(0, Σ)

    with the flat prior of `zoo.var` on the coefficients Φ and the covariance Σ. To forecast further than one step,
    f(t) gets a flat-prior regression on x(t) and y(t). If `joint`, (y, f) takes the place of y on the left instead.

    Shocks are identified by Cholesky in the order (y, f), but with the slow factors before the policy shock.

    References
    ----------
    Bernanke, Boivin and Eliasz (2005). Bekiros and Paccagnini (undated).

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.favar(data, zoo.datasets.us_panel(), lags=2)
    >>> model.coords["regressor"][-3:]
    ('slow_1(-1)', 'slow_2(-1)', 'fast_1(-1)')
    """
    if factors is None:
        raise ModelError("zoo.favar needs `factors`. Without any, use zoo.var.")
    estimator = Favar(
        data,
        lags=lags,
        presample=presample,
        factors=factors,
        factor_lags=factor_lags,
        joint=joint,
        policy_shock=policy_shock,
        volatility=volatility,
    )
    return build_for_user(estimator, name)


class Var(VarEstimator, DirectlyDrawn):
    method = "var"
    prior: VarPrior

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        lags: int = 4,
        presample: int | None = None,
        factors: pd.DataFrame | None = None,
        factor_lags: int | None = None,
        joint: bool = False,
        policy_shock: str | None = None,
        volatility: Any = None,
    ) -> None:
        block = FactorBlock(factors, var_lags=lags, lags=factor_lags, joint=joint, policy_shock=policy_shock)
        super().__init__(all_columns(data), needed_presample(lags, "differences", presample, block.lags))
        self.regress_on(Regressors(self.data, lags, self.presample, factors=block))
        self.name_shocks([f"e_{name}" for name in self.data])
        self.allow_outliers(volatility)
        self.settings = {"lags": int(lags), "presample": self.presample} | block.settings | self.volatility.settings
        self.outliers = OutlierSizes(self.volatility)
        self._set_prior(self._prior())

    def _set_prior(self, prior: VarPrior) -> None:
        self.prior = prior
        self.unknowns = Joined(prior, self.outliers) if self.outliers.names else prior

    def _prior(self) -> VarPrior:
        return VarPrior(self.regressors, self.scored, self.typical_scales)

    def check(self, values: Values) -> None:
        self.prior.check(values)

    @property
    def label(self) -> str:
        label = f"{self.method.upper()}({self.settings['lags']})"
        return f"joint {label}" if self.regressors.factors.joint else label

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        xp = array_module(*values.values())
        if xp is np:
            self.check(values)
        n = self.regressors.series
        x = self.regressors.rows(scored)[:, : self.regressors.size]
        residuals = scored - xp.dot(x, values["coefficients"])
        log_determinant, whitener = log_determinant_and_whitener(values["covariance"])
        squares = (xp.dot(residuals, whitener.T) ** 2).sum(axis=1)
        column = self.row_scales(values, len(self.scored))
        if column is not None:  # each row's covariance is scale²·Σ
            scales = column[:, 0]
            squares = squares / scales**2
            log_determinant = log_determinant + 2 * n * array_module(scales).log(scales)
        terms = -(n * math.log(2 * math.pi) + log_determinant + squares) / 2
        return terms if pointwise else terms.sum()

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        impact = array_module(values["covariance"]).linalg.cholesky(values["covariance"])
        return self.regressors.simulate(values["coefficients"].T, impact, self.random_shocks(values, noise))

    def law_of_motion(self, values: Values, request: Request) -> VarLaw:
        self.check(values)
        impact = np.linalg.cholesky(values["covariance"])
        law = self.regressors.law(values["coefficients"].T, impact, request.rng, self.row_scales(values))
        if request.identified:
            law = self.identified(law)
        return self.with_outliers(law, values)

    def chain(self, draws: int, rng: np.random.Generator) -> list[dict[str, Any]]:
        """Gibbs sampling. Given the outliers the VAR has its usual posterior, and given the VAR each is one number."""
        prior = self.prior
        covariance = prior.typical_covariance()
        outliers = self.outliers.start
        burn_in = _OUTLIERS_BURN_IN if outliers else prior.burn_in
        points = []
        for _ in range(burn_in + draws):
            coefficients, covariance = prior.redrawn(covariance, rng)
            if outliers:
                n = len(covariance)
                residuals = prior.rows @ np.vstack([-coefficients, np.eye(n)])
                squares = (residuals @ np.linalg.inv(covariance) * residuals).sum(axis=1)
                outliers = self.outliers.redrawn(outliers, squares, n, rng)
                prior = prior.at_scales(self.volatility.of_rows(outliers, len(squares)))
            points.append({"coefficients": coefficients, "covariance": covariance, **outliers})
        return points[burn_in:]

    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
        runs = [self.chain(draws, rng) for _ in range(chains)]
        posterior = {}
        for name in self.unknowns.names:
            posterior[name] = np.array([[point[name] for point in run] for run in runs])
        dims = {"coefficients": ["regressor", "equation"], "covariance": ["equation", "other"]}
        return az.from_dict({"posterior": posterior}, coords=coords_of(self), dims=dims)

    def without_hindsight(self) -> Self:
        return self

    def first_periods(self, periods: int) -> Self:
        shorter = super().first_periods(periods)
        shorter._set_prior(self.prior.given_first(periods))
        return shorter


class Favar(Var):
    method = "favar"
