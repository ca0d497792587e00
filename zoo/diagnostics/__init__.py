"""What a model's density and its draws say about the model: evidence, modes, diagnostics and identification."""

from zoo.diagnostics.comparison import compare
from zoo.diagnostics.convergence import ESS_NEEDED, Convergence
from zoo.diagnostics.divergences import problems_of, verdict_on, wall_behind
from zoo.diagnostics.evidence import log_evidence
from zoo.diagnostics.mode import Mode, Peak, climb, curvature, locate_mode, peak_of, scattered_starts
from zoo.diagnostics.moments import observed_moments
from zoo.diagnostics.peaks import describe_modes, distinct_peaks, laplace_masses
from zoo.diagnostics.scores import probed_densities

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
