"""What a model's density and its draws say about the model: evidence, modes, diagnostics and identification."""

from zoo.inference.comparison import compare
from zoo.inference.convergence import ESS_NEEDED, Convergence
from zoo.inference.divergences import problems_of, verdict_on, wall_behind
from zoo.inference.evidence import log_evidence
from zoo.inference.mode import Mode, Peak, climb, curvature, locate_mode, peak_of, scattered_starts
from zoo.inference.moments import observed_moments
from zoo.inference.peaks import describe_modes, distinct_peaks, laplace_masses
from zoo.inference.scores import probed_densities

__all__ = [
    "ESS_NEEDED",
    "Convergence",
    "Mode",
    "Peak",
    "climb",
    "compare",
    "curvature",
    "describe_modes",
    "distinct_peaks",
    "laplace_masses",
    "locate_mode",
    "log_evidence",
    "observed_moments",
    "peak_of",
    "probed_densities",
    "problems_of",
    "scattered_starts",
    "verdict_on",
    "wall_behind",
]
