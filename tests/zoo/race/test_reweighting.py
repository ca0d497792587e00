"""A race that carries its draws forward by importance sampling, against quadrature."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests import autoregression
from tests.autoregression import RHO, SIGMA
from tests.monte_carlo import assert_close, limit
from tests.seeds import seed
from zoo.bridge import points_of
from zoo.diagnostics import Convergence
from zoo.race.windows import Plan, forecast_window
from zoo.samplers import Anchor, Effort

# The first origin is row 10. Row 11 moves the posterior, row 12 is forecast from there, and row 13 is a surprise.
DATA = pd.DataFrame({"x": [*autoregression.VALUES, 3.6, -30]}, pd.period_range("1990Q1", periods=14, freq="Q"))
DRAWS = 600


def race_from(row, draws):
    options = {"horizon": 1, "draws": draws, "tune": 200, "reweight": True, "random_seed": seed(1)}
    return zoo.rolling_forecast({"ar": autoregression.model}, DATA, *DATA.index[row : row + 2], **options)


def test_reweighted_forecasts_are_those_of_the_new_posterior():
    race = race_from(10, DRAWS)
    assert race.windows["refitted"].tolist() == [True, False]
    old, new = autoregression.posterior(DATA[:11]), autoregression.posterior(DATA[:12])
    ours, (last, truth) = race.results.sel(model="ar").isel(origin=1).squeeze(), DATA["x"].iloc[11:13]
    predictive = stats.norm(RHO * last, SIGMA)
    # Each estimate, with what it averages over the posterior and the variance that simulating a path adds.
    for estimate, terms, noise in [
        (ours["forecast"], predictive.mean(), 0),
        (np.exp(ours["log_score"]), predictive.pdf(truth), 0),
        (ours["pit"], predictive.cdf(truth), 0),
        (ours["paths"].mean(), predictive.mean(), SIGMA**2 / (2 * DRAWS)),
    ]:
        ratios = new / (old + 1e-300)
        se = np.sqrt(new @ (ratios * ((terms - new @ terms) ** 2 / race.windows["ess"].iloc[0] + 2 * noise)))
        assert_close(estimate, new @ terms, se)
        assert abs(old @ terms - new @ terms) > limit() * se  # equal weights would fail


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_a_surprise_forces_a_refit():
    assert race_from(12, 200).windows["refitted"].tolist() == [True, True]


def test_a_fit_is_carried_past_a_window_that_only_reweighted_it():
    calm = pd.DataFrame({"x": [*autoregression.VALUES, 2.5, 2, 1.5]}, pd.period_range("1990Q1", periods=15, freq="Q"))
    options = {"horizon": 1, "draws": 300, "tune": 200, "reweight": True, "random_seed": seed(1)}
    race = zoo.rolling_forecast({"ar": autoregression.model}, calm, "1992Q4", **options)
    # Only a window that was handed a fit has a Pareto's k, whether or not it then used that fit.
    assert race.windows["pareto_k"].notna().tolist() == [False, True, True]


def window_after(log_ratios, r_hat=1.0):
    """The record of a window whose anchor's draws have these log weights."""
    model, count = autoregression.model(), len(log_ratios)
    draws = {"rho": np.linspace(0.3, 0.9, count), "sigma": np.ones(count)}
    here = [zoo.log_prior(model, x) + zoo.log_likelihood(model, x) for x in points_of(draws)]
    anchor = Anchor(draws, here - log_ratios, Convergence(r_hat, count, 0))
    plan = Plan(1, Effort(10, 20, 1), reweight=True)
    return forecast_window(cloudpickle.dumps(autoregression.model), autoregression.DATA, plan, anchor, seed(1)).record


QUANTILES = (np.arange(200) + 0.5) / 200


def test_mild_weights_are_used_and_their_cost_is_reported():
    record, weights = window_after(np.log(QUANTILES)), QUANTILES / QUANTILES.sum()
    assert not record["refitted"]
    assert record["pareto_k"] < 0
    assert record["ess"] == pytest.approx(1 / (weights @ weights), rel=0.02)


@pytest.mark.parametrize(
    ("weights", "r_hat", "k_is_high"),
    [
        pytest.param(1 + 0.001 * QUANTILES**-1.5, 1.0, True, id="a heavy tail"),
        pytest.param(np.where(QUANTILES < 0.25, 1 + QUANTILES, 1e-6), 1.0, False, id="few draws matter"),
        pytest.param(QUANTILES, 1.2, False, id="the last fit did not converge"),
    ],
)
def test_doubtful_weights_force_a_refit(weights, r_hat, k_is_high):
    record = window_after(np.log(weights), r_hat)
    assert record["refitted"]
    assert (record["pareto_k"] > 0.7) == k_is_high
