"""Make whole periods of labels that state the year apart, or only once, and choose among their frequencies."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from zoo.common import DataError
from zoo.datasets.frames import frequency_of, in_english, listed, part_of_year, to_period, to_periods
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_label, is_number

NOUNS = {"Y": "years", "H": "half-years", "Q": "quarters", "M": "months"}
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]


def year_in(cell: Cell) -> str | None:
    """The year of a label that starts or ends with one."""
    return found[0] if is_label(cell) and (found := re.match(r"\d{4}", in_english(as_label(cell)))) else None


def is_year(cell: Cell) -> bool:
    return is_label(cell) and frequency_of(cell) == "Y"


def count_consecutive(cells: Sequence[Cell]) -> int:
    """How many periods the cells name, if they start or end as consecutive ones. Otherwise 0."""
    kinds = defaultdict(list)
    for cell in filter(is_label, dict.fromkeys(cells)):
        kinds["" if is_number(cell) else frequency_of(cell)].append(cell)
    labels = max(kinds.values(), key=len, default=[])
    for end in (labels[:4], labels[-4:]) if len(labels) > 1 else ():
        try:
            to_periods(end)
        except DataError as error:
            if "ambiguous" not in str(error):
                continue
        return len(labels)
    return 0


def as_parts_of_year(cells: Sequence[Cell], *, announced: bool = False, letter: str = "") -> list[str | None] | None:
    """Each cell as a part of a year, if that is what most of them are.

    `announced` means that a heading says so, and `letter` that it says Q or M. Only then do bare numbers count.
    """
    texts = [as_label(cell) for cell in cells]
    filled = Counter(text for text in texts if text)
    found = {text: part_of_year(text) for text in filled}
    romans = {text: _ROMAN.index(plain) + 1 for text in filled if (plain := text.lower().rstrip(".")) in _ROMAN}
    counts = {text: int(text) for text in filled if re.fullmatch(r"\d\d?", text) and 1 <= int(text) <= 12}
    if letter == "M" or len(romans) > 8:
        found |= {text: f"m{count}" for text, count in romans.items()}
    if announced and not letter:
        letter = {4: "Q", 12: "M"}.get(len(counts), "") if max(counts.values(), default=0) == len(counts) else ""
    if letter:
        found |= {text: part_of_year(f"{letter}{count}") for text, count in counts.items()}
    distinct = set(found.values()) - {None, "y", "h1", "h2"}
    # M1, M2 and M3 are more often money than months.
    least = 1 if announced else 5 if all(re.fullmatch(r"m\d+", str(part)) for part in distinct) else 3
    if len(distinct) < least or 2 * sum(filled[text] for text in filled if found[text]) <= filled.total():
        return None
    return [found.get(text) for text in texts]


def join_year_and_part(years: Sequence[Cell], within: Sequence[Cell], parts: Sequence[str | None]) -> list[Cell]:
    """One label for each year and part. A year holds until the next is written."""
    labels: list[Cell] = []
    blocks: list[list[str]] = [[]]
    year = None
    for stated, cell, part in zip(years, within, parts, strict=True):
        if not is_blank(stated):
            year = year_in(stated)
            blocks.append([])
        if is_blank(cell):
            labels.append(stated)
        elif year and part:
            labels.append(f"{year} {part}")
            blocks[-1].append(f"{year} {part}")
        else:
            labels.append(f"{as_label(stated)} {as_label(cell)}".strip())
    for block in blocks:
        _check_order(block)
    return labels


def with_years_filled(cells: Sequence[Cell]) -> list[Cell]:
    """Labels such as 2018 Q1, Q2, Q3, with the year written in each."""
    bare = ["" if is_label(cell) or not part_of_year(as_label(cell)) else cell for cell in cells]
    if not any(map(year_in, cells)) or not (parts := as_parts_of_year(bare, announced=True)):
        return list(cells)
    years = [cell if year_in(cell) else "" for cell in cells]
    own = [part_of_year(in_english(as_label(cell))[4:]) if cell else None for cell in years]
    within = [cell if part else first or "" for cell, part, first in zip(cells, parts, own, strict=True)]
    labels = join_year_and_part(years, within, [part or first for part, first in zip(parts, own, strict=True)])
    return [label if part else cell for label, cell, part in zip(labels, cells, parts, strict=True)]


def _check_order(block: list[str]) -> None:
    """If the year stands beside its last quarter, or is a fiscal one, the quarters under it wrap around."""
    for kind in "QM" if len(block) > 2 else "":
        periods = [period for label in block if frequency_of(label) == kind and (period := to_period(label, kind))]
        if len({later > earlier for earlier, later in pairwise(periods) if later != earlier}) > 1:
            raise DataError(
                f"The {NOUNS[kind]} that follow the year {periods[0].year} are out of order, so they may belong to "
                "two years. Write the year beside each of them."
            )


def other_frequencies(labels: Sequence[Cell], wanted: str | None) -> set[Cell]:
    """The labels to leave out, so that one frequency remains: the one `wanted`, or else quarters, or else months."""
    kinds = defaultdict(list)
    for label in dict.fromkeys(labels):
        if (kind := frequency_of(label)) is not None:
            kinds[kind].append(label)
    # Among 1983.25 and 1983.5, the label 1983 is a quarter.
    if len(kinds) < 2 or any(re.fullmatch(r"\d{4}[.,]\d+", as_label(label)) for label in kinds.get("", ())):
        return set()
    kept = wanted or next((kind for kind in ("Q", "M", "") if kind in kinds), "Y")
    if kept not in kinds and (kept == "Y" or "" not in kinds):
        raise DataError(f"The file has no {NOUNS[kept]}. {frequency_remedy(labels)}")
    spared = {kept} if kept == "Y" else {kept, ""}
    remaining = [label for kind in spared for label in kinds.get(kind, ())]
    others = {kind: found for kind, found in kinds.items() if kind not in spared}
    if not wanted:
        for kind, found in others.items():
            # A lone label of another kind is a slip, unless it sums up a whole year.
            whole_year = kind == "Y" and sum(year_in(label) == year_in(found[0]) for label in remaining) in (4, 12)
            if len(found) > len(remaining) * (6 if kind == "M" else 1) or (len(found) == 1 and not whole_year):
                raise DataError(
                    f"The periods {as_label(remaining[0])!r} and {as_label(found[0])!r} differ in frequency. Correct "
                    f"the one that is a slip, if any. {frequency_remedy(labels)}"
                )
    return {label for found in others.values() for label in found}


def frequency_remedy(labels: Sequence[Cell]) -> str:
    kinds = set(map(frequency_of, set(labels)))
    options = [f"frequency={kind!r} for its {NOUNS[kind]}" for kind in "QMY" if kind in kinds]
    return f"Pass {' or '.join(options) or 'frequency='} (--frequency in the command)."


def refuse_lost_series(names: Sequence[str], labels: Sequence[Cell]) -> None:
    if names:
        raise DataError(
            f"The series differ in frequency, and {listed(names)} would be left out. {frequency_remedy(labels)}"
        )
