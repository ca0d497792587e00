"""Figures of the results. Each function returns a matplotlib Figure."""

from zoo.plots.posterior import plot_chains
from zoo.plots.series import plot_one_step

__all__ = ["plot_chains", "plot_one_step"]
