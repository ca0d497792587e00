"""What an Economy states, for the modules that it is built from."""

from typing import Protocol

from zoo.economy.expressions import Bound, Derived, Equation, Expression, Parameter


class Declaration(Protocol):
    name: str
    description: str
    equations: tuple[Equation, ...]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    observables: tuple[str, ...]
    bounds: tuple[Bound, ...]
    regimes: dict[str, tuple[Bound, ...]]
    steady_state: dict[str, Expression] | None
    guess: dict[str, Expression] | None
    loglinear: bool
    measurement_error: dict[str, Expression]
    _parameters: dict[str, Parameter]
    _derived: list[Derived]

    @property
    def parameters(self) -> dict[str, float]: ...
