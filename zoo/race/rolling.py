"""Out-of-sample forecasts from a series of origins, with every model estimated again at each."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from zoo.bridge import Estimator
from zoo.common import PACKAGE, DataError, ModelError, ReliabilityWarning, check_known, track, user_path, whole_number
from zoo.datasets.frames import between, observations
from zoo.race.results import NO_CHANGE, ForecastRace, assemble
from zoo.race.scheduling import Origins, Scheduler, digest
from zoo.race.trial_builds import Builder, first_that_builds, warn_of_pitfalls
from zoo.race.windows import R_HAT_LIMIT, Plan, centred
from zoo.samplers import Effort
from zoo.storage import describe, open_or_start


def rolling_forecast(
    models: Mapping[str, Builder],
    data: pd.DataFrame,
    first_origin: Any,
    last_origin: Any = None,
    *,
    horizon: int = 4,
    window: int | None = None,
    centre: str | Iterable[str] = (),
    draws: int = 500,
    tune: int = 400,
    chains: int = 2,
    reweight: bool = False,
    folder: str | Path | None = None,
    executor: Executor | None = None,
    random_seed: int | None = None,
    progressbar: bool = True,
) -> ForecastRace:
    """Run a forecast race: estimate each model at every origin, forecast from there, and score the forecasts.

    An origin is the last period that a model sees. A forecast of "no change" is added as a benchmark.

    Parameters
    ----------
    models : dict of str to callable
        Names mapped to functions from a window of the data to a model, such as `lambda d: zoo.bvar(d, lags=3)`. For
        factors, pass the model the panel itself, so that they are extracted within each window.
    data : pandas.DataFrame
        The whole sample, with the periods that are to be forecast.
    first_origin : str, int or pandas.Period
        The last period of the first window.
    last_origin : str, int or pandas.Period, default None
        The last period of the last window. By default, the last but one of the data.
    horizon : int, default 4
        The forecasts are for 1 to `horizon` periods ahead.
    window : int, default None
        The number of rows, presample included, in a rolling window. By default the window expands.
    centre : str or list of str, default ()
        Columns that the models expect to have a mean of zero, such as hours. Each window has its own mean removed, and
        added back to its forecasts, so that no later value leaks into it.
    draws : int, default 500
        The number of draws in each chain of each fit.
    tune : int, default 400
        The number of tuning steps in each chain.
    chains : int, default 2
        The number of chains in each fit.
    reweight : bool, default False
        Carry the last fit's draws forward by importance sampling, and refit only when Pareto's k exceeds 0.7 or they
        are worth less than 30% of their number. The result's `windows` reports which happened.
    folder : str or pathlib.Path, default None
        Where each window is saved as it ends. The same call with the same folder resumes the race.
    executor : concurrent.futures.Executor, default None
        Spreads the work over processes or machines. The results do not depend on it.
    random_seed : int, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    ForecastRace
        The forecasts, with methods that score them.

    Raises
    ------
    DataError
        If the origins are not among the periods of the data, or `window` is longer than the data up to the first.

    Warns
    -----
    ReliabilityWarning
        If some windows failed or have an R-hat above 1.05, or if a model's factors reach past the origin.

    References
    ----------
    Bekiros and Paccagnini (undated), for the design of the race.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
    >>> models = {"VAR": lambda window: zoo.var(window, lags=2)}
    >>> race = zoo.rolling_forecast(models, data, "1995Q4", horizon=2, draws=200, random_seed=1, progressbar=False)
    >>> race.results["origin"].values.tolist()
    ['1995Q4', '1996Q1', '1996Q2', '1996Q3']
    >>> race.table("rmse").shape
    (6, 2)
    """
    _check_models(models)
    data = between(data)
    origins = _origins(data, first_origin, last_origin, window)
    centred_columns = _centred_columns(centre, data)
    plan = Plan(
        horizon=whole_number(horizon, "horizon", 1),
        effort=Effort(draws=draws, tune=tune, chains=chains).checked(),
        reweight=bool(reweight),
        centre=centred_columns,
    )

    def windows(numbers: Iterable[int]) -> Iterator[pd.DataFrame]:
        for number in numbers:
            rows, _ = centred(origins.rows(data, number), plan.centre)
            yield rows

    variables: list[str] = []
    model_digests = []
    for name, builder in models.items():
        first = first_that_builds(name, builder, windows(range(len(origins))))
        last = first_that_builds(name, builder, windows(reversed(range(len(origins)))))
        warn_of_pitfalls(name, first, window_rolls=window is not None)
        variables += [column for column in first.data if column not in variables]
        model_digests.append(digest(_fingerprint(first), _fingerprint(last)))
    actual = observations(data, variables)
    scheduler = Scheduler(models, data=data, actual=actual, origins=origins, plan=plan, executor=executor)

    manifest: dict[str, Any] = {
        "models": [*models, NO_CHANGE],
        "origins": [str(origin) for origin in origins.periods],
        "variables": variables,
        "data": digest(actual.to_csv(lineterminator="\n")),
        "model_settings": model_digests,
        "run_settings": _run_settings(origins, plan),
        "seed": np.random.SeedSequence().entropy if random_seed is None else whole_number(random_seed, "random_seed"),
    }
    path = user_path(folder) if folder else None
    if path:
        manifest = open_or_start(path, manifest, seed_was_given=random_seed is not None)
    total = len(origins) * len(manifest["models"])
    for _ in track(scheduler.run(manifest["seed"], path), "Forecasting", total, progressbar):
        pass

    race = assemble(manifest, scheduler.results, scheduler.errors)
    _warn_of_bad_windows(race)
    return race


def _check_models(models: Mapping[str, Builder]) -> None:
    is_mapping = isinstance(models, Mapping) and len(models) > 0
    if not (is_mapping and all(isinstance(name, str) and callable(builder) for name, builder in models.items())):
        raise ModelError("`models` must map names to functions of the data: {'bvar': lambda d: zoo.bvar(d), ...}.")
    if NO_CHANGE in models or any(isinstance(builder, pm.Model) for builder in models.values()):
        raise ModelError(f"Each model must be a function that builds it, and none may be named {NO_CHANGE!r}.")


def _origins(data: pd.DataFrame, first: Any, last: Any, window: int | None) -> Origins:
    if last is None:
        last = data.index[-2] if len(data) > 1 else data.index[-1]
    try:
        periods = between(data, first, last).index
    except DataError:
        raise DataError(
            f"The origins, from {first} to {last}, must be in order and among the periods of the data, "
            f"{data.index[0]} to {data.index[-1]}. Move the first origin, or give more data."
        ) from None
    if window is None:
        return Origins(periods, window_length=None)
    available = len(data.loc[: periods[0]])
    if whole_number(window, "window", 2) > available:
        raise DataError(
            f"A window of {window} rows does not fit: there are {available} up to {periods[0]}. Shorten it."
        )
    return Origins(periods, window_length=int(window))


def _centred_columns(centre: str | Iterable[str] | None, data: pd.DataFrame) -> tuple[str, ...]:
    if centre is None:
        return ()
    names = (centre,) if isinstance(centre, str) else tuple(dict.fromkeys(centre))
    check_known(names, list(map(str, data.columns)), "centre", "column")
    return names


def _fingerprint(estimator: Estimator) -> str:
    """A PyMC prior is described by its name alone, so its moments are added."""
    moments = [f"{prior.mean:.6g} {prior.sd:.6g}" for prior in estimator.unknowns.priors.values()]
    return f"{describe(estimator, digits=8)}{moments}"


def _run_settings(origins: Origins, plan: Plan) -> dict[str, Any]:
    settings: dict[str, Any] = {"window": origins.window_length, "horizon": plan.horizon, "reweight": plan.reweight}
    settings |= plan.effort._asdict()
    if plan.centre:  # left out unless it is used, so that a race from before this option resumes
        settings["centre"] = list(plan.centre)
    return settings


def _warn_of_bad_windows(race: ForecastRace) -> None:
    if len(race.failures):
        first = race.failures.iloc[0]
        message = (
            f"{len(race.failures)} windows failed and are left out; see `.failures`. "
            f"{first['model']} at {first['origin']}: {first['error']}"
        )
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    unconverged = int((race.windows["r_hat"] > R_HAT_LIMIT).sum())
    if unconverged:
        message = f"R-hat exceeds {R_HAT_LIMIT} in {unconverged} windows; see `.windows`. Raise `draws`."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
