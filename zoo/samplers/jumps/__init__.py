"""The Metropolis sampler for posteriors that NUTS cannot cross: regimes, and VARs under sign restrictions."""

from zoo.samplers.jumps.step import RegimeMetropolis
from zoo.samplers.jumps.target import Site, Target
from zoo.samplers.jumps.walker import Walker

__all__ = ["RegimeMetropolis", "Site", "Target", "Walker"]
