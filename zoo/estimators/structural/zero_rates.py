"""Interest rates in the data that are as good as zero."""

import warnings

import pandas as pd

from zoo.common import PACKAGE, DataWarning
from zoo.economy import Economy, constant_floor

# A rate counts as at its bound within a quarter of a point a year, or without units within this share of its sd.
_MARGINS, _SHARE_OF_SD = {"% a year": 0.25, "% a quarter": 0.0625}, 0.1
FAR_MARGINS, _YEARS_AT_ZERO = 4, 8


def margin_of(economy: Economy, column: pd.Series) -> float:
    return _MARGINS.get(economy.units.get(str(column.name), ""), _SHARE_OF_SD * column.std())


def warn_of_years_at_zero(economy: Economy, data: pd.DataFrame) -> None:
    """A series that is not declared to be the policy rate must also stay above zero, as a rate does."""
    floors = dict(filter(None, map(constant_floor, economy.constraints)))
    for name, column in data.items():
        limit, margin = floors.get(str(name), 0.0), margin_of(economy, column)
        if name not in (*floors, economy.roles.get("policy_rate")):
            margin = _SHARE_OF_SD * column.std()
            if floors or "policy_rate" in economy.roles or not column.min() > -2 * margin:
                continue
        is_low = (column <= limit + margin) & (column >= limit - FAR_MARGINS * margin)
        runs = is_low.groupby((~is_low).cumsum()).cumsum()
        if margin > 0 and runs.max() >= _YEARS_AT_ZERO:
            last = int(runs.to_numpy().argmax())
            first = data.index[last - int(runs.max()) + 1]
            declare = "" if economy.constraints else "declare a zoo.LowerBound and "
            warnings.warn(
                f"{name} stays at about {limit:g} from {first} to {data.index[last]}. A linear model reads a rate at "
                f"its lower bound as a run of tight policy. End the sample earlier, or {declare}use "
                "zoo.dsge(..., durations='model'), which is the command's --durations model.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )
