"""The `model` block as equations, with those that Dynare would add to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

from zoo.dynare.build.constraints import ConstraintReader, Constraints
from zoo.dynare.build.detrending import detrend
from zoo.dynare.build.model_scope import ModelScope, replace_dated, with_sides
from zoo.dynare.build.negative_logs import with_real_logs
from zoo.dynare.build.ramsey import planner_equations
from zoo.dynare.build.steady_state import steady_state_as_roots
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.parse import limit, parse, shifted, tags_of
from zoo.matlab import Passage, Place
from zoo.symbolic import (
    Constant,
    Dated,
    Equation,
    Expression,
    Shock,
    Variable,
    apply,
    derivatives,
    named,
    sides_of,
    walk,
)


@dataclass(frozen=True, eq=False, repr=False)
class _Written(Equation):
    """An equation of the file. Any error that quotes it, even when the model is solved, gives its line."""

    place: Place

    def __str__(self) -> str:
        return f"{self!r};  // {PurePath(self.place.file).name}, line {self.place.line}"


class ModelEquations(NamedTuple):
    # The file's own come first.
    equations: list[Equation]
    constraints: Constraints
    scope: ModelScope


def read_equations(symbols: Symbols) -> ModelEquations:
    """The shocks in them are still the file's, with their own variances."""
    declared = symbols.declared
    assert declared.model is not None
    trees = [parse(line, "equation") for line in declared.equations]
    # Before the steady state makes up names of its own.
    symbols.taken.update(str(tree.children[1]) for tree in trees if tree.data == "local")
    scope = ModelScope(symbols)
    block = _ModelBlock(scope)
    for line, tree in zip(declared.equations, trees, strict=True):
        block.read(line, tree)
    constraints = block.constraints.finish(declared.constraints)
    _check_count(scope, block.equations, declared.model)
    if constraints.formulas() and (declared.ramsey or declared.has_deflators):
        symbols.remarks.note(declared.model, "With a planner or deflators, the constraints are left out.")
        constraints = Constraints()

    equations = [*block.equations, *scope.expectations.values()]
    if declared.ramsey:
        equations += planner_equations(scope, equations, declared.ramsey, has_static_equations=bool(block.static))
    for name in declared.logged:
        logarithm = apply("log", Variable(name))
        equations.append(Equation(scope.auxiliary(f"LOG_{name}", logarithm), logarithm))
    if block.static and scope.steady_state is None:
        scope.steady_state = _solve_static(scope, block.with_static_equations(equations, declared.model))
    return ModelEquations(detrend(scope, equations), constraints, scope)


class _ModelBlock:
    """Sorts the lines of the block by their tags."""

    def __init__(self, scope: ModelScope) -> None:
        self.scope = scope
        self.equations: list[Equation] = []
        self.constraints = ConstraintReader(scope)
        # The `[static]` equations, and the positions of the `[dynamic]` ones that they stand in for.
        self.static: list[Equation] = []
        self.dynamic_positions: list[int] = []

    def read(self, line: Passage, tree: Any) -> None:
        tag_tree, left, right = tree.children
        if tree.data == "local":
            self.scope.define_local(str(left), line, right)
            return
        tags = tags_of(tag_tree)
        equation = self._equation(line, left, right)
        position = len(self.equations)
        if "static" in tags:
            self.static.append(equation)
            return
        if "bind" in tags or "relax" in tags:
            holds_when_slack = self.constraints.add_switched_equation(equation, tags, line, position)
            if not holds_when_slack:
                return
        if "mcp" in tags:
            self.constraints.add_complementarity(line.holding(tags["mcp"]), position)
        if "dynamic" in tags:
            self.dynamic_positions.append(position)
        self.equations.append(_Written(equation.left, equation.right, line.place))

    def _equation(self, line: Passage, left_tree: Any, right_tree: Any) -> Equation:
        if right_tree is None:
            _refuse_comparison(line, left_tree)
        left = self.scope.formula(line, left_tree)
        right = Constant(0) if right_tree is None else self.scope.formula(line, right_tree)
        declared = self.scope.symbols.declared
        if all(declared.kind(dated.name) == "shock" for dated in named([left, right], Dated)):
            raise line.error("This equation has no variable in it. Remove it, or start it with `#`.")
        equation = Equation(left, right)
        return with_real_logs(self.scope, equation, line.place) if self.scope.steady_state is None else equation

    def with_static_equations(self, equations: Sequence[Equation], place: Place) -> list[Equation]:
        """Each in the place of its `[dynamic]` one."""
        if len(self.static) != len(self.dynamic_positions):
            raise place.error("The `[static]` and `[dynamic]` equations differ in number. Pair them up.")
        replaced = list(equations)
        for position, equation in zip(self.dynamic_positions, self.static, strict=True):
            replaced[position] = equation
        return replaced


def _refuse_comparison(line: Passage, tree: Any) -> None:
    """An equation with no `=` is set to zero, which makes no sense for one that is only true or false."""
    if tree.data != "binary":
        return
    _, sign, _ = tree.children
    if sign.type in ("EQUALS", "COMPARES", "AND", "OR"):
        remedy = "Write = for ==" if sign == "==" else "Write an equation, with =. An inequality cannot be imposed here"
        raise line.error(f"This line is only a comparison, with `{sign}`, and no equation. {remedy}.", sign.line)


def _check_count(scope: ModelScope, equations: Sequence[Equation], place: Place) -> None:
    declared = scope.symbols.declared
    variables = declared.names("variable")
    counts = f"There are {len(equations)} equations for {len(variables)} variables."
    if declared.ramsey:
        if len(equations) >= len(variables):
            raise place.error(f"{counts} Leave out one for each of the planner's instruments.")
        return
    used = {variable.name for variable in named(sides_of([*equations, *scope.expectations.values()]), Variable)}
    for name in variables:
        if name not in used:
            declaration = declared.symbols[name].place
            raise declaration.error(f"The variable {name} is in no equation. Add its equation, or remove it.")
    if len(equations) != len(variables) or not variables:
        raise place.error(f"{counts} Give each variable one.")


def _solve_static(scope: ModelScope, equations: Sequence[Equation]) -> dict[str, Expression]:
    symbols = scope.symbols

    def without_shock(dated: Dated) -> Expression:
        return Constant(symbols.initial(dated.name)) if isinstance(dated, Shock) else dated

    sides = replace_dated(sides_of(detrend(scope, equations)), without_shock)
    symbols.require_values(sides)
    static = list(map(Equation, sides[::2], sides[1::2]))
    return steady_state_as_roots(symbols, static, symbols.guess_after_steady(scope.guess))


def with_shock_formulas(
    model: ModelEquations, shocks: Mapping[str, Expression], *, hold_lagged_shocks: bool
) -> ModelEquations:
    """With each of the file's shocks replaced by its formula, around its value in `initval`."""
    scope = model.scope

    def formula_of(dated: Dated) -> Expression:
        if dated.name not in shocks:
            return dated
        return scope.symbols.initial(dated.name) + shifted(shocks[dated.name], dated.offset)

    equations = _with_lagged_shocks_held(scope, model.equations) if hold_lagged_shocks else model.equations
    equations = with_sides(equations, replace_dated(sides_of(equations), formula_of))
    constraints = model.constraints.with_dated_replaced(formula_of)
    _check_size(equations)
    return ModelEquations(equations, constraints, scope)


def _with_lagged_shocks_held(scope: ModelScope, equations: Sequence[Equation]) -> list[Equation]:
    """Each shock that has a lag is copied to a variable, which takes the lag."""
    sides = sides_of(equations)
    lagged = {node.name: node(-node.offset) for node in walk(sides) if isinstance(node, Shock) and node.offset < 0}
    holders = {name: scope.auxiliary(f"{name}_held", shock) for name, shock in lagged.items()}

    def held(dated: Dated) -> Expression:
        return holders[dated.name](dated.offset) if dated.name in holders and dated.offset < 0 else dated

    definitions = [Equation(holders[name], shock) for name, shock in lagged.items()]
    return with_sides(equations, replace_dated(sides, held)) + definitions


def _check_size(equations: Sequence[Equation]) -> None:
    longest_lead: dict[str, int] = {}
    longest_lag: dict[str, int] = {}
    for node in walk(sides_of(equations)):
        if isinstance(node, Dated):
            longest = longest_lead if node.offset > 0 else longest_lag
            longest[node.name] = max(longest.get(node.name, 1), abs(node.offset))
    extra = sum(periods - 1 for periods in [*longest_lead.values(), *longest_lag.values()])
    first = equations[0]
    if isinstance(first, _Written):
        limit(first.place, "variables, with one for each extra lead and lag", len(equations) + extra)


def check_variables_matter(equations: Sequence[Equation]) -> None:
    """To find the line at fault, once the Economy has refused the equations."""
    rows = derivatives(equation.residual for equation in equations)
    for equation, row in zip(equations, rows, strict=True):
        variables = {variable.name for variable in named(equation.sides, Variable)}
        if isinstance(equation, _Written) and not any(name in variables for name, _ in row):
            raise equation.place.error(
                "No variable has a derivative in this equation: each cancels, or is inside a comparison or "
                "`steady_state`. Rewrite it."
            )
