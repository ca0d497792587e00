"""A newcomer's slips are refused with their remedy, or warned of, or simply understood."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests import autoregression
from tests.seeds import seed

nk = zoo.small_nk
(x,) = zoo.variables("x")
PLOTS = ["irf", "fevd", "smooth", "shock_decomposition", "forecast"]


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def dsge_fit(us):
    """No slip needs a true posterior, so these draws merely lie near the defaults."""
    rng = np.random.default_rng(seed())
    draws = {name: nk.parameters[name] * rng.uniform(0.99, 1.01, (2, 50)) for name in nk.priors}
    return az.from_dict({"posterior": draws}), zoo.dsge(nk, us, presample=4)


def with_prior(us, prior):
    return zoo.dsge(nk, us, priors={"kappa": prior})


def with_trends(**declared):
    return zoo.Economy([x == zoo.Shock("e")], [x], **declared)


def in_single_precision(us):
    with pytensor.config.change_flags(floatX="float32"):
        zoo.dsge(nk, us)


@pytest.mark.parametrize("made_by", PLOTS)
def test_each_plot_refuses_the_results_of_the_others(made_by, dsge_fit):
    result = getattr(zoo, made_by)(*dsge_fit, draws=2)
    for other in set(PLOTS) - {made_by}:
        with pytest.raises(zoo.ModelError, match=rf"given that of zoo\.{made_by}"):
            getattr(zoo, f"plot_{other}")(result)


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda us, fit: zoo.dsge(nk, us, fixed=["rho_g"]), "must map names"),
        (lambda us, fit: zoo.svarma(nk, us, reference=[1]), "must map names"),
        (lambda us, fit: nk.solve([1, 2]), "must map names"),
        (lambda us, fit: with_prior(us, pm.HalfFlat.dist()), "proper prior"),
        (lambda us, fit: with_prior(us, pm.Gamma.dist(mu=pm.Gamma.dist(3, 10), sigma=0.05)), "arguments as numbers"),
        (lambda us, fit: with_prior(us, pm.Poisson.dist(1)), "continuous"),
        (lambda us, fit: with_trends(trends={"x": x - 0.5}), "constant part"),
        (lambda us, fit: with_trends(error_corrections={"x": 2 * (x + 1)}), "constant part"),
        (lambda us, fit: in_single_precision(us), "floatX=float64"),
        (lambda us, fit: x[-1], r"write x\(-1\)"),
        (lambda us, fit: x ^ 2, r"\*\*"),
        (lambda us, fit: zoo.bvar(us, levels=True), "lists the columns"),
        (lambda us, fit: zoo.weight_grid(nk, us, 0.001), "below its bound"),
        (lambda us, fit: zoo.extract_factors(us, zoo.datasets.us_panel()), r"\(panel, data\)"),
        (lambda us, fit: zoo.irf(*fit[::-1]), r"\(idata, model\)"),
        (lambda us, fit: zoo.log_evidence(*fit[::-1]), r"\(idata, model\)"),
        (lambda us, fit: zoo.irf(*fit, cumulative="level"), "'levels'"),
        (lambda us, fit: zoo.summary(*fit, var_names=["psi1"]), "'psi_1'"),
        (lambda us, fit: zoo.geweke(fit[0], var_names="psi1"), "'psi_1'"),
        (lambda us, fit: zoo.match_responses(nk, zoo.fevd(*fit, draws=4)["dsge"]), r"zoo\.irf"),
        (lambda us, fit: zoo.plot_irf({"one": zoo.irf(*fit, draws=2)}), "Pick a source"),
        (lambda us, fit: zoo.plot_smooth(zoo.smooth(*fit, draws=2)["states"]), "whole result"),
        (lambda us, fit: zoo.plot_forecast(zoo.forecast(*fit, draws=2), us.to_numpy()), "DataFrame"),
        (lambda us, fit: zoo.rolling_forecast({"var": zoo.var}, us, "2030Q1"), "first origin"),
    ],
)
def test_error_gives_the_remedy(slip, remedy, us, dsge_fit):
    with pytest.raises(zoo.ZooError, match=remedy):
        slip(us, dsge_fit)


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda us: us.assign(inflation=1.0), "'inflation' never changes"),
        (lambda us: us.assign(inflation=us["output_growth"]), "are the same"),
        (lambda us: us.set_axis(pd.period_range("1990-01", periods=len(us), freq="M")), "quarterly model"),
    ],
)
def test_data_that_cannot_be_right_draw_a_warning(spoil, message, us):
    with pytest.warns(zoo.DataWarning, match=message):
        zoo.dsge(nk, spoil(us))


@pytest.mark.filterwarnings("error")
def test_draws_from_other_data_draw_a_warning(us, dsge_fit):
    idata, model = dsge_fit[0].copy(), dsge_fit[1]
    idata["observed_data"] = xr.Dataset({"observations": (("time", "variable"), us.to_numpy()[4:])})
    zoo.irf(idata, model, draws=2)
    with pytest.warns(zoo.ReliabilityWarning, match="other data"):
        zoo.irf(idata, zoo.dsge(nk, us[20:]), draws=2)


def test_one_number_as_a_condition_holds_throughout(dsge_fit):
    paths = zoo.forecast(*dsge_fit, 6, conditions={"interest_rate": 5}, draws=4)
    np.testing.assert_allclose(paths.sel(variable="interest_rate"), 5)


def test_one_probability_gives_one_band(dsge_fit):
    assert len(zoo.plot_irf(zoo.irf(*dsge_fit, draws=4), probs=0.9).axes[0].collections) == 1


def test_an_economy_takes_back_the_trends_that_it_shows():
    entry = zoo.euro_area
    declared = {"trends": entry.trends, "error_corrections": entry.error_corrections}
    again = zoo.Economy(entry.equations, entry.observables, **declared)
    assert (again.trends, again.error_corrections) == tuple(declared.values())


def test_a_tilde_is_the_home_folder(dsge_fit, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    zoo.save(*dsge_fit, "~/run.nc")
    assert (tmp_path / "run.nc").exists()
    assert zoo.load("~/run.nc")[0]["posterior"].equals(dsge_fit[0]["posterior"])
    with pytest.raises(FileExistsError, match="overwrite=True"):
        zoo.save(*dsge_fit, "~/run.nc")


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        pytest.param(
            lambda: pm.Truncated.dist(pm.Laplace.dist(0, 1), 0, 1), np.exp(-0.4) / (1 - np.exp(-1)), id="truncated"
        ),
        pytest.param(
            lambda: pm.Mixture.dist([0.3, 0.7], [pm.Beta.dist(2, 5), pm.Beta.dist(5, 2)]),
            0.3 * stats.beta(2, 5).pdf(0.4) + 0.7 * stats.beta(5, 2).pdf(0.4),
            id="mixture",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_a_prior_that_is_built_from_other_distributions_is_accepted(prior, density):
    model = autoregression.model(priors={"rho": prior()}, fixed={"sigma": 1})
    assert zoo.log_prior(model, {"rho": 0.4}) == pytest.approx(np.log(density))
