"""The arguments that several analysis functions share: which variables, and which shocks."""

from collections.abc import Mapping, Sequence
from typing import Any

from zoo.bridge import Estimator
from zoo.common import ModelError, check_known
from zoo.economy import grouped_shocks
from zoo.symbolic import name_of

# The parts of a decomposition that are no shocks.
OTHER_COMPONENTS = ("initial conditions", "steady state")

type Names = Sequence[str] | str | None


def chosen_variables(estimator: Estimator, variables: Names, known: Sequence[str]) -> list[str]:
    """By default, the observables."""
    if variables is None:
        names = list(estimator.data.columns)
    else:
        names = [variables] if isinstance(variables, str) else list(variables)
    check_known(names, known, "variables", "variable")
    return names


def listed_shocks(given: Any, shocks: Sequence[str], argument: str) -> list[str]:
    listed = given if isinstance(given, list | tuple | set) else [given]
    names = list(dict.fromkeys(map(name_of, listed)))
    check_known(names, shocks, argument, "shock")
    return names


def groups_of(estimator: Estimator, given: Mapping[str, Any] | str | None) -> dict[str, list[str]]:
    """With a group of its own for each shock that has none."""
    if isinstance(given, str):
        declared = estimator.economy.shock_groups if estimator.economy else {}
        check_known([given], declared, "shock_groups", "grouping")
        given = declared[given]
    groups = grouped_shocks({} if given is None else given, estimator.shocks)
    grouped = {shock for members in groups.values() for shock in members}
    alone = {shock: [shock] for shock in estimator.shocks if shock not in grouped}
    taken = groups.keys() & {*alone, *OTHER_COMPONENTS}
    if taken:
        raise ModelError(f"A group is named {min(taken)!r}, as another component is. Rename it.")
    return groups | alone
