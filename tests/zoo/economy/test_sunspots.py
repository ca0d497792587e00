"""Indeterminacy, in Lubik and Schorfheide's (2004) example y = E y(+1)/θ + e, and in the two entries with regimes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.monte_carlo import assert_chain_mean
from tests.seeds import seed
from tests.zoo.dynare.helpers import dynare_densities, needs_dynare, quietly
from zoo.bridge import estimator_of
from zoo.models import specification_of
from zoo.storage.economies import economy_from, economy_record


def example(declares_border=True, **options):
    theta, (y,), (e,) = zoo.Parameter("theta", zoo.Uniform(0.2, 2), 1.5), zoo.variables("y"), zoo.shocks("e")
    return zoo.Economy([y == y(+1) / theta + e], [y], bounds=[theta > 1] * declares_border).with_sunspots(y, **options)


@pytest.mark.parametrize("declares_border", [True, False])
def test_responses_are_the_closed_forms(declares_border):
    economy = economy_from(economy_record(example(declares_border)))
    low = {"theta": 0.6, "sigma_sunspot": 2, "corr_sunspot_e": 0.6} | ({} if declares_border else {"determinacy": -1})
    np.testing.assert_allclose(economy.solve().irf(3).sel(variable="y"), [[1, 0], [0, 0], [0, 0], [0, 0]], atol=1e-12)
    # y(t) = θ·y(t−1) − θ·e(t−1) + ν(t), where ν = 1.2·e + 1.6·e_sunspot
    powers = 0.6 ** np.arange(4)
    expected = np.column_stack([np.r_[1.2, 0.2 * powers[1:]], 1.6 * powers])
    np.testing.assert_allclose(economy.solve(low).irf(3).sel(variable="y"), expected, atol=1e-10)
    assert (economy.regime(), economy.regime(low)) == ("determinate", "indeterminate")


def test_nonlinear_model_in_logs_keeps_its_determinate_solution():
    theta, (y,), (e,) = zoo.Parameter("theta", value=1.5), zoo.variables("y"), zoo.shocks("e")
    plain = zoo.Economy([y / 2 == (y(+1) / 2) ** (1 / theta) * zoo.exp(e)], [y], steady_state={y: 2}, loglinear=True)
    economy = plain.with_sunspots(y, sd=2, correlation=0)
    np.testing.assert_allclose(economy.solve().irf(2).sel(variable="y", shock="e"), [1, 0, 0], atol=1e-12)
    loose = economy.solve({"theta": 0.5, "determinacy": -1}).irf(2)
    np.testing.assert_allclose(loose.sel(variable="y", shock="e_sunspot"), [2, 1, 0.5])


def test_refusals():
    for make, message in ((zoo.ftpl.with_sunspots, "regimes already"), (zoo.asset_price.with_sunspots, "Name the")):
        with pytest.raises(zoo.ModelError, match=message):
            make()


@pytest.mark.thorough
@pytest.mark.parametrize("declares_border", [True, False])
def test_probability_of_determinacy_is_that_by_quadrature(declares_border):
    y = np.array([0.9, 1.3, 0.4, 0.8, -0.5, -1.4, -0.3, -1.0, 0.2, 1.1, 0.6, 1.5, -0.2, 0.3])
    lags = np.abs(np.subtract.outer(range(len(y)), range(len(y))))

    def likelihood(theta, corr):  # of that ARMA, with a sunspot whose sd is one
        later = 2 - 2 * corr  # the variance of ν − e, which lingers
        tail = later * theta**2 / (1 - theta**2)
        return stats.multivariate_normal(cov=np.where(lags, theta**lags * (1 - corr + tail), 1 + tail)).pdf(y)

    nodes, weights = np.polynomial.legendre.leggauss(40)
    loose = sum(
        0.2 * u * v * likelihood(0.6 + 0.4 * a, b)
        for a, u in zip(nodes, weights, strict=True)
        for b, v in zip(nodes, weights, strict=True)
    )
    expected = (tight := stats.norm.pdf(y).prod()) / (tight + loose)
    assert 0.3 < expected < 0.8
    model = zoo.dsge(example(declares_border, sd=1, correlation=zoo.Uniform(-1, 1)), pd.DataFrame({"y": y}))
    idata = zoo.sample(model, 2000, cores=1, random_seed=seed(), quiet=True)
    assert_chain_mean(is_tight := idata["posterior"]["theta"] > 1, expected, largest_se=0.015)
    assert zoo.regime_probabilities(idata, model)["determinate"] == pytest.approx(float(is_tight.mean()))


def test_fiscal_nk_solves_in_leepers_two_regions_alone():
    economy, rng = zoo.fiscal_nk, np.random.default_rng(seed())
    for psi, gamma in zip(rng.uniform(0, 2, 40), rng.uniform(-0.01, 0.02, 40), strict=True):
        point = economy.parameters | {"psi_1": psi, "gamma_b": gamma}
        is_active, is_passive = psi + 0.005 * point["psi_2"] / point["kappa"] > 1, gamma > 1 / 0.995 - 1
        if is_active == is_passive:
            assert economy.regime(point) == ("monetary" if is_active else "fiscal")
            assert np.isfinite(economy.solve(point).impact).all(axis=None)
        else:
            with pytest.raises(zoo.NoStableSolutionError if is_active else zoo.IndeterminacyError):
                economy.solve(point)


@pytest.mark.parametrize("point", [{}, {"psi_1": 0.5, "gamma_b": 0.0}], ids=["monetary", "fiscal"])
def test_debt_is_worth_the_surpluses_that_back_it(point):
    paths, discounts = zoo.fiscal_nk.solve(point).irf(6000), 0.995 ** np.arange(6001)
    x = {name: paths.sel(variable=name).values for name in ("q", "infl", "z", "r", "surplus")}
    real_rates = x["r"][:-1] - x["infl"][1:] - x["z"][1:]
    revaluation = 1.4 * (0.95 * x["q"][0] - x["infl"][0] - x["z"][0])
    backing = 0.995 * discounts @ x["surplus"] - 1.4 * discounts[1:] @ real_rates
    np.testing.assert_allclose(revaluation, backing, atol=1e-8)
    # Only under fiscal dominance does a surplus lower inflation.
    assert (paths.sel(variable="infl", shock="e_s")[0] < -1e-3) == bool(point)


def test_data_of_the_two_entries():
    from statsmodels.tsa.filters.hp_filter import hpfilter

    gap, fiscal = zoo.datasets.us_gap(), zoo.datasets.us_fiscal()
    cycle = hpfilter(np.r_[0, fiscal["output_growth"].cumsum()], 1600)[0][1:]
    np.testing.assert_allclose(gap["output"], cycle, atol=1e-6)
    assert fiscal.loc["1954Q4", "deficit"] > 0 > fiscal.loc["2000Q1", "deficit"]


def test_every_entry_gets_the_same_monetary_shock():
    responses = zoo.compare_responses(horizon=8, size=0.25).isel(draw=0)
    assert {"small_nk", "smets_wouters", "fiscal_nk", "open_economy"} <= set(responses)
    np.testing.assert_allclose(responses.to_dataarray("model").sel(variable="policy_rate", horizon=0), 0.25)
    own = zoo.small_nk.solve().irf(8).sel(shock="e_r")
    expected = (
        0.25 / own.sel(variable="interest_rate")[0].item() * np.c_[own.sel(variable="x"), 4 * own.sel(variable="infl")]
    )
    np.testing.assert_allclose(responses["small_nk"][:, :2], expected, atol=1e-12)
    model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1990Q1"))
    fitted = zoo.compare_responses(
        {"fit": ({x: zoo.small_nk.parameters[x] for x in zoo.small_nk.priors}, model)}, 8, size=0.25
    )
    np.testing.assert_allclose(fitted["fit"][0], responses["small_nk"], atol=1e-12)
    with pytest.raises(zoo.ModelError, match="roles"):
        zoo.compare_responses(["asset_price"])


@pytest.mark.slow
@needs_dynare
@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("lubik_schorfheide", {}),
        ("lubik_schorfheide", {"psi_1": 0.7}),
        ("fiscal_nk", {}),
        ("fiscal_nk", {"psi_1": 0.5, "gamma_b": 0.001}),
    ],
)
def test_dynare_gives_the_likelihood_of_the_exported_file(name, point, tmp_path):
    entry = specification_of(name)
    data = entry.dataset().loc[entry.start : entry.end]
    (tmp_path / "sample.m").write_text("".join(f"{key} = {x.tolist()}';\n" for key, x in data.items()))
    text = quietly(entry.economy.to_dynare).partition("estimated_params;")[0]
    text += "".join(f"{key} = {x};" for key, x in point.items()) + "estimated_params; tau, 2, gamma_pdf, 2, 0.5; end;\n"
    (path := tmp_path / "exported.mod").write_text(
        text + "estimation(datafile=sample, mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0);"
    )
    model = zoo.dsge(entry.economy, data)
    values = {x: entry.economy.parameters[x] for x in estimator_of(model).unknowns.names} | point
    assert zoo.log_likelihood(model, values) == pytest.approx(dynare_densities(path)[0], abs=1e-6)
