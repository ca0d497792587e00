"""How large a data file may be. FRED-MD, the largest in common use, has 0.7 MB and 100,000 cells."""

from zoo.common.errors import DataError

MOST_FILE_BYTES = 20_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_ROWS = 100_000
MOST_COLUMNS = 5_000
MOST_CELLS = 2_000_000


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(
            f"The file is over the limit of {limit:,} {what}. Save only the series that you need, or load it "
            "with pandas and pass the DataFrame."
        )


def check_shape(rows: int, columns: int) -> None:
    check_size(rows, MOST_ROWS, "rows")
    check_size(columns, MOST_COLUMNS, "columns")
    check_size(rows * columns, MOST_CELLS, "cells")
