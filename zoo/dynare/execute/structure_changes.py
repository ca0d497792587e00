"""Carry over to the calibration what MATLAB code has changed in `M_`, `oo_` and `options_`."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.calibration import MODEL_OPTIONS, Calibration, Number, known, unknown_value
from zoo.dynare.execute.reachability import require_surely_reached
from zoo.dynare.execute.structures import UNFOLLOWED_FIELDS, from_matlab, is_nan
from zoo.dynare.parse import Declarations
from zoo.matlab import Passage, Place, placed, unknown, values

# The fields of `options_` that a command's option of another name sets.
_OPTION_NAMES = {"varlag": "dsge_varlag", "steadystate": "nocheck"}


class Change(NamedTuple):
    """One structure, before and after the statement at `place`."""

    structure: str
    old: Mapping[str, Any]
    new: Mapping[str, Any]
    place: Place
    # The parameters that the statement read.
    sources: frozenset[str]

    def entries(self, field: str, count: int) -> dict[int, Any]:
        """The new entries of a matrix, by position down the columns. If the old one is not known, all count."""
        old = self.old.get(field)
        new = values.field(self.new, field)
        if new is old:
            return {}
        numbers = values.numbers(new)
        if numbers.size != count:
            raise ModelError(
                f"This leaves {self.structure}.{field} with {numbers.size} entries in place of {count}. Check the "
                "indices."
            )
        try:
            old_entries = values.contents(values.numbers(old))
        except ModelError:
            old_entries = [None] * count
        changed = {}
        for position, (before, after) in enumerate(zip(old_entries, values.contents(numbers), strict=True)):
            is_same = before is after or before == after or (is_nan(before) and is_nan(after))
            if not is_same:
                changed[position] = after
        return changed


def apply_change(change: Change, declared: Declarations, calibration: Calibration) -> None:
    if change.structure == "M_":
        for field in UNFOLLOWED_FIELDS:
            if change.new.get(field) is not change.old.get(field):
                raise ModelError(f"This changes M_.{field}, which is not followed. Write it as a `shocks` block.")
        _apply_parameters(change, declared.names("parameter"), calibration)
        _apply_covariance(change, declared.names("shock"), calibration)
    elif change.structure == "oo_":
        _apply_initial_values(change, "steady_state", declared.names("variable"), calibration)
        _apply_initial_values(change, "exo_steady_state", declared.names("shock"), calibration)
    else:
        _apply_options(change, calibration)


def _apply_parameters(change: Change, names: list[str], calibration: Calibration) -> None:
    for position, entry in change.entries("params", len(names)).items():
        name = names[position]
        value = from_matlab(entry, change.place)
        if isinstance(value, Number):
            calibration.set_parameter(name, value._replace(sources=change.sources), change.place)
        elif not isinstance(calibration.parameters.get(name), ModelError):
            calibration.set_parameter(name, unknown_value(name, placed(value, change.place)), change.place)


def _apply_covariance(change: Change, shocks: list[str], calibration: Calibration) -> None:
    entries = change.entries("Sigma_e", len(shocks) ** 2)
    if entries:
        require_surely_reached(change.place, "M_.Sigma_e is set")
    for position, entry in entries.items():
        column, row = divmod(position, len(shocks))
        value = from_matlab(entry, change.place)
        if row != column:
            calibration.set_covariance(frozenset((shocks[row], shocks[column])), known(value).value, change.place)
        elif isinstance(value, Number):
            deviation = math.sqrt(value.value) if value.value >= 0 else math.nan
            calibration.deviations[shocks[row]] = Number(deviation, change.place)
        else:
            calibration.deviations[shocks[row]] = value


def _apply_initial_values(change: Change, field: str, names: list[str], calibration: Calibration) -> None:
    try:
        entries = change.entries(field, len(names))
    except ModelError as error:
        entries = dict.fromkeys(range(len(names)), unknown(placed(error, change.place)))
    for position, entry in entries.items():
        calibration.set_initial(names[position], from_matlab(entry, change.place))


def _apply_options(change: Change, calibration: Calibration) -> None:
    for field, value in change.new.items():
        name = _OPTION_NAMES.get(field, field.lower())
        if value is change.old.get(field) or not (name in MODEL_OPTIONS or name == "nocheck"):
            continue
        require_surely_reached(change.place, f"options_.{field} is set")
        value = values.resolved(value)
        if name == "nocheck":
            value = values.resolved(values.field(value, "nocheck"))
        text = _option_text(value)
        if name == "dsge_var" and text == "1":  # here it is a switch, where the command's `dsge_var=1` is a weight
            text = ""
        if values.is_empty(value):
            calibration.options.pop(name, None)
        else:
            calibration.options[name] = Passage(text, [change.place])


def _option_text(value: Any) -> str:
    """As it would stand in a command."""
    if isinstance(value, str):
        return value
    return " ".join(f"{number:.15g}" for number in values.contents(values.plain(value)))
