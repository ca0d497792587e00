"""Find a column by name, forgiving letter case and spaces where that leaves no doubt."""

import difflib
from collections.abc import Collection, Sequence
from typing import Any

from zoo.common import DataError, MissingColumnError
from zoo.datasets.frames.languages import unaccented


def _names(text: str) -> frozenset[str]:
    return frozenset(unaccented(text).split())


YEAR_NAMES = _names("year yr jahr année año anno jaar år vuosi rok év yıl год 年 年份 연도 년")
QUARTER_NAMES = _names(
    "quarter qtr quartal vierteljahr trimestre trim kwartaal kvartal kwartał neljännes vuosineljännes negyedév çeyrek "
    "квартал 四半期 季度 분기"
)
MONTH_NAMES = _names("month monat mois mes mese maand månad måned kuukausi miesiąc месяц 月 月份 월")
_TIME_NAMES = (YEAR_NAMES | QUARTER_NAMES | MONTH_NAMES) | _names(
    "time date period obs observation_date sasdate time_period timeperiod timeline yearq ref_date datum zeit zeitraum "
    "fecha période période_de_référence periodo perioden tid okres 時点 時間軸 时间 日期 시점"
)


def is_time_name(name: str) -> bool:
    """Whether a header announces periods rather than a series. SDMX may add its meaning after a colon."""
    plain = unaccented(name_key(name.partition(":")[0]))
    return not _TIME_NAMES.isdisjoint({plain, plain.removesuffix("s")})


def name_key(name: Any) -> str:
    """The form in which `Output Growth` and `output_growth` are equal."""
    return "_".join(str(name).casefold().split())


def locate(available: Sequence[Any], wanted: Collection[str]) -> list[int]:
    """The position in `available` of each wanted name."""
    keys = [name_key(name) for name in available]
    positions = []
    missing = []
    for name in wanted:
        found = [i for i, column in enumerate(available) if str(column) == name]
        # A model may tell y from Y, and then one must never stand in for the other.
        if not found and sum(name_key(other) == name_key(name) for other in set(wanted)) == 1:
            found = [i for i, key in enumerate(keys) if key == name_key(name)]
        if len(found) > 1:
            raise DataError(f"The column {name!r} appears {len(found)} times. Drop or rename the duplicates.")
        positions += found
        if not found:
            missing.append(name)
    if missing:
        spare = {keys[i]: str(name) for i, name in enumerate(available) if i not in positions}
        raise MissingColumnError(
            f"The data have no column {', '.join(_with_hint(name, spare) for name in missing)}. "
            f"Their columns are {listed(available)}. Add what is missing, or rename a column to match."
        )
    return positions


def listed(names: Sequence[Any], most: int = 15) -> str:
    """Names for a message, cut short if there are many."""
    shown = ", ".join(repr(str(name)[:60]) for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def _with_hint(name: str, spare: dict[str, str]) -> str:
    close = difflib.get_close_matches(name_key(name), list(spare), n=1)
    return f"{name!r} (did you mean {spare[close[0]]!r}?)" if close else repr(name)
