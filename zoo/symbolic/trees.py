"""Going through a formula's nodes, and writing its operations between their operands."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

SUM, PRODUCT, POWER, ATOM = range(4)

type Printed = tuple[str, int]  # the text, and how tightly its outermost operation binds


class Node(Protocol):
    @property
    def operands(self) -> tuple[Any, ...]: ...


def walk[N: Node](roots: Iterable[N], *, last_first: bool = False, seen: set[int] | None = None) -> Iterator[N]:
    """Every distinct node, operands first. It does not recurse, so a long sum is no trouble.

    With `last_first` a node's operands come from right to left. Walks that share `seen` give no node twice.
    """
    if seen is None:
        seen = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            for operand in node.operands if last_first else reversed(node.operands):
                pending.append((operand, False))


def fold[N: Node, T](roots: Iterable[N], visit: Callable[[N, list[T]], T]) -> list[T]:
    """`visit(node, its operands' results)` once a node; returns the roots' results."""
    roots = list(roots)
    results: dict[int, T] = {}
    for node in walk(roots):
        results[id(node)] = visit(node, [results[id(operand)] for operand in node.operands])
    return [results[id(root)] for root in roots]


def printed_number(value: float) -> Printed:
    return repr(value).removesuffix(".0"), SUM if value < 0 else ATOM


def infix(operation: str, operands: list[Printed], brackets: str, times: str) -> Printed:
    def part(index: int, needed: int) -> str:
        text, binding = operands[index]
        return text if binding >= needed else brackets.replace("…", text)

    match operation:
        case "add":
            return f"{part(0, SUM)} + {part(1, SUM)}", SUM
        case "subtract" if operands[0][0] in ("0", "-0"):
            return f"-{part(1, PRODUCT)}", SUM
        case "subtract":
            return f"{part(0, SUM)} - {part(1, PRODUCT)}", SUM
        case "multiply":
            return f"{part(0, PRODUCT)}{times}{part(1, PRODUCT)}", PRODUCT
        case "divide":
            return f"{part(0, PRODUCT)}/{part(1, POWER)}", PRODUCT
        case "power":
            return f"{part(0, ATOM)}^{part(1, ATOM)}", POWER
    return operation + brackets.replace("…", ", ".join(text for text, _ in operands)), ATOM
