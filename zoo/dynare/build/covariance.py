"""Write shocks, or measurement errors, with any covariance in terms of independent ones of unit variance.

The factor is Cholesky's in the order of declaration, which is how Dynare defines responses.

Dynare keeps a covariance and a correlation for each pair, and they need not agree. It uses the covariance, unless
it estimates some `stderr` or `corr` of the same group, the shocks or the errors. Then a correlation that is not zero
counts in its place.
"""

import math
from collections.abc import Iterable, Mapping

from zoo.dynare.build.symbols import Symbols, has_no_variance
from zoo.dynare.execute import Comovement, EstimatedLine, Number, Subject, Value
from zoo.dynare.parse import limit, operate
from zoo.economy import Parameter
from zoo.matlab import SourceError
from zoo.symbolic import Constant, Expression, Shock, is_constant


def shock_formulas(symbols: Symbols, *, estimating: bool) -> dict[str, Expression]:
    """Each shock of the file in terms of the Economy's."""
    innovations = {name: symbols.named[name] for name in symbols.declared.names("shock")}
    return _Group(symbols, set(innovations), innovations, estimating=estimating).formulas()


def error_formulas(symbols: Symbols, *, estimating: bool) -> dict[str, Expression]:
    """The measurement error of each observable that has one."""
    innovations: dict[str, Expression] = {}
    for name in symbols.declared.observables:
        deviation = symbols.calibration.deviations.get(name)
        is_zero = deviation is None or (isinstance(deviation, Number) and deviation.value == 0)
        if not is_zero or Subject("stderr", name) in symbols.estimated.lines:
            innovations[name] = Shock(symbols.fresh(f"me_{name}"))
    return _Group(symbols, set(symbols.declared.observables), innovations, estimating=estimating).formulas()


class _Group:
    """The shocks, or the observables, which stand for their measurement errors."""

    def __init__(
        self, symbols: Symbols, members: set[str], innovations: Mapping[str, Expression], *, estimating: bool
    ) -> None:
        self.symbols = symbols
        self.innovations = innovations
        self.estimating = estimating
        self.comovements = {
            pair: comovement for pair, comovement in symbols.calibration.comovements.items() if pair <= members
        }
        self.estimated = {
            subject: line
            for subject, line in symbols.estimated.lines.items()
            if subject.kind != "parameter" and subject.name in members
        }
        self.deviations = {name: symbols.deviation(name) for name in innovations}

    def formulas(self) -> dict[str, Expression]:
        correlated = self._correlated_members()
        formulas = {name: self.deviations[name] * innovation for name, innovation in self.innovations.items()}
        for name, loadings in self._cholesky_factor(correlated).items():
            terms = [loading * self.innovations[other] for other, loading in loadings.items()]
            formulas[name] = self._absolute_deviation(name) * sum(terms, Constant(0))
        return formulas

    def _correlated_members(self) -> list[str]:
        """Those that are in some pair, and have a variance."""
        estimated_pairs = [subject.names for subject in self.estimated if subject.kind == "corr"]
        in_a_pair = set().union(*self.comovements, *estimated_pairs)
        correlated = [name for name, size in self.deviations.items() if name in in_a_pair and not has_no_variance(size)]
        limit(self.symbols.file.place, "correlated shocks", len(correlated))
        for pair, comovement in self.comovements.items():
            without_variance = pair.difference(correlated)
            if comovement.covariance and without_variance and not self._covariance_gives_way(pair, comovement):
                raise comovement.place.error(
                    f"{min(without_variance)} ends with no variance, but keeps the covariance that this line gives "
                    "it. Give it a variance, or drop this line."
                )
        return correlated

    def _covariance_gives_way(self, pair: frozenset[str], comovement: Comovement) -> bool:
        """Whether a correlation, estimated or not, takes its place."""
        is_estimated = self.estimating and self._subject_of(pair) in self.estimated
        return is_estimated or self._keeps_correlation(pair, comovement)

    def _subject_of(self, pair: Iterable[str]) -> Subject:
        return Subject("corr", *self.symbols.declared.in_order(pair))

    def _has_estimated_deviation(self, pair: Iterable[str]) -> bool:
        return any(Subject("stderr", name) in self.estimated for name in pair)

    def _absolute_deviation(self, name: str) -> Expression:
        """Dynare squares a `stderr`, so one that its prior lets fall below zero leaves the correlations' signs."""
        deviation = self.deviations[name]
        line = self.estimated.get(Subject("stderr", name))
        if line is None or line.prior is None:
            return deviation
        lower, _ = line.limits(tail=0)
        return (deviation * deviation) ** 0.5 if lower < 0 else deviation

    def _cholesky_factor(self, names: list[str]) -> dict[str, dict[str, Expression]]:
        """Of the correlations, by row and column. Entries that are zero are left out."""
        factor: dict[str, dict[str, Expression]] = {name: {} for name in names}
        for i, row in enumerate(names):
            for column in names[: i + 1]:
                remainder = Constant(1) if row == column else self._correlation(column, row)
                for earlier, loading in factor[row].items():
                    remainder = remainder - loading * factor[column].get(earlier, Constant(0))
                if isinstance(remainder, Constant) and abs(remainder.value) < 1e-14:
                    continue
                if row == column:
                    loading = operate("power", remainder, Constant(0.5))
                else:
                    pivot = factor[column].get(column, Constant(0))
                    if is_constant(pivot, 0):
                        raise self._not_semidefinite_error(row)
                    loading = operate("divide", remainder, pivot)
                if isinstance(loading, Constant) and not math.isfinite(loading.value):
                    raise self._not_semidefinite_error(row)
                factor[row][column] = self.symbols.derived(f"loading_{row}_{column}", loading)
        return factor

    def _not_semidefinite_error(self, name: str) -> SourceError:
        places = (comovement.place for pair, comovement in self.comovements.items() if name in pair)
        place = next(places, self.symbols.declared.symbols[name].place)
        return place.error(
            f"The covariances of {name} are impossible: their matrix is not positive semidefinite. Lower them."
        )

    def _correlation(self, first: str, second: str) -> Expression:
        subject = self._subject_of((first, second))
        pair = subject.names
        comovement = self.comovements.get(frozenset(pair))
        if subject in self.estimated:
            return self._estimated_correlation(subject, self.estimated[subject], comovement)
        if comovement is None:
            return Constant(0)
        if self._keeps_correlation(pair, comovement):
            if not comovement.is_correlation:
                self.symbols.remarks.note(
                    comovement.place,
                    f"As in Dynare, this covariance of {first} and {second} gives way to their earlier `corr`, because "
                    "a `stderr` or `corr` is estimated. Remove one of the two.",
                )
            return Constant(comovement.correlation)
        if self._has_estimated_deviation(pair) and (self.estimating or not comovement.is_correlation):
            return comovement.covariance / (self._absolute_deviation(first) * self._absolute_deviation(second))
        implied = self._implied_correlation(pair, comovement)
        if comovement.is_correlation and not math.isclose(implied, comovement.correlation):
            self.symbols.remarks.note(
                comovement.place,
                f"As in Dynare, {first} and {second} keep this line's covariance when their variances change, so their "
                f"correlation is {implied:.3g}. To keep the correlation, repeat this line in the later block.",
            )
        return Constant(implied)

    def _keeps_correlation(self, pair: Iterable[str], comovement: Comovement) -> bool:
        if self.estimating:
            return bool(self.estimated) and comovement.correlation != 0
        # A correlation that was set before its shock had a variance is meant for the estimated one.
        return comovement.is_correlation and not comovement.covariance and self._has_estimated_deviation(pair)

    def _implied_correlation(self, pair: Iterable[str], comovement: Comovement) -> float:
        """The one that goes with the covariance, at the default standard deviations."""
        scale = 1.0
        for name in pair:
            deviation = self.deviations[name]
            if isinstance(deviation, Parameter):  # otherwise it is one
                scale *= abs(deviation.value)
        return comovement.covariance / scale if scale else 0.0

    def _estimated_correlation(
        self, subject: Subject, line: EstimatedLine, comovement: Comovement | None
    ) -> Expression:
        both = " and ".join(subject.names)
        calibrated: Value
        if comovement is None:
            calibrated = line.place.error("This correlation has no value. Give it one in `shocks`.")
        elif self._keeps_correlation(subject.names, comovement):
            calibrated = Number(comovement.correlation, line.place)
        else:
            calibrated = Number(self._implied_correlation(subject.names, comovement), line.place)

        if comovement and comovement.covariance and line.prior:
            start = line.prior.centre if line.start is None else line.start
            if start == 0:
                self.symbols.remarks.note(
                    line.place,
                    f"The correlation of {both} is estimated, as this line asks. Dynare 5.3 would hold its "
                    "covariance at the value in `shocks`, because the correlation starts at zero.",
                )
        name = self.symbols.fresh(f"corr_{subject.name}_{subject.other}")
        return self.symbols.parameter(name, subject, calibrated, about=f"correlation of {both}")
