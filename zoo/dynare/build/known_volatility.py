"""The `heteroskedastic_shocks` of a file, as the `volatility` of `zoo.dsge`."""

from collections.abc import Mapping, Sequence
from typing import Any

from zoo.datasets.frames import position
from zoo.dynare.build.estimation_sample import Sample
from zoo.dynare.build.symbols import has_no_variance
from zoo.dynare.execute import ExecutedFile, Remarks, SizeChange
from zoo.economy import Economy
from zoo.estimators.volatility import Sizes
from zoo.symbolic import Constant, Expression


def known_volatility(
    executed: ExecutedFile,
    economy: Economy,
    usual_sizes: Mapping[str, Expression],
    sample: Sample,
    method: str,
    remarks: Remarks,
) -> list[Any]:
    changes = executed.size_changes
    if not changes:
        return []
    if not executed.calibration.flag("heteroskedastic_filter"):
        note = "As in Dynare, `heteroskedastic_shocks` does nothing unless `estimation` has `heteroskedastic_filter`."
        remarks.note(changes[0].place, note)
        return []
    if method != "dsge":
        raise changes[0].place.error("A DSGE-VAR has no `heteroskedastic_shocks`. Use zoo.Outliers (--outliers).")
    _check_independent(executed)
    return _volatility([change for change in changes if change.shock in economy.shocks], usual_sizes, sample)


def _check_independent(executed: ExecutedFile) -> None:
    correlated = set().union(*executed.estimated.correlated_pairs())
    for pair, comovement in executed.calibration.comovements.items():
        if comovement.covariance or comovement.correlation:
            correlated |= pair
    for change in executed.size_changes:
        if change.shock in correlated:
            raise change.place.error(
                f"{change.shock} is correlated with another shock, and only independent shocks can change their size. "
                "Write the two in terms of independent shocks, and scale those."
            )


def _volatility(changes: Sequence[SizeChange], usual_sizes: Mapping[str, Expression], sample: Sample) -> list[Any]:
    # Each by shock and then by period.
    scales: dict[str, dict[Any, float]] = {}
    values: dict[str, dict[Any, float]] = {}
    for change in changes:
        shock = change.shock
        if not change.is_scale and has_no_variance(usual_sizes[shock]):
            raise change.place.error(f"{shock} has no usual variance. Give it a tiny one, such as `stderr 1e-8;`.")
        own = scales if change.is_scale else values
        other = values if change.is_scale else scales
        # Dynare's filter starts from the usual variance of the first period's state, whatever the block says.
        first = max(_row_of(change.first, sample), 1)
        stop = max(_row_of(change.last, sample) + 1, 0)
        for period in sample.data.index[first:stop]:
            if period in other.get(shock, ()):
                raise change.place.error(f"{shock} has both a scale and a value in {period}. Keep one.")
            own.setdefault(shock, {})[period] = change.size

    volatility: list[Any] = []
    if scales:
        volatility.append(scales)
    if values:
        volatility.append(Sizes(values, {shock: _number_or_name(usual_sizes[shock]) for shock in values}))
    return volatility


def _row_of(period: str, sample: Sample) -> int:
    """In the sample. Dynare counts periods from the first row of the data file."""
    if period.isdecimal():
        return int(period) - 1 - sample.first_row
    return position(sample.data.index, period.upper().rstrip("YA"), "heteroskedastic_shocks")


def _number_or_name(deviation: Expression) -> float | str:
    return deviation.value if isinstance(deviation, Constant) else repr(deviation)
