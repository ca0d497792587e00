"""The Metropolis samplers for posteriors that NUTS cannot cross: regimes, and VARs under sign restrictions."""

from zoo.samplers.jumps.step import PriorMetropolis, RegimeMetropolis
from zoo.samplers.jumps.target import SolvedPoint, Target

__all__ = ["PriorMetropolis", "RegimeMetropolis", "SolvedPoint", "Target"]
