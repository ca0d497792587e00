"""After a traced run: the conditions under which the code fails, and its results given that it does not."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from zoo.common import ModelError
from zoo.matlab.runtime.limits import spend
from zoo.matlab.runtime.operators import truth
from zoo.matlab.runtime.terms import Exclusion, Scalar, Term, dependencies, formula_of, is_unknown, operate, tracer
from zoo.matlab.runtime.values import resolved
from zoo.symbolic import Expression, Root, is_constant

# The value, 0 or 1, that each of some conditions is known to have.
type Assumptions = dict[Expression, float]


class Outcome(NamedTuple):
    results: list[Scalar]
    # The code gives no result where any of these conditions is 1.
    failures: list[Exclusion]
    # The places that the code may reach but that are not followed. Each is among the failures too, unless its
    # condition is unknown.
    unfollowed: list[Exclusion]


def outcome_of(failure_flag: Scalar, results: Sequence[Scalar]) -> Outcome:
    """`failure_flag` is zero where the code reports success."""
    failures, success = _exact_failures(failure_flag)
    doubts = [exclusion for exclusion in tracer().exclusions if not exclusion.is_exact]
    doubts += _complex_comparisons(success, results)

    everything = [failure_flag, *results, *(exclusion.condition for exclusion in doubts + failures)]
    simplified = _assuming(success, everything)
    roots = [node for node in dependencies(everything) if isinstance(node, Root)]
    for root in roots:
        root.residual = formula_of(simplified(tracer().scalar_of(root.residual)))

    failure_flag = resolved(simplified(failure_flag))
    if not isinstance(failure_flag, float) or failure_flag:
        reason = tracer().located(ModelError("The function reports a failure."))
        failures.append(Exclusion(truth(failure_flag), reason, is_exact=True))

    doubts = [doubt._replace(condition=simplified(doubt.condition)) for doubt in doubts]
    unfollowed = [doubt for doubt in doubts if doubt.condition != 0]
    failures += [doubt for doubt in unfollowed if not is_unknown(doubt.condition)]
    return Outcome([simplified(result) for result in results], _distinct(failures), unfollowed)


def _exact_failures(failure_flag: Scalar) -> tuple[list[Exclusion], Assumptions]:
    """The ways in which the code itself fails, and the conditions that are settled wherever it succeeds."""
    failures = [each for each in tracer().exclusions if each.is_exact and not is_unknown(each.condition)]
    success = {each.condition.formula: 0.0 for each in failures if isinstance(each.condition, Term)}
    if not isinstance(failure_flag, Term):
        return failures, success

    for condition, reason in tracer().conditions.items():
        if is_unknown(condition):
            continue
        for value in (1.0, 0.0):
            simplified = _assuming(success | _implied(condition.formula, value), [failure_flag])
            flag = simplified(failure_flag)
            if isinstance(flag, float) and flag:
                failures.append(Exclusion(condition if value else 1 - condition, reason, is_exact=True))
                success[condition.formula] = 1 - value
                break
    return failures, success


def _implied(condition: Expression, value: float) -> Assumptions:
    """A path is a product of conditions and of their complements, so if it is taken, each of them is settled."""
    known: Assumptions = {}
    waiting = [(condition, value)]
    while waiting:
        node, value = waiting.pop()
        if node in known:
            continue
        known[node] = value
        if node.operation == "subtract" and is_constant(node.operands[0], 1):
            waiting.append((node.operands[1], 1 - value))
        elif node.operation == "multiply" and value:
            waiting += [(factor, 1.0) for factor in node.operands]
    return known


def _assuming(known: Mapping[Expression, float], scalars: Iterable[Scalar]) -> Callable[[Scalar], Scalar]:
    """A function that simplifies these scalars, or any part of them, given the values of some conditions."""
    scalar_of = tracer().scalar_of
    changed: dict[Expression, Scalar] = {}
    for node in dependencies(scalars):
        spend(0.5)
        if changed.keys().isdisjoint(node.operands):
            if node in known:
                changed[node] = known[node]
            continue
        operands = [changed[operand] if operand in changed else scalar_of(operand) for operand in node.operands]
        rebuilt = operate(node.operation, *operands)
        if node in known:
            rebuilt = known[node]
        elif isinstance(rebuilt, Term) and rebuilt.formula in known:
            rebuilt = known[rebuilt.formula]
        if isinstance(rebuilt, Term) and not rebuilt.label:
            rebuilt.label = tracer().label_of(node)
        changed[node] = rebuilt

    def simplified(scalar: Scalar) -> Scalar:
        return changed.get(scalar.formula, scalar) if isinstance(scalar, Term) else scalar

    return simplified


def _complex_comparisons(success: Assumptions, results: Sequence[Scalar]) -> list[Exclusion]:
    """Those on which the results depend. One that only leads to a failure leaves no choice to get wrong."""
    comparisons = tracer().comparisons
    if not comparisons:
        return []
    simplified = _assuming(success, [*results, *(step for step, _ in comparisons)])
    used = set(dependencies(map(simplified, results)))
    return [exclusion for step, exclusion in comparisons if formula_of(simplified(step)) in used]


def _distinct(failures: Sequence[Exclusion]) -> list[Exclusion]:
    """Each condition that can hold, in its last position but with its first reason."""
    by_condition: dict[Scalar, Exclusion] = {}
    for failure in failures:
        if failure.condition != 0:
            by_condition[failure.condition] = by_condition.pop(failure.condition, failure)
    return list(by_condition.values())
