"""Find which raw series a data set needs, so that no recipe has to keep a list of them."""

from collections.abc import Callable

import pandas as pd

from zoo.common import DataError
from zoo.datasets.levels import levels_from, shipped_levels

type Dataset = Callable[[], pd.DataFrame]


def needed_series(dataset: Dataset) -> dict[str, list[str]]:
    """By bundled file, the series without which the data set cannot be built the same."""
    needed: dict[str, list[str]] = {}

    def recording(name: str) -> pd.DataFrame:
        levels = shipped_levels(name)
        needed[name] = list(levels)
        return levels.copy()

    with levels_from(recording):
        whole = dataset()
    if not isinstance(whole, pd.DataFrame):
        raise DataError(f"A data set is a function that returns a DataFrame, not a {type(whole).__name__}.")

    def is_spare(name: str, codes: list[str]) -> bool:
        def without_them(file: str) -> pd.DataFrame:
            levels = shipped_levels(file)[needed[file]]
            return levels.drop(columns=codes) if file == name else levels

        with levels_from(without_them):
            try:
                return dataset().equals(whole)
            except (DataError, KeyError, AttributeError):  # the ways to ask for a column that is not there
                return False

    def prune(name: str, codes: list[str]) -> None:
        # By halves, since most data sets need few of a file's series.
        if is_spare(name, codes):
            needed[name] = [code for code in needed[name] if code not in codes]
        elif len(codes) > 1:
            half = len(codes) // 2
            prune(name, codes[:half])
            prune(name, codes[half:])

    for name in needed:
        prune(name, needed[name])
    return needed
