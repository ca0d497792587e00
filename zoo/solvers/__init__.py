"""From an Economy to its solution: the normal form, the steady state, and one file a method."""

from zoo.solvers.anticipation import anticipation_of
from zoo.solvers.first_order import LinearisedModel, Policy, linearise
from zoo.solvers.pencil import Block, Pencil
from zoo.solvers.solution import Solution, system_of
from zoo.solvers.spectrum import spectrum
from zoo.solvers.steady_states import RESIDUAL_TOLERANCE, Linear, Searched

__all__ = [
    "RESIDUAL_TOLERANCE",
    "Block",
    "Linear",
    "LinearisedModel",
    "Pencil",
    "Policy",
    "Searched",
    "Solution",
    "anticipation_of",
    "linearise",
    "spectrum",
    "system_of",
]
