"""What a policy or a bound adds to a linear path."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ops.solve import Foresight, Outcome, Path, Plan, foreseen_path
from zoo.analysis.periods import periods_after
from zoo.bridge import Dynamic, Estimator, Forward, Process, meeting
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning, check_known
from zoo.datasets.frames import observations
from zoo.economy import constant_floor
from zoo.solvers import anticipation_of, is_bounded, warn_of_ignoring
from zoo.symbolic import name_of

# In standard deviations; and the share and the number of paths beyond a bound that is off.
_UNUSUAL, _MANY_BELOW, _FEWEST_BELOW = 3.0, 0.1, 20


def known_future(conditions: Any, future: pd.Index, series: Sequence[str]) -> Array:
    """The conditions as rows of the `series`, with NaN where they are free."""
    known = pd.DataFrame(np.nan, future, list(series))
    if not isinstance(conditions, Mapping | pd.DataFrame):
        raise DataError("`conditions` must map variables to their paths, or be a DataFrame with them as columns.")
    check_known(conditions, series, "conditions", "variable")
    for name, given in conditions.items():
        path: Any = [given] * len(future) if np.ndim(given) == 0 else given
        dated = isinstance(path, pd.Series) and not path.index.equals(pd.RangeIndex(len(path)))
        frame = path.to_frame(name) if dated else pd.DataFrame({name: np.asarray(path, object)})
        values = observations(frame, [name])[name]
        periods = values.index if dated else periods_after(future[:1] - 1, len(values))
        if len(outside := periods.difference(future)):
            raise DataError(
                f"The condition on {name!r} reaches {outside[0]}, but the forecast runs from {future[0]} to "
                f"{future[-1]}. Change its dates, or raise `horizon`."
            )
        known.loc[periods, name] = values.to_numpy()
    return known.to_numpy()


def listed_shocks(given: Any, shocks: Sequence[str], argument: str) -> list[str]:
    names = list(dict.fromkeys(map(name_of, given if isinstance(given, list | tuple | set) else [given])))
    check_known(names, shocks, argument, "shock")
    return names


def respects_bound(estimator: Estimator, asked: bool | None, what: str) -> bool:
    """None follows the Economy, or the estimate if that had periods at the bound."""
    if asked is None and not isinstance(estimator, Forward):
        warn_of_ignoring(estimator.economy, f"{what} ignore", "Only zoo.dsge can respect it.")
        return False
    if asked:
        meeting(estimator, Forward)
    if is_bounded(estimator.economy, asked) or (asked is None and getattr(estimator, "knows_bound", False)):
        meeting(estimator, Forward).check_bound()
        return True
    return False


def warn_of_breaches(estimator: Estimator, lowest: Array, name: str, limit: float) -> None:
    """For a bound that is off. `lowest` is each path's least value of the variable."""
    if (below := int((lowest < limit - 1e-9).sum())) >= max(_MANY_BELOW * lowest.size, _FEWEST_BELOW):
        remedy = "Pass bounded=True, or False" if isinstance(estimator, Forward) else "Pass bounded=False"
        warnings.warn(
            f"{below / lowest.size:.0%} of the paths take {name} below {limit:g}, since its lower bound is off. "
            f"{remedy} if that is meant.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )


def dormant_floor(estimator: Dynamic) -> tuple[str, float] | None:
    constraints = estimator.economy.constraints if estimator.economy else ()
    floors = (constant_floor(x) for x in constraints if x.is_optional)
    return next((x for x in floors if x and x[0] in estimator.variables), None)


class Intervention:
    """At one draw, from the state `start` of its `process` on."""

    def __init__(self, estimator: Dynamic, values: Values, process: Process, start: Array, *, bounded: bool) -> None:
        self.series, self.owners, self.is_stuck = len(process.system.C), np.zeros(0, int), False
        if isinstance(estimator, Forward):
            self.model, rest = estimator.foresight(values, bounded=bounded)
            anticipation, self.start = anticipation_of(estimator.economy, bounded=bounded), start[: len(rest)] - rest
            self.owners, self.is_stuck = anticipation.owners, bool(anticipation.binding_at_rest(self.model))
        else:
            self.model, self.start = Foresight.of_surprises(*process.system), start
        self.shocks = self.model.H.shape[1] - len(self.owners)

    def path(self, shocks: Array, plan: Plan | None = None, *, thorough: bool = False) -> Path:
        """The `shocks` are in their usual standard deviations."""
        if self.is_stuck or not (np.isfinite(self.model.H).all() and np.isfinite(self.start).all()):
            outcome = Outcome.NO_PATH if self.is_stuck else Outcome.FOUND
            controls = np.full((len(shocks), len(plan.controlled) if plan else 0), np.nan)
            return Path(np.full((len(shocks), self.series), np.nan), controls, np.empty(0), outcome)
        path = foreseen_path(self.model, self.start, shocks[:, : self.shocks], self.owners, plan, thorough=thorough)
        return path._replace(added=path.added[:, : self.series])


class Control:
    """The shocks that meet a forecast's conditions."""

    def __init__(
        self, estimator: Dynamic, controlled: Any, anticipated: bool, conditions: Any, future: pd.Index
    ) -> None:
        known = known_future(conditions, future, estimator.variables)
        shocks = estimator.economy.shocks if isinstance(estimator, Forward) else estimator.shocks
        self.names = listed_shocks(controlled, shocks, "controlled")
        self.columns, self.anticipated, self.known = [shocks.index(x) for x in self.names], bool(anticipated), known
        counts = np.isfinite(known).sum(axis=1)
        self.conditions, self.steered = int(counts.sum()), [str(name) for name in conditions]
        # With a shock for each variable they pair up in order, and a shock steers only while its variable is held.
        held = np.isfinite(known[:, [estimator.variables.index(name) for name in self.steered]])
        is_paired = len(self.steered) == len(self.names)
        self.is_used = held if is_paired else np.outer(counts > 0, np.ones(len(self.names), bool))
        if anticipated:
            meeting(estimator, Forward)
        if not self.conditions:
            raise ModelError("`controlled` names the shocks that meet the `conditions`, and there are none. Add some.")
        if counts.max() > len(self.names):
            raise ModelError(
                f"{future[counts.argmax()]} has {counts.max()} conditions, but `controlled` names {len(self.names)} "
                "shocks. Name at least one shock for each condition."
            )

    def take_from(self, shocks: Array) -> Array:
        """The drawn values of the controlled shocks, which become zero in `shocks` where there are conditions."""
        drawn = shocks[:, self.columns]
        shocks[:, self.columns] *= ~self.is_used
        return drawn

    def steer(self, intervention: Intervention, linear: Array, shocks: Array, scales: Array, drawn: Array) -> Path:
        """`linear` is the path under the `shocks`, which lack the controlled ones."""
        gaps = self.known - linear[:, : self.known.shape[1]]
        plan = Plan(gaps, self.columns, drawn, scales[:, self.columns] * self.is_used, self.anticipated)
        if (path := intervention.path(shocks * scales, plan)).outcome == Outcome.NO_CONTROL:
            raise ModelError(
                f"{' and '.join(self.names)} cannot move {' and '.join(self.steered)} as the conditions ask: within "
                "the period, a variable does not respond to them, or two respond alike. Choose other shocks."
            )
        return path

    def rarity(self, controls: Array) -> float:
        """The size of one normal shock that is as improbable as these."""
        tail = stats.chi2.sf(np.sum(controls[self.is_used] ** 2), self.conditions)
        return float(stats.norm.isf(max(tail, 1e-300) / 2)) if np.isfinite(tail) else np.nan

    def verdict(self, rarities: Array) -> str:
        size = float(np.nanmedian(rarities)) if np.isfinite(rarities).any() else np.nan
        text = f"The conditions take shocks to {' and '.join(self.names)} as rare as one of {size:.1f} sd."
        if size > _UNUSUAL:
            warnings.warn(
                f"{text} People might take that for a new policy rule, which the forecast does not allow for.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return text
