"""The report of one estimation."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import zoo
from zoo.analysis import moment_checks, one_step, residual_checks
from zoo.bridge import Estimator, Structural, estimator_of
from zoo.cli.invocation import Invocation
from zoo.cli.reports.model import describe_model, labelled
from zoo.cli.reports.page import Page
from zoo.cli.reports.provenance import add_provenance
from zoo.datasets.frames import SOURCE
from zoo.diagnostics import Convergence, describe_modes, verdict_on
from zoo.plots import plot_chains, plot_one_step

_ESTIMATES = ["prior_mean", "prior_sd", "mean", "sd", "eti90_lb", "eti90_ub"]
_DIAGNOSTICS = ["ess_bulk", "ess_tail", "r_hat", "geweke"]
SUMMARY_COLUMNS = _ESTIMATES + _DIAGNOSTICS
_PLOT_DRAWS = 500
_FIT_DRAWS = 40
_FORECAST_HORIZON = 12
_MOST_TRACES = 8
_MOST_UNOBSERVED = 16

# Posterior draws, or one point.
type Estimates = xr.DataTree | dict[str, float]


def summary_table(idata: xr.DataTree, model: pm.Model) -> pd.DataFrame:
    table = zoo.summary(idata, model, ci_prob=0.9, ci_kind="eti").round(3).round({"geweke": 2})
    return table.assign(**{name: table[name].round().astype("Int64") for name in ("ess_bulk", "ess_tail")})


def estimation_report(idata: xr.DataTree, model: pm.Model, table: pd.DataFrame, invocation: Invocation) -> str:
    """`table` is the `summary_table`."""
    estimator = estimator_of(model)
    rng = np.random.default_rng(invocation.seed)
    sizes = idata["posterior"].sizes
    page = _new_page(estimator, f"There are {sizes['chain']} chains of {sizes['draw']} draws.")
    page.paragraph(verdict_on(idata, model), good=not Convergence.of(idata).problems())
    modes = describe_modes(idata)
    if modes:
        page.paragraph(modes)
    _add_model(page, estimator, invocation)
    with page.section("Parameters"):
        page.table(labelled(table.filter(["prior", *_ESTIMATES]), estimator.economy))
        page.paragraph("eti90 is the interval with 5% of the posterior on each side.")
        page.figure(zoo.plot_prior_posterior(idata, model))
    if estimator.economy and estimator.economy.regimes:
        with page.section("Regimes"):
            page.table(zoo.regime_probabilities(idata, model).to_frame())
    _add_evidence(page, idata, model, rng)
    _add_chains(page, idata, table)
    _add_analysis(page, idata, model, rng)
    add_provenance(page, invocation, estimator.data.attrs.get(SOURCE))
    return page.html()


def point_report(point: dict[str, float], model: pm.Model, table: pd.DataFrame | None, invocation: Invocation) -> str:
    """`table` has the maximum likelihood estimates, if anything was estimated."""
    estimator = estimator_of(model)
    likelihood = zoo.log_likelihood(model, point)
    page = _new_page(estimator, f"The log likelihood is {likelihood:.4f}. The figures take the parameters as known.")
    _add_model(page, estimator, invocation)
    if table is not None:
        page.heading("Maximum likelihood")
        page.table(labelled(table, estimator.economy))
        page.paragraph("A parameter at one of its limits has no standard error, and the others hold it there.")
    _add_analysis(page, point, model, np.random.default_rng(invocation.seed))
    add_provenance(page, invocation, estimator.data.attrs.get(SOURCE))
    return page.html()


def _new_page(estimator: Estimator, about: str) -> Page:
    page = Page(estimator.label)
    rows = estimator.scored.index
    page.paragraph(
        f"{', '.join(estimator.data.columns)}: {len(rows)} periods from {rows[0]} to {rows[-1]}, after a presample of "
        f"{estimator.presample}. {about}"
    )
    return page


def _add_model(page: Page, estimator: Estimator, invocation: Invocation) -> None:
    for message in invocation.warnings:
        page.warning(message)
    if estimator.economy:
        calibrated = pd.Series(estimator.unknowns.fixed, dtype=float)
        describe_model(page, estimator.economy, calibrated, "Calibrated parameters")


def _add_evidence(page: Page, idata: xr.DataTree, model: pm.Model, rng: np.random.Generator) -> None:
    estimator = estimator_of(model)
    with page.section("Evidence"):
        evidence = zoo.log_evidence(idata, model, random_seed=rng)
        print(f"Log evidence: {evidence}")
        page.paragraph(f"The log marginal likelihood is {evidence}.")
        if isinstance(estimator, Structural):
            mass = estimator.prior_mass()
            if mass.lost:
                page.paragraph(
                    f"The prior is renormalised to {mass.share:.1%} of its mass. Of the whole, {mass.losses()}."
                )


def _add_chains(page: Page, idata: xr.DataTree, table: pd.DataFrame) -> None:
    with page.section("Chains"):
        with page.folded("Diagnostics of every parameter"):
            page.table(table.filter(_DIAGNOSTICS))
            page.paragraph(
                "ess is the number of independent draws that the chains are worth, and r_hat is at most 1.01 if they "
                "agree. geweke compares their starts with their ends: if they have converged, about one parameter in "
                "twenty lies beyond ±1.96."
            )
        slowest_first = [name for name in table.sort_values("ess_bulk").index if name in idata["posterior"]]
        if slowest_first:
            page.paragraph(
                "These parameters have the fewest effective draws. Each trace should look like noise around one level, "
                "and each chain's ranks should lie along the dashed line."
            )
            page.figure(plot_chains(idata, slowest_first[:_MOST_TRACES]))


def _add_analysis(page: Page, estimates: Estimates, model: pm.Model, rng: np.random.Generator) -> None:
    if estimator_of(model).is_time_series:
        _add_fit(page, estimates, model, rng)
    _add_responses(page, estimates, model, rng)
    _add_history(page, estimates, model, rng)
    with page.section("Forecast"):
        # A point gives one path a call.
        calls = _PLOT_DRAWS // 2 if isinstance(estimates, dict) else 1
        paths = [
            zoo.forecast(estimates, model, _FORECAST_HORIZON, draws=4 * _PLOT_DRAWS, random_seed=rng)
            for _ in range(calls)
        ]
        page.figure(zoo.plot_forecast(xr.concat(paths, "draw"), estimator_of(model).data))


def _add_fit(page: Page, estimates: Estimates, model: pm.Model, rng: np.random.Generator) -> None:
    with page.section("One-step fit"):
        fit = one_step(estimates, model, _FIT_DRAWS, rng)
        page.figure(plot_one_step(fit))
        page.table(residual_checks(fit["error"].to_pandas()), "residuals")
        page.paragraph(
            "If the model is right, each error is standard normal noise: mean 0, sd 1 and no autocorrelation. A small "
            "p_ljung_box says that eight lags of the errors would predict them, and a small p_normal (Jarque and Bera) "
            "that they are skewed or have fat tails."
        )
    with page.section("Moments"):
        page.paragraph(
            "The data's moments, beside the quantiles of those in samples of the same length that the estimated model "
            "simulates. About one in ten should lie outside."
        )
        page.table(moment_checks(estimates, model, rng))


def _add_responses(page: Page, estimates: Estimates, model: pm.Model, rng: np.random.Generator) -> None:
    estimator = estimator_of(model)
    options: dict[str, Any] = {"draws": _PLOT_DRAWS, "random_seed": rng}
    with page.section("Impulse responses"):
        page.figure(zoo.plot_irf(zoo.irf(estimates, model, **options)))
    with page.section("Variance decomposition"):
        page.figure(zoo.plot_fevd(zoo.fevd(estimates, model, shock_groups=_shock_grouping(estimator), **options)))
        first_source = next(iter(zoo.fevd(estimates, model, **options).values()))
        shares = first_source.isel(horizon=-1).mean(["chain", "draw"])
        page.paragraph("Each shock's share at the last of those horizons:")
        page.table(labelled(shares.to_pandas().T.round(3), estimator.economy))


def _add_history(page: Page, estimates: Estimates, model: pm.Model, rng: np.random.Generator) -> None:
    estimator = estimator_of(model)
    options: dict[str, Any] = {"draws": _PLOT_DRAWS, "random_seed": rng}
    with page.section("Smoothed shocks and variables"):
        smoothed = zoo.smooth(estimates, model, simulate=not isinstance(estimates, dict), **options)
        page.figure(zoo.plot_smooth(smoothed))
        unobserved = [name for name in smoothed["variable"].values if name not in estimator.data]
        if unobserved:
            shown = unobserved[:_MOST_UNOBSERVED]
            with page.folded(f"Unobserved variables ({len(shown)} of {len(unobserved)})", is_open=True):
                page.figure(zoo.plot_smooth(smoothed, variables=shown))
    if "volatility" in estimator.settings:
        with page.section("Volatility"):
            page.figure(zoo.plot_volatility(zoo.shock_volatility(estimates, model, **options)))
    if estimator.settings.get("durations"):
        with page.section("The lower bound"):
            page.paragraph(
                "For how many periods the lower bound is expected to bind: as estimated, and as the model implies."
            )
            implied = zoo.bound_durations(estimates, model, draws=_FIT_DRAWS).median(["chain", "draw"])
            table = pd.DataFrame({"estimated with": estimator.settings["durations"]})
            page.table(table.assign(implied=implied.values.round().astype(int)).rename_axis("period"))
    with page.section("Historical decomposition"):
        parts = zoo.shock_decomposition(estimates, model, shock_groups=_shock_grouping(estimator), **options)
        page.figure(zoo.plot_shock_decomposition(parts))


def _shock_grouping(estimator: Estimator) -> str | None:
    """The Economy's first grouping of its shocks, if the method identifies them all."""
    economy = estimator.economy
    if economy is None or not set(economy.shocks) <= set(getattr(estimator, "shocks", ())):
        return None
    return next(iter(economy.shock_groups), None)
