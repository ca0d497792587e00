"""What a posterior implies: responses, decompositions and forecasts, for any estimator."""

from zoo.analysis.following import following
from zoo.analysis.responses import Names

__all__ = ["Names", "following"]
