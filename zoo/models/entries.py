"""`zoo.entry`: from an entry's name to its model, on its own data, sample and settings."""

import difflib
import inspect
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import pymc as pm

import zoo
from zoo.common import DataError, ModelError, whole_number
from zoo.datasets.frames import between, name_key
from zoo.economy import Economy
from zoo.estimators.var import needed_presample
from zoo.models import ENTRY_NAMES, Specification, specification_of

# The estimator behind each of the command's methods.
_ESTIMATORS = {"dsge": "dsge", "dsge-var": "dsge_var", "svarma": "svarma", "irf-matching": "irf_matching"}


class Entry:
    """A model of the zoo with its data, sample and settings, as `zoo.entry` returns it.

    Attributes
    ----------
    economy : Economy
        The equations and priors, such as `zoo.natural_rate`.
    data : pandas.DataFrame or None
        A new copy of the entry's own sample, presample included. None if the entry has no data.

    Examples
    --------
    >>> entry = zoo.entry("small_nk")
    >>> entry.economy is zoo.small_nk
    True
    >>> entry.data.shape
    (149, 3)
    """

    def __init__(self, name: str, specification: Specification) -> None:
        self._name = name
        self._specification = specification

    @property
    def economy(self) -> Economy:
        """The equations and priors."""
        return self._specification.economy

    @property
    def data(self) -> pd.DataFrame | None:
        """A new copy of the entry's own sample, presample included. None if the entry has no data."""
        if self._specification.dataset is None:
            return None
        return self._own_data(start=None, end=None)

    def model(
        self,
        data: pd.DataFrame | None = None,
        *,
        start: Any = None,
        end: Any = None,
        method: str = "dsge",
        economy: Economy | None = None,
        **options: Any,
    ) -> pm.Model:
        """Build the entry's PyMC model, as `zoo estimate` does.

        Parameters
        ----------
        data : pandas.DataFrame, default None
            Other data than the entry's. The entry's dates do not apply to them, but its other settings do.
        start, end : str, int or pandas.Period, default None
            The first row, presample included, and the last. None takes the paper's, or that of your own `data`. The
            entry's data set may reach beyond the paper's sample.
        method : {"dsge", "dsge-var", "svarma", "irf-matching"}, default "dsge"
            The estimator: `zoo.dsge`, `zoo.dsge_var`, `zoo.svarma` or `zoo.irf_matching`. Those names serve too.
        economy : Economy, default None
            A variant to estimate in place of the entry's Economy, such as `entry.economy.with_sunspots()`.
        **options
            Any other argument of the estimator, such as `priors`, `fixed`, `lags`, `presample` or `initial`.

        Returns
        -------
        pymc.Model
            What the estimator returns.

        Raises
        ------
        ModelError
            If there is no such method, or it does not take one of the options.
        DataError
            If the entry has no data and you give none, or `start` or `end` lies outside the data.

        Notes
        -----
        The entry supplies these settings, unless you give them:

        - `presample`, which grows to what the lags of "dsge-var" and "irf-matching" need.
        - `initial`, the start of the Kalman filter, for "dsge" and "svarma".
        - `volatility`, for "dsge": the entry's outliers that lie in the sample. They stay if you give only
          `zoo.Breaks`, which do not deal with single large shocks. Anything else replaces them, and None removes them.

        An optional observable, such as the spread of `zoo.financial_frictions`, is observed if the data have it.

        Examples
        --------
        >>> model = zoo.entry("natural_rate").model()
        >>> model = zoo.entry("small_nk").model(start="1983Q1", end="2007Q4", fixed={"tau": 2})
        >>> model = zoo.entry("small_nk").model(method="dsge-var", lags=2, weight=0.5)
        """
        method = _method_named(method)
        _check_options(method, options)
        data = self._own_data(start, end) if data is None else _rows(data, start, end)
        if economy is None:
            economy = self.economy
        elif not isinstance(economy, Economy):
            raise ModelError(f"`economy` must be an Economy such as zoo.{self._name}, not {type(economy).__name__}.")
        economy = _with_optional_observables(economy, self._specification.optional_observables, data)

        if options.get("presample") is None:
            options["presample"] = max(self._specification.presample, _presample_for_lags(method, options))
        if "initial" in _options_of(method):
            options.setdefault("initial", self._specification.initial)
        if method == "dsge":
            outliers = self._outliers_in(data)
            if "volatility" not in options:
                options["volatility"] = outliers or None
            elif outliers and _is_only_breaks(options["volatility"]):
                options["volatility"] = [*outliers, *_as_list(options["volatility"])]
        return _estimator(method)(economy, data, **options)

    def _own_data(self, start: Any, end: Any) -> pd.DataFrame:
        paper = self._specification
        if paper.dataset is None:
            raise DataError(
                f"The entry {self._name} has no data of its own. Give it some, with `data=` or the command's --data."
            )
        first = paper.start if start is None else start
        last = paper.end if end is None else end
        try:
            return _rows(paper.dataset(), first, last)
        except DataError as error:
            if paper.start and (start is None or end is None):
                error.add_note(
                    f"Unless you give a start and an end, they are the paper's: {paper.start} and {paper.end}."
                )
            raise

    def _outliers_in(self, data: pd.DataFrame) -> list[zoo.Outliers]:
        shocks_by_period = self._specification.outliers
        periods = [str(period) for period in data.index if str(period) in shocks_by_period]
        return [zoo.Outliers(period, shocks_by_period[period], common=True) for period in periods]

    def __repr__(self) -> str:
        specification = self._specification
        data = self.data
        facts = {"data": "none"}
        if data is not None:
            facts["data"] = ", ".join(data.columns)
            facts["sample"] = f"{data.index[0]} to {data.index[-1]}"
        facts["presample"] = str(specification.presample)
        facts["initial"] = specification.initial
        if specification.outliers:
            facts["outliers"] = ", ".join(specification.outliers)
        if specification.optional_observables:
            facts["observed if in the data"] = ", ".join(specification.optional_observables)
        lines = [f"  {label}: {fact}" for label, fact in facts.items()]
        return "\n".join([f"Entry {self._name}: {specification.about}", *lines])


def entry(name: str) -> Entry:
    """Look up a model of the zoo, with the data, sample and settings on which the command estimates it.

    `zoo.entry("natural_rate").model()` is the model of `zoo estimate natural_rate`.

    Parameters
    ----------
    name : str
        One of the names that `zoo list` shows, such as "small_nk" or "smets_wouters".

    Returns
    -------
    Entry
        Its method `model` builds the PyMC model, and takes options that override the entry's. Its attributes are the
        `economy` and the `data`. Print it to see its sample and settings.

    Raises
    ------
    ModelError
        If there is no such entry.

    Examples
    --------
    >>> entry = zoo.entry("natural_rate")
    >>> entry
    Entry natural_rate: Natural rate of interest (Holston et al. 2017)
      data: output, inflation, interest_rate
      sample: 1960Q1 to 2022Q2
      presample: 4
      initial: diffuse
      outliers: 1980Q4, 2020Q1, 2020Q2, 2020Q3, 2020Q4
    >>> model = entry.model(end="2019Q4")
    >>> idata = zoo.sample(model)  # doctest: +SKIP
    """
    choices = f"The entries are {', '.join(ENTRY_NAMES)}."
    if not isinstance(name, str):
        raise ModelError(f"`name` must be the name of an entry, as text, not {type(name).__name__}. {choices}")
    if name not in ENTRY_NAMES:
        raise ModelError(f"There is no entry {name!r}. {_suggestion(name.lower(), ENTRY_NAMES)}{choices}")
    return Entry(name, specification_of(name))


def _suggestion(name: str, choices: Iterable[str]) -> str:
    near = difflib.get_close_matches(name, list(choices), n=1)
    return f"Did you mean {near[0]}? " if near else ""


def _method_named(name: str) -> str:
    """The command's name for a method, given that or the name of its function."""
    for method, function_name in _ESTIMATORS.items():
        if name in (method, function_name):
            return method
    raise ModelError(
        f"There is no method {name!r}. {_suggestion(str(name), _ESTIMATORS)}The methods are {', '.join(_ESTIMATORS)}."
    )


def _estimator(method: str) -> Callable[..., pm.Model]:
    return getattr(zoo, _ESTIMATORS[method])


def _options_of(method: str) -> dict[str, Any]:
    """The estimator's keyword arguments, with their defaults."""
    arguments = inspect.signature(_estimator(method)).parameters.values()
    return {argument.name: argument.default for argument in arguments if argument.kind is argument.KEYWORD_ONLY}


def _check_options(method: str, options: Iterable[str]) -> None:
    known = _options_of(method)
    for option in options:
        if option in known:
            continue
        owners = [repr(other) for other in _ESTIMATORS if option in _options_of(other)]
        if owners:
            remedy = f"Drop it, or pass method={' or '.join(owners)}."
        else:
            choices = ["data", "start", "end", "method", "economy", *known]
            remedy = f"{_suggestion(option, choices)}The options are {', '.join(choices)}."
        raise ModelError(f"The method {method!r} has no option `{option}`. {remedy}")


def _presample_for_lags(method: str, options: dict[str, Any]) -> int:
    """The rows that a VAR's lags need before the first scored one. The methods with a filter need none."""
    if method not in ("dsge-var", "irf-matching"):
        return 0
    chosen = _options_of(method) | options
    factor_lags = chosen.get("factor_lags")
    factor_lags = 0 if factor_lags is None else whole_number(factor_lags, "factor_lags", 1)
    return needed_presample(chosen["lags"], chosen.get("form", "differences"), None, factor_lags)


def _rows(data: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    """From `start` to `end`. The command gives even the number of an undated row as text."""
    data = between(data)
    if isinstance(data.index, pd.PeriodIndex):
        return between(data, start, end)
    return between(data, _row_number(start), _row_number(end))


def _row_number(label: Any) -> Any:
    return int(label) if isinstance(label, str) and label.isdecimal() else label


def _with_optional_observables(economy: Economy, optional: Iterable[str], data: pd.DataFrame) -> Economy:
    columns = {name_key(column) for column in data.columns}
    added = [name for name in optional if name_key(name) in columns and name not in economy.observables]
    return economy.observing(*economy.observables, *added) if added else economy


def _as_list(volatility: Any) -> list[Any]:
    return list(volatility) if isinstance(volatility, list | tuple) else [volatility]


def _is_only_breaks(volatility: Any) -> bool:
    kinds = _as_list(volatility)
    return bool(kinds) and all(isinstance(kind, zoo.Breaks) for kind in kinds)
