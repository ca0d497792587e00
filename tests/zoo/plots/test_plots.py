import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import zoo


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), dpi=30)
    plt.close("all")


def test_response_grid_draws_the_median_of_each_source(dsge_var_fit):
    responses = zoo.irf(*dsge_var_fit, draws=40, cumulative="levels")
    figure = zoo.plot_irf(responses, shocks="e_r")
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    np.testing.assert_allclose(lines["DSGE"], responses["dsge"][..., 0, 0].median(["chain", "draw"]))
    assert "DSGE-VAR" in lines
    assert figure.axes[0].get_ylabel() == "Output growth\n%, cumulated"
    assert len(zoo.plot_irf(zoo.small_nk.solve().irf(5), variables=["x", "r"]).axes) == 6


def test_fan_chart_opens_from_the_last_observation(dsge_fit, us):
    data, median = zoo.plot_forecast(zoo.forecast(*dsge_fit, draws=40), us).axes[1].lines
    assert median.get_ydata()[0] == data.get_ydata()[-1] == us["inflation"].iloc[-1]


def test_stacks_add_up(dsge_fit, us):
    bars = zoo.plot_fevd(zoo.fevd(*dsge_fit, 2, draws=10)).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(3)
    total = (
        zoo.plot_shock_decomposition(zoo.shock_decomposition(*dsge_fit, draws=4), variables="inflation")
        .axes[0]
        .lines[0]
    )
    np.testing.assert_allclose(np.diff(total.get_ydata()), us["inflation"].diff()[1:], atol=1e-8)


def test_panels_have_titles(dsge_fit):
    assert [x.get_title() for x in zoo.plot_smooth(zoo.smooth(*dsge_fit, draws=4)).axes] == [
        "Monetary shock",
        "Spending shock",
        "Technology shock",
    ]
    assert [x.get_title() for x in zoo.plot_prior_posterior(*dsge_fit, var_names=["tau", "kappa"]).axes] == [
        "tau",
        "kappa",
    ]


def test_wrong_input_is_named(dsge_fit):
    with pytest.raises(zoo.ModelError, match=r"result of zoo\.irf"):
        zoo.plot_irf(dsge_fit[0])
    with pytest.raises(zoo.ModelError, match="no shock 'e_x'"):
        zoo.plot_irf(zoo.small_nk.solve().irf(), shocks="e_x")


def test_responses_of_different_economies_go_side_by_side(dsge_fit):
    entry = zoo.small_nk.solve().irf(4)
    without_units = zoo.Economy(zoo.small_nk.equations).solve().irf(6)
    figure = zoo.plot_irf({"own": without_units, "entry": entry}, variables="interest_rate", shocks="e_r")
    assert figure.axes[0].get_ylabel() == "Interest rate\n% a year"
    np.testing.assert_allclose(*(line.get_ydata()[:5] for line in figure.axes[0].lines[1:]))
    mixed = {str(x): zoo.irf(*dsge_fit, draws=2, cumulative=x)["dsge"] for x in (True, False)}
    with pytest.raises(zoo.ModelError, match="same `cumulative`"):
        zoo.plot_irf(mixed)


def test_impossible_probs_are_refused_even_with_no_band_to_draw():
    with pytest.raises(zoo.ModelError, match="probabilities"):
        zoo.plot_irf(zoo.small_nk.solve().irf(2), probs=[90])
