"""Draws from a model with the same names but other settings are noticed."""

import pymc as pm
import pytest

import zoo
from tests.autoregression import DATA, ECONOMY
from tests.seeds import seed

SETTINGS = {"data": DATA, "lags": 1, "weight": 2, "presample": 2}


def built(**options):
    return zoo.dsge_var(ECONOMY, **SETTINGS | options)


@pytest.fixture(scope="module", params=["nutpie", pytest.param("pymc", marks=pytest.mark.slow), "metropolis"])
def idata(request):
    with built():
        sampler = (
            {"step": zoo.RandomWalkMetropolis()} if request.param == "metropolis" else {"nuts_sampler": request.param}
        )
        return pm.sample(300, tune=200, chains=2, cores=1, quiet=True, random_seed=seed(1), **sampler)


@pytest.mark.filterwarnings("error::zoo.ZooWarning")
def test_a_rebuilt_model_and_a_part_of_the_draws_raise_no_alarm(idata):
    for part in (idata, idata.isel(draw=slice(100, None, 3)), idata["posterior"]):
        assert zoo.irf(part, built().copy(), draws=2).notnull().all()


@pytest.mark.parametrize(
    "other",
    [
        lambda: built(weight=3),
        lambda: built(lags=2),
        lambda: built(priors={"sigma": zoo.Gamma(1, 0.3)}),
        lambda: zoo.dsge(ECONOMY, DATA, presample=2),
    ],
    ids=["weight", "lags", "prior", "method"],
)
def test_other_settings_are_noticed(idata, other):
    model = other()
    with pytest.raises(zoo.ModelError, match="do not come from this model"):
        zoo.log_evidence(idata, model)
    for function in (zoo.summary, lambda *x: zoo.forecast(*x, draws=2)):
        with pytest.warns(zoo.ReliabilityWarning, match="other settings"):
            function(idata, model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"presample": 3}, "another presample"),
        ({"data": 2 * DATA}, "other data"),
        ({"fixed": {"rho": 0.5}}, "hold rho"),
    ],
)
def test_other_data_and_other_parameters_are_named(idata, options, message):
    with pytest.warns(zoo.ReliabilityWarning, match=message):
        zoo.irf(idata, built(**options), draws=2)


def test_a_var_of_the_series_in_another_order_is_refused(us):
    draws = pm.sample_prior_predictive(2, zoo.bvar(us, lags=1))
    with pytest.raises(zoo.ModelError, match="They come from another model"):
        zoo.irf(draws, zoo.bvar(us[us.columns[::-1]], lags=1), group="prior")
