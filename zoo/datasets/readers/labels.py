"""Make whole periods of labels that state the year apart, or only once, and choose among their frequencies."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from zoo.common import DataError
from zoo.datasets.frames import frequency_of, in_english, listed, part_of_year, to_period, to_periods
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_label, is_number

NOUNS = {"Y": "years", "H": "half-years", "Q": "quarters", "M": "months"}
# What `part_of_year` calls the whole year and its halves.
LONGER_THAN_QUARTERS = frozenset({"y", "h1", "h2"})
_ROMAN = {
    "i": 1,
    "ii": 2,
    "iii": 3,
    "iv": 4,
    "v": 5,
    "vi": 6,
    "vii": 7,
    "viii": 8,
    "ix": 9,
    "x": 10,
    "xi": 11,
    "xii": 12,
}


def year_in(cell: Cell) -> str | None:
    """The year of a label that starts or ends with one."""
    if not is_label(cell):
        return None
    match = re.match(r"\d{4}", in_english(as_label(cell)))
    return match[0] if match else None


def is_year(cell: Cell) -> bool:
    return is_label(cell) and frequency_of(cell) == "Y"


def count_consecutive(cells: Sequence[Cell]) -> int:
    """How many periods the cells name, if they start or end as consecutive ones. Otherwise 0."""
    by_frequency = defaultdict(list)
    for cell in dict.fromkeys(cells):
        if is_label(cell):
            frequency = "" if is_number(cell) else frequency_of(cell)
            by_frequency[frequency].append(cell)
    labels = max(by_frequency.values(), key=len, default=[])
    if len(labels) > 1 and (_are_consecutive(labels[:4]) or _are_consecutive(labels[-4:])):
        return len(labels)
    return 0


def _are_consecutive(labels: list[Cell]) -> bool:
    try:
        to_periods(labels)
    except DataError as error:
        return "ambiguous" in str(error)  # consecutive in more ways than one
    return True


def as_parts_of_year(cells: Sequence[Cell], *, announced: bool = False, letter: str = "") -> list[str | None] | None:
    """Each cell as a part of a year, if that is what most of them are.

    `announced` means that a heading says so, and `letter` that it says Q or M. Only then do bare numbers count.
    """
    texts = [as_label(cell) for cell in cells]
    occurrences = Counter(text for text in texts if text)
    parts = {text: part_of_year(text) for text in occurrences}

    romans = {text: _ROMAN[text.lower().rstrip(".")] for text in occurrences if text.lower().rstrip(".") in _ROMAN}
    if letter == "M" or len(romans) > 8:
        parts |= {text: f"m{month}" for text, month in romans.items()}
    numbers = {text: int(text) for text in occurrences if re.fullmatch(r"\d\d?", text) and 1 <= int(text) <= 12}
    if announced and not letter and max(numbers.values(), default=0) == len(numbers):
        letter = {4: "Q", 12: "M"}.get(len(numbers), "")
    if letter:
        parts |= {text: part_of_year(f"{letter}{number}") for text, number in numbers.items()}

    distinct = {part for part in parts.values() if part and part not in LONGER_THAN_QUARTERS}
    if announced:
        least = 1
    elif all(re.fullmatch(r"m\d+", part) for part in distinct):
        least = 5  # M1, M2 and M3 are more often money than months
    else:
        least = 3
    recognised = sum(count for text, count in occurrences.items() if parts[text])
    if len(distinct) < least or 2 * recognised <= occurrences.total():
        return None
    return [parts.get(text) for text in texts]


def join_year_and_part(years: Sequence[Cell], within: Sequence[Cell], parts: Sequence[str | None]) -> list[Cell]:
    """One label for each year and part. A year holds until the next is written.

    `within` has the cells that name parts of the year, and `parts` what `as_parts_of_year` makes of them.
    """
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
    if not any(map(year_in, cells)):
        return list(cells)
    yearless = [cell if not is_label(cell) and part_of_year(as_label(cell)) else "" for cell in cells]
    yearless_parts = as_parts_of_year(yearless, announced=True)
    if not yearless_parts:
        return list(cells)

    # Take the labels that have a year apart, as though the years had a column of their own.
    years: list[Cell] = []
    within: list[Cell] = []
    parts: list[str | None] = []
    for cell, part in zip(cells, yearless_parts, strict=True):
        has_year = year_in(cell) is not None
        after_year = part_of_year(in_english(as_label(cell))[4:]) if has_year else None
        years.append(cell if has_year else "")
        within.append(cell if part else after_year or "")
        parts.append(part or after_year)
    labels = join_year_and_part(years, within, parts)
    return [label if part else cell for label, cell, part in zip(labels, cells, yearless_parts, strict=True)]


def _check_order(block: list[str]) -> None:
    """If the year stands beside its last quarter, or is a fiscal one, the quarters under it wrap around."""
    if len(block) <= 2:
        return
    for frequency in ("Q", "M"):
        parsed = [to_period(label, frequency) for label in block if frequency_of(label) == frequency]
        periods = [period for period in parsed if period]
        rises = any(later > earlier for earlier, later in pairwise(periods))
        falls = any(later < earlier for earlier, later in pairwise(periods))
        if rises and falls:
            raise DataError(
                f"The {NOUNS[frequency]} that follow the year {periods[0].year} are out of order, so they may belong "
                "to two years. Write the year beside each of them."
            )


def other_frequencies(labels: Sequence[Cell], wanted: str | None) -> set[Cell]:
    """The labels to leave out, so that one frequency remains: the one `wanted`, or else quarters, or else months."""
    by_frequency = defaultdict(list)
    for label in dict.fromkeys(labels):
        frequency = frequency_of(label)
        if frequency is not None:
            by_frequency[frequency].append(label)
    dates = by_frequency.get("", [])  # and other labels that do not show their frequency
    # Among 1983.25 and 1983.5, the label 1983 is a quarter.
    if len(by_frequency) < 2 or any(re.fullmatch(r"\d{4}[.,]\d+", as_label(label)) for label in dates):
        return set()

    chosen = wanted or next((frequency for frequency in ("Q", "M", "") if frequency in by_frequency), "Y")
    kept_frequencies = [chosen, ""] if chosen in ("Q", "M") else [chosen]
    kept = []
    for frequency in kept_frequencies:
        kept += by_frequency.pop(frequency, [])
    if not kept:
        raise DataError(f"The file has no {NOUNS[chosen]}. {frequency_remedy(labels)}")

    others: set[Cell] = set()
    for frequency, left_out in by_frequency.items():
        if not wanted and not _may_leave_out(left_out, frequency, kept):
            raise DataError(
                f"The periods {as_label(kept[0])!r} and {as_label(left_out[0])!r} differ in frequency. Correct "
                f"the one that is a slip, if any. {frequency_remedy(labels)}"
            )
        others.update(left_out)
    return others


def _may_leave_out(labels: list[Cell], frequency: str, kept: list[Cell]) -> bool:
    """Whether these labels of another frequency can go without the user's asking."""
    if len(labels) == 1:
        # A lone label is a slip, unless it sums up a whole year.
        year = year_in(labels[0])
        return frequency == "Y" and sum(year_in(label) == year for label in kept) in (4, 12)
    # Where they are the bulk of the file, the slips are more likely among those that would be kept.
    most = 6 * len(kept) if frequency == "M" else len(kept)
    return len(labels) <= most


def frequency_remedy(labels: Sequence[Cell]) -> str:
    present = {frequency_of(label) for label in set(labels)}
    options = [f"frequency={code!r} for its {NOUNS[code]}" for code in ("Q", "M", "Y") if code in present]
    return f"Pass {' or '.join(options) or 'frequency='} (--frequency in the command)."


def refuse_lost_series(names: Sequence[str], labels: Sequence[Cell]) -> None:
    if names:
        raise DataError(
            f"The series differ in frequency, and {listed(names)} would be left out. {frequency_remedy(labels)}"
        )
