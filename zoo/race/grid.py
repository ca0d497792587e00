"""The evidence of a DSGE-VAR over a grid of weights and lags."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special

from zoo.common import PACKAGE, ModelError, ReliabilityWarning, ZooWarning, run_tasks, track, whole_number
from zoo.contracts import SAMPLE_DIMS, build, group_of
from zoo.economy import Economy
from zoo.estimators import DsgeVar
from zoo.inference import Convergence, log_evidence
from zoo.parts import needed_presample
from zoo.samplers import Effort, fit_estimator

type Point = tuple[int, float]


@dataclass(frozen=True)
class WeightGrid:
    """`table` has a row for each (lags, weight); `fits` has the (idata, model) of each admissible one."""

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
        """Draws of `function(idata, model, **options)`, such as `zoo.irf`, mixed over the grid by probability.

        Without a function it gives the parameters. The coordinates `lags` and `weight` say where each is from.
        """
        rng, parts = np.random.default_rng(random_seed), []
        counts = rng.multinomial(whole_number(draws, "draws", 1), self.table.loc[list(self.fits), "probability"])
        for ((lags, weight), (idata, model)), count in zip(self.fits.items(), counts, strict=True):
            if count:
                pooled = group_of(idata).stack(sample=SAMPLE_DIMS, create_index=False).drop_vars(SAMPLE_DIMS)
                chosen = rng.choice(pooled.sizes["sample"], count, replace=count > pooled.sizes["sample"])
                part = pooled.isel(sample=chosen).rename(sample="draw").expand_dims(chain=[0])
                part = function(part, model, random_seed=rng, **options) if function else part
                parts.append(part.assign_coords(lags=("draw", [lags] * count), weight=("draw", [weight] * count)))
        mixed = xr.concat(
            parts, "draw", join="outer", coords="minimal", compat="override", combine_attrs="drop_conflicts"
        )
        return mixed.isel(draw=rng.permutation(draws)).assign_coords(draw=range(draws))

    def __repr__(self) -> str:
        return f"{self.table.to_string()}\nBest (lags, weight): {self.best}"

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.3f}".format)


def _fit(estimator: DsgeVar, effort: Effort, seed: np.random.SeedSequence) -> tuple[xr.DataTree, dict[str, float]]:
    model, rng = build(estimator), np.random.default_rng(seed)
    idata = fit_estimator(estimator, effort, rng)
    with warnings.catch_warnings():  # the table has the diagnostics
        warnings.simplefilter("ignore", ZooWarning)
        evidence = log_evidence(idata, model, renormalise=False, random_seed=rng, progressbar=False)
    return idata, {"log_evidence": evidence.value, "se": evidence.se} | Convergence.of(idata)._asdict()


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
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    executor: Executor | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> WeightGrid:
    """Fit `zoo.dsge_var` at every pair of weight and lags, and weigh the pairs by their evidence.

    All score the same rows: `presample` defaults to what the longest lags need. A weight at or below its bound is
    marked inadmissible and skipped. One compiled gradient serves the whole grid, in each process of `executor`.
    """
    orders = sorted(set(lags if isinstance(lags, Iterable) else [lags]))
    weights = list(weights if isinstance(weights, Iterable) else [weights])
    if not (orders and weights):
        raise ModelError("The grid is empty. Give at least one weight and one number of lags.")
    presample, effort = needed_presample(orders[-1], form, presample), Effort(draws, tune, chains).checked()
    rows: dict[Point, dict[str, Any]] = {}
    estimators: dict[Point, DsgeVar] = {}
    for order in orders:
        limit = DsgeVar(economy, data, order, np.inf, presample, form, priors, fixed, factors)
        for weight in weights:
            admissible = not (isinstance(weight, int | float | np.number) and weight <= limit.weight_bound)
            estimator = limit.with_weight(weight) if admissible else None
            rows[order, float(weight)] = {"admissible": admissible, "minimum_weight": limit.customary_minimum}
            estimators |= {(order, float(weight)): estimator} if estimator else {}
    if not estimators:
        raise ModelError(
            f"Every weight is at or below its bound, {limit.weight_bound:.4g} for {order} lags. Raise them."
        )

    seeds = np.random.default_rng(random_seed).bit_generator.seed_seq.spawn(len(estimators))  # type: ignore[attr-defined]
    tasks = {
        point: (estimator, effort, seed) for (point, estimator), seed in zip(estimators.items(), seeds, strict=True)
    }
    finished = dict(track(run_tasks(_fit, tasks, executor), "Grid", len(tasks), progressbar))
    table = pd.DataFrame([(finished[x][1] if x in finished else {}) | row for x, row in rows.items()])
    table = table[["log_evidence", "se", *Convergence._fields, "admissible", "minimum_weight"]]
    table.index = pd.MultiIndex.from_tuples(rows, names=["lags", "weight"])
    log_mass, mass_se = limit.log_prior_mass()
    table["log_evidence"], table["se"] = table["log_evidence"] - log_mass, np.hypot(table["se"], mass_se)
    table.insert(2, "probability", special.softmax(table["log_evidence"].fillna(-np.inf)))
    if len(doubtful := table.query("r_hat > 1.05 or se > 0.25")):
        message = f"The fits at (lags, weight) = {', '.join(map(str, doubtful.index))} are imprecise. Raise `draws`."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    return WeightGrid(table.sort_index(), {x: (finished[x][0], build(estimators[x])) for x in estimators})
