"""The DSGE-VAR of Del Negro and Schorfheide (2004): a VAR whose prior comes from the Economy."""

import copy
import numbers
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

import ops
from ops.runtime import Tensor, whitener
from ops.vars import random_var
from zoo.bridge import Joined, Request, Unknowns, build_for_user
from zoo.bridge.graphs import Noise, Values
from zoo.common import (
    PACKAGE,
    Array,
    ModelError,
    ReliabilityWarning,
    StochasticSingularityError,
    ZooWarning,
    by_name,
    check_known,
)
from zoo.dynamics import LawOfMotion, LinearLaw, with_series
from zoo.economy import Economy, Parameter
from zoo.estimators.structural import (
    Solver,
    StructuralEstimator,
    lower_bound,
    observed_data,
    observed_first,
    parameters_of,
)
from zoo.estimators.var.base import VarEstimator
from zoo.estimators.var.factor_block import FactorBlock
from zoo.estimators.var.forms import Form
from zoo.estimators.var.law import VarLaw
from zoo.estimators.var.regressors import needed_presample
from zoo.priors import UniformShare


def dsge_var(
    economy: Economy,
    data: pd.DataFrame,
    *,
    lags: int = 4,
    weight: float | None = None,
    presample: int | None = None,
    form: str = "differences",
    factors: pd.DataFrame | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    offsets: str = "centred",
    averaged_over: str = "sample",
    factor_lags: int | None = None,
    joint: bool = False,
    policy_shock: str | None = None,
    volatility: Any = None,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of a VAR whose prior is λ·T observations from the Economy. The VAR is integrated out.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name, with no gaps.
    lags : int, default 4
        The number of lags in the VAR.
    weight : float, default None
        λ: a number, `np.inf`, or None to estimate it as the variable `weight`. Its default prior makes the share
        λ/(1 + λ) uniform above the bound (k + n − 1)/T; replace it with `priors={"weight": ...}`.
    presample : int, default None
        The number of first rows that are conditioned on and not scored: by default those that the lags need.
    form : {"differences", "vecm", "levels"}, default "differences"
        "differences" regresses the observables on their lags. "vecm" adds the Economy's error-correction terms, and
        "levels" spans a VAR in levels with one more lag.
    factors : pandas.DataFrame, default None
        Makes it a DSGE-FAVAR: lags of the factors join the regressors, with coefficients centred on zero. They come
        from `zoo.extract_factors`, or are extracted here from a panel such as `zoo.datasets.us_panel()`.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    offsets : {"centred", "estimated"}, default "centred"
        How to set the level of each error-correction term, which growth rates leave open. "centred" removes its mean
        over the sample. That uses later data, so to compare forms take "estimated": the terms' first values are then
        unknowns, from the Economy's stationary distribution. The variables `offset_NAME` hold them, standardised.
    averaged_over : {"sample", "dummies"}, default "sample"
        In the levels form, whether the moments of the trends are averaged over the T periods of the sample, or over the
        λ·T of the artificial observations. The second needs a fixed, finite `weight`.
    factor_lags : int, default None
        The number of lags of the factors. None takes one, or `lags` if `joint`.
    joint : bool, default False
        Whether the factors are scored series of the VAR too. The evidence is then that of observables and factors
        together. For that of the observables, pass False and the same `factor_lags`.
    policy_shock : str, default None
        The shock that does not move the slow factors on impact: those whose names begin with "slow". None takes `e_r`
        or `e_monetary`. With neither, the responses come with a warning.
    volatility : Outliers, default None
        Periods in which all the errors are larger, by one factor a period.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pymc.Model
        Its variables are the estimated parameters, and `weight` and the offsets if those are estimated.

    Notes
    -----
    Let the VAR have n series y, k regressors x, coefficients Φ and covariance Σ, and let T rows be scored. With Γ the
    Economy's second moments of (x, y), the prior is what a flat one becomes after λ·T rows with those moments:

        Σ ~ inverse-Wishart(λ·T·(Γyy − Γyx·Γxx⁻¹·Γxy), λ·T − k),    Φ ~ N(Γxx⁻¹·Γxy, Σ ⊗ (λ·T·Γxx)⁻¹)

    `ops.dsge_var_log_likelihood` has the likelihood that results.

    References
    ----------
    Del Negro and Schorfheide (2004). Bekiros and Paccagnini (undated), for the factors.

    Examples
    --------
    >>> model = zoo.dsge_var(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"), lags=3)
    >>> "weight" in model.named_vars
    True
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    estimator = DsgeVar(
        economy,
        data,
        lags=lags,
        weight=weight,
        presample=presample,
        form=form,
        priors=priors,
        fixed=fixed,
        factors=factors,
        offsets=offsets,
        averaged_over=averaged_over,
        factor_lags=factor_lags,
        joint=joint,
        policy_shock=policy_shock,
        volatility=volatility,
    )
    return build_for_user(estimator, name)


class _AtWeight(Joined):
    """The Economy's parameters, beside a weight that is not estimated."""

    def __init__(self, parameters: Unknowns, weight: Any) -> None:
        super().__init__(parameters)
        self.fixed = {**self.fixed, "weight": weight}


class DsgeVar(StructuralEstimator, VarEstimator):
    method = "dsge_var"
    singularity_remedy = "Add shocks, such as measurement error in the Economy's equations, or observe fewer series."

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        *,
        lags: int = 4,
        weight: float | None = None,
        presample: int | None = None,
        form: str = "differences",
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        factors: pd.DataFrame | None = None,
        offsets: str = "centred",
        averaged_over: str = "sample",
        factor_lags: int | None = None,
        joint: bool = False,
        policy_shock: str | None = None,
        volatility: Any = None,
    ) -> None:
        block = FactorBlock(factors, var_lags=lags, lags=factor_lags, joint=joint, policy_shock=policy_shock)
        super().__init__(observed_data(economy, data), needed_presample(lags, form, presample, block.lags))
        self.form = Form(economy, self.data, lags, self.presample, name=form, offsets=offsets, factors=block)
        self.regress_on(self.form.regressors)
        self.name_shocks(economy.shocks, economy.variables)
        self.allow_outliers(volatility)
        if self.form.is_centred:
            self.head_start = "its error-correction terms are centred with later data. Use offsets='estimated'."
        self.periods = len(self.scored)
        columns = self.regressors.size + self.regressors.series
        self.weight_bound = (columns - 1) / self.periods
        self.customary_minimum = columns / self.periods

        fixed = by_name(fixed, "fixed")
        if weight is None and "weight" in fixed:
            weight = fixed.pop("weight")
        if weight is not None and "weight" in (*(priors or ()), *fixed):
            raise ModelError(f"`weight` is {weight}, and is also in `priors` or `fixed`. Leave it at None there.")
        self.settings = {"lags": int(lags), "weight": None, "presample": self.presample}
        self.settings |= self.form.settings | block.settings | self.volatility.settings
        self._set_weight(weight, averaged_over)

        own = (*self.form.offsets, *self.volatility.own)
        own_bounds = self.volatility.bounds
        if weight is None:
            estimated = Parameter("weight", UniformShare(self.weight_bound), self.weight_bound + 0.5)
            own = (estimated, *own)
            own_bounds = (lower_bound(estimated, self.weight_bound), *own_bounds)
        self.hyperparameters = tuple(parameter.name for parameter in own)
        self.adopt(Solver(parameters_of(economy, priors, fixed, own, own_bounds), needs_stationarity=True))
        if weight is not None:
            self.unknowns = _AtWeight(self.parameters, self.weight)
        self.form.check_cointegration(self.solver.system(self.parameters.start))

    def _set_weight(self, weight: float | None, averaged_over: str) -> None:
        check_known([averaged_over], ("sample", "dummies"), "averaged_over", "choice")
        self.weight = None if weight is None else self.checked_weight(weight)
        self.settings = self.settings | {"weight": self.weight}  # a new dict, since `with_weight` shares the old one
        self._trend_periods = float(self.periods)
        if averaged_over == "dummies" and len(self.regressors.trends):
            if self.weight is None or self.weight == np.inf:
                raise ModelError(
                    "averaged_over='dummies' averages the trends over λ·T periods, so `weight` must be a finite "
                    "number. Give one, or give zoo.weight_grid a list of finite `weights`."
                )
            self.settings["averaged_over"] = averaged_over
            self._trend_periods = self.weight * self.periods

    def checked_weight(self, weight: Any) -> float:
        if isinstance(weight, bool) or not isinstance(weight, numbers.Real):
            raise ModelError(f"`weight` must be a number, np.inf or None, not {weight!r}.")
        if not float(weight) > self.weight_bound:
            raise ModelError(
                f"The weight λ = {weight:g} gives an improper prior. It must exceed (k + n − 1)/T = "
                f"{self.weight_bound:.4g}, with k = {self.regressors.size} regressors, n = {self.regressors.series} "
                f"series and T = {self.periods} scored rows; the customary minimum is (k + n)/T = "
                f"{self.customary_minimum:.4g}. Raise it, or use fewer lags."
            )
        return float(weight)

    def with_weight(self, weight: float, averaged_over: str = "sample") -> "DsgeVar":
        """The same model, which has a fixed weight and trends averaged over the sample, at another."""
        other = copy.copy(self)
        other._set_weight(other.checked_weight(weight), averaged_over)
        other.unknowns = _AtWeight(self.parameters, other.weight)
        return other

    def without_hindsight(self) -> "DsgeVar":
        if not self.form.is_centred:
            return self
        with warnings.catch_warnings():  # the user has heard them for this model
            warnings.simplefilter("ignore", ZooWarning)
            return DsgeVar(self.economy, self.data, **self.settings, offsets="estimated")

    @property
    def label(self) -> str:
        kind = "DSGE-FAVAR" if self.regressors.factors.names else "DSGE-VAR"
        if self.regressors.factors.joint:
            kind = f"joint {kind}"
        weight = "estimated" if self.weight is None else f"= {self.weight:g}"
        return f"{self.economy.name}, {kind}({self.settings['lags']}){self.form.label}, λ {weight}"

    @property
    def source(self) -> str:
        return "dsge_favar" if self.settings.get("factors") is not None else self.method

    @property
    def responding(self) -> tuple[str, ...]:
        return (*self.variables, *super().responding[len(self.data.columns) :])

    def _weight(self, values: Values) -> Tensor:
        return values["weight"] if "weight" in values else np.float64(self.weight)

    def moments(self, system: ops.StateSpace, values: Values | None = None) -> Tensor:
        """Γ, with any offsets at their `values`, or else at zero."""
        names = [offset.name for offset in self.form.offsets]
        offsets = self.parameters.vector(values, names) if names and values is not None else None
        return self.form.moments(system, self._trend_periods, offsets)

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        """The likelihood sees the Economy only through Γ, which stops at the VAR's own lags."""
        root = whitener(self.moments(self.solver.system(point)))
        return lambda values: np.ravel(root @ self.moments(self.solver.system(values)) @ root.T)

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        moments = self.moments(self.solver.system(values), values)
        # The prior stays λ·T observations strong when only the first periods are scored.
        weight = self._weight(values) * (self.periods / len(self.scored))
        scales = self.row_scales(values, len(self.scored))
        return ops.dsge_var_log_likelihood(
            moments,
            self.regressors.rows(scored),
            weight,
            regressors=self.regressors.size,
            scales=None if scales is None else scales[:, 0],
            pointwise=pointwise,
        )

    def check(self, values: Values) -> None:
        if values is not self.parameters.start:
            self.checked_weight(self._weight(values))
        super().check(values)
        if np.isnan(whitener(self.moments(self.solver.system(values)))).any():
            raise StochasticSingularityError(
                "Stochastic singularity: in the model some of the VAR's regressors and series are exact "
                "combinations of the others. " + self.singularity_remedy
            )

    def _draw(
        self, system: ops.StateSpace, values: Values, weight_of_data: Tensor, noise: Noise | np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """The VAR's coefficients and impact, given λ·T dummy observations and the data.

        A `weight_of_data` of 0 gives the prior, and 1 the posterior. It is a number since a graph chooses as it runs.
        """
        weight = self._weight(values)
        of_dummies = self.moments(system, values)
        columns = len(self.regressors.terms)
        of_data = self.regressors.products_at(self.row_scales(values))[:columns, :columns]
        moments = of_dummies + weight_of_data / (1 + weight) * (of_data - of_dummies)
        observations = (weight + weight_of_data) * self.periods
        return random_var(moments, observations, self.regressors.size, self.regressors.series, noise)

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        coefficients, impact = self._draw(self.solver.system(values), values, noise.posterior, noise)
        return self.regressors.simulate(coefficients, impact, self.random_shocks(values, noise))

    def law_of_motion(self, values: Values, request: Request) -> VarLaw:
        return self.with_outliers(self._var(self.solver.system(values), values, request), values)

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        observed = len(self.data.columns)
        solution = self.solver.system(values, observed_first(self.economy))
        var = self._var(with_series(solution, slice(observed)), values, request)
        # In the Economy the factors do not move, and their shocks do nothing.
        factors = len(self.variables) - observed
        padded = solution.with_measurement_error(np.zeros((len(solution.C), factors)))
        factor_rows = [observed] * factors
        padded = padded._replace(
            C=np.insert(padded.C, factor_rows, 0, axis=0),
            D=np.insert(padded.D, factor_rows, 0, axis=0),
            mean=np.insert(padded.mean, factor_rows, 0),
        )
        economy_law = LinearLaw.from_steady_state(self.responding, padded)
        return {self.method: var, self.economy_structure: economy_law}

    def _var(self, system: ops.StateSpace, values: Values, request: Request) -> VarLaw:
        coefficients, impact = self._draw(system, values, 1.0 if request.posterior else 0.0, request.rng)
        law = self.regressors.law(coefficients, impact, request.rng, self.row_scales(values))
        return self.identified(law, self._rotation(system.D)) if request.identified else law

    def _rotation(self, impact: Array) -> Array:
        """Q in impact = L·Q, with L lower triangular with a positive diagonal and Q orthonormal."""
        rotation = whitener(impact @ impact.T) @ impact
        if impact.shape[0] != impact.shape[1] or (np.isnan(rotation).any() and np.isfinite(impact).all()):
            raise ModelError(
                f"A DSGE-VAR's shocks are identified only if as many move the observables on impact as there are "
                f"observables, but {self.economy.name} has {impact.shape[1]} shocks, of rank "
                f"{np.linalg.matrix_rank(impact)}, for {len(impact)}. Forecasts and evidence still work."
            )
        return rotation

    def review(self, draws: Mapping[str, Array]) -> None:
        if "weight" not in draws:
            return
        if np.ptp(draws["weight"]) == 0:  # as after pm.do, which no bound has checked
            self.checked_weight(draws["weight"][0])
            return
        edge = 1.2 * self.customary_minimum
        share = np.mean(draws["weight"] < edge)
        if share > 0.25:
            warnings.warn(
                f"The weight λ piles up at its bound {self.weight_bound:.3g}: {share:.0%} of the draws are below "
                f"{edge:.3g}. The data want the model's restrictions as weak as is allowed. Try fewer lags, which "
                "lowers the bound, and check the data's units.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
