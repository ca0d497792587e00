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
_PLOT_DRAWS, _FIT_DRAWS = 500, 40
_MOST_TRACES, _MOST_HIDDEN = 8, 16


def summary_table(idata: xr.DataTree, model: pm.Model) -> pd.DataFrame:
    table = zoo.summary(idata, model, ci_prob=0.9, ci_kind="eti").round(3).round({"geweke": 2})
    return table.assign(**{name: table[name].round().astype("Int64") for name in ("ess_bulk", "ess_tail")})


def _begun(estimator: Estimator, about: str) -> Page:
    page, rows = Page(estimator.label), estimator.scored.index
    page.paragraph(
        f"{', '.join(estimator.data.columns)}: {len(rows)} periods from {rows[0]} to {rows[-1]}, after a presample of "
        f"{estimator.presample}. {about}"
    )
    return page


def _add_model(page: Page, estimator: Estimator, invocation: Invocation) -> None:
    for message in invocation.warnings:
        page.warning(message)
    if estimator.economy:
        describe_model(
            page, estimator.economy, pd.Series(estimator.unknowns.fixed, dtype=float), "Calibrated parameters"
        )


def estimation_report(idata: xr.DataTree, model: pm.Model, table: pd.DataFrame, invocation: Invocation) -> str:
    estimator, rng, sizes = estimator_of(model), np.random.default_rng(invocation.seed), idata["posterior"].sizes
    page = _begun(estimator, f"There are {sizes['chain']} chains of {sizes['draw']} draws.")
    page.paragraph(verdict_on(idata, model), good=not Convergence.of(idata).problems())
    if modes := describe_modes(idata):
        page.paragraph(modes)
    _add_model(page, estimator, invocation)
    with page.section("Parameters"):
        page.table(labelled(table.filter(["prior", *_ESTIMATES]), estimator.economy))
        page.paragraph("eti90 is the interval with 5% of the posterior on each side.")
        page.figure(zoo.plot_prior_posterior(idata, model))
    if estimator.economy and estimator.economy.regimes:
        with page.section("Regimes"):
            page.table(zoo.regime_probabilities(idata, model).to_frame())
    with page.section("Evidence"):
        evidence = zoo.log_evidence(idata, model, random_seed=rng)
        print(f"Log evidence: {evidence}")
        page.paragraph(f"The log marginal likelihood is {evidence}.")
        if isinstance(estimator, Structural) and (mass := estimator.prior_mass()).lost:
            page.paragraph(f"The prior is renormalised to {mass.share:.1%} of its mass. Of the whole, {mass.losses()}.")
    with page.section("Chains"):
        with page.folded("Diagnostics of every parameter"):
            page.table(table.filter(_DIAGNOSTICS))
            page.paragraph(
                "ess is the number of independent draws that the chains are worth, and r_hat is at most 1.01 if they "
                "agree. geweke compares their starts with their ends: if they have converged, about one parameter in "
                "twenty lies beyond ±1.96."
            )
        if slowest := [x for x in table.sort_values("ess_bulk").index if x in idata["posterior"]][:_MOST_TRACES]:
            page.paragraph(
                "These parameters have the fewest effective draws. Each trace should look like noise around one level, "
                "and each chain's ranks should lie along the dashed line."
            )
            page.figure(plot_chains(idata, slowest))
    return _finished(page, idata, model, rng, invocation)


def point_report(point: dict[str, float], model: pm.Model, table: pd.DataFrame | None, invocation: Invocation) -> str:
    estimator, likelihood = estimator_of(model), zoo.log_likelihood(model, point)
    page = _begun(estimator, f"The log likelihood is {likelihood:.4f}. The figures take the parameters as known.")
    _add_model(page, estimator, invocation)
    if table is not None:
        page.heading("Maximum likelihood")
        page.table(labelled(table, estimator.economy))
        page.paragraph("A parameter on a bound has no standard error, and the others hold it there.")
    return _finished(page, point, model, np.random.default_rng(invocation.seed), invocation)


def _add_fit(page: Page, idata: Any, model: pm.Model, rng: np.random.Generator) -> None:
    with page.section("One-step fit"):
        page.figure(plot_one_step(fit := one_step(idata, model, _FIT_DRAWS, rng)))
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
        page.table(moment_checks(idata, model, rng))


def _add_history(page: Page, idata: Any, model: pm.Model, groups: str | None, options: dict[str, Any]) -> None:
    estimator = estimator_of(model)
    with page.section("Smoothed shocks and variables"):
        page.figure(
            zoo.plot_smooth(smoothed := zoo.smooth(idata, model, simulate=not isinstance(idata, dict), **options))
        )
        hidden = [x for x in smoothed["variable"].values if x not in estimator.data]
        if hidden:
            with page.folded(f"Unobserved variables ({min(len(hidden), _MOST_HIDDEN)} of {len(hidden)})", is_open=True):
                page.figure(zoo.plot_smooth(smoothed, variables=hidden[:_MOST_HIDDEN]))
    if "volatility" in estimator.settings:
        with page.section("Volatility"):
            page.figure(zoo.plot_volatility(zoo.shock_volatility(idata, model, **options)))
    if estimator.settings.get("durations"):
        with page.section("The lower bound"):
            page.paragraph(
                "For how many periods the bound is expected to bind: as estimated, and as the model implies."
            )
            implied = zoo.bound_durations(idata, model, draws=_FIT_DRAWS).median(["chain", "draw"])
            table = pd.DataFrame({"estimated with": estimator.settings["durations"]})
            page.table(table.assign(implied=implied.values.round().astype(int)).rename_axis("period"))
    with page.section("Historical decomposition"):
        page.figure(zoo.plot_shock_decomposition(zoo.shock_decomposition(idata, model, shock_groups=groups, **options)))


def _finished(page: Page, idata: Any, model: pm.Model, rng: np.random.Generator, invocation: Invocation) -> str:
    estimator = estimator_of(model)
    options: dict[str, Any] = {"draws": _PLOT_DRAWS, "random_seed": rng}
    groups = next(iter(estimator.economy.shock_groups), None) if estimator.economy else None
    groups = (
        groups if estimator.economy and {*estimator.economy.shocks} <= {*getattr(estimator, "shocks", ())} else None
    )
    if estimator.is_time_series:
        _add_fit(page, idata, model, rng)
    with page.section("Impulse responses"):
        page.figure(zoo.plot_irf(zoo.irf(idata, model, **options)))
    with page.section("Variance decomposition"):
        page.figure(zoo.plot_fevd(zoo.fevd(idata, model, shock_groups=groups, **options)))
        shares = next(iter(zoo.fevd(idata, model, **options).values())).isel(horizon=-1).mean(["chain", "draw"])
        page.paragraph("Each shock's share at the last of those horizons:")
        page.table(labelled(shares.to_pandas().T.round(3), estimator.economy))
    _add_history(page, idata, model, groups, options)
    with page.section("Forecast"):
        repeats = range(_PLOT_DRAWS // 2 if isinstance(idata, dict) else 1)  # one point gives one path
        paths = [zoo.forecast(idata, model, 12, draws=4 * _PLOT_DRAWS, random_seed=rng) for _ in repeats]
        page.figure(zoo.plot_forecast(xr.concat(paths, "draw"), estimator.data))
    add_provenance(page, invocation, estimator.data.attrs.get(SOURCE))
    return page.html()
