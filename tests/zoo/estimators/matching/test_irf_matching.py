"""The joint posterior of an Economy and a VAR."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import zoo
from ops.vars import log_fit
from replications.kriwoluzky import DEFAULT, PAPER, experiment
from tests.monte_carlo import assert_chain_mean, assert_converged, weighted_mean_and_se
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import (
    PRIORS,
    ftpl_responses,
    least_squares,
    sample,
    var_draws,
    var_responses,
)
from zoo.bridge import estimator_of
from zoo.cli import main
from zoo.diagnostics import Convergence
from zoo.samplers.jumps.chain import RegimeChain

DATA = zoo.datasets.ftpl_simulated()
OPEN = [("e_monetary", "inflation")]
WEAK = DATA[:14] * [0.4, 9]


@pytest.fixture(scope="module")
def fit():
    model = zoo.irf_matching(zoo.ftpl, DATA, lags=1, leave_open=OPEN, tries=5000)
    return sample(model, 60, initvals={"alpha": 1.3, "gamma_b": 0.02}), model


def importance_sample(data, horizon, mismatch, constant=True, count=60_000):
    """The target density by brute force: θ from its prior, and the VAR by rejection under θ's signs on impact."""
    rng, (x, _, squares) = np.random.default_rng(seed(0)), least_squares(data, 1, constant)
    points = np.hstack([[x.rvs(count // 2, random_state=rng) for x in priors] for priors in PRIORS.values()])
    model = ftpl_responses(*points, horizon)
    signs, var = np.sign(model[:, 0].round(12)), np.empty_like(model)
    coefficients, factors = var_draws(data, 1, 10 * count, rng, constant)
    angle = rng.uniform(0, 2 * np.pi, len(factors))
    turned = factors @ np.moveaxis([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]], 2, 0)
    for pattern in np.unique(signs, axis=0):
        # With the fiscal shock's zero on inflation, the rotation is the identity up to signs.
        impact = turned if pattern.all() else factors
        impact = impact * (np.sign(impact[:, 1:]) * pattern[1])
        kept = np.flatnonzero((np.sign(impact) == pattern).all(axis=(1, 2)))
        own = (signs == pattern).all(axis=(1, 2))
        chosen = rng.choice(kept, own.sum())
        var[own] = var_responses(coefficients[chosen], impact[chosen], horizon)
    gaps, scale = var - model, np.diag(mismatch**2 * np.diag(squares) / (len(x) - x.shape[1]))
    logs = -(horizon + 1 + 4) / 2 * np.linalg.slogdet(scale + np.einsum("dhis,dhjs->dsij", gaps, gaps))[1].sum(axis=1)
    return special.softmax(logs), points, var


@pytest.mark.parametrize(
    ("moves", "without", "constant"),
    [
        pytest.param("all", None, True, marks=pytest.mark.thorough),
        pytest.param("all", "propose_from_prior", True, marks=pytest.mark.slow),
        pytest.param("all", "jump", True, marks=pytest.mark.slow),
        pytest.param("all", None, False, marks=pytest.mark.slow),
        pytest.param("prior", None, False, marks=pytest.mark.thorough),
    ],
)
def test_the_posterior_is_that_of_importance_sampling(moves, without, constant, monkeypatch):
    if without:
        monkeypatch.setattr(RegimeChain, without, lambda *_: False)
    weights, (alpha, gamma_b), var = importance_sample(WEAK, 4, 3.0, constant)
    assert 1 / (weights @ weights) > 1000
    assert 0.1 < weights @ (alpha < 1 / 0.99) < 0.9
    model = zoo.irf_matching(zoo.ftpl, WEAK, lags=1, constant=constant, horizon=4, mismatch=3.0, moves=moves)
    posterior = sample(model, 2500 if moves == "all" else 20_000, tune=400).posterior
    assert_chain_mean(posterior["alpha"] < 1 / 0.99, *weighted_mean_and_se(weights, alpha < 1 / 0.99))
    assert_chain_mean(posterior["gamma_b"] < 0, *weighted_mean_and_se(weights, gamma_b < 0))
    assert_chain_mean(posterior["alpha"], *weighted_mean_and_se(weights, alpha))
    for i, j in np.ndindex(2, 2):
        assert_chain_mean(posterior["impact"][..., i, j], *weighted_mean_and_se(weights, var[:, 0, i, j]))


@pytest.mark.parametrize(
    "draws", [pytest.param(300, marks=pytest.mark.thorough), pytest.param(3000, marks=pytest.mark.slow)]
)
def test_without_the_matching_the_parameters_keep_their_prior(draws):
    model = zoo.irf_matching(zoo.ftpl, WEAK, lags=1, mismatch=np.inf, tries=20_000)
    idata = sample(model, draws)
    assert_chain_mean(idata.posterior["alpha"] < 1 / 0.99, 0.5)
    for i, name in enumerate(("alpha", "gamma_b")):
        for power in (1, 2):
            assert_chain_mean(idata.posterior[name] ** power, np.mean([x[i].moment(power) for x in PRIORS.values()]))
    # Every draw has the signs of its own parameters, which here change within regime II and between regimes.
    responses = zoo.irf(idata, model, 0, progressbar=False)
    assert (np.sign(responses["var"].round(10)) == np.sign(responses["dsge"].round(10))).all()
    assert len(np.unique(np.sign(responses["dsge"].round(10))[0], axis=0)) >= 3


def test_the_chain_finds_regime_two_and_inflation_rises(fit):
    assert zoo.regime_probabilities(*fit)["II"] == 1
    responses = zoo.irf(*fit, 4, progressbar=False)
    assert list(responses) == ["var", "dsge"]
    assert (responses["var"].sel(shock="e_monetary", variable="inflation", horizon=[1, 2]) > 0).all()
    assert responses["var"].sel(shock="e_monetary", variable="inflation", horizon=0).min() < 0  # it was left open


def test_the_summary_and_the_history_work(fit):
    assert zoo.summary(*fit).loc["alpha", "prior"] == "ByRegime"
    parts = zoo.shock_decomposition(*fit, draws=2, progressbar=False)
    np.testing.assert_allclose(parts.sum("component")[0, 0], DATA[1:], atol=1e-8)


@pytest.mark.filterwarnings("error")
def test_pymcs_pointwise_likelihood_works_and_the_flat_prior_has_no_draws(fit):
    idata, model = fit[0].isel(draw=[0]), fit[1]
    options = {"model": model, "progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    terms = pm.compute_log_likelihood(idata, extend_inferencedata=False, **options)["observations"]
    point = {name: x.to_numpy()[0, 0] for name, x in idata.posterior.items()}
    assert terms.size == 199
    assert float(terms.sum()) == pytest.approx(zoo.log_likelihood(model, point))
    with pytest.raises(zoo.ModelError, match="no prior draws"):
        pm.draw(model["impact"])


def test_a_saved_result_gives_the_same_responses(fit, tmp_path):
    zoo.save(*fit, tmp_path / "fit.nc")
    assert zoo.irf(*zoo.load(tmp_path / "fit.nc"), progressbar=False).identical(zoo.irf(*fit, progressbar=False))


def test_the_same_seed_gives_the_same_draws(fit):
    again = sample(fit[1], 60, initvals={"alpha": 1.3, "gamma_b": 0.02})
    assert again.posterior.to_dataset().equals(fit[0].posterior.to_dataset())


def test_chosen_restrictions_and_zeros_hold_with_fewer_shocks_than_variables():
    restrict, zeros = {("e_r", "interest_rate"): 2, ("e_r", "inflation"): [1]}, {("e_r", "output_growth"): 0}
    fixed = {name: x for name, x in zoo.small_nk.parameters.items() if name not in ("psi_1", "sigma_r")}
    options = {"shocks": "e_r", "restrict": restrict, "zeros": zeros, "fixed": fixed, "tries": 5000}
    model = zoo.irf_matching(zoo.small_nk, zoo.datasets.us_small("1984Q1", "2004Q4"), lags=1, **options)
    idata = sample(model, 50, chains=2, tune=0)
    responses = zoo.irf(idata, model, 2, progressbar=False)["var"].squeeze("shock")
    assert (responses.sel(variable="interest_rate") > 0).all()
    assert (responses.sel(variable="inflation", horizon=1) < 0).all()
    assert abs(responses.sel(variable="output_growth", horizon=0)).max() < 1e-12
    assert np.isfinite(Convergence.of(idata).r_hat)


def test_signs_that_no_rotation_meets_are_named():
    data = zoo.ftpl.solve({"alpha": 1.3, "gamma_b": 0.02}).simulate(2000, random_seed=seed(1)) * [1, -1]
    options = {"lags": 1, "tries": 2000, "leave_open": [("e_fiscal", "debt")]}
    with pytest.raises(zoo.ModelError, match=r"None of 2,000 draws.*debt to e_monetary at horizon 0 is positive"):
        zoo.irf_matching(zoo.ftpl, data, fixed={"alpha": 1.3}, **options)
    with pytest.warns(zoo.ReliabilityWarning, match="of the prior the VAR cannot meet"):
        model = zoo.irf_matching(zoo.ftpl, data, **options)
    with pytest.raises(zoo.ModelError, match=r"cannot start.*debt to e_monetary"):
        sample(model, 10, initvals={"alpha": 1.3, "gamma_b": 0.02})


@pytest.mark.parametrize("attempt", [pm.NUTS, pm.Metropolis, lambda: pm.modelcontext(None).compile_logp()])
def test_other_samplers_are_refused(attempt):
    with zoo.irf_matching(zoo.ftpl, DATA, lags=1, tries=500), pytest.raises(zoo.ModelError, match=r"pm\.sample\(\)"):
        attempt()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shocks": ["e_money"]}, "Did you mean 'e_monetary'"),
        ({"shocks": "e_fiscal", "leave_open": OPEN}, "no such identified shock"),
        ({"leave_open": OPEN[0]}, "pair"),
        ({"restrict": 20}, "Horizon 20 is restricted"),
        ({"mismatch": -1}, "`mismatch` must be"),
        ({"moves": "paper"}, "`moves` must be"),
        ({"zeros": {("e_monetary", "debt"): 0}}, "room for 0.*Economy's impact is zero"),
    ],
)
def test_bad_settings_are_explained(options, words):
    with pytest.raises(zoo.ModelError, match=words):
        zoo.irf_matching(zoo.ftpl, DATA, lags=1, tries=500, **options)


def test_the_concentrated_likelihood_comes_with_a_warning():
    with pytest.warns(zoo.ReliabilityWarning, match="collapse"):
        zoo.irf_matching(zoo.ftpl, DATA, lags=1, mismatch=0, leave_open=OPEN, tries=5000)


@pytest.mark.filterwarnings("ignore:With mismatch=0")
def test_the_papers_likelihood_and_sampler_find_regime_two_in_few_moves(tmp_path):
    model = zoo.irf_matching(zoo.ftpl, DATA, lags=1, leave_open=OPEN, tries=2000, **PAPER)
    start = {"tune": 0, "initvals": {"alpha": 1.3, "gamma_b": 0.02}}
    idata = sample(model, 400, **start)
    assert zoo.regime_probabilities(idata.isel(draw=slice(100, None)), model)["II"] == 1
    assert 0 < idata.sample_stats["prior_accepted"].sum() < 40
    zoo.save(idata, model, tmp_path / "fit.nc")
    again = sample(zoo.load(tmp_path / "fit.nc")[1], 400, **start)
    assert again.posterior.to_dataset().equals(idata.posterior.to_dataset())


@pytest.mark.filterwarnings("ignore:With mismatch=0")
def test_the_concentrated_likelihood_is_the_papers_and_has_a_spike():
    estimator = estimator_of(zoo.irf_matching(zoo.ftpl, DATA, lags=1, mismatch=0, leave_open=OPEN, tries=500))
    model = np.ascontiguousarray(ftpl_responses(1.3, 0.02, 12)[0])
    found, expected = [], []
    for slope in (1.0, 1e-4, 1e-5):  # of inflation on lagged debt
        var = var_responses(np.array([[[0.1, 0.01], [slope, 0.8]]]), np.array([[[-1.0, 0.0], [0.01, -0.03]]]), 12)[0]
        found.append(log_fit(var, model, *estimator.gap_likelihood))
        gaps = (var - model).transpose(2, 0, 1)
        expected.append(sum(stats.multivariate_normal.logpdf(x / x.std(axis=0), cov=covariance(x)).sum() for x in gaps))
        expected[-1] -= 13 * np.log(gaps.std(axis=1)).sum()
    np.testing.assert_allclose(np.diff(found), np.diff(expected), rtol=1e-6)
    assert found[2] - found[1] == pytest.approx(13 * np.log(10), abs=0.01)


def covariance(gaps):
    """About zero, of gaps that are scaled so that SciPy does not take a tiny variance for none."""
    scaled = gaps / gaps.std(axis=0)
    return scaled.T @ scaled / len(gaps)


@pytest.mark.slow
@pytest.mark.parametrize("regime", ["II", "I"])
def test_the_papers_experiment_and_its_mirror(regime):
    idata, _, row = experiment(regime, seed(2011), 1000, **DEFAULT)
    assert row["probability"] > 0.95
    assert_converged(idata, ess=200)
    assert row["rises_at_1_to_4"] > 0.95 if regime == "II" else row["rises_on_impact"] < 0.05


@pytest.mark.slow
def test_a_monetary_shock_in_us_data():
    data, open_response = zoo.datasets.us_small("1959Q4", "1996Q4"), [("e_r", "output_growth")]
    model = zoo.irf_matching(zoo.small_nk, data, shocks="e_r", restrict=1, leave_open=open_response)
    idata = sample(model, 600, tune=600, chains=2)
    responses = zoo.irf(idata, model, 1, progressbar=False)["var"].squeeze("shock")
    assert (responses.sel(variable="interest_rate") > 0).all()
    assert (responses.sel(variable="inflation") < 0).all()
    assert 0.5 < (responses.sel(variable="output_growth", horizon=0) < 0).mean() < 1
    assert_converged(idata, ess=75)


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--lags", "1", "--leave-open", "e_monetary:inflation"]])
def test_the_command(options, tmp_path, capsys):
    run = ["--draws", "60", "--tune", "60", "--chains", "1", "--seed", str(seed(1)), "--out", str(tmp_path)]
    assert main(["estimate", "ftpl", *options, *run]) == 0
    assert "II 100.0%" in capsys.readouterr().out
    assert "Regimes" in (tmp_path / "report.html").read_text()
    assert ("impact" in zoo.load(tmp_path)[0].posterior) == bool(options)


def test_the_command_keeps_the_methods_options_apart(capsys):
    assert main(["estimate", "ftpl", "--method", "irf-matching", "--weight", "1"]) == 1
    assert "--weight belongs to --method dsge-var" in capsys.readouterr().err
