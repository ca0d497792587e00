"""The report of one estimation."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import zoo
from zoo.cli.page import Page
from zoo.common import ZooError, ZooWarning
from zoo.contracts import Structural, estimator_of
from zoo.inference import Convergence, describe_modes, verdict_on

SUMMARY_COLUMNS = [
    "prior_mean",
    "prior_sd",
    "mean",
    "sd",
    "eti90_lb",
    "eti90_ub",
    "ess_bulk",
    "ess_tail",
    "r_hat",
    "geweke",
]
_PLOT_DRAWS = 500


def summary_table(idata: xr.DataTree, model: pm.Model) -> pd.DataFrame:
    table = zoo.summary(idata, model, ci_prob=0.9, ci_kind="eti").round(3).round({"geweke": 2})
    return table.assign(**{name: table[name].round().astype("Int64") for name in ("ess_bulk", "ess_tail")})


@contextlib.contextmanager
def _section(page: Page, title: str, said: set[str]) -> Iterator[None]:
    """A part that does not apply says why, and a warning goes on the page once."""
    page.heading(title)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ZooWarning)
        try:
            yield
        except ZooError as error:
            page.paragraph(f"Not available. {error}")
    for message in dict.fromkeys(str(x.message) for x in caught if issubclass(x.category, ZooWarning)):
        if message not in said:
            said.add(message)
            page.paragraph(message, good=False)


def estimation_report(idata: xr.DataTree, model: pm.Model, table: pd.DataFrame, seed: int | None) -> str:
    mpl.use("agg")
    estimator, convergence, rng = estimator_of(model), Convergence.of(idata), np.random.default_rng(seed)
    page, rows, sizes = Page(estimator.label), estimator.scored.index, idata["posterior"].sizes
    said: set[str] = set()
    page.paragraph(
        f"{', '.join(estimator.data.columns)}: {len(rows)} periods from {rows[0]} to {rows[-1]}, after a "
        f"presample of {estimator.presample}. {sizes['chain']} chains of {sizes['draw']} draws."
    )
    page.paragraph(verdict_on(idata, model), good=not convergence.problems())
    if modes := describe_modes(idata):
        page.paragraph(modes)
    with _section(page, "Evidence", said):
        evidence = zoo.log_evidence(idata, model, random_seed=rng)
        print(f"Log evidence: {evidence}")
        page.paragraph(f"The log marginal likelihood is {evidence}.")
        if isinstance(estimator, Structural) and (mass := estimator.prior_mass()).lost:
            page.paragraph(f"The prior is renormalised to {mass.share:.1%} of its mass. Of the whole, {mass.losses()}.")
    if estimator.economy and estimator.economy.regimes:
        with _section(page, "Regimes", said):
            page.table(zoo.regime_probabilities(idata, model).to_frame())
    with _section(page, "Parameters", said):
        page.table(table.filter(["prior", *SUMMARY_COLUMNS]))
        page.paragraph(
            "eti90 is the 90% equal-tailed interval. geweke is Geweke's CD for all chains together: if they have "
            "converged, about one parameter in twenty lies beyond ±1.96."
        )
        page.figure(zoo.plot_prior_posterior(idata, model))
    return _with_dynamics(page, idata, model, rng, said)


def point_report(point: dict[str, float], model: pm.Model, table: pd.DataFrame | None, seed: int | None) -> str:
    mpl.use("agg")
    page, rows = Page((estimator := estimator_of(model)).label), estimator.scored.index
    page.paragraph(
        f"{', '.join(estimator.data.columns)}: {len(rows)} periods from {rows[0]} to {rows[-1]}. The log likelihood is "
        f"{zoo.log_likelihood(model, point):.4f}. The figures take the parameters as known."
    )
    if table is not None:
        page.heading("Maximum likelihood")
        page.table(table.map(lambda x: "" if np.isnan(x) else f"{x:.4g}"))
        page.paragraph("A parameter on a bound has no standard error, and the others hold it there.")
    return _with_dynamics(page, point, model, np.random.default_rng(seed), set())


def _with_dynamics(page: Page, idata: Any, model: pm.Model, rng: np.random.Generator, said: set[str]) -> str:
    estimator = estimator_of(model)
    options: dict[str, Any] = {"draws": _PLOT_DRAWS, "random_seed": rng}
    groups = next(iter(estimator.economy.shock_groups), None) if estimator.economy else None
    with _section(page, "Impulse responses", said):
        page.figure(zoo.plot_irf(zoo.irf(idata, model, **options)))
    with _section(page, "Variance decomposition", said):
        page.figure(zoo.plot_fevd(zoo.fevd(idata, model, **options)))
    if "volatility" in estimator.settings:
        with _section(page, "Volatility", said):
            page.figure(zoo.plot_volatility(zoo.shock_volatility(idata, model, **options)))
    with _section(page, "Historical decomposition", said):
        page.figure(zoo.plot_shock_decomposition(zoo.shock_decomposition(idata, model, shock_groups=groups, **options)))
    with _section(page, "Forecast", said):
        repeats = range(_PLOT_DRAWS // 2 if isinstance(idata, dict) else 1)  # one point gives one path
        paths = xr.concat(
            [zoo.forecast(idata, model, 12, draws=4 * _PLOT_DRAWS, random_seed=rng) for _ in repeats], "draw"
        )
        page.figure(zoo.plot_forecast(paths, estimator.data))
    return page.html()
