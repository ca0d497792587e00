"""The Metropolis sampler for posteriors that NUTS cannot cross: regimes, and VARs under sign restrictions."""

from zoo.samplers.jumps.chain import Walker
from zoo.samplers.jumps.step import RegimeMetropolis
from zoo.samplers.jumps.target import Site, Target

__all__ = ["RegimeMetropolis", "Site", "Target", "Walker"]
