"""Dates in options, and in the names of the parameters that they add."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from zoo.common import ModelError


def as_mapping(given: Any, argument: str, example: str) -> dict[Any, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
        raise ModelError(f"`{argument}` is a {type(given).__name__}. Write it like {example}.")
    return dict(given.items())


def label_of(index: pd.Index, row: int) -> str:
    """The date of a row, which may lie before or after the data."""
    return str(index[0] + row)


def suffix_of(date: str) -> str:
    """The date as part of a parameter's name: 2020-03-01 is 2020M03D01, and period -2 is minus2."""
    if date.startswith("-"):
        return date.replace("-", "minus")
    return date.replace("-", "M", 1).replace("-", "D")
