"""Whether a call respects an Economy's occasionally binding constraints, and the warning when it does not."""

import warnings
from collections.abc import Sequence

import numpy as np

from zoo.common import PACKAGE, ModelError, ReliabilityWarning
from zoo.economy.constraints import Constraint
from zoo.economy.economy import Economy

_MOST_NAMED = 3


def names_of(constraints: Sequence[Constraint]) -> str:
    names = [f"`{constraint.name}`" for constraint in constraints[:_MOST_NAMED]]
    if len(constraints) > _MOST_NAMED:
        names.append("others")
    return " and ".join(names)


def _turned_on(economy: Economy | None) -> list[Constraint]:
    return [constraint for constraint in economy.constraints if not constraint.is_optional] if economy else []


def warn_of_ignoring(economy: Economy | None, what: str, remedy: str) -> None:
    active = _turned_on(economy)
    if active:
        message = f"{what} the bound {names_of(active)}, and take the model to be linear. {remedy}"
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def is_bounded(economy: Economy | None, asked: bool | None) -> bool:
    """None follows the Economy."""
    if asked is None:
        return bool(_turned_on(economy))
    if not isinstance(asked, bool | np.bool_):
        raise ModelError(f"`bounded` is True, False or None, not {asked!r}. For another limit, use Economy.bounded.")
    if asked and not (economy and economy.constraints):
        raise ModelError("`bounded` needs an Economy with a bound. Declare one with Economy(lower_bound=...).")
    return bool(asked)
