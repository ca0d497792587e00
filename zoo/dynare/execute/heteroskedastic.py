"""The `heteroskedastic_shocks` block: known sizes of shocks in some periods."""

import re
from collections.abc import Callable
from typing import NamedTuple

from zoo.dynare.execute.calibration import Value, finite
from zoo.dynare.parse import Declarations, Statement, listed_values, path_lines
from zoo.matlab import NAME, Passage, Place, excerpt

_PERIOD = r"[0-9]{1,6}(?:[QMqm][0-9]{1,2}|[YAya])?"
_FORM = "Write it like `var e; periods 3:5 8; scales 2 10;`."


class SizeChange(NamedTuple):
    """From the `first` period to the `last`, a shock's standard deviation is `size`, or is multiplied by it."""

    shock: str
    first: str
    last: str
    size: float
    is_scale: bool
    place: Place


def read_size_changes(
    block: Statement, declared: Declarations, value_of: Callable[[Passage], Value]
) -> list[SizeChange]:
    changes = []
    for head, periods, sizes in path_lines(block):
        subject = re.fullmatch(rf"(?i)var\s+({NAME})", head.text)
        kind = re.match(r"(?i)scales|values", sizes.text)
        if not (subject and kind and periods.text.lower().startswith("periods")):
            raise head.error(f"{excerpt(head.text)} and what follows cannot be read. {_FORM}")
        shock = subject[1]
        if declared.kind(shock) != "shock":
            raise head.error(f"{shock} is not a shock. Declare it with `varexo`, or check its spelling.")

        listed_periods = re.sub(r"\s*:\s*", ":", periods.text[len("periods") :].strip())
        spans = re.split(r"[\s,]+", listed_periods)
        numbers = [finite(value_of(entry), f"The size of {shock}") for entry in listed_values(sizes.after(kind.end()))]
        if not all(re.fullmatch(rf"{_PERIOD}(?::{_PERIOD})?", span) for span in spans):
            raise periods.error(f"{excerpt(periods.text)} cannot be read. {_FORM}")
        if len(spans) != len(numbers):
            raise sizes.error(f"`periods` has {len(spans)} entries, and `{kind[0]}` has {len(numbers)}. Give one each.")

        is_scale = kind[0].lower() == "scales"
        for span, size in zip(spans, numbers, strict=True):
            first, _, last = span.partition(":")
            changes.append(SizeChange(shock, first, last or first, abs(size), is_scale, head.place))
    return changes
