"""What a model's density and its draws say about the model: evidence, modes, diagnostics and identification."""

from zoo.inference.convergence import Convergence
from zoo.inference.evidence import compare, log_evidence
from zoo.inference.mode import Mode, locate_mode, peak_of
from zoo.inference.moments import observed_moments
from zoo.inference.scores import probed_densities

__all__ = [
    "Convergence",
    "Mode",
    "compare",
    "locate_mode",
    "log_evidence",
    "observed_moments",
    "peak_of",
    "probed_densities",
]
