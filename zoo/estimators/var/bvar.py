"""The VAR with Litterman's (1986) Minnesota prior, and the choice of a VAR's lags."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

from zoo.bridge import Integrable, build, build_for_user
from zoo.common import Array, ModelError, check_known, finite_number, whole_number
from zoo.diagnostics import log_evidence
from zoo.estimators.var.estimator import Var
from zoo.estimators.var.factors import all_columns
from zoo.estimators.var.minnesota import Minnesota

# For the marginal likelihood: the Gibbs draws that centre the importance sampler, and its own.
_PILOT_DRAWS = 300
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
    estimator = Bvar(
        data,
        lags=lags,
        presample=presample,
        tightness=tightness,
        decay=decay,
        interaction=interaction,
        levels=levels,
        volatility=volatility,
    )
    return build_for_user(estimator, name)


def _series_in_levels(levels: Iterable[str] | None, series: list[str]) -> list[str]:
    if levels is None:
        return [name for name in series if not (name.endswith("growth") or name == "inflation")]
    if not isinstance(levels, Iterable):
        raise ModelError(f"`levels` lists the columns that are in levels, such as {series[-1:]}, not {levels!r}.")
    names = [levels] if isinstance(levels, str) else list(levels)
    check_known(names, series, "levels", "column")
    return names


class Bvar(Var, Integrable):
    method = "bvar"
    prior: Minnesota

    def __init__(
        self,
        data: pd.DataFrame,
        *,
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
        self._hyperparameters: dict[str, Any] = given | {"levels": _series_in_levels(levels, list(all_columns(data)))}
        super().__init__(data, lags=lags, presample=presample, volatility=volatility)
        self.settings |= self._hyperparameters

    def _prior(self) -> Minnesota:
        return Minnesota(
            self.regressors, self.scored, self.typical_scales, lags=self.settings["lags"], **self._hyperparameters
        )

    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """The coefficients integrate out exactly. The covariance is left to importance sampling."""
        if self.outliers.names:
            return None
        periods = len(self.prior.y)
        k, n = self.prior.coefficient_shape
        posterior_mean = np.mean([point["covariance"] for point in self.chain(_PILOT_DRAWS, rng)], axis=0)
        # Fewer degrees of freedom than the posterior has, so that the proposal's tails are the heavier.
        df = self.prior.df + max(periods - k, periods / 3)
        proposal = stats.invwishart(df, posterior_mean * (df - n - 1))
        draws = proposal.rvs(_EVIDENCE_DRAWS, random_state=rng).reshape(-1, n, n)
        log_weights = np.array([self._log_marginal(covariance) - proposal.logpdf(covariance) for covariance in draws])
        weights = np.exp(log_weights - log_weights.max())
        estimate = log_weights.max() + math.log(weights.mean())
        standard_error = weights.std() / weights.mean() / math.sqrt(len(weights))
        return estimate, standard_error

    def _log_marginal(self, covariance: Array) -> float:
        """log p(data, Σ) = log p(data, Φ, Σ) − log p(Φ | data, Σ) at any Φ. This takes the conditional mean."""
        conditional = self.prior.conditional(covariance)
        point = {"coefficients": conditional.mean, "covariance": covariance}
        joint = self.prior.log_prior(point) + self.log_likelihood(point, self.scored.to_numpy(), pointwise=False)
        at_its_mean = np.log(np.diag(conditional.precision_factor) / math.sqrt(2 * math.pi)).sum()
        return joint - at_its_mean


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
    rng = np.random.default_rng(random_seed)
    rows = {}
    for lags in range(1, whole_number(max_lags, "max_lags", 1) + 1):
        schwarz = _schwarz_criterion(Var(data, lags=lags, presample=max_lags, volatility=prior.get("volatility")))
        model = build(Bvar(data, lags=lags, presample=max_lags, **prior))
        evidence = log_evidence(None, model, random_seed=rng, progressbar=False)
        rows[lags] = {"schwarz": schwarz, "log_evidence": evidence.value, "se": evidence.se}
    return pd.DataFrame(rows.values(), index=pd.Index(rows, name="lags"))


def _schwarz_criterion(var: Var) -> float:
    T = len(var.scored)
    k, n = var.prior.coefficient_shape
    mean_square = var.prior.typical_covariance() * (T - k) / T
    return np.linalg.slogdet(mean_square).logabsdet + n * k * math.log(T) / T
