import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR

import zoo
from tests import autoregression
from tests.monte_carlo import assert_close
from tests.seeds import seed

DATA, PANEL = zoo.datasets.us_small("1960Q1", "1998Q1"), zoo.datasets.us_panel()
QUICK = {"horizon": 2, "draws": 30, "tune": 100, "random_seed": seed(1)}
# Two free parameters are quick to compile and to sample, and nothing here depends on their number.
FIXED = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors if name not in ("kappa", "rho_r")}
pytestmark = pytest.mark.filterwarnings("ignore:R-hat exceeds")


def dsge_favar(panel):
    return functools.partial(zoo.dsge_var, zoo.small_nk, lags=1, weight=0.3, factors=panel, fixed=FIXED)


def autoregression_of_inflation(panel):
    """It too is sampled by NUTS from the last window's draws, but it compiles in a moment."""
    inflation = zoo.Variable("inflation")
    law = inflation == autoregression.rho * inflation(-1) + autoregression.sigma * zoo.Shock("e")
    return functools.partial(zoo.dsge, zoo.Economy([law], [inflation]), presample=1)


class Race(NamedTuple):
    result: zoo.ForecastRace
    folder: Path
    # From a panel to the race's models.
    models: Callable


@pytest.fixture(
    scope="module", params=[autoregression_of_inflation, pytest.param(dsge_favar, marks=pytest.mark.thorough)]
)
def race(request, tmp_path_factory):
    def models(panel=PANEL):
        return {"favar": lambda d: zoo.favar(d, panel, lags=1), "structural": request.param(panel)}

    folder = tmp_path_factory.mktemp("race")
    return Race(zoo.rolling_forecast(models(), DATA, "1997Q2", folder=folder, **QUICK), folder, models)


def test_no_forecast_changes_when_later_data_do(race):
    data, panel = DATA.copy(), PANEL.copy()
    data.loc["1997Q4":] += 1
    panel.loc["1997Q4":] *= -3
    before = race.result.results
    after = zoo.rolling_forecast(race.models(panel), data, "1997Q2", **QUICK).results
    xr.testing.assert_identical(*(x[["forecast", "paths"]].sel(origin=["1997Q2", "1997Q3"]) for x in (before, after)))
    assert (before["forecast"] != after["forecast"]).sel(origin="1997Q4").all()
    assert before["forecast"].sel(variable="inflation").notnull().all()


def test_killed_race_resumes_to_the_same_results_and_refuses_others(race, tmp_path):
    whole, folder, models = race
    for path in folder.iterdir():
        if not path.name.endswith("002.nc"):
            (tmp_path / path.name).write_bytes(path.read_bytes())
    kept = (tmp_path / "window-1-001.nc").stat().st_mtime_ns
    assert zoo.load_race(tmp_path).failures["origin"].tolist() == ["1997Q4"] * 3
    resumed = zoo.rolling_forecast(models(), DATA, "1997Q2", folder=tmp_path, **QUICK | {"random_seed": None})
    xr.testing.assert_identical(resumed.results, whole.results)
    assert (tmp_path / "window-1-001.nc").stat().st_mtime_ns == kept
    others = {"data": (models(), DATA + 0.1, {}), "run settings": (models(), DATA, {"draws": 40})}
    others |= {"model settings": (models(PANEL**2), DATA, {}), "seed": (models(), DATA, {"random_seed": seed(2)})}
    for cause, (builders, data, change) in others.items():
        with pytest.raises(zoo.DataError, match=f"other {cause}"):
            zoo.rolling_forecast(builders, data, "1997Q2", folder=tmp_path, **QUICK | change)


def test_one_failed_window_of_five_loses_nothing_else():
    def fragile(data):
        return zoo.var(data, lags=90 if str(data.index[-1]) == "1997Q2" else 1)

    with pytest.warns(zoo.ReliabilityWarning, match="1 windows failed"):
        race = zoo.rolling_forecast({"var": fragile}, DATA, "1996Q4", **QUICK)
    assert race.failures[["model", "origin"]].to_numpy().tolist() == [["var", "1997Q2"]]
    scores = race.scores().loc["inflation", 1, "var"]
    assert scores["forecasts"] == 4
    # The benchmark too is scored without the forecast for 1997Q3.
    changes = DATA["inflation"].diff()["1997Q1":].drop(pd.Period("1997Q3"))
    assert scores["relative_rmse"] == pytest.approx(scores["rmse"] / np.sqrt((changes**2).mean()))


def test_scores_match_the_exact_student_predictive_on_a_rolling_window():
    race = zoo.rolling_forecast(
        {"var": lambda d: zoo.var(d, lags=1)}, DATA, "1997Q4", window=60, horizon=1, draws=3000, random_seed=seed(1)
    )
    rows, truth = DATA.to_numpy()[-61:-1], DATA.to_numpy()[-1]
    fit, x, last = VAR(rows).fit(1), np.c_[np.ones(59), rows[:-1]], np.r_[1, rows[-1]]
    squares, leverage = 55 * np.diag(fit.sigma_u), last @ np.linalg.solve(x.T @ x, last)
    exact = stats.t(53, last @ fit.params, np.sqrt(squares / 53 * (1 + leverage)))
    ours, grid = race.results.sel(model="var").squeeze(), np.linspace(-15, 25, 40_001)[:, None]
    crps = 1e-3 * ((exact.cdf(grid) - (grid > truth)) ** 2).sum(axis=0)

    # As many draws from the exact posterior show how much the terms of each average vary.
    rng = np.random.default_rng(seed(2))
    sds = np.sqrt(squares / rng.chisquare(53, (6000, 3)))
    given = stats.norm(rng.normal(exact.mean(), sds * np.sqrt(leverage)), sds)
    paths = given.rvs(random_state=rng)
    for estimate, expected, terms in [
        (ours["forecast"], exact.mean(), given.mean()),
        (np.exp(ours["log_score"]), exact.pdf(truth), given.pdf(truth)),
        (ours["pit"], exact.cdf(truth), given.cdf(truth)),
        (ours["crps"], crps, np.abs(paths - truth) - np.abs(paths - paths[::-1])),
    ]:
        assert_close(estimate, expected, terms.std(axis=0) / np.sqrt(6000))
    np.testing.assert_allclose(race.table()["no change"], np.abs(truth - rows[-1]))


def test_two_steps_ahead_the_scores_are_those_of_the_paths():
    race = zoo.rolling_forecast(
        {"var": lambda d: zoo.var(d, lags=1)}, DATA, "1997Q3", "1997Q3", **QUICK | {"draws": 1000}
    )
    for model in ("var", "no change"):
        ours = race.results.sel(model=model, horizon=2).squeeze()
        np.testing.assert_allclose(ours["actual"], DATA.loc["1998Q1"])
        # Far from the centre, the chance of a lower path shows whether the predictive sd is right.
        pit = ours["pit"]
        assert_close((ours["paths"] < ours["actual"]).mean("draw"), pit, np.sqrt(pit * (1 - pit) / 2000))


def test_scores_follow_their_definitions():
    race = zoo.rolling_forecast({"var": lambda d: zoo.var(d, lags=1)}, DATA, "1996Q1", **QUICK)
    ours = race.results.sel(model="no change", variable="inflation", horizon=2).dropna("origin", subset=["error"])
    changes, scores = DATA["inflation"].diff(2)["1996Q3":], race.scores(coverage=0.5).loc["inflation", 2]
    assert scores.loc["no change"].to_dict() == pytest.approx(
        {
            "rmse": np.sqrt((changes**2).mean()),
            "relative_rmse": 1,
            "bias": -changes.mean(),
            "log_score": float(ours["log_score"].mean()),
            "crps": float(ours["crps"].mean()),
            "coverage": ours["pit"].to_series().between(0.25, 0.75).mean(),
            "forecasts": len(changes),
        }
    )
    assert scores.loc["var", "relative_rmse"] == pytest.approx(scores["rmse"]["var"] / scores["rmse"]["no change"])


def test_factors_from_the_whole_sample_warn():
    with pytest.warns(zoo.ReliabilityWarning, match="know the future"):
        zoo.rolling_forecast(
            {"favar": functools.partial(zoo.favar, factors=zoo.extract_factors(PANEL), lags=1)}, DATA, "1997Q4", **QUICK
        )


@pytest.mark.thorough
@pytest.mark.parametrize("horizon", [1, 4])
def test_diebold_mariano_has_its_nominal_size(horizon):
    errors = signal.lfilter(np.ones(horizon), [1], np.random.default_rng(seed(1)).normal(size=(1500, 2, 403)))[..., 3:]
    rejections = [zoo.diebold_mariano(*pair, horizon=horizon, correction=True)["p_value"] < 0.05 for pair in errors]
    assert_close(np.mean(rejections), 0.05, np.sqrt(0.05 * 0.95 / len(errors)))


@pytest.mark.parametrize("horizon", [1, 4])
def test_diebold_mariano_is_a_t_test_with_a_flat_window(horizon):
    first, second = DATA["inflation"].diff()[1:], DATA["interest_rate"].diff()[1:]
    losses, count = (first**2 - second**2).to_numpy(), len(first)
    window = {"maxlags": horizon - 1, "kernel": "uniform", "use_correction": False}
    fit = OLS(losses, np.ones(count)).fit(cov_type="HAC", cov_kwds=window)
    assert zoo.diebold_mariano(first, second, horizon=horizon).tolist() == pytest.approx([*fit.tvalues, *fit.pvalues])
    corrected = fit.tvalues[0] * np.sqrt((count - horizon) * (count - horizon + 1)) / count
    assert zoo.diebold_mariano(first, second, horizon=horizon, correction=True).tolist() == pytest.approx(
        [corrected, 2 * stats.t(count - 1).sf(abs(corrected))]
    )


def test_race_tables_and_plot(race):
    assert len(zoo.diebold_mariano(race.result)) == 3 * 2 * 3
    assert [line.get_label() for line in zoo.plot_race(race.result).axes[0].lines] == [
        "favar",
        "structural",
        "no change",
    ]


def die_once(marker, parent, builder, data):
    if os.getpid() != parent and str(data.index[-1]) == "1997Q3" and not Path(marker).exists():
        Path(marker).touch()
        os._exit(1)
    return builder(data)


@pytest.mark.slow
def test_dask_cluster_with_a_killed_worker_gives_the_serial_results(race, tmp_path):
    distributed = pytest.importorskip("distributed")
    builders = race.models()
    builders["structural"] = functools.partial(die_once, tmp_path / "killed", os.getpid(), builders["structural"])
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        spread = zoo.rolling_forecast(builders, DATA, "1997Q2", executor=client.get_executor(), **QUICK)
    assert (tmp_path / "killed").exists()
    xr.testing.assert_identical(spread.results, race.result.results)


def test_model_that_transforms_the_data_is_refused():
    with pytest.raises(zoo.ModelError, match="transforms the column"):
        zoo.rolling_forecast({"var": lambda d: zoo.var(d - d.mean())}, DATA, "1997Q4", **QUICK)


def test_centred_columns_are_centred_in_each_window_and_forecast_in_the_data_s_units():
    means = []

    def builder(window):
        assert abs(window["inflation"].mean()) < 1e-12 < abs(window["interest_rate"].mean())
        return zoo.bvar(window, lags=1)

    for shift in (0, 50):
        data = DATA.assign(inflation=DATA["inflation"] + shift)
        race = zoo.rolling_forecast({"bvar": builder}, data, "1997Q1", window=60, centre="inflation", **QUICK)
        assert race.failures.empty
        means.append(race.results[["forecast", "paths"]].sel(variable="inflation") - shift)
    xr.testing.assert_allclose(*means, atol=1e-6)
    with pytest.raises(zoo.ModelError, match="`centre` names 'hours'"):
        zoo.rolling_forecast({"bvar": builder}, DATA, "1997Q1", centre=["hours"], **QUICK)
