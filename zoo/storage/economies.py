"""An Economy as plain JSON data, so that a saved result carries its own model.

This is part of the stored format: keys may be added, but none may change its meaning.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from zoo.economy import Constraint, Economy, LowerBound, Parameter, constant_floor, symbols_of
from zoo.priors import (
    Beta,
    ByRegime,
    Flat,
    FromPyMC,
    Gamma,
    InverseGamma1,
    InverseGamma2,
    Normal,
    Prior,
    Truncated,
    Uniform,
    UniformShare,
    Weibull,
)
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
    fold,
    roots_in,
)

type Record = dict[str, Any]

_FAMILIES = {
    family.__name__: family
    for family in (
        Normal,
        Gamma,
        Beta,
        Uniform,
        InverseGamma1,
        InverseGamma2,
        Weibull,
        UniformShare,
        Flat,
    )
}
_MAPPINGS = ("steady_state", "guess", "measurement_error")
_DATED = {"variable": Variable, "shock": Shock}


def prior_record(prior: Prior) -> Record:
    """A PyMC distribution is code, not data, so only its name is kept."""
    if isinstance(prior, FromPyMC):
        return {"pymc": prior.family}
    if isinstance(prior, ByRegime):
        return {"regimes": {name: prior_record(part) for name, part in prior.parts.items()}}
    whole = {"whole": prior_record(prior.whole)} if isinstance(prior, Truncated) else {}
    return {"family": prior.family, "arguments": prior.arguments, **whole}


def prior_from(record: Record | None) -> Prior | None:
    """None for a calibrated parameter, and for a PyMC distribution, which a record cannot rebuild."""

    if record and (whole := prior_from(record.get("whole"))):
        return Truncated(whole, **record["arguments"])
    if record and "regimes" in record:
        return ByRegime(**{name: _FAMILIES[x["family"]](**x["arguments"]) for name, x in record["regimes"].items()})
    return _FAMILIES[record["family"]](**record["arguments"]) if record and "family" in record else None


def economy_record(economy: Economy) -> Record:
    """Formulas share their parts, so they are kept as one list of `nodes` that the rest refers to by position."""

    nodes: list[Record] = []

    def visit(node: Expression, operands: list[int]) -> int:
        record: Record = {"kind": node.operation, "operands": operands}
        if isinstance(node, Constant):
            record = {"kind": "number", "value": node.value}
        if isinstance(node, Named):
            record |= {
                "kind": type(node).__name__.lower(),
                "name": node.name,
                "tex": node.tex,
                "order": node.order,
            }
        if isinstance(node, Parameter):
            record |= {
                "value": node.value,
                "start": node.start,
                "about": node.about,
                "prior": node.prior and prior_record(node.prior),
            }
        if isinstance(node, Named) and node.about:
            record["about"] = node.about
        if isinstance(node, Root):
            record["value"] = node.value
        if isinstance(node, Dated):
            record["offset"] = node.offset
        nodes.append(record)
        return len(nodes) - 1

    pairs = [(x.left, x.right) for x in economy.equations] + [(x.subject, x.limit) for x in economy.bounds]
    pairs += [(x.larger, x.smaller) for conditions in economy.regimes.values() for x in conditions]
    mappings = {key: getattr(economy, key) for key in _MAPPINGS}
    roots = [side for pair in pairs for side in pair] + [
        x for given in mappings.values() for x in (given or {}).values()
    ]
    unused = symbols_of(economy).listed
    explicit = [x for x in economy.constraints if not x.is_implicit]
    solved = roots_in([*roots, *unused])
    guessed = [root for root in solved if root.guess is not None]
    ends = [*unused, *(x for root in solved for x in (root, root.residual))]
    ends += [x for root in guessed for x in (root, root.guess) if x is not None]
    # A constant limit takes no node, so that a bound which is off leaves the rest as it was without it.
    limits = [[x.floor.limit] if x.floor else x.formulas for x in explicit if not constant_floor(x)]
    listed = [*roots, *ends, *(x for each in limits for x in each), *symbols_of(economy).parameters.values()]
    sides = iter(fold(map(as_expression, listed), visit))
    rank = {order: i for i, order in enumerate(sorted({x["order"] for x in nodes if "order" in x}))}
    record = {
        "name": economy.name,
        "description": economy.description,
        "nodes": [x | {"order": rank[x["order"]]} if "order" in x else x for x in nodes],
        "equations": [[next(sides), next(sides)] for _ in economy.equations],
        "bounds": [[next(sides), ">" if x.is_lower else "<", next(sides)] for x in economy.bounds],
        "regimes": {name: [[next(sides), next(sides)] for _ in x] for name, x in economy.regimes.items()},
        **{key: None if given is None else {name: next(sides) for name in given} for key, given in mappings.items()},
        "loglinear": economy.loglinear,
        "observables": list(economy.observables),
        "trends": economy.trends,
        "error_corrections": economy.error_corrections,
        "units": economy.units,
    }
    # Left out unless they are used, so that the description of an earlier model stays as it was.
    later = {
        "unused": [next(sides) for _ in unused],
        "roots": [[next(sides), next(sides)] for _ in solved],
        "guesses": [[next(sides), next(sides)] for _ in guessed],
        "constraints": [_constraint_record(x, sides) for x in explicit],
        "long_names": symbols_of(economy).labels,
        "roles": economy.roles,
        "shock_groups": economy.shock_groups,
        "unchecked": not economy.check_steady_state,
    }
    return record | {key: value for key, value in later.items() if value}


def _constraint_record(constraint: Constraint, nodes: Iterator[int]) -> Record:
    if floor := constraint.floor:
        limit = {"limit": constant[1]} if (constant := constant_floor(constraint)) else {"node": next(nodes)}
        return {"variable": floor.variable, "rule": floor.rule, "optional": floor.optional, **limit}
    equations = [[i, next(nodes), next(nodes)] for i in constraint.equations]
    return {"name": constraint.name, "equations": equations, "starts": next(nodes), "stops": next(nodes)}


def _constraint_from(record: Record, nodes: list[Expression]) -> Constraint | LowerBound:
    if "variable" in record:
        limit = record["limit"] if "limit" in record else nodes[record["node"]]
        return LowerBound(record["variable"], limit, rule=record["rule"], optional=record["optional"])
    equations = {i: Equation(nodes[left], nodes[right]) for i, left, right in record["equations"]}
    return Constraint(record["name"], equations, nodes[record["starts"]], nodes[record["stops"]])


def essentials(record: Record) -> Record:
    """Without what changes no estimate and no forecast."""
    kept = record | {"constraints": [x for x in record.get("constraints", ()) if not x.get("optional")]}
    idle = ("long_names", "roles", "shock_groups", *(() if kept["constraints"] else ("constraints",)))
    return {key: x for key, x in kept.items() if key not in idle}


def _node_from(record: Record, operands: list[Expression], priors: Mapping[str, Any]) -> Expression:
    kind = record["kind"]
    if kind == "number":
        return Constant(record["value"])
    if "name" not in record:
        return Call(kind, *operands)
    node: Named
    if kind == "parameter":
        prior = priors.get(record["name"], prior_from(record["prior"]))
        node = Parameter(record["name"], prior, record["value"], about=record["about"])
        node.start = record.get("start")
    elif kind == "root":
        node = Root(record["name"], record["value"])
    elif kind == "derived":
        node = Derived(record["name"], *operands)
    else:
        node = _DATED[kind](record["name"])(record["offset"])
    node.tex, node.order, node.about = record["tex"], record["order"], record.get("about", "")
    return node


def economy_from(record: Record, priors: Mapping[str, Any] | None = None) -> Economy:
    """`priors` stand in for those that were PyMC distributions."""
    nodes: list[Expression] = []
    for node in record["nodes"]:
        nodes.append(_node_from(node, [nodes[i] for i in node.get("operands", ())], priors or {}))
    for root, residual in record.get("roots", ()):
        nodes[root].residual = nodes[residual]
    for root, guess in record.get("guesses", ()):
        nodes[root].guess = nodes[guess]

    def bound(subject: Expression, sign: str, limit: Expression) -> Bound:
        return Bound(subject, limit, subject) if sign == ">" else Bound(limit, subject, subject)

    mappings: Record = {
        key: {name: nodes[i] for name, i in record[key].items()} for key in _MAPPINGS if record[key] is not None
    }
    return Economy(
        [Equation(nodes[left], nodes[right]) for left, right in record["equations"]],
        record["observables"],
        name=record["name"],
        description=record["description"],
        bounds=[bound(nodes[subject], sign, nodes[limit]) for subject, sign, limit in record["bounds"]],
        regimes={name: [nodes[i] > nodes[j] for i, j in x] for name, x in record.get("regimes", {}).items()},
        trends=record["trends"],
        error_corrections=record["error_corrections"],
        units=record["units"],
        loglinear=record["loglinear"],
        parameters=[*(x for x in nodes if isinstance(x, Parameter)), *(nodes[i] for i in record.get("unused", ()))],
        lower_bound=[_constraint_from(x, nodes) for x in record.get("constraints", ())],
        long_names=record.get("long_names"),
        roles=record.get("roles"),
        shock_groups=record.get("shock_groups"),
        check_steady_state=not record.get("unchecked"),
        **mappings,
    )
