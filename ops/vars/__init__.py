"""Vector autoregressions: second moments, the DSGE-VAR's likelihood, draws and rotations."""

from ops.vars.correlating import correlated
from ops.vars.draws import random_var
from ops.vars.dsge_var import dsge_var_log_likelihood
from ops.vars.moments import Term, second_moments
from ops.vars.rotations import (
    PADDING,
    Misfit,
    first_admissible,
    log_fit,
    random_walk,
    reduced_form,
    responses_at,
    restricted_responses,
    rotated_log_density,
    rotation,
    state_space_responses,
)

__all__ = [
    "PADDING",
    "Misfit",
    "Term",
    "correlated",
    "dsge_var_log_likelihood",
    "first_admissible",
    "log_fit",
    "random_var",
    "random_walk",
    "reduced_form",
    "responses_at",
    "restricted_responses",
    "rotated_log_density",
    "rotation",
    "second_moments",
    "state_space_responses",
]
