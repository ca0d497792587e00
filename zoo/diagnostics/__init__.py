"""What a model's density and its draws say about the model: evidence, modes, diagnostics and identification."""

from zoo.diagnostics.comparison import compare
from zoo.diagnostics.convergence import ESS_NEEDED, Convergence
from zoo.diagnostics.divergences import diverges_at_boundary, problems_of, verdict_on
from zoo.diagnostics.evidence import log_evidence
from zoo.diagnostics.maximisation import (
    Density,
    Peak,
    has_density,
    is_positive_definite,
    maximise,
    negative_hessian,
    scattered_starts,
    unconstrained_points,
)
from zoo.diagnostics.mode import Mode, locate_mode, peak_of
from zoo.diagnostics.moments import observed_moments
from zoo.diagnostics.peaks import describe_modes, distinct_peaks, laplace_masses
from zoo.diagnostics.scores import probed_densities

__all__ = [
    "ESS_NEEDED",
    "Convergence",
    "Density",
    "Mode",
    "Peak",
    "compare",
    "describe_modes",
    "distinct_peaks",
    "diverges_at_boundary",
    "has_density",
    "is_positive_definite",
    "laplace_masses",
    "locate_mode",
    "log_evidence",
    "maximise",
    "negative_hessian",
    "observed_moments",
    "peak_of",
    "probed_densities",
    "problems_of",
    "scattered_starts",
    "unconstrained_points",
    "verdict_on",
]
