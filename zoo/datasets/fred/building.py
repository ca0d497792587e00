"""`from_fred`: run a data set's recipe on series that are downloaded, or kept from an earlier download."""

import contextlib
import datetime as dt
import os
import warnings
from numbers import Real

import pandas as pd

from zoo.common import PACKAGE, DataError, DataWarning
from zoo.datasets.bundle import Endpoint
from zoo.datasets.frames import SOURCE, between, listed
from zoo.datasets.fred.cache import Cache
from zoo.datasets.fred.download import ADDRESS, fetch, parsed
from zoo.datasets.fred.needs import Dataset, needed_series
from zoo.datasets.levels import levels_from, shipped_levels


def from_fred(
    dataset: Dataset,
    start: Endpoint = None,
    end: Endpoint = None,
    *,
    downloaded: str | dt.date | None = None,
    refresh: bool = False,
    timeout: float = 30,
    cache: str | os.PathLike[str] | None = None,
    address: str | None = None,
) -> pd.DataFrame:
    """Build a US data set from today's series at FRED, the database of the St. Louis Fed. No key is needed.

    The recipe is that of the bundled data. Only the series that it needs are downloaded, and only once a day.

    Parameters
    ----------
    dataset : function
        The function that loads the bundled data, such as `zoo.datasets.us_small`.
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.
    downloaded : str or datetime.date, default None
        The day of a download that is in the cache, such as "2026-03-31". It is used again, with no network.
    refresh : bool, default False
        Whether to download the series again, even if that was done today.
    timeout : float, default 30
        The seconds to wait for each series.
    cache : str or pathlib.Path, default None
        The folder for downloads. By default the environment variable ZOO_CACHE_DIR, or else the user's cache folder.
    address : str, default None
        The address of a mirror. By default the environment variable ZOO_FRED_URL, or else FRED's own.

    Returns
    -------
    pandas.DataFrame
        The columns of `dataset`, up to the latest quarter. Its `attrs["source"]` gives the day of the download and the
        series' codes, and `zoo.save` stores that with the results.

    Raises
    ------
    DataError
        If FRED lacks the series, as it does the euro area's, cannot be reached, or sends anything but the series.

    Warns
    -----
    DataWarning
        If FRED has gaps that leave some values missing.

    Examples
    --------
    >>> data = zoo.datasets.from_fred(zoo.datasets.us_small, "1984Q1")  # doctest: +SKIP
    >>> data.attrs["source"]  # doctest: +SKIP
    'FRED, downloaded on 2026-03-31: CPIAUCSL, FEDFUNDS, GDPC1'
    """
    address = _address(address)
    if not (isinstance(timeout, Real) and 0 < float(timeout) < 1e6):
        raise DataError(f"timeout must be a positive number of seconds, not {timeout!r}.")
    if downloaded is not None and refresh:
        raise DataError("An earlier download cannot be refreshed. Leave out downloaded= or refresh=.")
    day = _day(downloaded)
    store = Cache(cache, address)
    needed = _needs(dataset)
    codes = sorted(set().union(*needed.values()))

    def series(code: str, frequency: str) -> pd.Series:
        cached = None if refresh else store.get(day, code)
        if cached:
            with contextlib.suppress(DataError):  # a damaged copy is as good as none
                return parsed(code, cached, frequency)
        if downloaded is not None:
            raise DataError(f"The cache {store.folder} has no readable download of {code} from {day}.")
        content = fetch(code, address, timeout)
        found = parsed(code, content, frequency)  # first, so that a bad reply is not kept
        store.put(day, code, content)
        return found

    def table(name: str) -> pd.DataFrame:
        """What stands in for the bundled file of this name."""
        shipped = shipped_levels(name)
        if not needed[name]:
            return shipped[[]]
        frequency = shipped.index.freqstr[0]
        columns = {code: series(code, frequency) for code in needed[name]}
        return pd.DataFrame(columns).sort_index().rename_axis(shipped.index.name)

    try:
        tables = {name: table(name) for name in needed}
    except DataError as error:
        cached_days = [cached for cached in store.days(codes) if refresh or cached != day]
        raise DataError(f"{error} {_alternatives(cached_days)}") from None
    with levels_from(lambda name: tables[name]):
        data = between(dataset(), start, end)
    origin = "FRED" if address == ADDRESS else f"FRED's mirror at {address}"
    data.attrs[SOURCE] = f"{origin}, downloaded on {day}: {', '.join(codes)}"
    _warn_of_gaps(data)
    return data


def _address(address: str | None) -> str:
    if address is None:
        address = os.environ.get("ZOO_FRED_URL") or ADDRESS
    if not (isinstance(address, str) and address.startswith(("https://", "http://"))):
        raise DataError(f"FRED's address must start with https:// or http://, not {address!r}. Check ZOO_FRED_URL.")
    return address.rstrip("/")


def _day(downloaded: str | dt.date | None) -> str:
    if downloaded is None:
        return str(dt.date.today())
    try:
        return str(dt.date.fromisoformat(str(downloaded)[:10]))
    except ValueError:
        raise DataError(f"{downloaded!r} is not the day of a download. Write it like '2026-03-31'.") from None


def _needs(dataset: Dataset) -> dict[str, list[str]]:
    if not callable(dataset) or getattr(dataset, "__module__", "").endswith(".recipes"):
        raise DataError(
            "from_fred takes the function that loads the bundled data, without calling it, as in "
            "from_fred(zoo.datasets.us_small). `zoo list` shows each model's data."
        )
    needed = needed_series(dataset)
    if not any(needed.values()):
        raise DataError("These data are not built from official statistics, so FRED lacks them. Use the bundled data.")
    # The US files alone carry FRED's codes.
    foreign = []
    for name, codes in needed.items():
        if not name.startswith("us_"):
            foreign += codes
    if foreign:
        raise DataError(
            f"FRED does not have the series {listed(foreign)}, from which these data are built. Use the bundled data, "
            "or read your own download with zoo.datasets.read."
        )
    return needed


def _alternatives(days: list[str]) -> str:
    if not days:
        return "The bundled data need no network."
    return (
        f"The cache has the downloads of {', '.join(days[:5])}: pass downloaded={days[0]!r} (--fred-date {days[0]} in "
        "the command) to use one. The bundled data need no network either."
    )


def _warn_of_gaps(data: pd.DataFrame) -> None:
    gaps = data.isna()
    if not gaps.any(axis=None):
        return
    columns = listed(list(data.columns[gaps.any()]), most=5)
    periods = listed(list(data.index[gaps.any(axis=1)]), most=5)
    warnings.warn(
        f"FRED's series have gaps, so {columns} cannot be computed for {periods}. zoo.dsge allows missing values. "
        "For a VAR, end the sample before them.",
        DataWarning,
        skip_file_prefixes=PACKAGE,
    )
