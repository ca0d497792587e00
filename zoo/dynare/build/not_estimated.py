"""No line of `estimated_params` is lost: it ends as a free variable of the model, or a warning names it."""

from collections.abc import Collection, Mapping

from zoo.dynare.execute import Key, Script
from zoo.dynare.parse import WEIGHT
from zoo.matlab import Place


def account_for_estimated(script: Script, free: Collection[str], fixed: Mapping[str, float] | None = None) -> None:
    """Name every line whose parameter is not among the `free` ones, or is there but moves nothing."""
    groups: dict[str, dict[str, Place]] = {}
    for label, key, place in script.listed:
        entry = script.estimated.entries.get(key)
        if entry and entry.name in free and not entry.idle:
            continue
        groups.setdefault(_fate(script, key, place, free, fixed or {}), {})[label] = place
    for fate, lines in groups.items():
        script.remarks.name_all(lines, fate)


def _fate(script: Script, key: Key, place: Place, free: Collection[str], fixed: Mapping[str, float]) -> str:
    """What became of a line, with {} for its name. Only the wording depends on the case."""
    if (entry := script.estimated.entries.get(key)) is None:
        if place in script.estimated.replaced:
            return "Not estimated, as a later block replaces or removes this one: {}."
        return "Not estimated, as the file does not reach this block before its first `estimation`: {}."
    if entry.name in free:
        return (
            "Estimated, but in no equation, so the data say nothing about it: {}. A formula outside the model block "
            "is computed only once."
        )
    if entry.name in fixed:
        return "Not estimated, as `fixed=` holds it: {}."
    if key == ("", WEIGHT):
        return "Not estimated, as only a DSGE-VAR whose weight is left open has it: {}."
    if key[0] == "corr" and entry.name is None:
        return "Not estimated, as one of the two has no variance: {}. Give each a `stderr`."
    if entry.prior is None:
        return "Without priors, {} stay calibrated. Pass `priors=`."
    return "Not estimated: {}."
