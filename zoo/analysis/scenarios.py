"""The conditions of a forecast, and the shocks that meet them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ops.solve import Outcome
from zoo.analysis.options import listed_shocks
from zoo.analysis.periods import periods_after
from zoo.bridge import Estimator
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning, check_known
from zoo.datasets.frames import observations
from zoo.dynamics import Causes, LawOfMotion, Path, Steering, Variables

_UNUSUAL = 3.0  # standard deviations


def known_future(conditions: Any, future: pd.Index, series: Sequence[str]) -> Array:
    """The conditions as rows of the `series`, with NaN where they are free."""
    if not isinstance(conditions, Mapping | pd.DataFrame):
        raise DataError("`conditions` must map variables to their paths, or be a DataFrame with them as columns.")
    check_known(conditions, series, "conditions", "variable")
    known = pd.DataFrame(np.nan, future, list(series))
    for name, given in conditions.items():
        path = _dated_path(name, given, future)
        outside = path.index.difference(future)
        if len(outside):
            raise DataError(
                f"The condition on {name!r} reaches {outside[0]}, but the forecast runs from {future[0]} to "
                f"{future[-1]}. Change its dates, or raise `horizon`."
            )
        known.loc[path.index, name] = path.to_numpy()
    return known.to_numpy()


def _dated_path(name: Any, given: Any, future: pd.Index) -> pd.Series:
    """One number holds throughout, and a path without dates starts in the first period."""
    if isinstance(given, pd.Series) and not given.index.equals(pd.RangeIndex(len(given))):
        return observations(given.to_frame(name), [name])[name]
    listed = [given] * len(future) if np.ndim(given) == 0 else given
    path = observations(pd.DataFrame({name: np.asarray(listed, object)}), [name])[name]
    return path.set_axis(periods_after(future[:1] - 1, len(path)))


class Control:
    """The shocks that meet a forecast's conditions."""

    def __init__(
        self, estimator: Estimator, controlled: Any, conditions: Any, future: pd.Index, *, anticipated: bool
    ) -> None:
        targets = known_future(conditions, future, estimator.variables)
        self.shocks = listed_shocks(controlled, estimator.controllable_shocks, "controlled")
        self.variables = [str(name) for name in conditions]
        counts = np.isfinite(targets).sum(axis=1)
        self.condition_count = int(counts.sum())
        if not self.condition_count:
            raise ModelError("`controlled` names the shocks that meet the `conditions`, and there are none. Add some.")
        if counts.max() > len(self.shocks):
            raise ModelError(
                f"{future[counts.argmax()]} has {counts.max()} conditions, but `controlled` names {len(self.shocks)} "
                "shocks. Name at least one shock for each condition."
            )
        if len(self.variables) == len(self.shocks):
            # They pair up in order, and a shock steers only while its own variable is held.
            is_used = np.isfinite(targets[:, [estimator.variables.index(name) for name in self.variables]])
        else:
            is_used = np.outer(counts > 0, np.ones(len(self.shocks), bool))
        positions = [estimator.shocks.index(name) for name in self.shocks]
        self.steering = Steering(targets, positions, is_used, bool(anticipated))

    def path(self, law: LawOfMotion, causes: Causes, variables: Variables) -> Path:
        path = law.steer(causes, self.steering, variables)
        if path.outcome == Outcome.NO_CONTROL:
            raise ModelError(
                f"{' and '.join(self.shocks)} cannot move {' and '.join(self.variables)} as the conditions ask: within "
                "the period, a variable does not respond to them, or two respond alike. Choose other shocks."
            )
        return path

    def rarity(self, law: LawOfMotion, causes: Causes) -> float:
        """The size of one normal shock that is as improbable as those which it takes if nothing else happens."""
        calm = self.path(law, causes._replace(shocks=np.zeros_like(causes.shocks)), self.variables)
        assert calm.controls is not None
        tail = stats.chi2.sf(np.sum(calm.controls[self.steering.is_used] ** 2), self.condition_count)
        return float(stats.norm.isf(max(tail, 1e-300) / 2)) if np.isfinite(tail) else np.nan

    def verdict(self, rarities: Array) -> str:
        size = float(np.nanmedian(rarities)) if np.isfinite(rarities).any() else np.nan
        text = f"The conditions take shocks to {' and '.join(self.shocks)} as rare as one of {size:.1f} sd."
        if size > _UNUSUAL:
            warnings.warn(
                f"{text} People might take that for a new policy rule, which the forecast does not allow for.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return text
