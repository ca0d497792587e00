"""What the solvers make of a built Economy's steady state, at the default parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo.common import Array
from zoo.dynare.execute import Remarks
from zoo.economy import Economy
from zoo.matlab import Place
from zoo.solvers import Linear, Searched, linearise


def _defaults(economy: Economy) -> Array:
    return linearise(economy).roots.appended_to(np.array(list(economy.parameters.values())))


def is_searched(economy: Economy) -> bool:
    return isinstance(linearise(economy).steady_state, Searched)


def best_steady_state(economy: Economy) -> dict[str, float]:
    """The nearest that the search comes, whether or not that solves the equations."""
    point = linearise(economy).steady_state.best_effort(_defaults(economy))
    return dict(zip(economy.variables, point, strict=True))


def verified_steady_state(economy: Economy) -> dict[str, float] | None:
    """The level of each variable, or None if no point is found that solves the static equations."""
    method = linearise(economy).steady_state
    parameters = _defaults(economy)

    def solves(point: Array) -> bool:
        return bool(np.isfinite(point).all() and method.misses(parameters, point).max() < 1)

    point = method(parameters)
    if isinstance(method, Searched) and not np.isfinite(point).all():
        point = method.best_effort(parameters)
    if not solves(point):
        return None
    # A later search measures each variable against its start, which must not be rounding error.
    rounded = np.where(np.abs(point) < 1e-13, 0.0, point)
    if isinstance(method, Searched) and solves(rounded):
        point = rounded
    return dict(zip(economy.variables, point.tolist(), strict=True))


def picks_a_steady_state(economy: Economy, guess: Mapping[str, Any]) -> bool:
    """Whether `initval` chooses among the many steady states of a linear model with a unit root."""
    method = linearise(economy).steady_state
    are_numbers = all(isinstance(level, float) for level in guess.values())
    if not (isinstance(method, Linear) and are_numbers and any(guess.values())):
        return False
    parameters = _defaults(economy)
    point = np.array([guess.get(name, 0.0) for name in economy.variables])
    jacobian = method.total(parameters)
    solves = np.abs(method.residuals(np.r_[parameters, point])).max() < 1e-10
    return bool(solves and np.isfinite(jacobian).all() and np.linalg.matrix_rank(jacobian) < len(jacobian))


def note_missed_equations(economy: Economy, place: Place, remarks: Remarks) -> None:
    if economy.check_steady_state or economy.steady_state is None:
        return
    method = linearise(economy).steady_state
    parameters = _defaults(economy)
    misses = method.misses(parameters, method.best_effort(parameters))
    count = np.count_nonzero(misses >= 1)
    if count:
        remarks.note(
            place,
            f"The steady state misses {count} of the equations, as one with a trend does. As in Dynare with `nocheck` "
            "or `diffuse_filter`, the model is linearised there all the same, and has no drift.",
        )


def note_singular_steady_state(economy: Economy, place: Place, remarks: Remarks) -> None:
    method = linearise(economy).steady_state
    if isinstance(method, Searched) and method.is_open_at(_defaults(economy)):
        remarks.note(
            place,
            "The static equations are singular at the steady state, so it may be one of many, and Dynare's search may "
            "end at another with other responses. Choose one in `steady_state_model`.",
        )
