"""The VAR with Litterman's (1986) Minnesota prior, and the choice of a VAR's lags."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, special, stats

from ops.runtime import Tensor
from ops.vars import random_var
from zoo.bridge import Integrable, build, build_for_user
from zoo.bridge.graphs import Noise, Values
from zoo.common import Array, DataError, ModelError, check_known, finite_number, whole_number
from zoo.diagnostics import log_evidence
from zoo.estimators.var.estimator import Var
from zoo.estimators.var.factors import all_columns
from zoo.estimators.var.flat_prior import VarPrior, log_determinant_and_whitener
from zoo.estimators.var.regressors import Regressors

# The constant's prior sd, in units of its equation's σ: diffuse, yet proper.
_CONSTANT_SD = 100
_EVIDENCE_DRAWS = 1000


def bvar(
    data: pd.DataFrame,
    *,
    lags: int = 4,
    presample: int | None = None,
    tightness: float = 0.3,
    decay: float = 1.0,
    interaction: float = 0.5,
    levels: Iterable[str] | None = None,
    volatility: Any = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of a VAR with the Minnesota prior. It is otherwise like `zoo.var`.

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series and a row for each period, with no gaps. Every column is used.
    lags : int, default 4
        The number of lags in the VAR.
    presample : int, default None
        The number of first rows that are conditioned on and not scored. It is at least `lags`, which is the default.
    tightness : float, default 0.3
        The prior standard deviation of a series' own first lag. A smaller value shrinks more.
    decay : float, default 1.0
        How fast the prior tightens as the lag grows.
    interaction : float, default 0.5
        The prior standard deviation of other series' lags, relative to that of a series' own.
    levels : list of str, default None
        The columns whose own first lag is centred on 1, not 0. By default, all but `inflation` and the names that end
        in "growth".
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
        If the data have a gap, or a column is too short or too regular to scale the prior.

    Notes
    -----
    Let σᵢ be the standard error of the autoregression of series i on its own lags. The coefficients have independent
    normal priors, centred on zero except as `levels` says. In equation i their standard deviations are

        tightness·m^(−decay)                       for lag m of series i
        tightness·m^(−decay)·interaction·σᵢ/σⱼ     for lag m of another series j
        100·σᵢ                                     for the constant

    With n series, the covariance is inverse-Wishart with n + 2 degrees of freedom and the mean diag(σ²).

    References
    ----------
    Litterman (1986). Bekiros and Paccagnini (undated).

    Examples
    --------
    >>> model = zoo.bvar(zoo.datasets.us_small("1959Q4", "1996Q4"), lags=3, tightness=0.2)
    >>> [variable.name for variable in model.free_RVs]
    ['coefficients', 'covariance']
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    return build_for_user(Bvar(data, lags, presample, tightness, decay, interaction, levels, volatility), name)


class Minnesota(VarPrior):
    burn_in, instead_of_evidence = 30, ""

    def __init__(
        self,
        regressors: Regressors,
        scored: pd.DataFrame,
        scales: Array | None,
        lags: int,
        tightness: float,
        decay: float,
        interaction: float,
        levels: Sequence[str],
    ) -> None:
        super().__init__(regressors, scored, scales)
        series, n = list(scored), scored.shape[1]
        self.sigma = np.array([self._standard_error(i, lags) for i in range(n)])
        relative = np.where(np.eye(n), 1, interaction) * self.sigma / self.sigma[:, None]
        self.prior_sd = np.vstack(
            [_CONSTANT_SD * self.sigma, *(tightness * m**-decay * relative for m in range(1, lags + 1))]
        )
        self.prior_mean = np.zeros_like(self.prior_sd)
        self.prior_mean[1 : 1 + n] = np.diag(np.isin(series, levels))
        self.df, self.scale = n + 2, np.diag(self.sigma**2)

    def require_information(self) -> None:
        """A proper prior needs none."""

    def _standard_error(self, series: int, lags: int) -> float:
        own, target = self.x[:, [0, *range(1 + series, self.x.shape[1], self.y.shape[1])]], self.y[:, series]
        residuals = target - own @ np.linalg.lstsq(own, target)[0]
        if len(target) < lags + 3 or not residuals.std() > 1e-10 * np.abs(target).max():
            name = self.coords["equation"][series]
            raise DataError(f"The column {name!r} is too short or too regular to scale the prior. Add data.")
        return math.sqrt(residuals @ residuals / (len(target) - lags - 1))

    def _conditional(self, covariance: Array) -> tuple[Array, Array]:
        mean, factor = self.factored(covariance)
        return mean, factor @ factor.T

    def factored(self, covariance: Array) -> tuple[Array, Array]:
        """The coefficients' conditional mean, and the Cholesky factor of their precision."""
        inverse, prior_precision = np.linalg.inv(covariance), self.prior_sd.ravel() ** -2.0
        factor = np.linalg.cholesky(np.kron(self.x.T @ self.x, inverse) + np.diag(prior_precision))
        pull = (self.x.T @ self.y @ inverse).ravel() + prior_precision * self.prior_mean.ravel()
        return linalg.cho_solve((factor, True), pull, check_finite=False), factor

    def _scatter(self, coefficients: Array) -> Array:
        residuals = self.y - self.x @ coefficients.reshape(self.prior_sd.shape)
        return self.scale + residuals.T @ residuals

    def typical_covariance(self) -> Array:
        return self._scatter(self.factored(self.scale)[0]) / (len(self.y) + 1)

    def _draw_coefficients(self, _: Values, noise: Noise) -> Tensor:
        return self.prior_mean + self.prior_sd * noise.normal(size=self.prior_sd.shape)

    def _draw_covariance(self, _: Values, noise: Noise) -> Tensor:
        factor = random_var(self.scale / self.df, self.df, 0, len(self.scale), noise)[1]
        return pt.dot(factor, factor.T)

    def _coefficients_density(self, _: Values, coefficients: Tensor) -> Tensor:
        constant = np.log(2 * np.pi * self.prior_sd**2).sum()
        return -(constant + (((coefficients - self.prior_mean) / self.prior_sd) ** 2).sum()) / 2

    def _covariance_density(self, _: Values, covariance: Tensor) -> Tensor:
        n, (log_determinant, whitener) = len(self.scale), log_determinant_and_whitener(covariance)
        constant = self.df / 2 * np.log(self.sigma**2 / 2).sum() - special.multigammaln(self.df / 2, n)
        return constant - (self.df + n + 1) / 2 * log_determinant - ((whitener * self.sigma) ** 2).sum() / 2

    def redrawn(self, covariance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Gibbs sampling: both conditionals are standard, and the two blocks are almost independent."""
        (mean, factor), size = self.factored(covariance), self.df + len(self.y)
        coefficients = mean + linalg.solve_triangular(factor, rng.normal(size=len(mean)), trans="T", lower=True)
        root = random_var(self._scatter(coefficients) / size, size, 0, len(self.scale), rng)[1]
        return coefficients.reshape(self.prior_sd.shape), root @ root.T


class Bvar(Var, Integrable):
    method = "bvar"
    prior: Minnesota

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int = 4,
        presample: int | None = None,
        tightness: float = 0.3,
        decay: float = 1.0,
        interaction: float = 0.5,
        levels: Iterable[str] | None = None,
        volatility: Any = None,
    ) -> None:
        given = {"tightness": tightness, "decay": decay, "interaction": interaction}
        given = {name: finite_number(value, f"`{name}`") for name, value in given.items()}
        if min(tightness, interaction) <= 0 or decay < 0:
            raise ModelError(f"`tightness` and `interaction` must be positive, and `decay` not negative: {given}.")
        series = list(all_columns(data))
        if levels is None:
            levels = [name for name in series if not (name.endswith("growth") or name == "inflation")]
        if not isinstance(levels, Iterable):
            raise ModelError(f"`levels` lists the columns that are in levels, such as {series[-1:]}, not {levels!r}.")
        levels = [levels] if isinstance(levels, str) else list(levels)
        check_known(levels, series, "levels", "column")
        self._hyperparameters: dict[str, Any] = given | {"levels": levels}
        super().__init__(data, lags, presample, volatility=volatility)
        self.settings |= self._hyperparameters

    def _prior(self) -> Minnesota:
        return Minnesota(
            self.regressors, self.scored, self.typical_scales, self.settings["lags"], **self._hyperparameters
        )

    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """The coefficients integrate out exactly. The covariance is left to importance sampling."""
        if self.sizes.names:
            return None
        prior, scored = self.prior, self.scored.to_numpy()
        n, typical = len(prior.scale), np.mean([x["covariance"] for x in self.chain(300, rng)], axis=0)
        # Fewer degrees of freedom than the posterior has, so that the proposal's tails are the heavier.
        df = prior.df + max(len(prior.y) - prior.x.shape[1], len(prior.y) / 3)
        proposal, ratios = stats.invwishart(df, typical * (df - n - 1)), []
        for covariance in proposal.rvs(_EVIDENCE_DRAWS, random_state=rng).reshape(-1, n, n):
            mean, factor = prior.factored(covariance)
            point = {"coefficients": mean.reshape(prior.prior_sd.shape), "covariance": covariance}
            joint = prior.log_prior(point) + self.log_likelihood(point, scored, pointwise=False)
            ratios.append(joint - np.log(np.diag(factor) / math.sqrt(2 * math.pi)).sum() - proposal.logpdf(covariance))
        weights = np.exp(np.array(ratios) - max(ratios))
        return max(ratios) + math.log(weights.mean()), weights.std() / weights.mean() / math.sqrt(len(weights))


def select_lags(data: pd.DataFrame, max_lags: int = 4, *, random_seed: Any = None, **prior: Any) -> pd.DataFrame:
    """Compare VARs with 1 to `max_lags` lags, by Schwarz's criterion and by the evidence of `zoo.bvar`.

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series and a row for each period, with no gaps. Every column is used.
    max_lags : int, default 4
        The largest number of lags. So many first rows are the presample of every VAR, so all score the same rows.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    **prior
        The options of `zoo.bvar` that set its prior: `tightness`, `decay`, `interaction` and `levels`.

    Returns
    -------
    pandas.DataFrame
        A row for each number of lags, with `schwarz`, `log_evidence` and the standard error `se` of the latter. The
        smallest `schwarz` and the largest `log_evidence` are the best.

    Notes
    -----
    Let there be T scored rows, n series and k regressors in each equation, and let S be the cross product of the
    least-squares residuals divided by T. Then

        schwarz = log|S| + n·k·log(T)/T

    The evidence integrates the coefficients exactly, and the covariance by importance sampling.

    Examples
    --------
    >>> table = zoo.select_lags(zoo.datasets.us_small("1959Q4", "1996Q4"), max_lags=2, random_seed=1)
    >>> list(table.index), list(table.columns)
    ([1, 2], ['schwarz', 'log_evidence', 'se'])
    """
    rng, rows = np.random.default_rng(random_seed), {}
    for lags in range(1, whole_number(max_lags, "max_lags", 1) + 1):
        flat = Var(data, lags, max_lags, volatility=prior.get("volatility")).prior
        (T, k), n = flat.x.shape, flat.y.shape[1]
        schwarz = np.linalg.slogdet(flat.typical_covariance() * (T - k) / T)[1] + n * k * math.log(T) / T
        evidence = log_evidence(None, build(Bvar(data, lags, max_lags, **prior)), random_seed=rng, progressbar=False)
        rows[lags] = (schwarz, evidence.value, evidence.se)
    return pd.DataFrame(rows.values(), pd.Index(rows, name="lags"), ["schwarz", "log_evidence", "se"])
