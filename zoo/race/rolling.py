"""Out-of-sample forecasts from a series of origins, with every model estimated again at each."""

import collections
import hashlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.analysis import periods_after
from zoo.bridge import Estimator
from zoo.common import PACKAGE, DataError, ModelError, ReliabilityWarning, check_known, track, user_path, whole_number
from zoo.datasets.frames import between, observations, position
from zoo.race.results import NO_CHANGE, ForecastRace, assemble
from zoo.race.windows import R_HAT_LIMIT, Outlook, Plan, built_on, centred, forecast_window, no_change, scored
from zoo.samplers import Anchor, Effort
from zoo.storage import Window, describe, load_window, open_or_start, save_window

# Within a relay of origins each fit starts from the last. Relays are independent, so they can run side by side,
# and their length is fixed so that the results do not depend on the executor.
_RELAY = 14

type Builder = Callable[[pd.DataFrame], pm.Model]


class _Race:
    def __init__(
        self, models: Mapping[str, Builder], data: pd.DataFrame, origins: pd.Index, window: int | None, plan: Plan
    ) -> None:
        self.origins, self.window, self.plan, self.data = origins, window, plan, data
        samples = {name: self._specimens(name, builder) for name, builder in models.items()}
        self.variables = list(dict.fromkeys(x for built in samples.values() for x in built[0].data))
        self.actual = observations(data, self.variables)
        self.builders = [cloudpickle.dumps(builder) for builder in models.values()]
        self.manifest: dict[str, Any] = {
            "models": [*models, NO_CHANGE],
            "origins": [str(origin) for origin in origins],
            "variables": self.variables,
            "data": _digest(self.actual.to_csv(lineterminator="\n")),
            "model_settings": [_digest(*map(_fingerprint, built)) for built in samples.values()],
            "run_settings": {"window": window, "horizon": plan.horizon, "reweight": plan.reweight}
            | plan.effort._asdict()
            # Left out unless it is used, so that a race from before this option resumes.
            | ({"centre": list(plan.centre)} if plan.centre else {}),
        }
        self.done: dict[Window, xr.Dataset] = {}
        self.errors: dict[Window, str] = {}

    def rows(self, frame: pd.DataFrame, origin: int) -> pd.DataFrame:
        known = frame.loc[: self.origins[origin]]
        return (known if self.window is None else known.tail(self.window)).copy()

    def _specimens(self, name: str, builder: Builder) -> list[Estimator]:
        """The model on the first and on the last window that can be built, so that a mistake shows at once."""
        built: list[Estimator] = []
        problems = []
        for positions in (range(len(self.origins)), reversed(range(len(self.origins)))):
            for origin in positions:
                try:
                    built.append(built_on(builder, centred(self.rows(self.data, origin), self.plan.centre)[0]))
                    break
                except Exception as error:
                    problems.append(error)
            else:
                problems[0].add_note(f"The model {name!r} could not be built at any origin.")
                raise problems[0]
        for message in self._pitfalls(name, built[0]):
            warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
        return built

    def _pitfalls(self, name: str, first: Estimator) -> Iterator[str]:
        settings, index = first.settings, first.data.index
        if getattr(settings.get("factors"), "attrs", {}).get("saw_later_periods"):
            yield f"The factors of {name!r} reach past the origin, so they may know the future. Pass the panel."
        known = (x for x in settings.get("volatility", ()) if isinstance(x, dict))
        dates = (date for paths in known for path in paths.values() for date in path)
        if any(position(index, date, "volatility") >= len(index) for date in dates):
            yield f"The volatility of {name!r} is known for periods after an origin. Give it only those in the window."
        if "durations" in settings:
            yield f"The race's forecasts are normal, so those of {name!r} ignore its bound. Only its estimates use it."
        if self.window and "observation_trends" in settings and "trend_origin" not in settings:
            yield f"The trends of {name!r} start again in each window, unlike its intercepts. Give it `trend_origin`."

    def run(self, seed: int, folder: Path | None, executor: Executor | None) -> Iterator[Window]:
        """Yield each window as it ends."""
        models, count = range(len(self.builders) + 1), len(self.origins)
        ready: collections.deque[tuple[Window, Anchor | None]] = collections.deque()
        ready.extend(((model, first), None) for first in range(0, count, _RELAY) for model in models)
        running: dict[Future[Outlook], tuple[Window, Anchor | None]] = {}

        def hand_over(window: Window, anchor: Anchor | None) -> None:
            if (origin := window[1] + 1) % _RELAY and origin < count:
                ready.appendleft(((window[0], origin), anchor))

        try:
            while ready or running:
                if ready:
                    window, anchor = ready.popleft()
                    if folder and (stored := load_window(folder, window)):
                        self.done[window] = stored[0]
                        hand_over(window, stored[1] or anchor)
                        yield window
                    else:
                        running[self._start(window, anchor, seed, executor)] = (window, anchor)
                for future in wait(running, 0 if ready else None, FIRST_COMPLETED).done:
                    window, anchor = running.pop(future)
                    hand_over(window, self._finish(window, future, folder) or anchor)
                    yield window
        finally:
            for future in running:
                future.cancel()

    def _start(self, window: Window, anchor: Anchor | None, seed: int, executor: Executor | None) -> Future[Outlook]:
        (model, origin), future = window, Future[Outlook]()
        key = [seed, int(_digest(self.manifest["models"][model], str(self.origins[origin])), 16)]
        try:
            if model == len(self.builders):
                future.set_result(no_change(self.rows(self.actual, origin), self.plan, key))
                return future
            arguments = self.builders[model], self.rows(self.data, origin), self.plan, anchor, key
            if executor:
                return executor.submit(forecast_window, *arguments)
            future.set_result(forecast_window(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def _finish(self, window: Window, future: Future[Outlook], folder: Path | None) -> Anchor | None:
        if error := future.exception():
            self.errors[window] = f"{type(error).__name__}: {error}"
            return None
        outlook, targets = future.result(), periods_after(self.origins[: window[1] + 1], self.plan.horizon)
        self.done[window] = scored(outlook, self.actual.reindex(targets))
        if folder:
            save_window(folder, window, self.done[window], outlook.anchor)
        return outlook.anchor


def _digest(*texts: Any) -> str:
    return hashlib.sha256("\0".join(map(str, texts)).encode()).hexdigest()[:24]


def _fingerprint(estimator: Estimator) -> str:
    """A PyMC prior is described by its name alone, so its moments are added."""
    moments = [f"{prior.mean:.6g} {prior.sd:.6g}" for prior in estimator.unknowns.priors.values()]
    return f"{describe(estimator, digits=8)}{moments}"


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
    if not (
        isinstance(models, Mapping) and models and all(isinstance(x, str) and callable(y) for x, y in models.items())
    ):
        raise ModelError("`models` must map names to functions of the data: {'bvar': lambda d: zoo.bvar(d), ...}.")
    if NO_CHANGE in models or any(isinstance(x, pm.Model) for x in models.values()):
        raise ModelError(f"Each model must be a function that builds it, and none may be named {NO_CHANGE!r}.")
    data = between(data)
    last_origin = data.index[max(-2, -len(data))] if last_origin is None else last_origin
    try:
        origins = between(data, first_origin, last_origin).index
    except DataError:
        raise DataError(
            f"The origins, from {first_origin} to {last_origin}, must be in order and among the periods of the data, "
            f"{data.index[0]} to {data.index[-1]}. Move the first origin, or give more data."
        ) from None
    available = len(data.loc[: origins[0]])
    if window is not None and whole_number(window, "window", 2) > available:
        raise DataError(
            f"A window of {window} rows does not fit: there are {available} up to {origins[0]}. Shorten it."
        )
    names = tuple(dict.fromkeys([centre] if isinstance(centre, str) else () if centre is None else centre))
    check_known(names, list(map(str, data.columns)), "centre", "column")
    plan = Plan(whole_number(horizon, "horizon", 1), Effort(draws, tune, chains).checked(), bool(reweight), names)
    race = _Race(models, data, origins, window and int(window), plan)
    seed = np.random.SeedSequence().entropy if random_seed is None else whole_number(random_seed, "random_seed")
    manifest: dict[str, Any] = race.manifest | {"seed": seed}
    path = user_path(folder) if folder else None
    if path:
        manifest = open_or_start(path, manifest, random_seed is not None)
    total = len(origins) * (len(models) + 1)
    collections.deque(track(race.run(manifest["seed"], path, executor), "Forecasting", total, progressbar), maxlen=0)

    result = assemble(manifest, race.done, race.errors)
    if len(result.failures):
        model, origin, error = result.failures.iloc[0]
        message = (
            f"{len(result.failures)} windows failed and are left out; see `.failures`. {model} at {origin}: {error}"
        )
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    if doubtful := int((result.windows["r_hat"] > R_HAT_LIMIT).sum()):
        message = f"R-hat exceeds {R_HAT_LIMIT} in {doubtful} windows; see `.windows`. Raise `draws`."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
    return result
