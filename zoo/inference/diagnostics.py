"""Geweke's convergence diagnostic, the summary table, and a verdict on a run."""

from typing import Any, NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import signal

from zoo.common import Array, ModelError, check_known
from zoo.contracts import find_estimator, flattened, group_of, model_or_context, review, statistics_of

_R_HAT_LIMIT, _ESS_NEEDED, _DIVERGENCE_LIMIT = 1.01, 400, 0.005


def _variance_of_mean(segment: Array) -> Array:
    """The spectrum at frequency zero over the length, by a Parzen window a tenth of the segment wide."""
    length = segment.shape[-1]
    width = max(length // 10, 1)
    centred = segment - segment.mean(axis=-1, keepdims=True)
    products = signal.fftconvolve(centred, centred[..., ::-1], axes=-1)[..., length - width : length + width - 1]
    x = np.abs(np.arange(1 - width, width)) / width
    return products @ np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3) / length**2


def geweke(
    idata: xr.DataTree, *, var_names: Any = None, first: float = 0.1, last: float = 0.5, group: str = "posterior"
) -> xr.Dataset:
    """Geweke's (1992) CD for each variable and chain: the mean of the `first` share less that of the `last`.

    It is in standard errors, and so standard normal in a long chain that has converged.
    """
    dataset, names = group_of(idata, group), [var_names] if isinstance(var_names, str) else var_names
    if names is not None:
        check_known(names, list(map(str, dataset)), "var_names", "variable")
        dataset = dataset[list(names)]
    if not (first > 0 and last > 0 and first + last <= 1):
        raise ModelError(f"`first` and `last` must be positive shares that do not overlap, not {first} and {last}.")
    early, late = (int(share * dataset.sizes["draw"]) for share in (first, last))
    if min(early, late) < 2:
        raise ModelError(f"{dataset.sizes['draw']} draws a chain are too few for Geweke's diagnostic. Sample more.")

    def statistic(chains: Array) -> Array:
        a, b = chains[..., :early].astype(float), chains[..., -late:].astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):
            return (a.mean(axis=-1) - b.mean(axis=-1)) / np.sqrt(_variance_of_mean(a) + _variance_of_mean(b))

    return xr.apply_ufunc(statistic, dataset, input_core_dims=[["draw"]], keep_attrs=False)


def summary(idata: xr.DataTree, model: pm.Model | None = None, **options: Any) -> pd.DataFrame:
    """`az.summary` with each prior before it, and after it Geweke's CD in the chain where that is largest.

    Without a zoo model the prior's mean and sd come from the `prior` group, if there is one. The `options`
    are those of `az.summary`.
    """
    posterior = group_of(idata)
    if (names := options.get("var_names")) is not None and not options.get("filter_vars") and "group" not in options:
        listed = [names] if isinstance(names, str) else names
        check_known([x.removeprefix("~") for x in listed], list(map(str, posterior)), "var_names", "variable")
    table = pd.DataFrame(az.summary(idata, **{"round_to": "none"} | options))
    scores = geweke(idata).fillna(0)
    worst = scores.max("chain").where(scores.max("chain") > -scores.min("chain"), scores.min("chain"))
    table["geweke"] = _by_label(worst)

    has_model = model is not None or pm.Model.get_context(error_if_none=False) is not None
    estimator = find_estimator(model_or_context(model)) if has_model else None
    moments: dict[str, Any] = {}
    if estimator:
        review(estimator, flattened(group_of(posterior, names=estimator.unknowns.names)))
        fields = {"prior": "family", "prior_mean": "mean", "prior_sd": "sd"}
        moments = {
            key: {name: getattr(x, field) for name, x in estimator.unknowns.priors.items()}
            for key, field in fields.items()
        }
    elif "prior" in getattr(idata, "children", ()):
        prior, dims = group_of(idata, "prior"), ["chain", "draw"]
        moments = {"prior_mean": _by_label(prior.mean(dims)), "prior_sd": _by_label(prior.std(dims))}
    return pd.DataFrame(moments).reindex(table.index).join(table)


def _by_label(values: xr.Dataset) -> pd.Series:
    """One value a row, labelled as ArviZ labels them."""
    as_draws = values.expand_dims(chain=[0], draw=[0, 1])
    return az.summary(as_draws, kind="stats", round_to="none")["mean"]


class Convergence(NamedTuple):
    """The worst diagnostics of a run."""

    r_hat: float
    ess: float
    divergences: float  # as a share of the draws

    @classmethod
    def of(cls, idata: xr.DataTree) -> "Convergence":
        posterior = group_of(idata)
        statistics = statistics_of(idata)

        # A matrix may have entries that are restricted to zero, and those have no diagnostics.
        columns = np.concatenate([x.to_numpy().reshape(*x.shape[:2], -1) for x in posterior.values()], axis=2)
        posterior = xr.Dataset({"all": (("chain", "draw", "entry"), columns[..., columns.any(axis=(0, 1))])})

        def values(diagnostic: xr.Dataset) -> Array:
            return np.concatenate([np.ravel(x) for x in diagnostic.values()])

        r_hat = values(az.rhat(posterior)).max() if posterior.sizes["chain"] > 1 else np.nan
        divergences = statistics["diverging"].mean() if "diverging" in statistics else 0
        return cls(float(r_hat), float(values(az.ess(posterior)).min()), float(divergences))

    def problems(self) -> list[str]:
        found = []
        if np.isnan(self.r_hat):
            found.append("R-hat needs two chains that move: run more chains.")
        elif self.r_hat > _R_HAT_LIMIT:
            found.append(f"The chains disagree (R-hat up to {self.r_hat:.3f}, above {_R_HAT_LIMIT}): take more draws.")
        if not self.ess >= _ESS_NEEDED:
            found.append(f"The smallest effective sample is {self.ess:.0f}, under {_ESS_NEEDED}: take more draws.")
        if self.divergences >= _DIVERGENCE_LIMIT:
            found.append(
                f"{self.divergences:.1%} of the draws diverged, so part of the posterior may be missed: raise "
                "target_accept, or declare the bound that the posterior presses against."
            )
        return found

    def verdict(self) -> str:
        if problems := self.problems():
            return " ".join(["Do not rely on this run yet.", *problems])
        return (
            f"The chains have converged: R-hat is at most {self.r_hat:.3f}, the smallest effective sample is "
            f"{self.ess:.0f}, and {self.divergences:.1%} of the draws diverged."
        )
