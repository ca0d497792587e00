"""Turn the labels that people give to periods into a PeriodIndex.

A label alone is often ambiguous: `1983:4` is a quarter or a month, `01/04/1983` January or April. A whole
column rarely is, because as a rule only one convention makes its periods consecutive.
"""

import calendar
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames.languages import ENGLISH_MONTHS, in_english

SPELLINGS = "1983Q1, 1983-01, 1983 or 1983-01-01"
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_NOUNS = {"M": "month", "Q": "quarter", "Y": "year"}
_CENTURY_START = 1940  # a two-digit year lies in the hundred years from here

_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_CLOCK = re.compile(r"[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?\d\d))?$")
# The fields of the templates below.
_PARTS = {
    "Y": r"(?P<year>[12]\d{3})",
    "y": r"'?(?P<year>[12]\d{3}|\d\d)",
    "q": r"(?P<quarter>0?[1-4])",
    "Q": r"(?:q|qtr|quarter|t|k)",  # T and K: trimestre, kwartaal
    "R": r"(?P<quarter>iv|i{1,3})",
    "m": r"(?P<month>0?[1-9]|1[0-2])",
    "mm": r"(?P<month>0[1-9]|1[0-2])",
    "name": r"(?P<month>[a-z]{3,9})\.?",
    "d": r"(?P<day>[0-3]?\d)(?:st|nd|rd|th)?",
    "_": r"[-/.,:_ ]{0,3}",
    "s": r"[-/.] ?",
}


def _patterns(*templates: str) -> list[re.Pattern[str]]:
    return [re.compile(template.format_map(_PARTS)) for template in templates]


_UNAMBIGUOUS = _patterns(
    "{Y}{s}{m}{s}{d}",
    "{y}{_}{Q}{_}{q}",
    "{Q}{q}{_}{y}",
    "{q}(?:st|nd|rd|th)?{_}{Q}{_}{y}",
    "{Y}{_}q?{R}",
    "{R}{_}{Y}",
    "{Y}{_}(?P<monthly>m){m}",
    "{Y}-{mm}",
    "{Y}[ya]",
    "{name}{_}{y}",
    "{Y}{_}{name}",
    "{d}{_}{name}{_}{y}",
    "{name}{_}{d}[-, ]{{1,2}}{y}",
    r"{Y}{mm}(?P<day>[0-3]\d)",
)
_CONVENTIONS = {
    "year and quarter": _patterns("{Y}[/.,:_ ]?{q}", "{Y}-(?P<quarter>[1-4])", "{q}[-/.]{Y}"),
    "year and month": _patterns("{Y}[-/.,:_ ]{m}", "{Y}{mm}", "{m}[-/.]{Y}"),
    "fraction of a year": _patterns(r"{Y}(?:[.,](?P<fraction>\d+))?"),
    "hundredths as months": _patterns(r"{Y}[.,](?P<hundredths>0[1-9]|1[0-2]?)"),
    "month first": _patterns("{m}{s}{d}{s}{y}"),
    "day first": _patterns("{d}{s}{m}{s}{y}"),
    "year first": _patterns("{y}{s}{m}{s}{d}"),
    "day number": _patterns(r"(?P<serial>\d{{4,5}}|[67]\d{{5}})"),
}


class _Stamp(NamedTuple):
    """What one label says under one convention."""

    month: int  # counted from January 1970, as pandas does
    day: int = 0  # 0 if the label has none
    frequency: str | None = None  # None: the spacing of the column decides


def to_periods(labels: Sequence[Any], first: pd.Period | None = None) -> pd.PeriodIndex:
    """The consecutive periods that `labels` name, in the labels' order. `first` settles an ambiguity."""
    texts = [_text(label) for label in labels]
    century = _CENTURY_START if first is None else first.year
    readings = [_leading_stamps(texts, convention, century) for convention in _CONVENTIONS]
    understood = max(map(len, readings))
    if understood < len(texts):
        raise DataError(f"{str(labels[understood])!r} is not a period. Write periods like {SPELLINGS}.")

    indexes: list[pd.PeriodIndex] = []
    for stamps in readings:
        if len(stamps) == len(texts):
            indexes += _indexes(stamps, texts, first)
    if not indexes:
        raise DataError(
            f"The dates {', '.join(map(str, labels[:3]))}, ... are not a month, a quarter or a year apart. "
            "Convert the data to one of these frequencies."
        )
    # The reading with the fewest faults is the one that was meant, and the one to complain about.
    faults = [np.count_nonzero(np.diff(np.sort(index.asi8)) != 1) for index in indexes]
    best = [index for index, count in zip(indexes, faults, strict=True) if count == min(faults)]
    check_consecutive(best[0])
    if first is not None:
        matching = [index for index in best if index.min() == first]
        if not matching:
            raise DataError(f"first_period is {first}, but the dates start in {best[0].min()}. Correct or omit it.")
        best = matching
    starts = sorted({str(index.min()) for index in best})
    if len(starts) > 1:
        raise DataError(
            f"The periods are ambiguous: they could start in {' or '.join(starts)}. Write them as 1983Q1 or "
            f"1983M01, or read the file with, for example, first_period={starts[-1]!r}."
        )
    return best[0]


def to_period(label: Any, frequency: str = "Q") -> pd.Period | None:
    """One label as a period, or None. `frequency` is for labels that do not tell theirs, such as dates."""
    text = _text(label)
    if re.fullmatch(r"[12]\d{3}", text):
        return pd.Period(text, "Y")
    numbered = "year and month" if frequency == "M" else "year and quarter"
    for convention in (numbered, "fraction of a year"):
        stamp = _stamp(text, convention, _CENTURY_START)
        if stamp is None:
            continue
        if stamp.frequency:
            frequency = stamp.frequency
        elif not stamp.day and not re.fullmatch(r"\d+[.,]\d+", text):  # neither a date nor a fraction, so a month
            frequency = "M"
        return pd.Period(ordinal=stamp.month // _MONTHS_IN[frequency], freq=frequency)
    return None


def is_period(label: Any) -> bool:
    """Whether some convention reads `label` as a period. Day numbers do not count: any count could be one."""
    return frequency_of(label) not in (None, "H")


def frequency_of(label: Any) -> str | None:
    """Y, H (a half-year), Q or M. It is "" for a date or the like, which does not show it, and None for no period."""
    return _frequency(_text(label))


@lru_cache(maxsize=8192)
def _frequency(text: str) -> str | None:
    if not re.search(r"\d\d", text):  # a shortcut for words
        return None
    if re.fullmatch(r"[12]\d{3}y?", text):
        return "Y"
    if re.fullmatch(r"[12]\d{3}h[12]", text):
        return "H"
    stamp = _stamp(text, None, _CENTURY_START)
    if stamp:
        return stamp.frequency or ("" if stamp.day else "M")
    conventions = [name for name in _CONVENTIONS if name != "day number"]
    return "" if any(_stamp(text, convention, _CENTURY_START) for convention in conventions) else None


def check_consecutive(index: pd.Index) -> None:
    """Refuse periods or integers that, once sorted, skip or repeat one."""
    ordered = index.sort_values()
    dated = isinstance(ordered, pd.PeriodIndex)
    noun = _NOUNS[ordered.freqstr[0]] if dated else "period"
    steps = np.diff(ordered.asi8 if dated else ordered.to_numpy())
    repeats = np.flatnonzero(steps == 0)
    if repeats.size:
        raise DataError(f"The {noun} {ordered[repeats[0]]} is repeated. Keep one row for each {noun}.")
    gaps = np.flatnonzero(steps > 1)
    if gaps.size:
        gap = gaps[0]
        before = ordered[gap]
        after = ordered[gap + 1]
        skipped = f"{before + 1}" if steps[gap] == 2 else f"{before + 1} to {after - 1}"
        raise DataError(
            f"The data skip {skipped}: they go from {before} to {after}. Add a row for each {noun}, with "
            "missing values where nothing was observed."
        )


def _text(label: Any) -> str:
    if label is pd.NaT:
        return ""
    if isinstance(label, np.datetime64):
        label = str(label)[:10]
    elif isinstance(label, dt.date):
        label = label.isoformat()[:10]
    elif isinstance(label, pd.Period) and label.freqstr == "M":
        label = f"{label.year}m{label.month}"
    elif isinstance(label, float | np.floating):
        label = f"{label:.6f}".rstrip("0").rstrip(".")
    text = " ".join(str(label)[:60].lower().split())
    return in_english(_CLOCK.sub("", text))


def _leading_stamps(texts: list[str], convention: str, century: int) -> list[_Stamp]:
    """The labels under this convention, up to the first that it cannot read."""
    stamps = []
    for text in texts:
        stamp = _stamp(text, convention, century)
        if stamp is None:
            break
        stamps.append(stamp)
    return stamps


def _stamp(text: str, convention: str | None, century: int) -> _Stamp | None:
    patterns = _CONVENTIONS[convention] + _UNAMBIGUOUS if convention else _UNAMBIGUOUS
    for pattern in patterns:
        match = pattern.fullmatch(text)
        stamp = _from_parts(match.groupdict(), century) if match else None
        if stamp:
            return stamp
    return None


def _from_day_number(days: int) -> _Stamp | None:
    # MATLAB counts days from the year 0, and Excel from 1900.
    ordinal = days - 366 if days > 100_000 else days + 693_594
    date = dt.date.fromordinal(ordinal)
    # Keeping to a month's first, middle or last days stops most other counts from passing for dates.
    if date.day not in (1, 15) and date.day < 28:
        return None
    return _Stamp(12 * (date.year - 1970) + date.month - 1, day=date.day)


def _from_parts(parts: dict[str, Any], century: int) -> _Stamp | None:
    if "serial" in parts:
        return _from_day_number(int(parts["serial"]))
    year = int(parts["year"])
    if year < 100:
        year = century + (year - century) % 100
    january = 12 * (year - 1970)
    if "quarter" in parts:
        quarter = _ROMAN.get(parts["quarter"]) or int(parts["quarter"])
        return _Stamp(january + 3 * (quarter - 1), frequency="Q")
    if "fraction" in parts:
        # The start or middle of a month, with a margin that lets 1983.08 stand for a twelfth.
        half_months = 24 * float(f"0.{parts['fraction'] or 0}")
        nearest = round(half_months)
        return _Stamp(january + nearest // 2) if abs(half_months - nearest) < 0.15 else None
    if "hundredths" in parts:
        month = int(parts["hundredths"].ljust(2, "0"))  # as a number, 1983.10 has lost its zero
        return _Stamp(january + month - 1)
    if "month" not in parts:
        return _Stamp(january, frequency="Y")
    month = _month(parts["month"])
    if not month:
        return None
    day = int(parts.get("day", 0))
    if "day" in parts:
        _, days_in_month = calendar.monthrange(year, month)
        if not 1 <= day <= days_in_month:
            return None
    return _Stamp(january + month - 1, day=day, frequency="M" if "monthly" in parts else None)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((month for month, name in enumerate(ENGLISH_MONTHS, 1) if name.startswith(text)), 0)


def _indexes(stamps: list[_Stamp], texts: list[str], first: pd.Period | None) -> Iterator[pd.PeriodIndex]:
    """One reading of the labels, at each frequency that it allows."""
    months = np.array([stamp.month for stamp in stamps])
    stated = {stamp.frequency for stamp in stamps if stamp.frequency}
    steps = np.diff(np.unique(months))
    if len(stated) > 1:
        other = next(i for i, stamp in enumerate(stamps) if stamp.frequency != stamps[0].frequency)
        raise DataError(f"The periods {texts[0]!r} and {texts[other]!r} differ in frequency. Keep one.")
    if stated:
        frequencies = list(stated)
    elif len(set(stamps)) >= 1.5 * len(set(months)):
        frequencies = []  # daily or weekly
    elif steps.size:
        median_step = np.sort(steps)[(steps.size - 1) // 2]
        frequencies = [name for name, length in _MONTHS_IN.items() if length == median_step]
    elif len(texts[0]) == 4 and first is None:
        frequencies = ["Y"]
    else:
        frequencies = list(_MONTHS_IN)  # a single date
    for frequency in frequencies:
        yield pd.PeriodIndex.from_ordinals(months // _MONTHS_IN[frequency], freq=frequency, name="time")
