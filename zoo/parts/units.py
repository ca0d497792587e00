"""Warnings, before any sampling, when the data seem not to be what the model describes."""

import itertools
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import ops
from zoo.common import PACKAGE, Array, DataWarning
from zoo.contracts import Process
from zoo.economy import Economy, autocovariances
from zoo.graphs import Values
from zoo.parts.parameters import Parameters

# Starting values can be far from the truth, so only a gross difference in spread counts.
_SPREAD_FACTOR = 15
# A column with fewer values says too little to judge it by.
_FEWEST_VALUES = 8
# In standard deviations of a wide start.
_FAR = 5


def _slips(data: pd.DataFrame, economy: Economy) -> Iterator[str]:
    quarterly = any("a quarter" in economy.units.get(name, "") for name in data)
    if quarterly and isinstance(data.index, pd.PeriodIndex) and not data.index.freqstr.startswith("Q"):
        yield f"{economy.name} is a quarterly model, but the data start in {data.index[0]}. Convert them to quarters."
    long_enough = data.loc[:, data.count() >= _FEWEST_VALUES]
    for name in long_enough.columns[long_enough.nunique() == 1]:
        yield f"The column {name!r} never changes. Check that it is the series that you meant."
    for first, second in itertools.combinations(long_enough, 2):
        if data[first].equals(data[second]):
            yield f"The columns {first!r} and {second!r} are the same. Check that each is the series that you meant."


def warn_of_slips(data: pd.DataFrame, economy: Economy) -> None:
    for message in _slips(data, economy):
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)


def warn_of_units(data: pd.DataFrame, system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> None:
    system, periods = system_at(parameters.start), len(data)
    covariances = np.diagonal(autocovariances(system, periods - 1), axis1=1, axis2=2)
    sample_mean_variance = (2 * (periods - np.arange(periods)) @ covariances - periods * covariances[0]) / periods**2
    sd = np.sqrt((covariances[0] - sample_mean_variance).clip(0))
    leeway = np.sqrt(sample_mean_variance.clip(0) + _prior_variance_of_mean(system_at, parameters))
    for (name, column), *expected in zip(data.items(), system.mean, sd, leeway, strict=True):
        if column.count() >= _FEWEST_VALUES and (problem := _problem(column.mean(), column.std(), *expected)):
            warnings.warn(
                f"The column {name!r} {problem}: its mean is {column.mean():.3g} and its sd {column.std():.3g}, "
                f"where the model expects about {expected[0]:.3g} and {expected[1]:.3g}. Convert it to the model's "
                "units, or, if they are right, give priors that suit the data.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def warn_of_narrow_start(data: pd.DataFrame, process: Process) -> None:
    """A wide start is a prior on the first level. If the data lie far outside it, the parameters make up for that."""
    for column, name in enumerate(data):
        if not (seen := np.flatnonzero(data[name].notna())).size:
            continue
        periods, first = seen[0] + 1, data[name].iloc[seen[0]]
        system, rows = process.over(periods), np.full((2, periods, data.shape[1]), np.nan)
        mean = ops.simulate(system, process.start, np.zeros((periods, process.system.B.shape[1])))[0][-1, column]
        rows[:, -1, column] = mean, first
        at_mean, at_data = (ops.kalman_log_likelihood(system, x, **process.initial) for x in rows)
        if (distance := np.sqrt(2 * abs(at_mean - at_data))) > _FAR:
            warnings.warn(
                f"The column {name!r} starts at {first:.4g}, which is {distance:.0f} standard deviations from the wide "
                f"start's mean of {mean:.4g}. That distorts the estimates. Use initial='diffuse', or "
                "`diffuse_filter` in a Dynare file.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def _prior_variance_of_mean(system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> Array:
    start = parameters.start
    centre = system_at(start).mean
    variance = np.zeros_like(centre)
    for name, prior in parameters.priors.items():
        sd = float(prior.quantile(0.84) - prior.quantile(0.16)) / 2
        shift = system_at(start | {name: start[name] + 1e-4 * sd}).mean - centre
        variance += np.nan_to_num(1e4 * shift) ** 2
    return variance


def _problem(mean: float, sd: float, model_mean: float, model_sd: float, leeway: float) -> str | None:
    gap = abs(mean - model_mean)
    if np.isnan(model_sd):  # a unit root
        return None
    if (
        sd * _SPREAD_FACTOR < model_sd and not abs(mean) > abs(model_mean) / 3 > 0.1 * sd
    ):  # fractions shrink the mean too
        return "looks as if it were in fractions where the model has percent"
    if sd > _SPREAD_FACTOR * model_sd + abs(model_mean):
        return "looks as if it were in levels, or multiplied by 100 once too often"
    if abs(model_mean) < 0.1 * model_sd:
        return "looks as if it should have been demeaned" if gap > max(3 * leeway, 2 * sd) else None
    if abs(mean) < 0.05 * abs(model_mean) and gap > (1.5 if abs(mean) > 1e-3 * sd else 0.5) * leeway:
        return "looks as if it had been demeaned, or divided by 100"
    if mean / model_mean < 1 / 3 and gap > 1.5 * leeway:
        return "looks as if it were a quarterly rate where the model has an annual one"
    if mean / model_mean > 2.5 and gap > 3 * leeway:
        return "looks as if it were an annual rate where the model has a quarterly one"
    return None
