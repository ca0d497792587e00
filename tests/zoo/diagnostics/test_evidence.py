import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests import autoregression
from tests.monte_carlo import assert_close
from tests.seeds import seed

# The DSGE's is by bridge sampling from ten other fits. The DSGE-VAR's is by importance sampling from a Student-t.
DSGE, DSGE_VAR, REFERENCE_SE = -551.823, -508.075, 0.02


@pytest.fixture(scope="module")
def conjugate():
    """Exact draws for a gamma rate and two normal means, with the exact evidence."""
    rng, waits, y = np.random.default_rng(seed(1)), np.array([0.4, 1.3, 0.2, 2.0, 0.7] * 6), np.array([0.5, -1.0])
    with pm.Model() as model:
        pm.Exponential("waits", pm.Gamma("rate", 3, 2), observed=waits)
        pm.Normal("y", pm.Normal("means", shape=2), 1, observed=y)
    posterior = stats.gamma(3 + len(waits), scale=1 / (2 + waits.sum()))
    exact = (
        stats.gamma(3, scale=0.5).logpdf(1) - waits.sum() - posterior.logpdf(1) + stats.norm(0, 2**0.5).logpdf(y).sum()
    )
    draws = {"rate": (("chain", "draw"), posterior.rvs((2, 1000), random_state=rng))}
    draws["means"] = (("chain", "draw", "i"), rng.normal(y / 2, 0.5**0.5, (2, 1000, 2)))
    return xr.DataTree.from_dict({"posterior": xr.Dataset(draws)}), model, exact


@pytest.mark.parametrize("method", ["bridge", "harmonic"])
def test_conjugate_model(conjugate, method):
    idata, model, exact = conjugate
    evidence = zoo.log_evidence(idata, model, method, random_seed=seed(1))
    assert_close(evidence.value, exact, evidence.se, largest_se=0.02)


def test_laplace_s_error_on_the_conjugate_model_is_stirling_s(conjugate):
    idata, model, exact = conjugate
    evidence = zoo.log_evidence(idata, model, "laplace", random_seed=seed(1))
    assert evidence.value == pytest.approx(exact - 1 / (12 * 33), abs=1e-5)  # the rate's posterior has the shape 33
    assert np.isnan(evidence.se)


def test_compare_gives_the_evidence_of_quadrature_and_weighs_it_by_the_odds(exact_fit):
    fits = {"first": exact_fit, "second": exact_fit}
    table = zoo.compare(fits, prior_probabilities={"second": 3, "first": 1}, random_seed=seed(1))
    assert_close(table["log_evidence"], autoregression.log_evidence(), table["se"], largest_se=0.02)
    odds = 3 * np.exp(table.loc["second", "log_evidence"] - table.loc["first", "log_evidence"])
    assert table.loc["second", "probability"] == pytest.approx(odds / (1 + odds))


def test_other_observations_and_missing_draws_are_refused(exact_fit):
    idata, model = exact_fit
    with pytest.raises(zoo.DataError, match="other values of the same"):
        zoo.compare({"a": exact_fit, "b": (idata, autoregression.model(autoregression.DATA + 0.01))})
    with pytest.raises(zoo.ModelError, match="lack sigma"):
        zoo.log_evidence(idata["posterior"].to_dataset()[["rho"]], model)


@pytest.mark.thorough
def test_small_nk_matches_an_independent_run(dsge_fit, dsge_var_fit):
    fits, odds = {"dsge": dsge_fit, "dsge_var": dsge_var_fit}, {"dsge": 1e19, "dsge_var": 1}
    table = zoo.compare(fits, prior_probabilities=odds, random_seed=seed(1))
    assert table.index.tolist() == ["dsge_var", "dsge"]
    assert_close(table["log_evidence"], [DSGE_VAR, DSGE], np.hypot(table["se"], REFERENCE_SE), largest_se=0.15)
    factor = np.exp(table["log_evidence"].diff()["dsge"])
    np.testing.assert_allclose(table["bayes_factor"], [1, factor])
    np.testing.assert_allclose(table["probability"], np.array([1, 1e19 * factor]) / (1 + 1e19 * factor))


@pytest.mark.filterwarnings("ignore:The evidence is unreliable")
@pytest.mark.thorough
def test_harmonic_mean_of_small_nk_admits_its_error(dsge_fit):
    """It is about 0.3 too high, though the terms at the draws vary as if its error were 0.08."""
    evidence = zoo.log_evidence(*dsge_fit, "harmonic", random_seed=seed(1))
    assert_close(evidence.value, DSGE, evidence.se, largest_se=1.5)
    assert evidence.se > 0.2


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
@pytest.mark.parametrize("method", ["bridge", "harmonic"])
def test_flat_likelihood_and_half_indeterminate_prior_give_zero(method):
    x, response = zoo.Variable("x"), zoo.Parameter("response", zoo.Normal(1, 0.2), 1.2)
    model = zoo.dsge(zoo.Economy([response * x == x(+1) + zoo.Shock("e")], [x]), pd.DataFrame({"x": [np.nan] * 5}))
    draws = 1 + 0.2 * np.abs(np.random.default_rng(seed(1)).normal(size=(2, 1000)))
    evidence = zoo.log_evidence(
        xr.Dataset({"response": (("chain", "draw"), draws)}), model, method, random_seed=seed(1)
    )
    assert_close(evidence.value, 0, evidence.se, largest_se=0.05)
    assert_close(evidence.prior_mass, 0.5, 0.5 / np.sqrt(4000))


@pytest.mark.thorough
def test_mode_on_a_bound_samples_but_laplace_refuses(dsge_fit):
    with pytest.raises(zoo.ModelError, match=r"on a bound of psi_1.*bridge"):
        zoo.log_evidence(*dsge_fit, "laplace")


@pytest.mark.thorough
def test_draws_of_another_model_are_refused(dsge_fit, dsge_var_fit, us):
    with pytest.raises(zoo.ModelError, match="lack weight"):
        zoo.log_evidence(dsge_fit[0], zoo.dsge_var(zoo.small_nk, us))
    with pytest.raises(zoo.ModelError, match="do not come from this model"):
        zoo.log_evidence(dsge_fit[0], dsge_var_fit[1])


def test_chains_that_disagree_warn(conjugate):
    posterior = conjugate[0]["posterior"].to_dataset()
    with pytest.warns(zoo.ReliabilityWarning, match="chains disagree"):
        zoo.log_evidence(posterior.assign(rate=posterior["rate"] + xr.DataArray([0, 0.5], dims="chain")), conjugate[1])


@pytest.mark.parametrize("change", [lambda us: us.iloc[1:], lambda us: us + 0.01])
@pytest.mark.thorough
def test_compare_refuses_other_observations(dsge_fit, us, change):
    with pytest.raises(zoo.DataError, match="same observations"):
        zoo.compare({"a": dsge_fit, "b": (dsge_fit[0], zoo.dsge(zoo.small_nk, change(us), presample=4))})
