"""What each plot draws, and against what, for results that are made by hand."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import zoo
from tests.reference import FIXTURES
from zoo.plots import plot_one_step
from zoo.race import WeightGrid


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def array(values, **coords):
    return xr.DataArray(np.asarray(values, float), coords=coords, dims=list(coords))


def lines(axis):
    return {line.get_label(): line for line in axis.lines}


def edges(band, at):
    """The bottom and the top of a filled band at one place on the horizontal axis."""
    (path,) = band.get_paths()
    heights = path.vertices[path.vertices[:, 0] == at, 1]
    return [heights.min(), heights.max()]


def bars(axis):
    """By label, the bottom and the top of each bar."""
    return {
        stack.get_label(): [[bar.get_y(), bar.get_y() + bar.get_height()] for bar in stack] for stack in axis.containers
    }


def test_each_response_is_in_its_variable_s_row_and_its_shock_s_column():
    responses = array([[[1, 2], [3, 4]], [[5, 6], [7, 8]]], horizon=[0, 1], variable=["y", "p"], shock=["e", "u"])
    axes = zoo.plot_irf(responses).axes
    assert [list(lines(axis)["response"].get_ydata()) for axis in axes] == [[1, 5], [2, 6], [3, 7], [4, 8]]
    assert [axis.get_title() for axis in axes] == ["e", "u", "", ""]
    assert [axis.get_ylabel() for axis in axes] == ["y", "", "p", ""]


def test_fan_chart_has_its_history_its_median_and_equal_tailed_bands():
    # The draws are the squares of 0 to 100, so the quantile at k% is k².
    squares = np.arange(101.0) ** 2
    forecast = array(squares[:, None, None] * [[1], [2]], draw=range(101), time=[5, 6], variable=["y"])
    data = pd.DataFrame({"y": [10.0, 11, 12, 13, 14, 15]})
    figure = zoo.plot_forecast(forecast, data, history=3, probs=(0.5, 0.9))
    (axis,) = figure.axes

    assert_allclose(lines(axis)["Data"].get_xydata(), [[2, 12], [3, 13], [4, 14], [5, 15]])
    assert_allclose(lines(axis)["Forecast"].get_xydata(), [[4, 14], [5, 50**2], [6, 2 * 50**2]])
    assert_allclose([edges(band, at=5) for band in axis.collections], [[25**2, 75**2], [5**2, 95**2]])
    assert figure.get_suptitle() == "Forecast: median with 50% and 90% bands"
    figure.savefig(io.BytesIO(), dpi=30)


def test_one_step_bands_hold_90_percent_of_a_normal_forecast():
    values = {"actual": 4, "mean": 3, "sd": 2, "error": 0.5}
    fit = xr.Dataset({name: array([[value]] * 2, time=[0, 1], variable=["y"]) for name, value in values.items()})
    level, error = plot_one_step(fit).axes
    assert_allclose(edges(level.collections[0], at=0), zoo.Normal(3, 2).quantile([0.05, 0.95]), atol=1e-3)
    assert [lines(level)[label].get_ydata()[0] for label in ("Data", "Forecast")] == [4, 3]
    assert_allclose([error.patches[0].get_y(), error.lines[0].get_ydata()[0]], [-1.645, 0.5])


def test_counterfactual_starts_its_history_before_the_paths_part():
    actual = array([[1], [2], [3], [4], [5]], time=range(5), variable=["y"])
    other = actual.copy(data=[[1], [2], [3], [7], [9]])
    replay = xr.Dataset({"actual": actual, "counterfactual": other, "difference": other - actual})
    drawn = lines(zoo.plot_counterfactual(replay, history=2).axes[0])
    assert_allclose(drawn["Actual"].get_xydata(), [[1, 2], [2, 3], [3, 4], [4, 5]])
    assert_allclose(drawn["Counterfactual"].get_ydata(), [2, 3, 7, 9])


def test_variance_shares_stand_on_one_another():
    shares = array([[[0.2, 0.8]], [[0.6, 0.4]]], horizon=[0, 4], variable=["y"], shock=["e", "u"])
    drawn = bars(zoo.plot_fevd(shares).axes[0])
    assert_allclose(drawn["e"], [[0, 0.2], [0, 0.6]])
    assert_allclose(drawn["u"], [[0.2, 1], [0.6, 1]])


def test_contributions_stack_away_from_zero_by_their_sign():
    components = ["a", "b", "c", "d", "steady state"]
    parts = array([[[1, -2, 3, -4, 100]]], time=[0], variable=["y"], component=components)
    (axis,) = zoo.plot_shock_decomposition(parts).axes
    assert bars(axis) == {"a": [[0, 1]], "b": [[0, -2]], "c": [[1, 4]], "d": [[-2, -6]]}
    assert_allclose(lines(axis)["Total"].get_ydata(), [-2])


def test_weights_are_drawn_as_shares_with_two_standard_errors():
    index = pd.MultiIndex.from_product([[2], [0.25, 3, np.inf]], names=["lags", "weight"])
    table = pd.DataFrame({"log_evidence": [-12, -10, -15], "se": [0.5, 1, 0]}, index)
    (axis,) = zoo.plot_weight_grid(WeightGrid(table, {})).axes
    (error_bars,) = axis.collections
    assert_allclose(error_bars.get_segments(), [[[0.2, -13], [0.2, -11]], [[0.75, -12], [0.75, -8]], [[1, -15]] * 2])
    assert_allclose(lines(axis)["Best"].get_xydata(), [[0.75, -10]])
    assert [label.get_text() for label in axis.get_xticklabels()] == ["0.25", "3", "∞"]


def test_each_panel_of_a_race_has_its_own_variable_s_score():
    race = zoo.load_race(FIXTURES / "format_1/race")
    for axis in zoo.plot_race(race).axes:
        for model, line in lines(axis).items():
            errors = race.results["error"].sel(model=model, variable=axis.get_title())
            assert_allclose(line.get_ydata(), np.sqrt((errors**2).mean("origin")))
