"""Priors against posteriors, the chains, and the marginal likelihood against the DSGE-VAR's weight."""

import math
from collections.abc import Sequence
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy import stats

from zoo.analysis import Names
from zoo.bridge import group_of, variant_of, warn_of_mismatch
from zoo.common import Array, ModelError, check_known
from zoo.plots import style
from zoo.priors import Prior
from zoo.race import WeightGrid


def plot_prior_posterior(idata: xr.DataTree, model: pm.Model | None = None, *, var_names: Names = None) -> Figure:
    """Plot each parameter's prior and posterior with ArviZ, with no need to sample the prior first.

    Parameters
    ----------
    idata : xarray.DataTree
        The draws, as `pm.sample` returns them.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    var_names : str or list of str, default None
        The parameters to show. By default, all the scalar ones that are estimated.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Raises
    ------
    ModelError
        If the model has no scalar parameters, as a VAR has none.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> figure = zoo.plot_prior_posterior(pm.sample(model=model), model, var_names=["kappa", "tau"])  # doctest: +SKIP
    """
    variant = variant_of(model)
    estimator = variant.estimator
    priors = variant.priors
    names = [var_names] if isinstance(var_names, str) else list(var_names or priors)
    names = [variant.prefix + name if variant.prefix + name in priors else name for name in names]
    check_known(names, priors, "var_names", "parameter")
    if not names:
        raise ModelError(f"{estimator.label} has no scalar parameters to plot. Use az.plot_dist on its coefficients.")
    posterior = group_of(idata, names=names)
    warn_of_mismatch(idata, variant)
    variant.warn_of_potentials()

    count = posterior.sizes["chain"] * posterior.sizes["draw"]
    prior = posterior.copy()
    for name in names:
        quantiles = _even_quantiles(priors[name], count)
        prior[name] = posterior[name].copy(data=quantiles.reshape(posterior[name].shape))

    columns = min(len(names), 4 if len(names) <= 16 else 6)
    rows = math.ceil(len(names) / columns)
    size = (max(2.6 * columns, 7), 1.7 * rows + 1)
    with az.rc_context({"plot.max_subplots": len(names)}):
        collection = az.plot_prior_posterior(
            xr.DataTree.from_dict({"prior": prior, "posterior": posterior}),
            backend="matplotlib",
            col_wrap=columns,
            color=[style.GREY, style.colours_of([estimator.source])[0]],
            visuals={"title": {"size": 10}},
            figure_kwargs={"figsize": size, "layout": "constrained"},
        )
    figure: Any = collection.viz["figure"].item()
    figure.get_layout_engine().set(w_pad=0.12)
    for legend in list(figure.legends):
        legend.remove()
    figure.suptitle(style.plain(f"Prior (grey) and posterior\n{estimator.label}"), fontsize=12)
    return figure


def _even_quantiles(prior: Prior, count: int) -> Array:
    """A sample with no noise. A heavy right tail is cut, so as not to flatten the plot."""
    probabilities = np.linspace(0.002, 0.998, count)
    is_concentrated = prior.sd < 2 * abs(prior.mean)
    if prior.support[0] >= 0 and not is_concentrated:
        probabilities *= 0.9
    return prior.quantile(probabilities)


def plot_chains(idata: xr.DataTree, names: Sequence[str]) -> Figure:
    """Each variable's draws in order, and how each chain's draws rank among all of them."""
    figure, axes = style.panels(len(names), 2, "Traces and ranks, with a colour for each chain", size=(5.5, 1.3))
    for (trace_axis, rank_axis), name in zip(axes, names, strict=True):
        chains = group_of(idata)[name].to_numpy()
        ranks = stats.rankdata(chains).reshape(chains.shape) / chains.size
        last_chain = max(len(chains) - 1, 1)
        for chain, draws in enumerate(chains):
            color = colormaps["viridis"](0.85 * chain / last_chain)
            trace_axis.plot(draws, color=color, linewidth=0.4, alpha=0.8)
            rank_axis.hist(ranks[chain], bins=20, range=(0, 1), density=True, histtype="step", color=color)
        rank_axis.axhline(1, color="black", linewidth=0.7, linestyle="--")
        for axis in (trace_axis, rank_axis):
            axis.set_title(style.plain(name), fontsize=10)
            axis.margins(x=0)
    return figure


def plot_weight_grid(grid: WeightGrid) -> Figure:
    """Plot the log marginal likelihood against the DSGE-VAR's weight λ, with a line for each number of lags.

    The axis is λ/(1 + λ), so that ∞ has a place. The bars reach two standard errors each way, and a ring marks the
    best.

    Parameters
    ----------
    grid : WeightGrid
        The result of `zoo.weight_grid`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> grid = zoo.weight_grid(zoo.small_nk, data, [0.5, 1, np.inf], lags=[2, 4])  # doctest: +SKIP
    >>> figure = zoo.plot_weight_grid(grid)  # doctest: +SKIP
    """
    if not isinstance(grid, WeightGrid):
        raise ModelError(f"This plot takes the result of zoo.weight_grid, not a {type(grid).__name__}.")
    figure, (axis,) = style.wrapped_panels(
        1, "How much weight do the data give the DSGE model?", columns=1, size=(7, 3.4)
    )
    table = grid.table.dropna(subset="log_evidence").reset_index()
    table["share"] = 1 - 1 / (1 + table["weight"])  # λ/(1 + λ), in a form that is 1 at ∞
    for i, (lags, rows) in enumerate(table.groupby("lags")):
        label = "1 lag" if lags == 1 else f"{lags} lags"
        axis.errorbar(
            rows["share"], rows["log_evidence"], yerr=2 * rows["se"], marker="o", color=style.colour(i), label=label
        )
    best = table.loc[table["log_evidence"].idxmax()]
    axis.plot(best["share"], best["log_evidence"], "o", color="black", markersize=13, fillstyle="none", label="Best")
    ticks = table.drop_duplicates("weight")
    axis.set_xticks(ticks["share"], [f"{weight:g}".replace("inf", "∞") for weight in ticks["weight"]])
    axis.set(xlabel="λ, the model's observations for each real one", ylabel="Log evidence")
    axis.legend(frameon=False)
    return figure
