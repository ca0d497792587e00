"""What an estimator promises, how it becomes a `pm.Model`, and how to get from the model and its draws back to it.

Inference and analysis know estimators only through these contracts.
"""

from zoo.bridge.abilities import DirectlyDrawn, Integrable, PriorMass, Structural
from zoo.bridge.draws import UNSOLVED, Draws, Results
from zoo.bridge.estimator import Alternative, ArbitraryPart, Estimator, Request, meeting
from zoo.bridge.groups import SAMPLE_DIMS, flattened, group_of, statistics_of, thinned
from zoo.bridge.models import build, build_for_user, coords_of, is_series, model_or_context, time_coordinate
from zoo.bridge.provenance import (
    SETTINGS_KEY,
    mismatch,
    own_draws,
    records_other_data,
    records_other_logp,
    settings_key,
    warn_of_mismatch,
)
from zoo.bridge.unknowns import Joined, Unknowns, points_of
from zoo.bridge.variants import (
    Variant,
    estimator_of,
    find_variant,
    find_variants,
    rebuildable_estimator,
    refuse_remnants,
    variant_of,
)

__all__ = [
    "SAMPLE_DIMS",
    "SETTINGS_KEY",
    "UNSOLVED",
    "Alternative",
    "ArbitraryPart",
    "DirectlyDrawn",
    "Draws",
    "Estimator",
    "Integrable",
    "Joined",
    "PriorMass",
    "Request",
    "Results",
    "Structural",
    "Unknowns",
    "Variant",
    "build",
    "build_for_user",
    "coords_of",
    "estimator_of",
    "find_variant",
    "find_variants",
    "flattened",
    "group_of",
    "is_series",
    "meeting",
    "mismatch",
    "model_or_context",
    "own_draws",
    "points_of",
    "rebuildable_estimator",
    "records_other_data",
    "records_other_logp",
    "refuse_remnants",
    "settings_key",
    "statistics_of",
    "thinned",
    "time_coordinate",
    "variant_of",
    "warn_of_mismatch",
]
