"""The FTPL entry, its regimes and their joint prior."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import zoo
from tests.monte_carlo import assert_close, assert_no_rejection
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import PRIORS, ftpl_responses
from zoo.bridge import estimator_of
from zoo.storage.economies import economy_from, economy_record

DATA = zoo.datasets.ftpl_simulated()


@pytest.fixture(scope="module")
def model():
    return zoo.dsge(zoo.ftpl, DATA)


@pytest.mark.parametrize(("alpha", "gamma_b", "regime"), [(1.3, 0.02, "I"), (0.5, -0.01, "II"), (0.0, 0.0, "II")])
def test_responses_equal_the_closed_form(alpha, gamma_b, regime):
    point = {"alpha": alpha, "gamma_b": gamma_b}
    responses = zoo.ftpl.solve(point).irf(12).sel(variable=["inflation", "debt"])
    np.testing.assert_allclose(responses, ftpl_responses(alpha, gamma_b, 12)[0], atol=1e-10)
    assert zoo.ftpl.regime(point) == regime


@pytest.mark.parametrize(
    ("alpha", "gamma_b", "error", "words"),
    [
        (1.3, -0.01, zoo.NoStableSolutionError, "explosive: it has 2 unstable roots for 1"),
        (0.5, 0.02, zoo.IndeterminacyError, "indeterminate: it has 0 unstable roots for 1"),
    ],
)
def test_the_other_two_regions_are_named(alpha, gamma_b, error, words):
    with pytest.raises(error, match=words):
        zoo.ftpl.solve({"alpha": alpha, "gamma_b": gamma_b})
    assert zoo.ftpl.regime({"alpha": alpha, "gamma_b": gamma_b}) is None


def test_the_bundled_data_are_the_seeded_simulation():
    pd.testing.assert_frame_equal(DATA, zoo.ftpl.solve().simulate(200, random_seed=2008), atol=1e-8, check_names=False)


@pytest.mark.parametrize(("alpha", "gamma_b", "regime"), [(1.3, 0.02, "I"), (0.2, -0.02, "II")])
def test_each_part_of_the_prior_is_normalised_in_its_regime(model, alpha, gamma_b, regime):
    expected = np.log(0.5) + PRIORS[regime][0].logpdf(alpha) + PRIORS[regime][1].logpdf(gamma_b)
    assert zoo.log_prior(model, {"alpha": alpha, "gamma_b": gamma_b}) == pytest.approx(expected, abs=2e-3)


def test_the_prior_is_zero_between_the_regimes(model):
    assert zoo.log_prior(model, {"alpha": 1.3, "gamma_b": -0.01}) == -np.inf


def test_pymc_draws_the_two_parameters_together(model):
    alpha, gamma_b = pm.draw([model["alpha"], model["gamma_b"]], 1500, random_seed=seed(1), mode="FAST_COMPILE")
    first = alpha * 0.99 > 1
    assert (first == (gamma_b > 1 / 0.99 - 1)).all()
    # The draws are rows of a table of 8,000, which has a sampling error of its own.
    size = 1 / (1 / 1500 + 1 / 8000)
    assert_close(first.mean(), 0.5, 0.5 / np.sqrt(size))
    distances = [
        stats.kstest(draws[chosen], prior.cdf).statistic * np.sqrt(size * chosen.mean())
        for chosen, regime in ((first, "I"), (~first, "II"))
        for draws, prior in zip((alpha, gamma_b), PRIORS[regime], strict=True)
    ]
    assert_no_rejection(stats.kstwobign.sf(distances))


def test_a_replaced_prior_sets_the_odds_of_the_regimes():
    model = zoo.dsge(zoo.ftpl, DATA, priors={"alpha": zoo.Normal(1.2, 0.3)})
    expected = stats.norm(1.2, 0.3).logpdf(0.5) + PRIORS["II"][1].logpdf(-0.01)
    assert zoo.log_prior(model, {"alpha": 0.5, "gamma_b": -0.01}) == pytest.approx(expected, abs=5e-3)


def test_fixing_one_policy_settles_the_regime():
    data = zoo.ftpl.solve({"alpha": 1.5, "gamma_b": 0.02}).simulate(50, random_seed=seed(1))
    model = zoo.dsge(zoo.ftpl, data, fixed={"alpha": 1.5})
    assert zoo.log_prior(model, {"gamma_b": 0.02}) == pytest.approx(PRIORS["I"][1].logpdf(0.02), abs=2e-3)
    assert estimator_of(model).parameters.possible_regimes == (0,)


def test_the_record_keeps_the_regimes_and_their_priors():
    copy = economy_from(economy_record(zoo.ftpl))
    assert copy.regime({"alpha": 1.3, "gamma_b": 0.02}) == "I"
    assert repr(copy.priors) == repr(zoo.ftpl.priors)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"alpha": zoo.ByRegime(A=zoo.Normal(0, 1))}, "for the regimes A, but the Economy has I, II"),
        ({"alpha": zoo.ByRegime(I=zoo.Normal(0, 0.1), II=zoo.Normal(0, 0.1))}, "regime I put only"),
    ],
)
def test_priors_that_miss_their_regimes_are_refused(priors, words):
    with pytest.raises(zoo.ModelError, match=words):
        zoo.dsge(zoo.ftpl, DATA, priors=priors)


def test_regimes_must_not_overlap():
    rho, (x,), (e,) = zoo.Parameter("rho", zoo.Normal(0, 0.3)), zoo.variables("x"), zoo.shocks("e")
    economy = zoo.Economy([x == rho * x(-1) + e], [x], regimes={"low": [rho < 0.5], "high": [rho > -0.5]})
    with pytest.raises(zoo.ModelError, match="overlap"):
        economy.regime()
