"""Interest rates in the data that are as good as zero."""

import warnings
from collections.abc import Mapping

import pandas as pd

from zoo.common import PACKAGE, DataWarning
from zoo.economy import Economy, constant_floor

# A rate counts as at its lower bound within a quarter of a point a year, or without units within a share of its sd.
_MARGIN_BY_UNIT = {"% a year": 0.25, "% a quarter": 0.0625}
_SHARE_OF_SD = 0.1
# A rate that is so many margins away is clearly not at its bound.
FAR_MARGINS = 4
_PERIODS_TO_WARN = 8


def margin_of(economy: Economy, column: pd.Series) -> float:
    unit = economy.units.get(str(column.name), "")
    return _MARGIN_BY_UNIT.get(unit, _SHARE_OF_SD * column.std())


def warn_of_years_at_zero(economy: Economy, data: pd.DataFrame) -> None:
    floors = dict(filter(None, map(constant_floor, economy.constraints)))
    for name, column in data.items():
        margin = _margin_if_policy_rate(economy, column, floors)
        if margin is None or not margin > 0:
            continue
        floor = floors.get(str(name), 0.0)
        spell = _longest_spell(column.between(floor - FAR_MARGINS * margin, floor + margin))
        if len(spell) >= _PERIODS_TO_WARN:
            declare = "" if economy.constraints else "declare a zoo.LowerBound and "
            warnings.warn(
                f"{name} stays at about {floor:g} from {spell[0]} to {spell[-1]}. A linear model reads a rate at "
                f"its lower bound as a run of tight policy. End the sample earlier, or {declare}use "
                "zoo.dsge(..., durations='model'), which is the command's --durations model.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def _margin_if_policy_rate(economy: Economy, column: pd.Series, floors: Mapping[str, float]) -> float | None:
    """If the Economy does not say which series is the policy rate, any that stays above zero may be."""
    if column.name in floors or column.name == economy.roles.get("policy_rate"):
        return margin_of(economy, column)
    if floors or "policy_rate" in economy.roles:
        return None
    margin = _SHARE_OF_SD * column.std()
    return margin if column.min() > -2 * margin else None


def _longest_spell(holds: pd.Series) -> pd.Index:
    """The periods of the longest run of True."""
    length_so_far = holds.groupby((~holds).cumsum()).cumsum().to_numpy()
    end = int(length_so_far.argmax()) + 1
    return holds.index[end - int(length_so_far.max()) : end]
