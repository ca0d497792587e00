"""Ways to draw from a posterior besides plain NUTS: `zoo.sample`, Metropolis, jumps between regimes, and refits."""

from zoo.samplers.own_step import OwnStep
from zoo.samplers.refits import Anchor, Effort, fit_estimator, refit
from zoo.samplers.whitening import covariance_of, whitening

__all__ = ["Anchor", "Effort", "OwnStep", "covariance_of", "fit_estimator", "refit", "whitening"]
