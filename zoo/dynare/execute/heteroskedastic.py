"""The `heteroskedastic_shocks` block: known sizes of shocks in some periods."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from zoo.datasets.frames import position
from zoo.dynare.execute.calibration import Value, finite
from zoo.dynare.parse import Declarations, Statement, parenthesis
from zoo.economy import Economy, Parameter
from zoo.estimators.volatility import Sizes
from zoo.matlab import NAME, Passage, Place, excerpt
from zoo.symbolic import Constant, Expression

_PERIOD = r"[0-9]{1,6}(?:[QMqm][0-9]{1,2}|[YAya])?"
_FORM = "Write it like `var e; periods 3:5 8; scales 2 10;`."


class Spell(NamedTuple):
    """From the `first` period to the `last`, a shock's standard deviation is `size`, or is multiplied by it."""

    shock: str
    first: str
    last: str
    size: float
    is_scale: bool
    place: Place


def entries(passage: Passage) -> Iterator[Passage]:
    """Numbers, and formulas in parentheses."""
    while text := passage.text.lstrip(" \t\n,"):
        passage = passage.after(len(passage.text) - len(text))
        if text.startswith("("):
            entry, passage = parenthesis(passage)
        else:
            word = re.split(r"[\s,(]", text, maxsplit=1)[0]
            entry, passage = passage.holding(word), passage.after(len(word))
        yield entry


def read_spells(statement: Statement, declared: Declarations, value_of: Callable[[Passage], Value]) -> list[Spell]:
    spells, lines = [], statement.body
    for at in range(0, len(lines), 3):
        head, periods, sizes = (*lines[at : at + 3], lines[at], lines[at])[:3]
        named, kind = re.fullmatch(rf"var\s+({NAME})", head.text, re.I), re.match(r"(?i)scales|values", sizes.text)
        if not (named and kind and periods.text.lower().startswith("periods")):
            raise head.error(f"{excerpt(head.text)} and what follows cannot be read. {_FORM}")
        if declared.kind(named[1]) != "shock":
            raise head.error(f"{named[1]} is not a shock. Declare it with `varexo`, or check its spelling.")
        words = re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", periods.text[len("periods") :].strip()))
        values = [finite(value_of(x), f"The size of {named[1]}") for x in entries(sizes.after(kind.end()))]
        if not all(re.fullmatch(rf"{_PERIOD}(?::{_PERIOD})?", word) for word in words):
            raise periods.error(f"{excerpt(periods.text)} cannot be read. {_FORM}")
        if len(words) != len(values):
            raise sizes.error(f"`periods` has {len(words)} entries, and `{kind[0]}` has {len(values)}. Give one each.")
        for word, size in zip(words, values, strict=True):
            first, _, last = word.partition(":")
            spells.append(Spell(named[1], first, last or first, abs(size), kind[0].lower() == "scales", head.place))
    return spells


def volatility_of(
    spells: list[Spell], usual: Mapping[str, Expression], economy: Economy, index: pd.Index, rows_before: int
) -> list[Any]:
    """As `zoo.dsge` takes it. Dynare counts periods from the first row of the file, `rows_before` the `index`."""

    def row(period: str) -> int:
        if period.isdecimal():
            return int(period) - 1 - rows_before
        return position(index, period.upper().rstrip("YA"), "heteroskedastic_shocks")

    scales: dict[str, dict[Any, float]] = {}
    values: dict[str, dict[Any, float]] = {}
    for spell in (x for x in spells if x.shock in economy.shocks):
        own, other = (scales, values) if spell.is_scale else (values, scales)
        size = usual[spell.shock]
        if not spell.is_scale and isinstance(size, Parameter) and size.value == 0 and size.start is None:
            raise spell.place.error(f"{spell.shock} has no usual variance. Give it a tiny one, such as `stderr 1e-8;`.")
        # Dynare's filter starts from the usual variance of the first period's state, whatever the block says.
        for period in index[max(row(spell.first), 1) : max(row(spell.last) + 1, 0)]:
            if period in other.get(spell.shock, ()):
                raise spell.place.error(f"{spell.shock} has both a scale and a value in {period}. Keep one.")
            own.setdefault(spell.shock, {})[period] = spell.size
    sizes = {name: x.value if isinstance(x := usual[name], Constant) else repr(x) for name in values}
    return [*([scales] if scales else []), *([Sizes(values, sizes)] if values else [])]
