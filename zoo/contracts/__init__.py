"""What an estimator promises, how it becomes a `pm.Model`, and how to get from the model and its draws back to it.

Inference and analysis know estimators only through these contracts.
"""

from zoo.contracts.abilities import DirectlyDrawn, Integrable, Reviewed, Sequential, Structural, review
from zoo.contracts.draws import (
    SAMPLE_DIMS,
    Draws,
    Results,
    checked_point,
    flattened,
    group_of,
    has_other_data,
    statistics_of,
    thinned,
    warn_of_foreign_variables,
)
from zoo.contracts.dynamics import Autoregressive, Dynamic, Process, Responsive, first_series
from zoo.contracts.estimator import Estimator, meeting
from zoo.contracts.models import (
    added_terms,
    build,
    coords_of,
    estimator_of,
    find_estimator,
    model_or_context,
    rebuildable_estimator,
    time_coordinate,
)
from zoo.contracts.unknowns import Joined, Unknowns, points_of

__all__ = [
    "SAMPLE_DIMS",
    "Autoregressive",
    "DirectlyDrawn",
    "Draws",
    "Dynamic",
    "Estimator",
    "Integrable",
    "Joined",
    "Process",
    "Responsive",
    "Results",
    "Reviewed",
    "Sequential",
    "Structural",
    "Unknowns",
    "added_terms",
    "build",
    "checked_point",
    "coords_of",
    "estimator_of",
    "find_estimator",
    "first_series",
    "flattened",
    "group_of",
    "has_other_data",
    "meeting",
    "model_or_context",
    "points_of",
    "rebuildable_estimator",
    "review",
    "statistics_of",
    "thinned",
    "time_coordinate",
    "warn_of_foreign_variables",
]
