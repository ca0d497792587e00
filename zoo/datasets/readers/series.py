"""Choose among series that a file describes by several labels, name them, and put them side by side."""

import difflib
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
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


class Observation(NamedTuple):
    period: Cell
    value: Cell


class Series(NamedTuple):
    labels: dict[str, str]  # such as {"geo": "DE", "unit": "EUR"}; a file's series all have the same keys
    observations: list[Observation]


class _Drawbacks(NamedTuple):
    """What speaks against naming the series by a label. These compare field by field, so the worst comes first."""

    is_not_own_heading: bool
    is_numeric: bool
    is_attribute_or_flag: bool
    is_not_subject: bool
    is_not_heading: bool
    is_place: bool


def distinct_headings(names: Sequence[str], columns: Sequence[int]) -> dict[int, str]:
    """A heading for each of these columns that no other has."""
    counts = Counter([COLUMN, *(names[j] for j in columns)])
    return {j: names[j] if names[j] and counts[names[j]] == 1 else f"column {j + 1}" for j in columns}


def side_by_side(series: list[Series], choice: Choice, separator: str | None) -> Table:
    """The table with a column of periods, and one for each series that is chosen."""
    keys_with_several_values = []
    for asked, values in choice.select.items():
        key = _key(series, asked)
        series = _selected(series, key, values)
        if len(values) > 1:
            keys_with_several_values.append(key)
    series = _at_one_frequency(series, choice.frequency)
    names = _names(series) or _prefixed_names(series, keys_with_several_values)
    if not names:
        raise _choice_needed(series)

    columns = [_by_period(one, name) for one, name in zip(series, names, strict=True)]
    periods = list(dict.fromkeys(chain.from_iterable(columns)))
    check_shape(len(periods), len(columns))
    rows = []
    for i, period in enumerate(periods):
        values_in_period = [column.get(period, "") for column in columns]
        rows.append(Row(i, [period, *values_in_period]))
    # A table has room for periods that are not yet published, or that only other countries have.
    filled = [i for i, row in enumerate(rows) if not all(map(is_blank, row.cells[1:]))]
    if filled:
        rows = rows[filled[0] : filled[-1] + 1]
    aliases = {j: list(one.labels.values()) for j, one in enumerate(series, 1)}
    return Table(["time", *names], rows, separator, aliases=aliases, periods=periods)


def _options(series: list[Series], key: str) -> list[str]:
    """The distinct values of a label."""
    return list(dict.fromkeys(one.labels[key] for one in series))


def _answers_to(label: str, asked: str) -> bool:
    """SDMX may write a code and its meaning in one cell, as in `DE: Germany`."""
    return name_key(asked) in map(name_key, (label, *label.split(":", 1)))


def _matching(options: Sequence[str], asked: str) -> list[str]:
    if asked in options:
        return [asked]
    return [option for option in options if _answers_to(option, asked)]


def _key(series: list[Series], asked: str) -> str:
    keys = list(series[0].labels)
    found = _matching(keys, asked)
    if not found:
        raise DataError(f"select names {asked!r}, but the series have no such label. Choose among {listed(keys, 40)}.")
    return found[0]


def _selected(series: list[Series], key: str, values: Sequence[str]) -> list[Series]:
    options = _options(series, key)
    kept = set()
    for value in values:
        found = _matching(options, value)
        if not found:
            close = difflib.get_close_matches(value, options, n=1)
            hint = f" (did you mean {close[0]!r}?)" if close else ""
            raise DataError(
                f"No series has {value!r} as its {key!r}{hint}. Choose among {listed(options, _MOST_OPTIONS)}."
            )
        kept.update(found)
    return [one for one in series if one.labels[key] in kept]


def _at_one_frequency(series: list[Series], wanted: str | None) -> list[Series]:
    periods = [observation.period for one in series for observation in one.observations]
    others = other_frequencies(periods, wanted)
    if not others:
        return series
    kept = []
    for one in series:
        observations = [observation for observation in one.observations if observation.period not in others]
        if not all(is_blank(observation.value) for observation in observations):
            kept.append(Series(one.labels, observations))

    if not wanted:
        # A series is not lost if the file also has it at the frequency that is kept.
        subjects = set(map(_subject, kept))
        names = _names(series) or [" ".join(_subject(one)) for one in series]
        lost = [name for name, one in zip(names, series, strict=True) if _subject(one) not in subjects]
        refuse_lost_series(lost, periods)
    if not kept:
        raise DataError("The series have no numbers at that frequency. Choose another with frequency=.")
    return kept


def _subject(series: Series) -> tuple[str, ...]:
    """Its labels without the frequency, which SDMX also has in its keys, as in DEU.B1GQ.Q."""
    labels = [label for key, label in series.labels.items() if not headings.is_frequency(key)]
    return tuple(re.sub(r"\b[AQM](?=\.)|(?<=\.)[AQM]\b", "", label) for label in labels)


def _varying(series: list[Series]) -> list[str]:
    """The labels that differ between the series, those that make the best names first."""
    return [key for key in _ranked(series) if len(_options(series, key)) > 1]


def _ranked(series: list[Series]) -> list[str]:
    """The keys of the labels, those that make the best names first."""

    def drawbacks(key: str) -> _Drawbacks:
        is_own_heading = key == COLUMN and not headings.is_value_heading(series[0].labels[key])
        return _Drawbacks(
            is_not_own_heading=not is_own_heading,
            is_numeric=_is_numeric(series, key),
            is_attribute_or_flag=_is_attribute_or_flag(key),
            is_not_subject=not headings.is_subject(key),
            is_not_heading=key != COLUMN,
            is_place=headings.is_place(key),
        )

    return sorted(series[0].labels, key=drawbacks)


def _is_attribute_or_flag(key: str) -> bool:
    return headings.is_attribute(key) or headings.is_flag(key)


def _is_numeric(series: list[Series], key: str) -> bool:
    return all(is_value(label) for label in _options(series, key) if label)


def _independent(series: list[Series], keys: list[str]) -> list[str]:
    """Of labels that say the same, such as a country's name and its code, the first."""
    groupings: dict[tuple[int, ...], str] = {}
    for key in keys:
        numbers = {label: i for i, label in enumerate(_options(series, key))}
        grouping = tuple(numbers[one.labels[key]] for one in series)
        groupings.setdefault(grouping, key)
    return list(groupings.values())


def _identifies(series: list[Series], key: str) -> bool:
    """Whether each series has a value of this label that is its own."""
    options = _options(series, key)
    return len(options) == len(series) and all(options)


def _names(series: list[Series]) -> list[str] | None:
    """A name for each series, or None if no one label tells them apart."""
    ranked = _ranked(series)
    if len(series) == 1:
        labels = [series[0].labels[key] for key in ranked]
        return [next(filter(None, labels), "value")]

    varying = _varying(series)
    textual = [key for key in varying if not _is_numeric(series, key)]
    numeric = [key for key in varying if key not in textual]
    telling = [key for key in textual if not _is_attribute_or_flag(key)]
    # Numbers name the series only if nothing else does, not even a text that they all share.
    if not textual and ranked and ranked[0] != COLUMN and not _is_numeric(series, ranked[0]):
        textual = [ranked[0]]
    # A name must not hide that the series belong to several countries.
    places = [key for key in varying if headings.is_place(key)]
    for key in places or telling or textual or numeric:
        if _identifies(series, key):
            return _options(series, key)

    numberings = [key for key in numeric if _identifies(series, key)]
    if places or not numberings or len(_independent(series, textual)) != 1:
        return None
    return _numbered_names(series, name=textual[0], number=numberings[0])


def _numbered_names(series: list[Series], *, name: str, number: str) -> list[str]:
    """Such as `Goods (Line 3)`. The national accounts have Goods under consumption, and again under exports."""
    counts = Counter(one.labels[name] for one in series)
    names = []
    for one in series:
        label = one.labels[name]
        if not label or counts[label] > 1:
            label = f"{label} ({number} {one.labels[number]})".strip()
        names.append(label)
    return names


def _prefixed_names(series: list[Series], keys: list[str]) -> list[str] | None:
    """Where several values of a label were asked for, each starts the names of its series."""
    groups = defaultdict(list)
    for i, one in enumerate(series):
        prefix = " ".join(one.labels[key] for key in keys)
        groups[prefix].append(i)
    names: dict[int, str] = {}
    for prefix, members in groups.items():
        own = _names([series[i] for i in members])
        if not own:
            return None
        names |= {i: f"{prefix} {name}" for i, name in zip(members, own, strict=True)}
    return [names[i] for i in range(len(series))]


def _choice_needed(series: list[Series]) -> DataError:
    varying = [key for key in _varying(series) if not _identifies(series, key)]
    places_first = sorted(varying, key=lambda key: not headings.is_place(key))
    keys = _independent(series, places_first)
    if not keys:
        return DataError(f"Several series are called {_names(series[:1])}. Give each a name of its own.")
    # The label that would name the columns is the last to choose from.
    keys.sort(key=lambda key: not headings.is_place(key) and (key == COLUMN or headings.is_subject(key)))
    options = "; ".join(f"{key!r} is one of {listed(_options(series, key), _MOST_OPTIONS)}" for key in keys[:5])

    key = keys[0]
    example = next(filter(None, _options(series, key)))
    argument = f"{key}={example}"
    if " " in argument:
        argument = f'"{argument}"'
    return DataError(
        f"The file holds {len(series)} series, and a choice is needed: {options}. Choose until they differ in one "
        f"way only, as with select={{{key!r}: {example!r}}} (--select {argument} in the command)."
    )


def _by_period(series: Series, name: str) -> dict[Cell, Cell]:
    column = dict(series.observations)
    if len(column) < len(series.observations):
        period = statistics.mode(observation.period for observation in series.observations)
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
