"""The arguments of `Economy`: each is checked, and put in the one form in which it is kept."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from zoo.common import ModelError, by_name, check_known
from zoo.economy.parameters import Parameter
from zoo.symbolic import (
    Bound,
    Dated,
    Equation,
    Expression,
    Named,
    Operand,
    Shock,
    Variable,
    as_expression,
    derivatives,
    is_constant,
    name_of,
    named,
    walk,
    without_shocks,
)
from zoo.symbolic.compiled import compile_column

ROLES = ("monetary_shock", "output", "inflation", "policy_rate")

type Observables = Variable | Iterable[Variable | str] | Mapping[str, Expression]
type Formulas = Mapping[Any, Operand]  # by variable, or by its name


def observable_names(observables: Observables) -> tuple[str, ...]:
    if isinstance(observables, str):
        return tuple(observables.split())
    if isinstance(observables, Variable):
        return (name_of(observables),)
    return tuple(map(name_of, observables))


def checked_equations(equations: Iterable[Equation], observables: Observables) -> tuple[Equation, ...]:
    """The equations, followed by one for each observable that is given as a formula."""
    formulas = observables if isinstance(observables, Mapping) else {}
    measurements = [Variable(name) == as_expression(formula) for name, formula in formulas.items()]
    everything = (*equations, *measurements)
    for number, equation in enumerate(everything, 1):
        if not isinstance(equation, Equation):
            raise ModelError(f"Equation {number} is `{equation!r}`. Write it as `left == right`.")
    return everything


def checked_bound(bound: Any) -> Bound:
    if not (isinstance(bound, Bound) and isinstance(bound.subject, Parameter)):
        raise ModelError(f"The bound `{bound!r}` must be a parameter, then < or >, then a formula.")
    is_circular = any(parameter is bound.subject for parameter in named([bound.limit], Parameter))
    if is_circular or named([bound.limit], Dated):
        raise ModelError(f"The right side of the bound `{bound!r}` may hold only other parameters.")
    return bound


def checked_formulas(formulas: Formulas | None, argument: str, barred: type[Named]) -> dict[str, Expression] | None:
    if formulas is None:
        return None
    by_variable = {name_of(key): as_expression(formula) for key, formula in formulas.items()}
    for name, formula in by_variable.items():
        found = named([formula], barred)
        if found:
            raise ModelError(
                f"`{argument}` gives {name} in terms of {found[0].name}. Write that out in the parameters."
            )
    return by_variable


def check_measurement_error(name: str, error: Expression, defaults: Mapping[str, float]) -> None:
    """What is measured has the steady state of the true variable, so a constant in an error would be lost."""
    mean = compile_column(without_shocks([error]), list(defaults))(list(defaults.values())).item()
    is_random = bool(named([error], Shock))
    if abs(mean) > 0 or not (is_random or is_constant(error, 0)):
        raise ModelError(
            f"The measurement error of {name} is `{error!r}`, which has a part with no shock in it. Write it as "
            "`sd * u` with a shock u of its own, and put any constant in the observable's equation."
        )


def grouped_shocks(groups: Any, shocks: Sequence[str]) -> dict[str, list[str]]:
    """Each group's shocks, which are checked to exist and to be in one group only."""
    if not isinstance(groups, Mapping):
        raise ModelError(f"`shock_groups` has {groups!r}. Write groups like {{'demand': ['e_g', 'e_r']}}.")
    grouped = {}
    for group, given in groups.items():
        listed = given if isinstance(given, list | tuple | set) else [given]
        grouped[str(group)] = [name_of(shock) for shock in listed]
    members = [name for names in grouped.values() for name in names]
    check_known(members, shocks, "shock_groups", "shock")
    for name in members:
        if members.count(name) > 1:
            raise ModelError(f"The shock {name} is listed twice in `shock_groups`. Put it in one group.")
    return grouped


def checked_roles(roles: Any, variables: Sequence[str], shocks: Sequence[str]) -> dict[str, str]:
    names = {role: name_of(symbol) for role, symbol in by_name(roles, "roles").items()}
    check_known(names, ROLES, "roles", "role")
    for role, name in names.items():
        if role == "monetary_shock":
            check_known([name], shocks, "roles", "shock")
        else:
            check_known([name], variables, "roles", "variable")
    return names


def check_each_has_a_variable(equations: Sequence[Equation], variables: Sequence[str]) -> None:
    rows = derivatives(equation.residual for equation in equations)
    for equation, row in zip(equations, rows, strict=True):
        if not any(name in variables for name, _ in row):
            raise ModelError(f"The equation `{equation}` has no variable in it. Remove it.")


def first_nonlinearity(equations: Sequence[Equation]) -> tuple[Equation, str] | None:
    """The first equation that is not linear, and a variable or shock in which it is not."""
    residuals = [equation.residual for equation in equations]
    for equation, residual, row in zip(equations, residuals, derivatives(residuals, static=True), strict=True):
        # A comparison has no derivative, and yet its value depends on the steady state.
        comparisons = [node for node in walk([residual]) if node.operation == "step"]
        involved = named(row.values(), Dated) or named(comparisons, Variable)
        if involved:
            return equation, involved[0].name
    return None


def check_linear(equations: Sequence[Equation]) -> None:
    found = first_nonlinearity(equations)
    if found:
        equation, name = found
        raise ModelError(
            f"The equation `{equation}` is not linear in {name}. To have the model linearised, give its "
            "`steady_state=`, or a `guess=` at it."
        )
