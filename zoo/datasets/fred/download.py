"""Fetch one series as the CSV file that FRED's own Download button gives, which needs no key."""

import datetime as dt
import http.client
import math
import re
import time
import urllib.error
import urllib.parse
import urllib.request

import pandas as pd

from zoo.common import MOST_FILE_BYTES, DataError

ADDRESS = "https://fred.stlouisfed.org"
_CHUNK_BYTES = 65_536
_REMEDIES = {
    403: "It may refuse programs from this network",
    404: "It may have discontinued or renamed the series",
    429: "It has had too many requests, so wait a minute",
}


def fetch(code: str, address: str, timeout: float) -> bytes:
    url = f"{address}/graph/fredgraph.csv?{urllib.parse.urlencode({'id': code})}"
    deadline = time.monotonic() + timeout
    content = b""
    try:
        with urllib.request.urlopen(url, timeout=timeout) as reply:
            for chunk in iter(lambda: reply.read1(_CHUNK_BYTES), b""):
                content += chunk
                if time.monotonic() > deadline:  # the socket's own limit starts anew with each byte
                    raise TimeoutError
                if len(content) > MOST_FILE_BYTES:
                    raise DataError(
                        f"FRED's reply for {code} is too large to be a series. Check the address {address}."
                    )
            if reply.length:  # the bytes that were announced, and have not come
                raise http.client.IncompleteRead(content)
    except urllib.error.HTTPError as error:
        error.close()
        remedy = _REMEDIES.get(error.code, "Try again later")
        raise DataError(f"FRED answered the request for {code} with HTTP error {error.code}. {remedy}.") from None
    except (http.client.IncompleteRead, ConnectionResetError):
        raise DataError(f"FRED's reply for {code} was cut short. Try again.") from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            raise DataError(f"FRED did not send {code} within {timeout:g} seconds. Try again later.") from None
        raise DataError(f"FRED cannot be reached at {address} ({reason}). Check the connection.") from None
    return content


def parsed(code: str, content: bytes, frequency: str) -> pd.Series:
    """The series in a reply, which must be a header and then a date and a number on each line."""
    lines = content.decode("utf-8-sig", errors="replace").strip().splitlines()
    if not lines:
        raise DataError(f"FRED's reply for {code} is empty. Try again later.")
    if lines[0].startswith("<"):
        raise DataError(
            f"FRED sent a web page in place of the numbers for {code}. It may be down, or the network may want a login."
        )
    # Until December 2024 the first column was DATE, and a missing value was a point.
    if not re.fullmatch(rf"(observation_date|DATE),{re.escape(code)}(_\d{{8}})?", lines[0].replace('"', "").strip()):
        raise DataError(
            f"FRED's reply for {code} starts with {lines[0][:60]!r}, so it is not that series. Try again later."
        )
    dates = []
    values = []
    for line in lines[1:]:
        try:
            date, cell = line.replace('"', "").strip().split(",")
            dates.append(dt.date.fromisoformat(date))
            values.append(math.nan if cell in ("", ".") else float(cell))
        except ValueError:
            raise DataError(
                f"FRED's reply for {code} has {line[:60]!r} for a date and a number. Try again later."
            ) from None
    if all(map(math.isnan, values)):
        raise DataError(f"FRED's reply for {code} has no observations. Try again later.")
    periods = pd.PeriodIndex(dates, freq=frequency)
    if not periods.equals(pd.period_range(periods[0], periods=len(periods))):
        noun = "month" if frequency == "M" else "quarter"
        raise DataError(f"FRED's {code} does not have one row for each {noun}, which the recipe needs.")
    return pd.Series(values, index=periods, name=code)
