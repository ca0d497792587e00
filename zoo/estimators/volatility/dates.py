"""Dates in options, and in the names of the parameters that they add."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from zoo.common import ModelError


def as_mapping(given: Any, argument: str, example: str) -> dict[Any, Any]:
    if given is not None and not isinstance(given, Mapping | pd.DataFrame | pd.Series):
        raise ModelError(f"`{argument}` is a {type(given).__name__}. Write it like {example}.")
    return {} if given is None else dict(given.items())


def label_of(index: pd.Index, row: int) -> str:
    return str(index[0] + row)


def suffix_of(date: str) -> str:
    """The date as part of a parameter's name."""
    return date.replace("-", "M", 1).replace("-", "D") if date[0] != "-" else date.replace("-", "minus")
