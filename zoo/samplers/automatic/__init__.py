"""`zoo.sample`: finding the modes, running the chains until they converge, and keeping their draws meanwhile."""

from zoo.samplers.automatic.driver import draw_until_converged
from zoo.samplers.automatic.runs import Plan

__all__ = ["Plan", "draw_until_converged"]
