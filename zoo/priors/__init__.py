"""Prior distributions, in the terms of the DSGE literature."""

from zoo.priors.by_regime import ByRegime
from zoo.priors.distributions import (
    Beta,
    Gamma,
    InverseGamma1,
    InverseGamma2,
    Normal,
    Prior,
    Truncated,
    Uniform,
    UniformShare,
    Weibull,
)
from zoo.priors.flat import Flat
from zoo.priors.from_pymc import FromPyMC, Linked, as_prior, as_prior_or_link, is_random, model_variables_in

__all__ = [
    "Beta",
    "ByRegime",
    "Flat",
    "FromPyMC",
    "Gamma",
    "InverseGamma1",
    "InverseGamma2",
    "Linked",
    "Normal",
    "Prior",
    "Truncated",
    "Uniform",
    "UniformShare",
    "Weibull",
    "as_prior",
    "as_prior_or_link",
    "is_random",
    "model_variables_in",
]
