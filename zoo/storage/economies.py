"""An Economy as plain JSON data, so that a saved result carries its own model.

Formulas share their parts, so they are kept as one list of `nodes`, to which the rest refers by position.

This is part of the stored format: keys may be added, but none may change its meaning. A saved race holds a digest of
the text, so the order of the keys and of the nodes must not change either.
"""

from collections.abc import Mapping
from typing import Any

from zoo.economy import Constraint, Economy, LowerBound, Parameter, symbols_of
from zoo.storage.priors import Record, prior_from, prior_record
from zoo.symbolic import (
    Bound,
    Call,
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Named,
    Root,
    Shock,
    Variable,
    as_expression,
    roots_in,
)

# The arguments of an Economy that give a formula for each of some variables.
_FORMULAS_BY_NAME = ("steady_state", "guess", "measurement_error")
_DATED = {"variable": Variable, "shock": Shock}


class _NodeList:
    """The distinct nodes of the formulas that have been added, each after its operands."""

    def __init__(self) -> None:
        self.nodes: list[Expression] = []
        self._positions: dict[int, int] = {}  # by id, since == between expressions makes an equation

    def add(self, formula: Expression | float) -> int:
        """The formula's position. It does not recurse, so a long sum is no trouble."""
        formula = as_expression(formula)
        pending = [formula]
        while pending:
            node = pending.pop()
            if id(node) in self._positions:
                continue
            new_operands = [operand for operand in node.operands if id(operand) not in self._positions]
            if new_operands:
                pending += [node, *reversed(new_operands)]
            else:
                self._positions[id(node)] = len(self.nodes)
                self.nodes.append(node)
        return self._positions[id(formula)]

    def add_pair(self, first: Expression, second: Expression) -> list[int]:
        return [self.add(first), self.add(second)]

    def records(self) -> list[Record]:
        # A symbol's `order` counts all that the process has declared, so only its rank is the same in every run.
        orders = sorted({node.order for node in self.nodes if isinstance(node, Named)})
        ranks = {order: rank for rank, order in enumerate(orders)}
        return [self._record(node, ranks) for node in self.nodes]

    def _record(self, node: Expression, ranks: Mapping[int, int]) -> Record:
        if isinstance(node, Constant):
            return {"kind": "number", "value": node.value}
        operands = [self._positions[id(operand)] for operand in node.operands]
        if not isinstance(node, Named):
            return {"kind": node.operation, "operands": operands}

        record: Record = {
            "kind": type(node).__name__.lower(),
            "operands": operands,
            "name": node.name,
            "tex": node.tex,
            "order": ranks[node.order],
        }
        if isinstance(node, Parameter):
            record["value"] = node.value
            record["start"] = node.start
            record["about"] = node.about
            record["prior"] = prior_record(node.prior) if node.prior else None
        elif node.about:
            record["about"] = node.about
        if isinstance(node, Root):
            record["value"] = node.value
        if isinstance(node, Dated):
            record["offset"] = node.offset
        return record


def economy_record(economy: Economy) -> Record:
    symbols = symbols_of(economy)
    nodes = _NodeList()

    equations = [nodes.add_pair(equation.left, equation.right) for equation in economy.equations]
    bounds = [_bound_record(bound, nodes) for bound in economy.bounds]
    regimes = {}
    for name, conditions in economy.regimes.items():
        regimes[name] = [nodes.add_pair(condition.larger, condition.smaller) for condition in conditions]
    formulas_by_name = {key: _formulas_record(getattr(economy, key), nodes) for key in _FORMULAS_BY_NAME}
    unused = [nodes.add(symbol) for symbol in symbols.listed]

    roots = roots_in(nodes.nodes)
    residuals = [nodes.add_pair(root, root.residual) for root in roots]
    guesses = [nodes.add_pair(root, root.guess) for root in roots if root.guess is not None]
    constraints = [
        _constraint_record(constraint, nodes) for constraint in economy.constraints if not constraint.is_implicit
    ]
    for parameter in symbols.parameters.values():
        nodes.add(parameter)

    record = {
        "name": economy.name,
        "description": economy.description,
        "nodes": nodes.records(),
        "equations": equations,
        "bounds": bounds,
        "regimes": regimes,
        **formulas_by_name,
        "loglinear": economy.loglinear,
        "observables": list(economy.observables),
        "trends": economy.trends,
        "error_corrections": economy.error_corrections,
        "units": economy.units,
    }
    # Left out unless they are used, so that a model without them keeps its digest.
    optional = {
        "unused": unused,
        "roots": residuals,
        "guesses": guesses,
        "constraints": constraints,
        "long_names": symbols.labels,
        "roles": economy.roles,
        "shock_groups": economy.shock_groups,
        "unchecked": not economy.check_steady_state,
    }
    return record | {key: value for key, value in optional.items() if value}


def _bound_record(bound: Bound, nodes: _NodeList) -> list[int | str]:
    sign = ">" if bound.is_lower else "<"
    return [nodes.add(bound.subject), sign, nodes.add(bound.limit)]


def _formulas_record(formulas: Mapping[str, Expression] | None, nodes: _NodeList) -> dict[str, int] | None:
    if formulas is None:
        return None
    return {name: nodes.add(formula) for name, formula in formulas.items()}


def _constraint_record(constraint: Constraint, nodes: _NodeList) -> Record:
    floor = constraint.floor
    if floor is None:
        equations = [
            [replaced, nodes.add(equation.left), nodes.add(equation.right)]
            for replaced, equation in constraint.equations.items()
        ]
        starts = nodes.add(constraint.starts)
        stops = nodes.add(constraint.stops)
        return {"name": constraint.name, "equations": equations, "starts": starts, "stops": stops}

    record: Record = {"variable": floor.variable, "rule": floor.rule, "optional": floor.optional}
    # A constant limit takes no node, so that a lower bound which is off leaves the rest as it is without it.
    if isinstance(floor.limit, Constant):
        record["limit"] = floor.limit.value
    else:
        record["node"] = nodes.add(floor.limit)
    return record


def essentials(record: Record) -> Record:
    """An Economy's record without what changes no estimate and no forecast."""
    kept = {key: value for key, value in record.items() if key not in ("long_names", "roles", "shock_groups")}
    kept["constraints"] = [constraint for constraint in record.get("constraints", ()) if not constraint.get("optional")]
    if not kept["constraints"]:
        del kept["constraints"]
    return kept


def economy_from(record: Record, priors: Mapping[str, Any] | None = None) -> Economy:
    """`priors` stand in for those that were PyMC distributions."""
    nodes = _nodes_from(record, priors or {})

    bounds = [_bound_from(nodes[subject], sign, nodes[limit]) for subject, sign, limit in record["bounds"]]
    regimes = {}
    for name, conditions in record.get("regimes", {}).items():
        regimes[name] = [nodes[larger] > nodes[smaller] for larger, smaller in conditions]
    formulas_by_name: Record = {}
    for key in _FORMULAS_BY_NAME:
        if record[key] is not None:
            formulas_by_name[key] = {name: nodes[position] for name, position in record[key].items()}
    parameters = [node for node in nodes if isinstance(node, Parameter)]
    unused = [nodes[position] for position in record.get("unused", ())]

    return Economy(
        [Equation(nodes[left], nodes[right]) for left, right in record["equations"]],
        record["observables"],
        name=record["name"],
        description=record["description"],
        bounds=bounds,
        regimes=regimes,
        trends=record["trends"],
        error_corrections=record["error_corrections"],
        units=record["units"],
        loglinear=record["loglinear"],
        parameters=[*parameters, *unused],
        lower_bound=[_constraint_from(constraint, nodes) for constraint in record.get("constraints", ())],
        long_names=record.get("long_names"),
        roles=record.get("roles"),
        shock_groups=record.get("shock_groups"),
        check_steady_state=not record.get("unchecked"),
        **formulas_by_name,
    )


def _nodes_from(record: Record, priors: Mapping[str, Any]) -> list[Expression]:
    nodes: list[Expression] = []
    for node_record in record["nodes"]:
        operands = [nodes[position] for position in node_record.get("operands", ())]
        nodes.append(_node_from(node_record, operands, priors))
    # A root's residual has the root itself in it, and so comes after it.
    for root, residual in record.get("roots", ()):
        nodes[root].residual = nodes[residual]
    for root, guess in record.get("guesses", ()):
        nodes[root].guess = nodes[guess]
    return nodes


def _node_from(record: Record, operands: list[Expression], priors: Mapping[str, Any]) -> Expression:
    kind = record["kind"]
    if kind == "number":
        return Constant(record["value"])
    if "name" not in record:
        return Call(kind, *operands)

    name = record["name"]
    node: Named
    if kind == "parameter":
        prior = priors.get(name, prior_from(record["prior"]))
        node = Parameter(name, prior, record["value"], about=record["about"])
        node.start = record.get("start")
    elif kind == "root":
        node = Root(name, record["value"])
    elif kind == "derived":
        node = Derived(name, *operands)
    else:
        current = _DATED[kind](name)
        node = current(record["offset"])
    node.tex = record["tex"]
    node.order = record["order"]
    node.about = record.get("about", "")
    return node


def _bound_from(subject: Expression, sign: str, limit: Expression) -> Bound:
    if sign == ">":
        return Bound(larger=subject, smaller=limit, subject=subject)
    return Bound(larger=limit, smaller=subject, subject=subject)


def _constraint_from(record: Record, nodes: list[Expression]) -> Constraint | LowerBound:
    if "variable" in record:
        limit = record["limit"] if "limit" in record else nodes[record["node"]]
        return LowerBound(record["variable"], limit, rule=record["rule"], optional=record["optional"])
    equations = {replaced: Equation(nodes[left], nodes[right]) for replaced, left, right in record["equations"]}
    return Constraint(record["name"], equations, starts=nodes[record["starts"]], stops=nodes[record["stops"]])
