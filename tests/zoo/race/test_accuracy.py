"""Clark and West's test. Diebold and Mariano's is in test_race.py."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import stats

import zoo
from tests.monte_carlo import FALSE_ALARM
from tests.seeds import seed
from zoo.cli.race import significant_wins


@pytest.mark.parametrize("horizon", [1, 3])
def test_statistic_is_the_t_ratio_of_the_adjusted_losses(horizon):
    actual, small, large = np.random.default_rng(seed(1)).normal(size=(3, 200))
    adjusted = (actual - small) ** 2 - ((actual - large) ** 2 - (small - large) ** 2)
    options = {"maxlags": horizon - 1, "kernel": "uniform", "use_correction": False}
    t = sm.OLS(adjusted, np.ones(200)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    result = zoo.clark_west(actual - small, actual - large, horizon=horizon)
    assert result.tolist() == pytest.approx([t, stats.norm.sf(t)], rel=1e-9, abs=1e-300)


def test_it_keeps_its_size_where_diebold_mariano_finds_for_the_smaller_model():
    """A forecast of zero is right, and its rival is the mean of the last 20 values."""
    count, p_values, against = 400, [], 0
    for values in np.random.default_rng(seed(1)).normal(size=(count, 220)):
        errors = values[20:], values[20:] - np.convolve(values, np.ones(20) / 20, "valid")[:-1]
        p_values.append(zoo.clark_west(*errors)["p_value"])
        against += zoo.diebold_mariano(*errors)["statistic"] < -1.645
    assert (np.array(p_values) < 0.05).sum() <= stats.binom(count, 0.05).isf(FALSE_ALARM)
    assert 0.4 < np.mean(p_values) < 0.7
    assert against > 0.25 * count


def test_a_race_gives_the_test_of_each_named_pair(us):
    race = zoo.rolling_forecast({"VAR": zoo.var}, us, "1994Q1", horizon=2, draws=10, random_seed=seed(1))
    errors = race.results["error"].sel(variable="inflation", horizon=2)
    expected = zoo.clark_west(errors.sel(model="no change"), errors.sel(model="VAR"), horizon=2)
    table = zoo.clark_west(race, [("no change", "VAR")])
    np.testing.assert_array_equal(table.loc["inflation", 2, "no change", "VAR"], expected)
    for pairs, message in {("no change", "VAR"): "list of pairs", (("VAR", "FAVAR"),): "no such model"}.items():
        with pytest.raises(zoo.ModelError, match=message):
            zoo.clark_west(race, pairs)


def test_the_better_of_a_pair_has_the_smaller_errors_and_wins_in_its_own_row():
    noise = np.random.default_rng(seed(1)).normal(size=(2, 200))
    # The last two have the same squares, in another order.
    errors = np.array([10 * noise[0], noise[1], noise[1, ::-1]])[:, :, None, None]
    names = ["poor", "good", "as good"]
    coords = {"model": names, "origin": range(200), "horizon": [1], "variable": ["y"]}
    race = zoo.ForecastRace(xr.Dataset({"error": (list(coords), errors)}, coords), pd.DataFrame())
    tests = zoo.diebold_mariano(race)
    assert tests["better"].tolist()[:2] == ["good", "as good"]
    assert significant_wins(tests, names).to_numpy().tolist() == [[0, 0, 0], [1, 0, 0], [1, 0, 0]]


def test_no_more_errors_than_twice_the_horizon_give_no_test():
    first, second = np.arange(1.0, 6.0), np.zeros(5)
    assert zoo.diebold_mariano(first[:4], second[:4], horizon=2).isna().all()
    assert zoo.diebold_mariano(first, second, horizon=2).notna().all()


@pytest.mark.parametrize("test", [zoo.clark_west, zoo.diebold_mariano])
def test_errors_of_other_dates_are_refused(us, test):
    with pytest.raises(zoo.DataError, match="different dates"):
        test(us["inflation"][1:], us["inflation"][:-1])
