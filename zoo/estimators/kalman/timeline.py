"""What differs from period to period: parameters that change at known dates, and trends."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from zoo.bridge.graphs import Values
from zoo.common import DataError, ModelError, check_known, finite_number
from zoo.datasets.frames import position
from zoo.economy import Economy, Parameter, symbols_of
from zoo.estimators.structural import Parameters
from zoo.estimators.volatility import as_mapping, label_of, suffix_of
from zoo.priors import Linked, as_prior_or_link
from zoo.solvers import linearise
from zoo.symbolic import Bound, Named, substitute
from zoo.symbolic.compiled import compile_column


class Trends:
    """A slope for each of some observables. It is a parameter of its own, or one of the Economy's quantities."""

    def __init__(self, given: Any, economy: Economy) -> None:
        observables, derived = economy.observables, symbols_of(economy).derived
        given = as_mapping(given, "observation_trends", "{'output': zoo.Normal(0.5, 0.2)}")
        check_known(given, observables, "observation_trends", "observable")
        self.slopes = {name: x if isinstance(x, str) else f"trend_{name}" for name, x in given.items()}
        own = {name: self._parameter(self.slopes[name], x) for name, x in given.items() if not isinstance(x, str)}
        self.own = tuple(own.values())
        known = [*economy.parameters, *(x.name for x in self.own)]
        check_known(self.slopes.values(), [*known, *derived], "observation_trends", "parameter")
        self._roots = linearise(economy).roots
        inputs = [*economy.parameters, *self._roots.names, *(x.name for x in self.own)]
        self._formula = compile_column([derived.get(name) or Named(name) for name in self.slopes.values()], inputs)
        self.settings = self.slopes | {name: x.prior or x.value for name, x in own.items()}

    def at(self, values: Values, parameters: Parameters) -> Tensor:
        """The slopes, in the order of `slopes`."""
        inputs = self._roots.appended_to(parameters.vector(values))
        if self.own:
            own = parameters.vector(values, [x.name for x in self.own])
            inputs = array_module(inputs, own).concatenate([inputs, own])
        return self._formula(inputs)[:, 0]

    @staticmethod
    def _parameter(name: str, slope: Any) -> Parameter:
        return (
            Parameter(name, value=finite_number(slope, name))
            if isinstance(slope, numbers.Real)
            else Parameter(name, slope)
        )


def origin_row(origin: Any, index: pd.Index) -> float:
    """The row in which the trends' time is 1. A float is that row already, which is how it is stored."""
    if isinstance(origin, float):
        return finite_number(origin, "trend_origin")
    return 0.0 if origin is None else float(position(index, origin, "trend_origin"))


class Changes:
    """From each date on, some parameters are replaced by new ones. Nobody in the model expects that."""

    def __init__(
        self,
        given: Any,
        index: pd.Index,
        declared: Mapping[str, Parameter],
        bounds: Sequence[Bound],
        priors: Mapping[str, Any],
        fixed: Mapping[str, Any],
    ) -> None:
        by_row: dict[int, list[str]] = {}
        for date, names in as_mapping(given, "changes", "{'1979Q3': ['psi_1']}").items():
            if not 0 < (row := position(index, date, "changes")) < len(index):
                raise DataError(
                    f"A change must come after the first period and within the data, which run from {index[0]} to "
                    f"{index[-1]}, but one is dated {date}. Correct the date, or leave that change out."
                )
            names = [names] if isinstance(names, str) else names
            if not (isinstance(names, list | tuple) and names and all(isinstance(x, str) for x in names)):
                raise ModelError(
                    f"`changes` must list the names of the parameters that change in {date}. Give the new ones their "
                    "priors or values in `priors` or `fixed`."
                )
            check_known(names, declared, "changes", "parameter")
            by_row[row] = list(dict.fromkeys([*by_row.get(row, ()), *names]))
        self.rows = sorted(by_row)
        self.settings = {label_of(index, row): by_row[row] for row in self.rows}
        # For each stretch of periods, the parameter that stands in for each one that has changed.
        self.in_force: list[dict[str, Parameter]] = [{}]
        self.own: list[Parameter] = []
        self.bounds: list[Bound] = []
        for date, names in self.settings.items():
            new = {name: self._successor(declared[name], date, priors, fixed) for name in names}
            self.in_force.append(self.in_force[-1] | new)
            self.own += new.values()
            self.bounds += [self._moved(x, self.in_force[-1]) for x in bounds if repr(x.subject) in new]

    @staticmethod
    def _successor(old: Parameter, date: str, priors: Mapping[str, Any], fixed: Mapping[str, Any]) -> Parameter:
        name = f"{old.name}_{suffix_of(date)}"
        if old.name in priors:
            prior = as_prior_or_link(priors[old.name], old.name, old.prior)
            if isinstance(prior, Linked) and prior.is_shared and name not in priors and name not in fixed:
                raise ModelError(
                    f"{old.name} is shared, and has no prior to pass on in {date}. Put {name} in `priors`."
                )
            return Parameter(name, prior)
        if old.prior is None and name not in priors and name not in fixed:
            raise ModelError(f"{old.name} has no prior to pass on in {date}. Put {name} in `priors` or `fixed`.")
        return Parameter(name, old.prior, old.value if old.start is None else old.start)

    @staticmethod
    def _moved(bound: Bound, in_force: Mapping[str, Parameter]) -> Bound:
        larger, smaller = substitute(
            [bound.larger, bound.smaller], lambda x: in_force.get(x.name, x) if isinstance(x, Parameter) else x
        )
        return Bound(larger, smaller, larger if bound.is_lower else smaller)

    def values(self, values: Values, parameters: Parameters) -> list[Values]:
        """The parameters of each stretch, under their first names."""
        known = {name: np.float64(x) for name, x in parameters.fixed.items()} | dict(values)
        return [values, *({**values, **{old: known[new.name] for old, new in x.items()}} for x in self.in_force[1:])]

    def schedule(self, first: int, periods: int) -> Any:
        return np.searchsorted(self.rows, np.arange(first, first + periods), side="right")


class Stretch(NamedTuple):
    """The model between two changes. Its state is the lagged variables less `centre`, and gains `drift` each period."""

    system: ops.StateSpace
    centre: Tensor
    drift: Tensor | None
    slopes: Tensor | None


def varying(
    stretches: Sequence[Stretch],
    stretch_of: Callable[[int, int], Any],
    scales: Callable[[int, int], Tensor],
    origin: float,
    first: int,
    periods: int,
) -> ops.VaryingSystem:
    """The system of `periods` rows from row `first` on. Its state is measured from the first stretch's centre.

    The trends' time is 1 in the row `origin`.
    """
    xp, schedule = (
        array_module(*(x for each in stretches for x in (*each.system, *each[1:]))),
        stretch_of(first, periods),
    )
    systems: list[ops.StateSpace] = []
    drifts, shift, chosen = [], None, np.eye(len(stretches))
    for system, centre, drift, _ in stretches:
        if systems:
            gap = centre - stretches[0].centre
            system = system._replace(mean=system.mean - xp.dot(system.C, gap))
            drift = gap - xp.dot(system.A, gap) + (0 if drift is None else drift)
        systems.append(system)
        drifts.append(drift)
    if stretches[0].slopes is not None:
        elapsed = chosen[stretch_of(0, first + periods)].cumsum(axis=0)[first:] - origin * chosen[0]
        shift = xp.dot(elapsed, xp.stack([x.slopes for x in stretches]))
    drift = None
    if drifts[-1] is not None:
        drift = xp.dot(chosen[schedule], xp.stack([0 * drifts[-1] if x is None else x for x in drifts]))
    return ops.VaryingSystem(systems, schedule if len(stretches) > 1 else None, scales(first, periods), shift, drift)
