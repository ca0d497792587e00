"""Priors against posteriors, and evidence against the DSGE-VAR's weight."""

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
from zoo.bridge import group_of, source_of, variant_of, warn_of_mismatch
from zoo.common import ModelError, check_known
from zoo.plots import style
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
    estimator, priors = variant.estimator, variant.priors
    names = [var_names] if isinstance(var_names, str) else list(var_names or priors)
    names = [variant.prefix + x if variant.prefix + x in priors else x for x in names]
    check_known(names, priors, "var_names", "parameter")
    if not names:
        raise ModelError(f"{estimator.label} has no scalar parameters to plot. Use az.plot_dist on its coefficients.")
    posterior = group_of(idata, names=names)
    warn_of_mismatch(idata, variant)
    variant.warn_of_potentials()
    # Evenly spaced quantiles are a sample with no noise. Heavy tails are cut, so as not to flatten the plot.
    grid = np.linspace(0.002, 0.998, posterior.sizes["chain"] * posterior.sizes["draw"])
    prior = posterior.copy()
    for name in names:
        heavy = not priors[name].sd < 2 * abs(priors[name].mean) and priors[name].support[0] >= 0
        quantiles = priors[name].quantile(grid * (0.9 if heavy else 1))
        prior[name] = posterior[name].copy(data=quantiles.reshape(posterior[name].shape))
    columns = min(len(names), 4 if len(names) <= 16 else 6)
    size = (max(2.6 * columns, 7), 1.7 * -(-len(names) // columns) + 1)
    with az.rc_context({"plot.max_subplots": len(names)}):
        collection = az.plot_prior_posterior(
            xr.DataTree.from_dict({"prior": prior, "posterior": posterior}),
            backend="matplotlib",
            col_wrap=columns,
            color=[style.GREY, style.colours_of([source_of(estimator)])[0]],
            visuals={"title": {"size": 10}},
            figure_kwargs={"figsize": size, "layout": "constrained"},
        )
    figure: Any = collection.viz["figure"].item()
    figure.get_layout_engine().set(w_pad=0.12)
    for legend in list(figure.legends):
        legend.remove()
    figure.suptitle(style.plain(f"Prior (grey) and posterior\n{estimator.label}"), fontsize=12)
    return figure


def plot_chains(idata: xr.DataTree, names: Sequence[str]) -> Figure:
    """Each variable's draws in order, and how each chain's draws rank among all of them."""
    figure, axes = style.panels(len(names), 2, "Traces and ranks, with a colour for each chain", (5.5, 1.3))
    for (trace, rank), name in zip(axes, names, strict=True):
        chains = group_of(idata)[name].to_numpy()
        ranks = stats.rankdata(chains).reshape(chains.shape) / chains.size
        for i, (draws, own) in enumerate(zip(chains, ranks, strict=True)):
            trace.plot(
                draws, color=(shade := colormaps["viridis"](0.85 * i / max(len(chains) - 1, 1))), lw=0.4, alpha=0.8
            )
            rank.hist(own, 20, (0, 1), density=True, histtype="step", color=shade)
        rank.axhline(1, color="black", linewidth=0.7, linestyle="--")
        for axis in (trace, rank):
            axis.set_title(style.plain(name), fontsize=10)
            axis.margins(x=0)
    return figure


def plot_weight_grid(grid: WeightGrid) -> Figure:
    """Plot the log evidence against the DSGE-VAR's weight λ, with a line for each number of lags.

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
    figure, (axis,) = style.wrapped_panels(1, 1, "How much weight do the data give the DSGE model?", (7, 3.4))
    table = grid.table.dropna(subset="log_evidence").reset_index()
    table["share"] = 1 - 1 / (1 + table["weight"])
    for i, (lags, rows) in enumerate(table.groupby("lags")):
        label = f"{lags} lag{'s' * (lags != 1)}"
        axis.errorbar(
            rows["share"], rows["log_evidence"], 2 * rows["se"], marker="o", color=style.colour(i), label=label
        )
    best = table.loc[table["log_evidence"].idxmax()]
    axis.plot(best["share"], best["log_evidence"], "o", color="black", markersize=13, fillstyle="none", label="Best")
    ticks = table.drop_duplicates("weight")
    axis.set_xticks(ticks["share"], [f"{weight:g}".replace("inf", "∞") for weight in ticks["weight"]])
    axis.set(xlabel="λ, the model's observations for each real one", ylabel="Log evidence")
    axis.legend(frameon=False)
    return figure
