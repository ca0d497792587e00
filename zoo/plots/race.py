"""The scores of a forecast race."""

from matplotlib.figure import Figure

from zoo.analysis import Names
from zoo.common import ModelError
from zoo.plots import style
from zoo.race import NO_CHANGE, ForecastRace

_TITLES = {
    "rmse": "Root mean squared error (lower is better)",
    "relative_rmse": "RMSE over that of no change (lower is better)",
    "bias": "Bias: forecast less actual",
    "log_score": "Mean log score (higher is better)",
    "crps": "CRPS (lower is better)",
    "coverage": "Share of outcomes inside the 90% interval",
}
# The score of a forecast that is right, where that is not simply the least or the most.
_TARGETS = {"bias": 0, "coverage": 0.9}


def plot_race(race: ForecastRace, score: str = "rmse", *, variables: Names = None) -> Figure:
    """Plot one of a race's scores by horizon, with a panel for each variable and a line for each model.

    Parameters
    ----------
    race : ForecastRace
        The result of `zoo.rolling_forecast` or `zoo.load_race`.
    score : str, default "rmse"
        A column of `race.scores()`, such as "relative_rmse", "bias", "log_score", "crps" or "coverage".
    variables : str or list of str, default None
        The variables to show. By default, all.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
    >>> models = {"VAR": lambda window: zoo.var(window, lags=2)}
    >>> race = zoo.rolling_forecast(models, data, "1995Q4", horizon=2, draws=200, random_seed=1, progressbar=False)
    >>> figure = zoo.plot_race(race, "log_score", variables="inflation")
    >>> figure.axes[0].get_title()
    'inflation'
    """
    if not isinstance(race, ForecastRace):
        raise ModelError(f"This plot takes the result of zoo.rolling_forecast, not a {type(race).__name__}.")
    table = race.table(score)
    style.require_result(race.results["actual"], "rolling_forecast", needs="origin")
    names = style.select(race.results["actual"], variable=variables)["variable"].values
    origins = race.results["origin"].values
    title = f"{_TITLES.get(score, score)}\nOrigins {origins[0]} to {origins[-1]}"

    figure, axes = style.wrapped_panels(len(names), title, columns=3)
    for axis, name in zip(axes, names, strict=True):
        by_horizon = table.loc[name]
        for model, color in zip(table.columns, style.colours_of(table.columns), strict=True):
            look = {"color": style.GREY, "linestyle": "--"} if model == NO_CHANGE else {"color": color}
            axis.plot(by_horizon[model], marker="o", markersize=3, label=style.plain(model), **look)
        if score in _TARGETS:
            axis.axhline(_TARGETS[score], color="black", linewidth=0.7)
        axis.set(xticks=by_horizon.index, xlabel="Periods ahead")
        axis.set_title(style.plain(name), fontsize=10)
    style.legend_below(figure)
    return figure
