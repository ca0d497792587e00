"""Parameters that `changes=` replaces at known dates. The dates cut the sample into subsamples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zoo.bridge.graphs import Values
from zoo.common import DataError, ModelError, check_known
from zoo.datasets.frames import position
from zoo.economy import Parameter
from zoo.estimators.structural import Parameters
from zoo.estimators.volatility import as_mapping, label_of, suffix_of
from zoo.priors import Linked, as_prior_or_link
from zoo.symbolic import Bound, Expression, substitute


class Changes:
    """From each date on, some parameters are replaced by new ones. Nobody in the model expects that."""

    def __init__(
        self,
        given: Any,
        index: pd.Index,
        *,
        declared: Mapping[str, Parameter],
        bounds: Sequence[Bound],
        priors: Mapping[str, Any],
        fixed: Mapping[str, Any],
    ) -> None:
        names_by_row = _names_by_row(given, index, declared)
        self.rows = sorted(names_by_row)
        self.settings = {label_of(index, row): names_by_row[row] for row in self.rows}
        # The parameters that it adds to the model, and their bounds.
        self.own: list[Parameter] = []
        self.bounds: list[Bound] = []
        # For each subsample, the name of the parameter that stands in for each one that has changed.
        self.stand_ins: list[dict[str, str]] = [{}]
        in_force: dict[str, Parameter] = {}
        for date, names in self.settings.items():
            successors = {name: _successor(declared[name], date, priors, fixed) for name in names}
            in_force |= successors
            self.own += successors.values()
            self.bounds += [_moved(bound, in_force) for bound in bounds if repr(bound.subject) in successors]
            self.stand_ins.append({name: successor.name for name, successor in in_force.items()})

    def __bool__(self) -> bool:
        return bool(self.rows)

    def by_subsample(self, values: Values, parameters: Parameters) -> list[Values]:
        """The values in each subsample, under the parameters' first names."""
        if not self:
            return [values]
        known = {name: np.float64(value) for name, value in parameters.fixed.items()} | dict(values)
        return [{**values, **{old: known[new] for old, new in stand_ins.items()}} for stand_ins in self.stand_ins]

    def throughout(self, params: Values) -> Values:
        """Copy each value to its post-break parameters, as `psi_1` to `psi_1_1979Q3`, unless they have their own."""
        copies: dict[str, Any] = {}
        for stand_ins in self.stand_ins:
            copies |= {new: params[old] for old, new in stand_ins.items() if old in params}
        return copies | dict(params)

    def schedule(self, first: int, periods: int) -> NDArray[np.intp]:
        """The subsample of each of these rows."""
        return np.searchsorted(self.rows, np.arange(first, first + periods), side="right")


def _names_by_row(given: Any, index: pd.Index, declared: Mapping[str, Parameter]) -> dict[int, list[str]]:
    by_row: dict[int, list[str]] = {}
    for date, listed in as_mapping(given, "changes", "{'1979Q3': ['psi_1']}").items():
        row = position(index, date, "changes")
        if not 0 < row < len(index):
            raise DataError(
                f"A change must come after the first period and within the data, which run from {index[0]} to "
                f"{index[-1]}, but one is dated {date}. Correct the date, or leave that change out."
            )
        names = [listed] if isinstance(listed, str) else listed
        if not (isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names)):
            raise ModelError(
                f"`changes` must list the names of the parameters that change in {date}. Give the new ones their "
                "priors or values in `priors` or `fixed`."
            )
        check_known(names, declared, "changes", "parameter")
        by_row[row] = list(dict.fromkeys([*by_row.get(row, ()), *names]))
    return by_row


def _successor(old: Parameter, date: str, priors: Mapping[str, Any], fixed: Mapping[str, Any]) -> Parameter:
    name = f"{old.name}_{suffix_of(date)}"
    inherits = name not in priors and name not in fixed
    if old.name in priors:
        prior = as_prior_or_link(priors[old.name], old.name, old.prior)
        if inherits and isinstance(prior, Linked) and prior.is_shared:
            raise ModelError(f"{old.name} is shared, and has no prior to pass on in {date}. Put {name} in `priors`.")
        return Parameter(name, prior)
    if inherits and old.prior is None:
        raise ModelError(f"{old.name} has no prior to pass on in {date}. Put {name} in `priors` or `fixed`.")
    return Parameter(name, old.prior, old.value if old.start is None else old.start)


def _moved(bound: Bound, in_force: Mapping[str, Parameter]) -> Bound:
    """The same bound, between the parameters that are in force."""

    def current(leaf: Expression) -> Expression:
        return in_force.get(leaf.name, leaf) if isinstance(leaf, Parameter) else leaf

    larger, smaller = substitute(bound.sides, current)
    return Bound(larger, smaller, subject=larger if bound.is_lower else smaller)
