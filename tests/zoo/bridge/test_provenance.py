"""Draws from a model with the same names but other settings are noticed."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import zoo
from tests.autoregression import DATA, ECONOMY
from tests.seeds import seed

SETTINGS = {"data": DATA, "lags": 1, "weight": 2, "presample": 2}


def built(**options):
    return zoo.dsge_var(ECONOMY, **SETTINGS | options)


def recorded_by_hand(model):
    """Points near the model's start, with the record of logp and of the data that a sampler would keep."""
    rng = np.random.default_rng(seed(1))
    outputs = [model.logp(), *model.replace_rvs_by_values(model.free_RVs)]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    start = model.initial_point()
    rows = [function({name: value + rng.normal() for name, value in start.items()}) for _ in range(240)]
    logp, *columns = np.transpose(rows).reshape(-1, 2, 120)
    posterior = {variable.name: column for variable, column in zip(model.free_RVs, columns, strict=True)}
    observed = {"observations": DATA.to_numpy()[SETTINGS["presample"] :]}
    return az.from_dict({"posterior": posterior, "sample_stats": {"logp": logp}, "observed_data": observed})


SOURCES = [
    "by hand",
    "metropolis",
    pytest.param("nutpie", marks=pytest.mark.thorough),
    pytest.param("pymc", marks=pytest.mark.slow),
]


@pytest.fixture(scope="module", params=SOURCES)
def idata(request):
    if request.param == "by hand":
        return recorded_by_hand(built())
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
    draws = pm.sample_prior_predictive(2, zoo.bvar(us, lags=1), compile_kwargs={"mode": "FAST_COMPILE"})
    with pytest.raises(zoo.ModelError, match="They come from another model"):
        zoo.irf(draws, zoo.bvar(us[us.columns[::-1]], lags=1), group="prior")
