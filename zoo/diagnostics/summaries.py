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
    if (names := options.get("var_names")) is not None and not options.get("filter_vars") and "group" not in options:
        listed = [names] if isinstance(names, str) else names
        check_known([x.removeprefix("~") for x in listed], list(map(str, posterior)), "var_names", "variable")
    has_model = model is not None or pm.Model.get_context(error_if_none=False) is not None
    variants = find_variants(model := model_or_context(model)) if has_model else []
    if model and variants and names is None and not options.get("filter_vars") and "group" not in options:
        options["var_names"] = _listed(posterior, model, variants)
    table = pd.DataFrame(az.summary(idata, **{"round_to": "none"} | options))
    scored = group_of(idata, options.get("group", "posterior"))
    scored = scored[[x for x in scored if any(label.partition("[")[0] == x for label in table.index)]]
    table["geweke"] = _by_label(over_chains(geweke(xr.DataTree.from_dict({"posterior": scored}))))

    moments: dict[str, Any] = {}
    if variants:
        for variant in variants:
            draws = flattened(group_of(posterior, names=variant.needed))
            columns = variant.columns(draws, posterior.sizes["chain"] * posterior.sizes["draw"])
            variant.estimator.review(columns)
            if "data" not in variant.changes:
                warn_of_surprises(variant.estimator, columns)
            warn_of_mismatch(idata, variant)
        variants[0].warn_of_potentials()
        warn_of_divergences(idata, variants[0].model)
        priors = {name: x for variant in variants for name, x in variant.priors.items()}
        fields = {"prior": "family", "prior_mean": "mean", "prior_sd": "sd"}
        moments = {key: {name: getattr(x, field) for name, x in priors.items()} for key, field in fields.items()}
    elif "prior" in getattr(idata, "children", ()):
        prior, dims = group_of(idata, "prior"), ["chain", "draw"]
        moments = {"prior_mean": _by_label(prior.mean(dims)), "prior_sd": _by_label(prior.std(dims))}
    return pd.DataFrame(moments).reindex(table.index).join(table)


def _listed(posterior: xr.Dataset, model: pm.Model, variants: Sequence[Variant]) -> list[str] | None:
    """A submodel's variables and those that it uses, or else all; but no scale for each period."""
    used = (
        [*(x for variant in variants for x in variant.needed), *model.named_vars] if model.parent else list(posterior)
    )
    latent = {x.prefix + name for x in variants for name in x.estimator.unknowns.latent}
    kept = (x for x in dict.fromkeys(map(str, used)) if x in posterior)
    return [x for x in kept if not (x in latent and posterior[x][0, 0].size > _MOST_LATENT)] or None


def _by_label(values: xr.Dataset) -> pd.Series:
    """One value a row, labelled as ArviZ labels them."""
    as_draws = values.expand_dims(chain=[0], draw=[0, 1])
    return az.summary(as_draws, kind="stats", round_to="none")["mean"]
