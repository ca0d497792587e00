"""Restrictions on responses: from the user's mappings to the rows (horizon, variable, shock, sign)."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ops.runtime import IndexTable
from zoo.common import ModelError, check_known, whole_number

type Response = tuple[str, str]  # a shock and a variable
type Horizons = int | Iterable[int]
# The stored form is a list of (response, horizons), since JSON has no tuples for keys.
type Restrictions = Mapping[Response, Horizons] | Sequence[Any]

# The columns of a table of restrictions.
HORIZON, VARIABLE, SHOCK, SIGN = range(4)
_SIGN_NAMES = {1: "positive", -1: "negative", 0: "zero"}


def no_restrictions() -> IndexTable:
    return np.empty((0, 4), np.int64)


def horizons_of(horizons: Horizons, argument: str) -> list[int]:
    """A number h stands for horizons 0 to h."""
    if isinstance(horizons, numbers.Number | str) or not isinstance(horizons, Iterable):
        return list(range(whole_number(horizons, argument) + 1))
    return sorted({whole_number(horizon, argument) for horizon in horizons})


def _is_pair(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2


def checked_response(response: Any, argument: str) -> Response:
    if not (_is_pair(response) and all(isinstance(name, str) for name in response)):
        raise ModelError(f"`{argument}` names a response by a pair (shock, variable), not by {response!r}.")
    shock, variable = response
    return shock, variable


def listed(restrictions: Restrictions | None, argument: str) -> list[tuple[Response, list[int]]]:
    """Checked, and in the stored form."""
    items = restrictions.items() if isinstance(restrictions, Mapping) else restrictions or ()
    # A pair of two names is a response without its horizons.
    if not isinstance(items, Iterable) or not all(_is_pair(item) and not isinstance(item[1], str) for item in items):
        raise ModelError(f"`{argument}` must map responses to horizons, as in {{('e_r', 'inflation'): [0, 1]}}.")
    return [(checked_response(response, argument), horizons_of(horizons, argument)) for response, horizons in items]


class Names:
    """The variables and shocks that the rows of a table of restrictions count."""

    def __init__(self, variables: Sequence[str], shocks: Sequence[str]) -> None:
        self.variables = list(variables)
        self.shocks = list(shocks)

    def table(self, restrictions: Iterable[tuple[Response, list[int]]], sign: int, argument: str) -> IndexTable:
        rows = []
        for (shock, variable), horizons in restrictions:
            check_known([shock], self.shocks, argument, "identified shock")
            check_known([variable], self.variables, argument, "variable in the VAR")
            rows += [(horizon, self.variables.index(variable), self.shocks.index(shock), sign) for horizon in horizons]
        return np.array(rows, np.int64).reshape(-1, 4)

    def response(self, row: Sequence[int]) -> str:
        shock = self.shocks[row[SHOCK]]
        variable = self.variables[row[VARIABLE]]
        return f"the response of {variable} to {shock} at horizon {row[HORIZON]}"

    def describe(self, row: Sequence[int]) -> str:
        return f"{self.response(row)} is {_SIGN_NAMES[row[SIGN]]}"

    def check(self, table: IndexTable, remedy: str) -> None:
        """No response is restricted twice, and the zeros leave each shock a direction."""
        cells, counts = np.unique(table[:, :SIGN], axis=0, return_counts=True)
        if (counts > 1).any():
            raise ModelError(f"There are two restrictions on {self.response(cells[counts.argmax()])}. Keep one.")
        zeros = np.bincount(table[table[:, SIGN] == 0, SHOCK], minlength=len(self.shocks))
        for place, shock in enumerate(np.argsort(-zeros, kind="stable")):
            room = len(self.variables) - 1 - place
            if zeros[shock] > room:
                raise ModelError(
                    f"{self.shocks[shock]} has {zeros[shock]} zero restrictions, but a rotation has room for {room}: "
                    f"with {len(self.variables)} variables, the shock with the jth most zeros can have "
                    f"{len(self.variables)} − j. {remedy}"
                )
