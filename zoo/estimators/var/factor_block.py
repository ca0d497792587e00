"""How factors enter a VAR: their lags, whether they are scored, and the shocks that cannot move the slow ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ops.runtime import whitener
from zoo.common import Array, DataError, ModelError, check_known, whole_number
from zoo.estimators.var.factors import all_columns, extract_factors

# What the entries, and a VAR of their data, call the monetary shock.
_USUAL_POLICY_SHOCKS = ("e_r", "e_monetary", "e_interest_rate")


class FactorBlock:
    """The user's choices. With no `factors` it is empty, so that every VAR can have one."""

    def __init__(
        self,
        factors: pd.DataFrame | None = None,
        var_lags: int = 1,
        lags: int | None = None,
        joint: bool = False,
        policy_shock: str | None = None,
    ) -> None:
        if not isinstance(joint, bool | np.bool_):
            raise ModelError(f"`joint` must be True or False, not {joint!r}.")
        if lags is not None:
            lags = whole_number(lags, "factor_lags", 1)
        chosen = {"factor_lags": lags, "joint": bool(joint), "policy_shock": policy_shock}
        # Defaults are left out, so that a model keeps the description that stored results have of it.
        self.settings: dict[str, Any] = {name: value for name, value in chosen.items() if value not in (None, False)}
        if factors is None and self.settings:
            raise ModelError(f"`{next(iter(self.settings))}` is about factors, but there are none. Pass `factors=`.")
        self.given = factors
        self.joint = bool(joint)
        self.policy_shock = policy_shock
        if factors is None:
            self.lags = 0
        elif lags is not None:
            self.lags = lags
        else:
            self.lags = whole_number(var_lags, "lags", 1) if joint else 1
        self.names: tuple[str, ...] = ()

    def aligned(self, data: pd.DataFrame, presample: int) -> pd.DataFrame:
        """The factors on the rows of `data`. A panel, known by its `attrs["slow"]`, has them extracted first."""
        if self.given is None:
            return data.iloc[:, :0]
        is_panel = "slow" in getattr(self.given, "attrs", ())
        given = extract_factors(self.given, data) if is_panel else all_columns(self.given)
        frame = given.reindex(data.index)
        missing = frame.iloc[presample - self.lags :].isna().any(axis=1)
        if missing.any():
            lags = "1 lag" if self.lags == 1 else f"{self.lags} lags"
            raise DataError(
                f"The factors are missing in {missing.idxmax()}. With {lags} they must run from {missing.index[0]} to "
                f"{missing.index[-1]}: shorten the data, or lengthen the factors."
            )
        for name in frame:
            if name in data:
                raise DataError(f"{name!r} is both a factor and a column of the data. Rename the factor.")
        frame.attrs = {"saw_later_periods": not is_panel and bool(given.index[-1] > data.index[-1])}
        self.given = frame
        self.names = tuple(frame.columns)
        self.settings = {"factors": frame} | self.settings
        return frame

    @property
    def slow(self) -> list[int]:
        """The positions of the slow factors among the factors."""
        return [i for i, name in enumerate(self.names) if name.startswith("slow")]

    def policy_position(self, shocks: Sequence[str]) -> int | None:
        """Where the monetary shock is among the observables' `shocks`, if that is known."""
        if self.policy_shock is not None:
            check_known([self.policy_shock], shocks, "policy_shock", "shock")
            return shocks.index(self.policy_shock)
        for name in _USUAL_POLICY_SHOCKS:
            if name in shocks:
                return shocks.index(name)
        return None

    def rotation(self, impact: Array, policy: Sequence[int]) -> Array:
        """The orthonormal Q for which the `policy` columns of impact·Q do not move the slow factors.

        Each of those shocks loses the part that is a reaction to the slow factors' innovations. That part joins their
        own shocks, and no other shock changes.
        """
        rotation = np.eye(len(impact))
        if not self.slow:
            return rotation
        first_factor = len(impact) - len(self.names)
        slow = [first_factor + i for i in self.slow]
        mixed = [*slow, *policy]
        # Gram-Schmidt, on the slow factors' innovations and then on the policy shocks.
        directions = np.vstack([impact[slow], rotation[list(policy)]])[:, mixed]
        orthonormal = whitener(directions @ directions.T) @ directions
        rotation[np.ix_(mixed, mixed)] = orthonormal.T
        return rotation
