"""What a model's density and its draws say about the model: evidence, modes, diagnostics and identification."""

from zoo.inference.diagnostics import Convergence
from zoo.inference.evidence import compare, log_evidence
from zoo.inference.mode import Mode, locate_mode, peak_of

__all__ = ["Convergence", "Mode", "compare", "locate_mode", "log_evidence", "peak_of"]
