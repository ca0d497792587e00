"""Every sampler: `zoo.sample`, Metropolis, jumps between regimes, Hamiltonian moves along ridges, and refits."""

from zoo.samplers.own_step import OwnStep
from zoo.samplers.refits import Anchor, Effort, fit_estimator, refit

__all__ = ["Anchor", "Effort", "OwnStep", "fit_estimator", "refit"]
