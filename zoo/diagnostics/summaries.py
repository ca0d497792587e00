"""The summary table of a posterior."""

from collections.abc import Sequence
from typing import Any

import arviz as az
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.bridge import Variant, find_variants, flattened, group_of, model_or_context, warn_of_mismatch
from zoo.common import check_known
from zoo.diagnostics.divergences import warn_of_divergences
from zoo.diagnostics.geweke_cd import geweke, over_chains
from zoo.diagnostics.surprises import warn_of_surprises

_MOST_LATENT = 20


def summary(idata: xr.DataTree, model: pm.Model | None = None, **options: Any) -> pd.DataFrame:
    """Tabulate each variable's prior, posterior and diagnostics.

    Parameters
    ----------
    idata : xarray.DataTree
        The draws.
    model : pymc.Model, default None
        The model that made them. None takes the model in context. Without one of the zoo's, the prior's mean and sd
        come from the `prior` group, if there is one.
    **options
        Those of `az.summary`, such as `var_names` and `ci_prob`.

    Returns
    -------
    pandas.DataFrame
        The columns of `az.summary`, after the family, mean and sd of the prior. The last column, `geweke`, is
        Geweke's CD for all chains together.

    Notes
    -----
    The sum of the squares of the chains' CDs is chi-square if they have converged. `geweke` is the standard normal
    figure with the same tail probability, so about one parameter in twenty lies beyond ±1.96 by chance.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> zoo.summary(pm.sample(model=model), model, var_names=["kappa", "tau"])  # doctest: +SKIP
    """
    posterior = group_of(idata)
    names = options.get("var_names")
    selects_by_name = not options.get("filter_vars") and "group" not in options
    if selects_by_name and names is not None:
        listed = [names] if isinstance(names, str) else names
        check_known([name.removeprefix("~") for name in listed], list(map(str, posterior)), "var_names", "variable")

    variants: list[Variant] = []
    if model is not None or pm.Model.get_context(error_if_none=False) is not None:
        model = model_or_context(model)
        variants = find_variants(model)
        if variants and selects_by_name and names is None:
            options["var_names"] = _default_names(posterior, model, variants)

    table = pd.DataFrame(az.summary(idata, **{"round_to": "none"} | options))
    table["geweke"] = _geweke_column(group_of(idata, options.get("group", "posterior")), table.index)
    if variants:
        _warn_of_problems(idata, posterior, variants)
    return _prior_columns(idata, variants).reindex(table.index).join(table)


def _default_names(posterior: xr.Dataset, model: pm.Model, variants: Sequence[Variant]) -> list[str] | None:
    """A submodel's variables and those that it uses, or else all; but no scale for each period."""
    candidates: list[Any] = list(posterior)
    if model.parent:
        candidates = [name for variant in variants for name in variant.needed] + list(model.named_vars)
    latent = {variant.prefix + name for variant in variants for name in variant.estimator.unknowns.latent}

    def is_listed(name: str) -> bool:
        if name not in posterior:
            return False
        return name not in latent or posterior[name][0, 0].size <= _MOST_LATENT

    return [name for name in dict.fromkeys(map(str, candidates)) if is_listed(name)] or None


def _geweke_column(draws: xr.Dataset, labels: pd.Index) -> pd.Series:
    tabulated = {label.partition("[")[0] for label in labels}
    draws = draws[[name for name in draws if name in tabulated]]
    return _by_label(over_chains(geweke(xr.DataTree.from_dict({"posterior": draws}))))


def _warn_of_problems(idata: xr.DataTree, posterior: xr.Dataset, variants: Sequence[Variant]) -> None:
    for variant in variants:
        draws = flattened(group_of(posterior, names=variant.needed))
        columns = variant.columns(draws, posterior.sizes["chain"] * posterior.sizes["draw"])
        variant.estimator.review(columns)
        if "data" not in variant.changes:
            warn_of_surprises(variant.estimator, columns)
        warn_of_mismatch(idata, variant)
    variants[0].warn_of_potentials()
    warn_of_divergences(idata, variants[0].model)


def _prior_columns(idata: xr.DataTree, variants: Sequence[Variant]) -> pd.DataFrame:
    """From the declared priors, or else from any prior draws."""
    if variants:
        priors: dict[str, Any] = {}
        for variant in variants:
            priors |= variant.priors
        return pd.DataFrame(
            {
                "prior": {name: prior.family for name, prior in priors.items()},
                "prior_mean": {name: prior.mean for name, prior in priors.items()},
                "prior_sd": {name: prior.sd for name, prior in priors.items()},
            }
        )
    if "prior" in getattr(idata, "children", ()):
        draws = group_of(idata, "prior")
        dims = ["chain", "draw"]
        return pd.DataFrame({"prior_mean": _by_label(draws.mean(dims)), "prior_sd": _by_label(draws.std(dims))})
    return pd.DataFrame({})


def _by_label(values: xr.Dataset) -> pd.Series:
    """One value a row, labelled as ArviZ labels them."""
    as_draws = values.expand_dims(chain=[0], draw=[0, 1])
    return az.summary(as_draws, kind="stats", round_to="none")["mean"]
