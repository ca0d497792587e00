"""Write shocks, or measurement errors, with any covariance in terms of independent ones of unit variance.

The factor is Cholesky's in the order of declaration, which is how Dynare defines responses.

Dynare keeps a covariance and a correlation for each pair, and they need not agree. It uses the covariance, unless
it estimates some `stderr` or `corr` of the same group, the shocks or the errors. Then a correlation that is not zero
counts in its place.
"""

import itertools
import math
from collections.abc import Iterable, Mapping

from zoo.dynare.build.symbols import Symbols
from zoo.dynare.execute import Number, Pair
from zoo.dynare.parse import limit, operate
from zoo.economy import Parameter
from zoo.matlab import Place
from zoo.symbolic import Constant, Expression, Shock, is_constant


def shock_formulas(symbols: Symbols, *, estimating: bool) -> dict[str, Expression]:
    """Each shock of the file in terms of the Economy's."""
    names = symbols.declared.names("shock")
    return _Group(symbols, names, estimating).formulas({name: symbols.named[name] for name in names})


def error_formulas(symbols: Symbols, *, estimating: bool) -> dict[str, Expression]:
    """The measurement error of each observable that has one."""
    observables, deviations = symbols.declared.observables, symbols.state.deviations
    innovations: dict[str, Expression] = {
        name: Shock(symbols.fresh(f"me_{name}"))
        for name in observables
        if ("stderr", name) in symbols.script.estimated.entries
        or (name in deviations and getattr(deviations[name], "value", None) != 0)
    }
    return _Group(symbols, observables, estimating).formulas(innovations)


class _Group:
    """The shocks, or the observables, which stand for their measurement errors."""

    def __init__(self, symbols: Symbols, members: Iterable[str], estimating: bool) -> None:
        self.symbols, self.note, members = symbols, symbols.script.remarks.note, set(members)
        self.pairs = {pair: x for pair, x in symbols.state.pairs.items() if pair <= members}
        self.estimated = {key: x for key, x in symbols.script.estimated.entries.items() if key[0] and key[1] in members}
        self.estimating = estimating
        self.sizes: dict[str, Expression] = {}

    def formulas(self, innovations: Mapping[str, Expression]) -> dict[str, Expression]:
        self.sizes = {name: self.symbols.deviation(name) for name in innovations}
        listed = set().union(*self.pairs, *(key[1:] for key in self.estimated if key[0] == "corr"))
        joint = [name for name, size in self.sizes.items() if name in listed and not _is_zero(size)]
        limit(Place(str(self.symbols.script.path)), "correlated shocks", len(joint))
        for names, pair in self.pairs.items():
            if pair.covariance and (absent := names - set(joint)) and not self._gives_way(names, pair):
                raise pair.place.error(
                    f"{min(absent)} ends with no variance, but keeps the covariance that this line gives it. Give it a "
                    "variance, or drop this line."
                )
        result = {name: self.sizes[name] * innovation for name, innovation in innovations.items()}
        for name, row in self._factor(joint).items():
            result[name] = self._deviation(name) * sum((x * innovations[k] for k, x in row.items()), Constant(0))
        return result

    def _gives_way(self, names: frozenset[str], pair: Pair) -> bool:
        """Whether a correlation, estimated or not, takes the place of the pair's covariance."""
        key = ("corr", *self.symbols.declared.in_order(names))
        return (self.estimating and key in self.estimated) or self._keeps_correlation(names, pair)

    def _deviation(self, name: str) -> Expression:
        """Dynare squares a `stderr`, so one that its prior lets fall below zero leaves the correlations' signs."""
        size, entry = self.sizes[name], self.estimated.get(("stderr", name))
        return (size * size) ** 0.5 if entry and entry.prior and entry.limits(0)[0] < 0 else size

    def _factor(self, joint: list[str]) -> dict[str, dict[str, Expression]]:
        """The Cholesky factor of the correlations, by row and column."""
        factor: dict[str, dict[str, Expression]] = {name: {} for name in joint}
        for row, column in itertools.chain.from_iterable(
            ((name, other) for other in joint[: i + 1]) for i, name in enumerate(joint)
        ):
            rest = Constant(1) if row == column else self._correlation(column, row)
            for name, entry in factor[row].items():
                rest = rest - entry * factor[column].get(name, Constant(0))
            if isinstance(rest, Constant) and abs(rest.value) < 1e-14:
                continue
            pivot = Constant(0.5) if row == column else factor[column].get(column, Constant(0))
            entry = operate("power" if row == column else "divide", rest, pivot)
            if is_constant(pivot, 0) or (isinstance(entry, Constant) and not math.isfinite(entry.value)):
                places = (x.place for pair, x in self.pairs.items() if row in pair)
                raise next(places, self.symbols.declared.symbols[row].place).error(
                    f"The covariances of {row} are impossible: their matrix is not positive semidefinite. Lower them."
                )
            factor[row][column] = self.symbols.derived(f"loading_{row}_{column}", entry)
        return factor

    def _correlation(self, first: str, second: str) -> Expression:
        names = self.symbols.declared.in_order((first, second))
        pair, key = self.pairs.get(frozenset(names)), ("corr", *names)
        if key in self.estimated:
            return self._estimated_correlation(key, pair)
        if pair is None:
            return Constant(0)
        if self._keeps_correlation(names, pair):
            if not pair.is_correlation:
                self.note(
                    pair.place,
                    f"As in Dynare, this covariance of {first} and {second} gives way to their earlier `corr`, because "
                    "a `stderr` or `corr` is estimated. Remove one of the two.",
                )
            return Constant(pair.correlation)
        if any(("stderr", x) in self.estimated for x in names) and (self.estimating or not pair.is_correlation):
            return pair.covariance / (self._deviation(first) * self._deviation(second))
        value = self._implied(names, pair)
        if pair.is_correlation and not math.isclose(value, pair.correlation):
            self.note(
                pair.place,
                f"As in Dynare, {first} and {second} keep this line's covariance when their variances change, so their "
                f"correlation is {value:.3g}. To keep the correlation, repeat this line in the later block.",
            )
        return Constant(value)

    def _keeps_correlation(self, names: Iterable[str], pair: Pair) -> bool:
        if self.estimating:
            return bool(self.estimated) and pair.correlation != 0
        # A correlation that was set before its shock had a variance is meant for the estimated one.
        return pair.is_correlation and not pair.covariance and any(("stderr", x) in self.estimated for x in names)

    def _implied(self, names: list[str], pair: Pair) -> float:
        """The correlation that goes with the pair's covariance, at the default standard deviations."""
        scale = math.prod(abs(x.value) for name in names if isinstance(x := self.sizes[name], Parameter))
        return pair.covariance / scale if scale else 0.0

    def _estimated_correlation(self, key: tuple[str, ...], pair: Pair | None) -> Expression:
        entry, (_, *names) = self.estimated[key], key
        value = pair and (pair.correlation if self._keeps_correlation(names, pair) else self._implied(names, pair))
        missing = entry.place.error("This correlation has no value. Give it one in `shocks`.")
        if (
            pair
            and pair.covariance
            and entry.prior
            and (entry.prior.centre if entry.start is None else entry.start) == 0
        ):
            self.note(
                entry.place,
                f"The correlation of {' and '.join(names)} is estimated, as this line asks. Dynare 5.3 would hold its "
                "covariance at the value in `shocks`, because the correlation starts at zero.",
            )
        return self.symbols.parameter(
            self.symbols.fresh("_".join(key)),
            key,
            missing if value is None else Number(value, entry.place),
            f"correlation of {' and '.join(names)}",
        )


def _is_zero(size: Expression) -> bool:
    return isinstance(size, Parameter) and size.value == 0 and size.start is None
