"""Choose among series that a file describes by several labels, name them, and put them side by side."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from zoo.common import DataError, check_shape
from zoo.datasets.frames import frequency_of, listed, name_key
from zoo.datasets.readers import headings
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_value
from zoo.datasets.readers.labels import other_frequencies, refuse_lost_series
from zoo.datasets.readers.table import Row, Table

COLUMN = "column"  # the label that holds the heading of a series' own column
_MOST_OPTIONS = 60


@dataclass(frozen=True)
class Choice:
    """What the user has chosen: the values to keep of each label, and the frequency."""

    select: Mapping[str, Sequence[str]] = field(default_factory=dict)
    frequency: str | None = None


class Series(NamedTuple):
    labels: dict[str, str]  # such as {"geo": "DE", "unit": "EUR"}; a file's series all have the same keys
    cells: list[tuple[Cell, Cell]]  # each period with its value


def distinct_headings(names: Sequence[str], columns: Sequence[int]) -> dict[int, str]:
    """A heading for each of these columns that no other has."""
    counts = Counter([COLUMN, *(names[j] for j in columns)])
    return {j: names[j] if names[j] and counts[names[j]] == 1 else f"column {j + 1}" for j in columns}


def side_by_side(series: list[Series], choice: Choice, separator: str | None) -> Table:
    """The table with a column of periods, and one for each series that is chosen."""
    spread = []
    for asked, values in choice.select.items():
        key = _key(series, asked)
        series = _selected(series, key, values)
        spread += [key] * (len(values) > 1)
    series = _at_one_frequency(series, choice.frequency)
    names = _names(series) or _names_within(series, spread)
    if not names:
        raise _choice_needed(series)
    columns = [_by_period(one, name) for one, name in zip(series, names, strict=True)]
    periods = list(dict.fromkeys(period for column in columns for period in column))
    check_shape(len(periods), len(columns))
    rows = [Row(i, [period, *(column.get(period, "") for column in columns)]) for i, period in enumerate(periods)]
    # A table has room for periods that are not yet published, or that only other countries have.
    filled = [i for i, row in enumerate(rows) if not all(map(is_blank, row.cells[1:]))]
    rows = rows[filled[0] : filled[-1] + 1] if filled else rows
    aliases = {j: list(one.labels.values()) for j, one in enumerate(series, 1)}
    return Table(["time", *names], rows, separator, aliases=aliases, periods=periods)


def _options(series: list[Series], key: str) -> list[str]:
    return list(dict.fromkeys(one.labels[key] for one in series))


def _answers_to(label: str, asked: str) -> bool:
    """SDMX may write a code and its meaning in one cell, as in `DE: Germany`."""
    return name_key(asked) in map(name_key, (label, *label.split(":", 1)))


def _matching(options: Sequence[str], asked: str) -> list[str]:
    return [x for x in options if x == asked] or [x for x in options if _answers_to(x, asked)]


def _key(series: list[Series], asked: str) -> str:
    keys = list(series[0].labels)
    if not (found := _matching(keys, asked)):
        raise DataError(f"select names {asked!r}, but the series have no such label. Choose among {listed(keys, 40)}.")
    return found[0]


def _selected(series: list[Series], key: str, values: Sequence[str]) -> list[Series]:
    options, kept = _options(series, key), set()
    for value in values:
        if not (found := _matching(options, value)):
            close = difflib.get_close_matches(value, options, n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise DataError(
                f"No series has {value!r} as its {key!r}{hint}. Choose among {listed(options, _MOST_OPTIONS)}."
            )
        kept.update(found)
    return [one for one in series if one.labels[key] in kept]


def _at_one_frequency(series: list[Series], wanted: str | None) -> list[Series]:
    periods = [period for one in series for period, _ in one.cells]
    if not (others := other_frequencies(periods, wanted)):
        return series
    cut = [Series(one.labels, [cell for cell in one.cells if cell[0] not in others]) for one in series]
    kept = [one for one in cut if not all(is_blank(value) for _, value in one.cells)]

    def subject(one: Series) -> tuple[str, ...]:
        # SDMX's keys have the frequency in them, as in DEU.B1GQ.Q.
        labels = (label for key, label in one.labels.items() if not headings.is_frequency(key))
        return tuple(re.sub(r"\b[AQM](?=\.)|(?<=\.)[AQM]\b", "", label) for label in labels)

    if not wanted:
        subjects = set(map(subject, kept))
        names = _names(series) or [" ".join(subject(one)) for one in series]
        refuse_lost_series([x for x, one in zip(names, series, strict=True) if subject(one) not in subjects], periods)
    if not kept:
        raise DataError("The series have no numbers at that frequency. Choose another with frequency=.")
    return kept


def _varying(series: list[Series]) -> list[str]:
    """The labels that differ between the series, those that make the best names first."""
    return [key for key in _ranked(series) if len(_options(series, key)) > 1]


def _ranked(series: list[Series]) -> list[str]:
    def rank(key: str) -> tuple[bool, ...]:
        own = key == COLUMN and not headings.is_value_heading(series[0].labels[key])
        poor = headings.is_attribute(key) or headings.is_flag(key)
        return (
            not own,
            _is_numeric(series, key),
            poor,
            not headings.is_subject(key),
            key != COLUMN,
            headings.is_place(key),
        )

    return sorted(series[0].labels, key=rank)


def _is_numeric(series: list[Series], key: str) -> bool:
    return all(is_value(label) for label in _options(series, key) if label)


def _independent(series: list[Series], keys: list[str]) -> list[str]:
    """Of labels that say the same, such as a country's name and its code, the first."""
    groupings: dict[tuple[int, ...], str] = {}
    for key in keys:
        numbers = {label: i for i, label in enumerate(_options(series, key))}
        groupings.setdefault(tuple(numbers[one.labels[key]] for one in series), key)
    return list(groupings.values())


def _identifies(series: list[Series], key: str) -> bool:
    return len(options := _options(series, key)) == len(series) and all(options)


def _names(series: list[Series]) -> list[str] | None:
    """A name for each series, or None if no one label tells them apart."""
    if len(series) == 1:
        return [next((label for key in _ranked(series) if (label := series[0].labels[key])), "value")]
    varying = _varying(series)
    worded = [key for key in varying if not _is_numeric(series, key)]
    # Numbers name the series only if nothing else does.
    common = [key for key in _ranked(series)[:1] if key != COLUMN and not _is_numeric(series, key) and not worded]
    # A name must not hide that the series belong to several countries.
    places = [key for key in varying if headings.is_place(key)]
    telling = [key for key in worded if not headings.is_attribute(key) and not headings.is_flag(key)]
    for key in places or telling or worded or common or varying:
        if _identifies(series, key):
            return _options(series, key)
    numbering = next((key for key in varying if key not in worded and _identifies(series, key)), None)
    if places or not numbering or len(_independent(series, worded or common)) != 1:
        return None
    # The national accounts have Goods under consumption, and again under exports.
    counts = Counter(names := [one.labels[(worded or common)[0]] for one in series])
    return [
        name if name and counts[name] == 1 else f"{name} ({numbering} {one.labels[numbering]})".strip()
        for name, one in zip(names, series, strict=True)
    ]


def _names_within(series: list[Series], keys: list[str]) -> list[str] | None:
    """Where several values of a label were asked for, each starts the names of its series."""
    groups = defaultdict(list)
    for i, one in enumerate(series):
        groups[" ".join(one.labels[key] for key in keys)].append(i)
    names: dict[int, str] = {}
    for prefix, members in groups.items():
        if not (own := _names([series[i] for i in members])):
            return None
        names |= {i: f"{prefix} {name}" for i, name in zip(members, own, strict=True)}
    return [names[i] for i in range(len(series))]


def _choice_needed(series: list[Series]) -> DataError:
    varying = [key for key in _varying(series) if not _identifies(series, key)]
    if not (keys := _independent(series, sorted(varying, key=lambda key: not headings.is_place(key)))):
        return DataError(f"Several series are called {_names(series[:1])}. Give each a name of its own.")
    # The label that would name the columns is the last to choose from.
    keys.sort(key=lambda key: not headings.is_place(key) and (key == COLUMN or headings.is_subject(key)))
    options = "; ".join(f"{key!r} is one of {listed(_options(series, key), _MOST_OPTIONS)}" for key in keys[:5])
    example = next(filter(None, _options(series, keys[0])))
    option = f"{keys[0]}={example}"
    return DataError(
        f"The file holds {len(series)} series, and a choice is needed: {options}. Choose until they differ in one "
        f"way only, as with select={{{keys[0]!r}: {example!r}}} (--select "
        f"{f'"{option}"' if ' ' in option else option} in the command)."
    )


def _by_period(series: Series, name: str) -> dict[Cell, Cell]:
    column = dict(series.cells)
    if len(column) < len(series.cells):
        period = Counter(period for period, _ in series.cells).most_common(1)[0][0]
        remedy = "Keep one value for each period"
        if frequency_of(period) == "Y":
            remedy += " or, if these are quarters, write them like 1983Q1"
        raise DataError(f"The period {as_label(period)} is repeated in the series {name!r}. {remedy}.")
    return column


def carried_down(rows: list[list[str]]) -> list[list[str]]:
    """Labels with those of the outer columns filled in, where they are written only when they change."""
    filled = rows[:1]
    for row in rows[1:]:
        blanks = next((j for j, label in enumerate(row) if label), len(row))
        filled.append(filled[-1][:blanks] + row[blanks:])
    return filled
