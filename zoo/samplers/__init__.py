"""Ways to draw from a posterior besides plain NUTS: Metropolis, jumps between regimes, and quick refits."""

from zoo.samplers.own_step import OwnStep
from zoo.samplers.refits import Anchor, Effort, fit_estimator, raise_if_interrupted, refit

__all__ = ["Anchor", "Effort", "OwnStep", "fit_estimator", "raise_if_interrupted", "refit"]
