"""A verdict on a run, from its worst diagnostics."""

from typing import NamedTuple

import arviz as az
import numpy as np
import xarray as xr

from zoo.bridge import group_of, statistics_of

ESS_NEEDED = 400
_R_HAT_LIMIT = 1.01
_DIVERGENCE_LIMIT = 0.005


class Convergence(NamedTuple):
    """The worst diagnostics of a run."""

    r_hat: float
    ess: float
    divergences: float  # as a share of the draws

    @classmethod
    def of(cls, idata: xr.DataTree) -> "Convergence":
        columns = [draws.to_numpy().reshape(*draws.shape[:2], -1) for draws in group_of(idata).values()]
        entries = np.concatenate(columns, axis=2)
        # A matrix may have entries that are restricted to zero, and those have no diagnostics.
        is_free = entries.any(axis=(0, 1))
        posterior = xr.Dataset({"all": (("chain", "draw", "entry"), entries[..., is_free])})

        r_hat = az.rhat(posterior)["all"].to_numpy().max() if posterior.sizes["chain"] > 1 else np.nan
        ess = az.ess(posterior)["all"].to_numpy().min()
        statistics = statistics_of(idata)
        divergences = statistics["diverging"].mean() if "diverging" in statistics else 0
        return cls(r_hat=float(r_hat), ess=float(ess), divergences=float(divergences))

    @property
    def has_mixed(self) -> bool:
        """A single chain has no R-hat, and is judged by its effective sample alone."""
        return not self.r_hat > _R_HAT_LIMIT and self.ess >= ESS_NEEDED

    @property
    def diverges(self) -> bool:
        return self.divergences >= _DIVERGENCE_LIMIT

    def problems(self, cause_of_divergences: str = "") -> list[str]:
        found = []
        if np.isnan(self.r_hat):
            found.append("R-hat needs two chains that move: run more chains.")
        elif self.r_hat > _R_HAT_LIMIT:
            found.append(f"The chains disagree (R-hat up to {self.r_hat:.3f}, above {_R_HAT_LIMIT}): take more draws.")
        if not self.ess >= ESS_NEEDED:
            found.append(f"The smallest effective sample is {self.ess:.0f}, under {ESS_NEEDED}: take more draws.")
        if self.diverges:
            found.append(
                cause_of_divergences
                or f"{self.divergences:.1%} of the draws diverged, so part of the posterior may be missed: raise "
                "target_accept, or declare the bound that the posterior presses against."
            )
        return found

    def verdict(self, cause_of_divergences: str = "") -> str:
        problems = self.problems(cause_of_divergences)
        if problems:
            return " ".join(["Do not rely on this run yet.", *problems])
        return (
            f"The chains have converged: R-hat is at most {self.r_hat:.3f}, the smallest effective sample is "
            f"{self.ess:.0f}, and {self.divergences:.1%} of the draws diverged."
        )
