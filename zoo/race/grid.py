"""The marginal likelihood of a DSGE-VAR over a grid of weights and lags."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special

from zoo.bridge import SAMPLE_DIMS, build, group_of
from zoo.common import PACKAGE, ModelError, ReliabilityWarning, ZooWarning, run_tasks, track, whole_number
from zoo.diagnostics import Convergence, log_evidence
from zoo.economy import Economy
from zoo.estimators.var import DsgeVar, FactorBlock, needed_presample
from zoo.samplers import Effort, fit_estimator

type Point = tuple[int, float]


@dataclass(frozen=True)
class WeightGrid:
    """The fits of a DSGE-VAR over a grid of lags and weights, as `zoo.weight_grid` returns them.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each (lags, weight). It has the `log_evidence` and its standard error `se`, the pair's posterior
        `probability`, and the fit's `r_hat`, `ess` and share of `divergences`. `admissible` says whether the weight is
        above its bound, and `minimum_weight` is the customary minimum for those lags.
    fits : dict
        The (idata, model) of each admissible (lags, weight).
    best : tuple of (int, float)
        The (lags, weight) with the highest evidence.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> grid = zoo.weight_grid(zoo.small_nk, data, [0.5, 1, np.inf], lags=[2, 4])  # doctest: +SKIP
    >>> idata, model = grid.fits[grid.best]  # doctest: +SKIP
    """

    table: pd.DataFrame
    fits: dict[Point, tuple[xr.DataTree, pm.Model]]

    @property
    def best(self) -> Point:
        """The (lags, weight) with the highest evidence."""
        lags, weight = self.table["log_evidence"].idxmax()
        return int(lags), float(weight)

    def average(
        self, function: Callable[..., Any] | None = None, *, draws: int = 1000, random_seed: Any = None, **options: Any
    ) -> Any:
        """Average over the grid: mix the draws of its fits in proportion to their probability.

        Parameters
        ----------
        function : callable, default None
            A function such as `zoo.irf` or `zoo.forecast`, which is called as `function(idata, model, **options)` and
            is also given a `random_seed`. Without one, the result holds the parameters.
        draws : int, default 1000
            The number of draws in the mixture.
        random_seed : int or numpy.random.Generator, default None
            Makes the result repeatable.
        **options
            Further arguments of `function`.

        Returns
        -------
        xarray.Dataset or xarray.DataArray
            What `function` returns, as one chain. The coordinates `lags` and `weight` say where each draw is from.

        Examples
        --------
        >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
        >>> grid = zoo.weight_grid(zoo.small_nk, data, [0.5, 1, np.inf], lags=[2, 4])  # doctest: +SKIP
        >>> responses = grid.average(zoo.irf, draws=500, horizon=12)  # doctest: +SKIP
        """
        rng = np.random.default_rng(random_seed)
        counts = rng.multinomial(whole_number(draws, "draws", 1), self.table.loc[list(self.fits), "probability"])
        parts = []
        for (lags, weight), count in zip(self.fits, counts, strict=True):
            if count == 0:
                continue
            idata, model = self.fits[lags, weight]
            part = _random_draws(idata, count, rng)
            if function is not None:
                part = function(part, model, random_seed=rng, **options)
            parts.append(part.assign_coords(lags=("draw", [lags] * count), weight=("draw", [weight] * count)))
        mixed = xr.concat(
            parts, "draw", join="outer", coords="minimal", compat="override", combine_attrs="drop_conflicts"
        )
        return mixed.isel(draw=rng.permutation(draws)).assign_coords(draw=range(draws))

    def __repr__(self) -> str:
        return f"{self.table.to_string()}\nBest (lags, weight): {self.best}"

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.3f}".format)


def _random_draws(idata: xr.DataTree, count: int, rng: np.random.Generator) -> xr.Dataset:
    """As one chain. A draw is repeated only if there are too few."""
    pooled = group_of(idata).stack(sample=SAMPLE_DIMS, create_index=False).drop_vars(SAMPLE_DIMS)
    available = pooled.sizes["sample"]
    chosen = rng.choice(available, count, replace=count > available)
    return pooled.isel(sample=chosen).rename(sample="draw").expand_dims(chain=[0])


class _Fit(NamedTuple):
    idata: xr.DataTree
    # Its columns of the table, before the prior is renormalised.
    figures: dict[str, float]


def _fit(estimator: DsgeVar, effort: Effort, seed: np.random.SeedSequence) -> _Fit:
    model = build(estimator)
    rng = np.random.default_rng(seed)
    idata = fit_estimator(estimator, effort, rng)
    with warnings.catch_warnings():  # the table has the diagnostics
        warnings.simplefilter("ignore", ZooWarning)
        evidence = log_evidence(idata, model, renormalise=False, random_seed=rng, progressbar=False)
    return _Fit(idata, figures={"log_evidence": evidence.value, "se": evidence.se} | Convergence.of(idata)._asdict())


def weight_grid(
    economy: Economy,
    data: pd.DataFrame,
    weights: Iterable[float] | float = (0.2, 0.35, 0.5, 0.75, 1, 2, 5, np.inf),
    lags: int | Iterable[int] = 4,
    *,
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
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    executor: Executor | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> WeightGrid:
    """Fit `zoo.dsge_var` at every pair of weight and lags, and weigh the pairs by their marginal likelihood.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name, with no gaps.
    weights : float or iterable of float, default (0.2, 0.35, 0.5, 0.75, 1, 2, 5, np.inf)
        The values of λ, the number of the Economy's artificial observations for each real one. A weight at or below its
        bound is marked inadmissible and skipped.
    lags : int or iterable of int, default 4
        The numbers of lags in the VAR.
    presample : int, default None
        The number of first rows that are conditioned on. All fits score the same rows, so the default is what the
        longest lags need.
    form : {"differences", "vecm", "levels"}, default "differences"
        The form of the VAR, as in `zoo.dsge_var`.
    factors : pandas.DataFrame, default None
        Factors, or a panel to extract them from, as in `zoo.dsge_var`.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    offsets, averaged_over, factor_lags, joint, policy_shock, volatility : optional
        As in `zoo.dsge_var`.
    draws : int, default 1000
        The number of draws in each chain of each fit.
    tune : int, default 500
        The number of tuning steps in each chain.
    chains : int, default 2
        The number of chains in each fit.
    executor : concurrent.futures.Executor, default None
        Runs the fits side by side; the results do not depend on it. One compiled gradient serves the whole grid, in
        each of its processes.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    WeightGrid
        The table of evidence, and every fit.

    Raises
    ------
    ModelError
        If the grid is empty, or no weight is admissible.

    Warns
    -----
    ReliabilityWarning
        If a fit has an R-hat above 1.05, or its log evidence has a standard error above 0.25.

    Notes
    -----
    Let p(Y | g) be the evidence of the data Y at the pair g, which bridge sampling estimates. The admissible pairs are
    equally likely beforehand, so the probability of g is p(Y | g) divided by the sum of that over the grid.

    References
    ----------
    Del Negro and Schorfheide (2004). Meng and Wong (1996), for bridge sampling.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> grid = zoo.weight_grid(zoo.small_nk, data, [0.5, 1, np.inf], lags=[2, 4])  # doctest: +SKIP
    >>> grid.table["probability"], grid.best  # doctest: +SKIP
    """
    orders = sorted(set(lags if isinstance(lags, Iterable) else [lags]))
    weights = list(weights if isinstance(weights, Iterable) else [weights])
    if not (orders and weights):
        raise ModelError("The grid is empty. Give at least one weight and one number of lags.")
    most_lags = orders[-1]
    presample = needed_presample(most_lags, form, presample, FactorBlock(factors, most_lags, factor_lags, joint).lags)
    effort = Effort(draws=draws, tune=tune, chains=chains).checked()

    rows: dict[Point, dict[str, Any]] = {}
    estimators: dict[Point, DsgeVar] = {}
    for order in orders:
        at_infinity = DsgeVar(
            economy,
            data,
            lags=order,
            weight=np.inf,
            presample=presample,
            form=form,
            priors=priors,
            fixed=fixed,
            factors=factors,
            offsets=offsets,
            factor_lags=factor_lags,
            joint=joint,
            policy_shock=policy_shock,
            volatility=volatility,
        )
        for weight in weights:
            # What is no number goes on to the estimator, which says so.
            admissible = not (isinstance(weight, int | float | np.number) and weight <= at_infinity.weight_bound)
            if admissible:
                estimator = at_infinity.with_weight(weight, averaged_over)
                estimators[order, float(weight)] = estimator
            rows[order, float(weight)] = {"admissible": admissible, "minimum_weight": at_infinity.customary_minimum}
    if not estimators:
        raise ModelError(
            f"Every weight is at or below its bound, {at_infinity.weight_bound:.4g} for {most_lags} lags. Raise them."
        )

    seeds = np.random.default_rng(random_seed).bit_generator.seed_seq.spawn(len(estimators))  # type: ignore[attr-defined]
    tasks = {point: (estimators[point], effort, seed) for point, seed in zip(estimators, seeds, strict=True)}
    fits: dict[Point, _Fit] = dict(track(run_tasks(_fit, tasks, executor), "Grid", len(tasks), progressbar))
    for point, fit in fits.items():
        rows[point] |= fit.figures

    table = pd.DataFrame(list(rows.values()), index=pd.MultiIndex.from_tuples(rows, names=["lags", "weight"]))
    table = table[["log_evidence", "se", *Convergence._fields, "admissible", "minimum_weight"]]
    # Every pair has the same prior for the Economy's parameters, so one estimate of its mass renormalises them all.
    log_mass, mass_se = at_infinity.prior_mass().log_and_error()
    table["log_evidence"] -= log_mass
    table["se"] = np.hypot(table["se"], mass_se)
    table.insert(2, "probability", special.softmax(table["log_evidence"].fillna(-np.inf)))

    imprecise = table.query("r_hat > 1.05 or se > 0.25")
    if len(imprecise):
        message = f"The fits at (lags, weight) = {', '.join(map(str, imprecise.index))} are imprecise. Raise `draws`."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    return WeightGrid(
        table.sort_index(), {point: (fits[point].idata, build(estimators[point])) for point in estimators}
    )
