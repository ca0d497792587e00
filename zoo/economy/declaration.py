"""What an Economy states, for the modules that it is built from."""

from typing import Protocol

from zoo.economy.constraints import Constraint
from zoo.economy.parameters import Parameter
from zoo.symbolic import Bound, Dated, Derived, Equation, Expression, Root


class Declaration(Protocol):
    name: str
    description: str
    equations: tuple[Equation, ...]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    observables: tuple[str, ...]
    bounds: tuple[Bound, ...]
    constraints: tuple[Constraint, ...]
    regimes: dict[str, tuple[Bound, ...]]
    steady_state: dict[str, Expression] | None
    guess: dict[str, Expression] | None
    loglinear: bool
    measurement_error: dict[str, Expression]
    _parameters: dict[str, Parameter]
    check_steady_state: bool
    units: dict[str, str]
    long_names: dict[str, str]
    _symbols: dict[str, Dated]
    _roots: list[Root]
    _derived: list[Derived]

    @property
    def parameters(self) -> dict[str, float]: ...
