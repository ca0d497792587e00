"""The named things in an Economy's formulas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from zoo.common import ModelError
from zoo.economy.parameters import Parameter
from zoo.symbolic import Dated, Derived, Expression, Named, Root, named, roots_in, walk


@dataclass(frozen=True)
class Symbols:
    """Each kind is by name, in the order of declaration."""

    parameters: dict[str, Parameter]
    derived: dict[str, Derived]
    roots: dict[str, Root]
    # Variables and shocks, with no lead or lag.
    dated: dict[str, Dated]
    # The derived quantities that were listed in `parameters=`, which no equation need use.
    listed: list[Derived]
    # The labels that were given in `long_names=`, as opposed to those that the symbols carry.
    labels: dict[str, str]

    @classmethod
    def found_in(
        cls, formulas: Sequence[Expression], listed: Sequence[Expression], labels: dict[str, str]
    ) -> "Symbols":
        roots = roots_in([*formulas, *listed])
        everything = [*formulas, *listed, *(root.residual for root in roots)]
        _check_unique_names(everything)
        return cls(
            parameters=_by_name(named(everything, Parameter)),
            derived=_by_name(named(everything, Derived)),
            roots=_by_name(roots),
            dated=_by_name(symbol(-symbol.offset) for symbol in named(everything, Dated)),
            listed=[symbol for symbol in listed if isinstance(symbol, Derived)],
            labels=labels,
        )

    def names(self, kind: type[Dated]) -> tuple[str, ...]:
        return tuple(name for name, symbol in self.dated.items() if isinstance(symbol, kind))


def _by_name[T: Named](symbols: Iterable[T]) -> dict[str, T]:
    return {symbol.name: symbol for symbol in symbols}


def _check_unique_names(formulas: Sequence[Expression]) -> None:
    first_seen: dict[str, Named] = {}
    for node in walk(formulas):
        if not isinstance(node, Named):
            continue
        first = first_seen.setdefault(node.name, node)
        is_at_another_date = isinstance(node, Dated) and type(first) is type(node)
        if first is not node and not is_at_another_date:
            raise ModelError(f"Two different things are named {node.name!r}. Declare it once, or rename one.")
