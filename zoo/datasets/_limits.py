"""How large a data file may be. FRED-MD, the largest in common use, has 0.7 MB and 100,000 cells."""

from zoo.errors import DataError

FILE_BYTES = 20_000_000
UNPACKED_BYTES = 100_000_000
ROWS = 100_000
COLUMNS = 5_000
CELLS = 2_000_000


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(
            f"The file is over the limit of {limit:,} {what}. Save only the series that you need, or load it "
            "with pandas and pass the DataFrame."
        )


def check_shape(rows: int, columns: int) -> None:
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")
