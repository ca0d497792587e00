"""Plots of the results of real models. `test_drawn_values.py` checks what they draw on numbers made by hand."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import zoo
from tests.seeds import seed


@pytest.fixture(autouse=True, params=["built", pytest.param("rendered", marks=pytest.mark.thorough)])
def figures(request):
    yield
    if request.param == "rendered":
        for number in plt.get_fignums():
            plt.figure(number).savefig(io.BytesIO(), dpi=30)
    plt.close("all")


@pytest.fixture(scope="module")
def draws():
    """Points near the small model's calibration. A plot does not need them to be a posterior."""
    rng = np.random.default_rng(seed(1))
    posterior = xr.Dataset(coords={"chain": range(2), "draw": range(20)})
    for name in zoo.small_nk.priors:
        posterior[name] = ("chain", "draw"), zoo.small_nk.parameters[name] * rng.uniform(0.98, 1.02, (2, 20))
    return xr.DataTree.from_dict({"posterior": posterior})


@pytest.fixture(scope="module")
def fit(draws, us):
    return draws, zoo.dsge(zoo.small_nk, us, presample=4)


def test_response_grid_draws_the_median_of_each_source(draws, us):
    model = zoo.dsge_var(zoo.small_nk, us, lags=3, weight=0.2, presample=4)
    responses = zoo.irf(draws, model, draws=40, cumulative="levels")
    figure = zoo.plot_irf(responses, shocks="e_r")
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    np.testing.assert_allclose(lines["DSGE"], responses["dsge"][..., 0, 0].median(["chain", "draw"]))
    assert "DSGE-VAR" in lines
    assert figure.axes[0].get_ylabel() == "Output growth\n%, cumulated"
    assert len(zoo.plot_irf(zoo.small_nk.solve().irf(5), variables=["x", "r"]).axes) == 6


def test_fan_chart_opens_from_the_last_observation(fit, us):
    data, median = zoo.plot_forecast(zoo.forecast(*fit, draws=40), us).axes[1].lines
    assert median.get_ydata()[0] == data.get_ydata()[-1] == us["inflation"].iloc[-1]


def test_stacks_add_up(fit, us):
    bars = zoo.plot_fevd(zoo.fevd(*fit, 2, draws=10)).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(3)
    parts = zoo.shock_decomposition(*fit, draws=4).isel(time=slice(-12, None))
    (total,) = zoo.plot_shock_decomposition(parts, variables="inflation").axes[0].lines
    np.testing.assert_allclose(np.diff(total.get_ydata()), us["inflation"].diff()[-11:], atol=1e-8)


def test_panels_have_titles(fit):
    assert [x.get_title() for x in zoo.plot_smooth(zoo.smooth(*fit, draws=4)).axes] == [
        "Monetary shock",
        "Spending shock",
        "Technology shock",
    ]


def test_prior_and_posterior_each_cover_their_own_range(fit):
    axes = zoo.plot_prior_posterior(*fit, var_names=["tau", "kappa"]).axes
    assert [axis.get_title() for axis in axes] == ["tau", "kappa"]
    prior, posterior = axes[0].lines
    tau = fit[0]["posterior"]["tau"]
    np.testing.assert_allclose(
        prior.get_xdata()[[0, -1]], zoo.small_nk.priors["tau"].quantile([0.002, 0.998]), rtol=0.01
    )
    np.testing.assert_allclose(posterior.get_xdata()[[0, -1]], [tau.min(), tau.max()], rtol=0.01)


def test_wrong_input_is_named(fit):
    with pytest.raises(zoo.ModelError, match=r"result of zoo\.irf"):
        zoo.plot_irf(fit[0])
    with pytest.raises(zoo.ModelError, match="no shock 'e_x'"):
        zoo.plot_irf(zoo.small_nk.solve().irf(), shocks="e_x")


def test_responses_of_different_economies_go_side_by_side(fit):
    entry = zoo.small_nk.solve().irf(4)
    without_units = zoo.Economy(zoo.small_nk.equations).solve().irf(6)
    figure = zoo.plot_irf({"own": without_units, "entry": entry}, variables="interest_rate", shocks="e_r")
    assert figure.axes[0].get_ylabel() == "Interest rate\n% a year"
    np.testing.assert_allclose(*(line.get_ydata()[:5] for line in figure.axes[0].lines[1:]))
    mixed = {str(x): zoo.irf(*fit, draws=2, cumulative=x)["dsge"] for x in (True, False)}
    with pytest.raises(zoo.ModelError, match="same `cumulative`"):
        zoo.plot_irf(mixed)


def test_impossible_probs_are_refused_even_with_no_band_to_draw():
    with pytest.raises(zoo.ModelError, match="probabilities"):
        zoo.plot_irf(zoo.small_nk.solve().irf(2), probs=[90])
