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
from ops.runtime import Tensor, array_module, whitener
from ops.solve import cancel
from ops.vars import random_var
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, StochasticSingularityError, by_name
from zoo.contracts import Joined, Process, Reviewed, Sequential, Unknowns, build, first_series
from zoo.economy import Economy, Parameter, UniformShare, matrices_of
from zoo.graphs import Noise, Values
from zoo.parts import (
    Regressors,
    StructuralEstimator,
    VarDynamics,
    factors_for,
    lower_bound,
    needed_presample,
    observed_data,
)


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
) -> pm.Model:
    """A VAR whose prior is λ·T observations from the Economy, with the VAR's coefficients integrated out.

    weight
        λ: a number, `np.inf`, or None to estimate it as the variable `weight`. Its default prior makes the
        share λ/(1 + λ) uniform above the bound (k + n − 1)/T; replace it with `priors={"weight": ...}`.
    presample
        The number of first rows that are conditioned on and not scored: by default those that the lags need.
    form
        "differences" regresses the observables on their lags. "vecm" adds the Economy's error-correction
        terms, and "levels" spans a VAR in levels with one more lag.
    factors
        Makes it a DSGE-FAVAR: one lag of the factors joins the regressors, with coefficients centred on zero. They
        come from `zoo.extract_factors`, or are extracted here from a panel such as `zoo.datasets.us_panel()`.
    priors, fixed
        As in `zoo.dsge`.
    """
    return build(DsgeVar(economy, data, lags, weight, presample, form, priors, fixed, factors))


def regressors_for(
    economy: Economy, data: pd.DataFrame, lags: int, presample: int, form: str, factors: pd.DataFrame | None
) -> Regressors:
    if form == "differences":
        return Regressors(data, lags, presample, factors=factors)
    needed = "error_corrections" if form == "vecm" else "trends"
    if not getattr(economy, needed):
        raise ModelError(
            f"form={form!r} needs the model's common trends, but {economy.name} declares no "
            f"{needed.replace('_corrections', '-correction terms')}. Give Economy(..., {needed}=...), or use "
            "form='differences'."
        )
    return Regressors(
        data, lags, presample, economy.error_corrections, economy.trends if form == "levels" else None, factors
    )


class _AtWeight(Joined):
    """The Economy's parameters, beside a weight that is not estimated."""

    def __init__(self, parameters: Unknowns, weight: Any) -> None:
        super().__init__(parameters)
        self.fixed = {**self.fixed, "weight": weight}


class DsgeVar(StructuralEstimator, VarDynamics, Sequential, Reviewed):
    method = "dsge_var"
    singularity_remedy = "Add shocks, such as measurement error in the Economy's equations, or observe fewer series."

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        lags: int = 4,
        weight: float | None = None,
        presample: int | None = None,
        form: str = "differences",
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        factors: pd.DataFrame | None = None,
    ) -> None:
        super().__init__(observed_data(economy, data), needed_presample(lags, form, presample))
        factors = factors_for(factors, self.data, self.presample)
        self.regress_on(regressors_for(economy, self.data, lags, self.presample, form, factors))
        self.shocks = (*economy.shocks, *(f"e_{name}" for name in self.regressors.factor_names))
        self.periods, columns = len(self.scored), len(self.regressors.terms)
        self.weight_bound, self.customary_minimum = (columns - 1) / self.periods, columns / self.periods
        self.products = self.regressors.products[:columns, :columns]

        fixed = by_name(fixed, "fixed")
        if weight is None and "weight" in fixed:
            weight = fixed.pop("weight")
        if weight is not None and "weight" in (*(priors or ()), *fixed):
            raise ModelError(f"`weight` is {weight}, and is also in `priors` or `fixed`. Leave it at None there.")
        self.weight = None if weight is None else self.checked_weight(weight)
        self.settings = {"lags": int(lags), "weight": self.weight, "presample": self.presample, "form": form}
        self.settings |= {} if factors is None else {"factors": factors}
        if weight is None:
            estimated = Parameter("weight", UniformShare(self.weight_bound), self.weight_bound + 0.5)
            self.hyperparameters = (estimated.name,)
            self.declare(economy, priors, fixed, (estimated,), (lower_bound(estimated, self.weight_bound),))
        else:
            self.declare(economy, priors, fixed)
            self.unknowns = _AtWeight(self.parameters, self.weight)
        self._check_cointegration()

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

    def with_weight(self, weight: float) -> "DsgeVar":
        """The same model, which has a fixed weight, at another."""
        other = copy.copy(self)
        other.weight = self.checked_weight(weight)
        other.settings = self.settings | {"weight": other.weight}
        other.unknowns = _AtWeight(self.parameters, other.weight)
        return other

    @property
    def label(self) -> str:
        weight = "estimated" if self.weight is None else f"= {self.weight:g}"
        kind = "DSGE-FAVAR" if self.regressors.factor_names else "DSGE-VAR"
        form = {"differences": "", "vecm": " with error correction", "levels": " in levels"}[self.settings["form"]]
        return f"{self.economy.name}, {kind}({self.settings['lags']}){form}, λ {weight}"

    def _weight(self, values: Values) -> Tensor:
        return values["weight"] if "weight" in values else np.float64(self.weight)

    def _check_cointegration(self) -> None:
        A, B, C, D, mean = self.economy_system(self.parameters.start)
        long_run = np.column_stack([D + C @ np.linalg.solve(np.eye(len(A)) - A, B), mean])
        for name, row in zip(self.economy.error_corrections, self.regressors.corrections, strict=False):
            if np.abs(row @ long_run).max() > 1e-7 * np.abs(np.column_stack([D, mean])).max():
                raise ModelError(
                    f"The error-correction term {name!r} is not stationary in {self.economy.name}: a shock or the "
                    "steady state moves its level for good. Check its growth rates, nominal against real."
                )

    def moments(self, system: ops.StateSpace) -> Tensor:
        """Γ: the Economy's second moments of the regressors and the series."""
        A, B, C, D, mean = system
        corrections, trends = self.regressors.corrections, self.regressors.trends
        if len(corrections) or len(trends):
            xp = array_module(*system)
            # A stationary level is minus the sum of its expected future growth: −c·C·(I − A)⁻¹·s(t).
            level = cancel(np.eye(len(matrices_of(self.economy).lagged)) - A.T, xp.dot(corrections, C).T).T
            C, D = (xp.concatenate([x, xp.dot(level, y), xp.dot(trends, x)]) for x, y in ((C, A), (D, B)))
            mean = xp.dot(np.vstack([np.eye(trends.shape[1]), 0 * corrections, trends]), mean)
        moments = ops.second_moments(ops.StateSpace(A, B, C, D, mean), self.regressors.terms, periods=self.periods)
        if count := len(self.regressors.factor_names):
            # The factors keep their sample moments, and have none with anything else.
            is_factor = np.isin(range(len(self.products)), range(self.regressors.size - count, self.regressors.size))
            return moments * np.outer(~is_factor, ~is_factor) + self.products * np.outer(is_factor, is_factor)
        return moments

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        """The likelihood sees the Economy only through Γ, which stops at the VAR's own lags."""
        root = whitener(self.moments(self.economy_system(point)))
        return lambda values: np.ravel(root @ self.moments(self.economy_system(values)) @ root.T)

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        moments, rows = self.moments(self.economy_system(values)), self.regressors.rows(scored)
        # The prior stays λ·T observations strong when only the first periods are scored.
        weight = self._weight(values) * (self.periods / len(self.scored))
        return ops.dsge_var_log_likelihood(moments, rows, weight, regressors=self.regressors.size, pointwise=pointwise)

    def check(self, values: Values) -> None:
        if values is not self.parameters.start:
            self.checked_weight(self._weight(values))
        super().check(values)
        if np.isnan(whitener(self.moments(self.economy_system(values)))).any():
            raise StochasticSingularityError(
                "Stochastic singularity: in the model some of the VAR's regressors and series are exact "
                "combinations of the others. " + self.singularity_remedy
            )

    def _draw(
        self, system: ops.StateSpace, weight: Tensor, posterior: Tensor, noise: Noise | np.random.Generator
    ) -> tuple[Tensor, Tensor]:
        """The VAR from its prior if `posterior` is 0. If that is 1, the data join the λ·T dummy observations."""
        moments = self.moments(system)
        moments = moments + posterior / (1 + weight) * (self.products - moments)
        size = (weight + posterior) * self.periods
        return random_var(moments, size, self.regressors.size, self.regressors.series, noise)

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        var = self._draw(self.economy_system(values), self._weight(values), noise.posterior, noise)
        return self.regressors.simulate(*var, noise.normal(size=self.scored.shape))

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        return self._var(self.economy_system(values), self._weight(values), rng, posterior, identified)

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        structural, n = self.economy_system(values, self.responding), self.regressors.series
        var = self._var(first_series(structural, n), self._weight(values), rng, posterior, True).system
        # The factors' shocks do nothing in the DSGE model.
        padded = structural.with_measurement_error(np.zeros((len(structural.C), len(self.regressors.factor_names))))
        return {self.method: first_series(var, n), "dsge": padded}

    def _var(
        self, system: ops.StateSpace, weight: float, rng: np.random.Generator, posterior: bool, identified: bool
    ) -> Process:
        coefficients, impact = self._draw(system, weight, float(posterior), rng)
        if identified:
            impact = impact @ self._rotation(system.D)
        return self.regressors.process(coefficients, impact, rng)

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
        edge = 1.2 * self.customary_minimum
        if "weight" in draws and (share := np.mean(draws["weight"] < edge)) > 0.25:
            warnings.warn(
                f"The weight λ piles up at its bound {self.weight_bound:.3g}: {share:.0%} of the draws are below "
                f"{edge:.3g}. The data want the model's restrictions as weak as is allowed. Try fewer lags, which "
                "lowers the bound, and check the data's units.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
