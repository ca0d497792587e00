"""The summary table of a posterior."""

from typing import Any

import arviz as az
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.common import check_known
from zoo.contracts import find_variants, flattened, group_of, model_or_context, review, warn_of_mismatch
from zoo.inference.divergences import warn_of_divergences
from zoo.inference.geweke_cd import geweke, over_chains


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
    if has_model and names is None and (part := model_or_context(model)).parent:
        used = [*(x for variant in find_variants(part) for x in variant.needed), *part.named_vars]
        options["var_names"] = [x for x in dict.fromkeys(used) if x in posterior] or None
    table = pd.DataFrame(az.summary(idata, **{"round_to": "none"} | options))
    table["geweke"] = _by_label(over_chains(geweke(idata, group=options.get("group", "posterior"))))

    variants = find_variants(model_or_context(model)) if has_model else []
    moments: dict[str, Any] = {}
    if variants:
        for variant in variants:
            draws = flattened(group_of(posterior, names=variant.needed))
            review(variant.estimator, variant.columns(draws, posterior.sizes["chain"] * posterior.sizes["draw"]))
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


def _by_label(values: xr.Dataset) -> pd.Series:
    """One value a row, labelled as ArviZ labels them."""
    as_draws = values.expand_dims(chain=[0], draw=[0, 1])
    return az.summary(as_draws, kind="stats", round_to="none")["mean"]
