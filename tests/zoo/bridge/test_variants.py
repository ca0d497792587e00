"""After a change to the `pm.Model`, every function that takes one is right for it, or refuses."""

import functools
import inspect

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests import autoregression
from tests.autoregression import DATA, ECONOMY
from tests.seeds import seed
from zoo.bridge.graphs import NaturalFunction

SEED = {"random_seed": seed(1)}
POINT, SIGMA = {"rho": 0.6}, 1.3


def draws_of(**centres):
    noise = np.random.default_rng(seed(1)).uniform(-0.25, 0.25, (len(centres), 2, 40))
    columns = {name: (("chain", "draw"), x + e) for (name, x), e in zip(centres.items(), noise, strict=True)}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(columns)})


def built(**options):
    return zoo.dsge_var(ECONOMY, DATA, lags=1, weight=2, **options)


def of_draws(function):
    return lambda model: xr.merge([function(draws_of(**POINT), model, draws=2, **SEED)]).to_dataarray().to_numpy()


RESULTS = {
    **{x.__name__: of_draws(x) for x in (zoo.irf, zoo.fevd, zoo.forecast, zoo.smooth, zoo.shock_decomposition)},
    "shock_volatility": of_draws(zoo.shock_volatility),
    "counterfactual": of_draws(functools.partial(zoo.counterfactual, without="e")),
    "var_draws": of_draws(zoo.var_draws),
    "log_likelihood": lambda model: zoo.log_likelihood(model, POINT),
    "log_prior": lambda model: zoo.log_prior(model, POINT),
    "log_evidence": lambda model: zoo.log_evidence(draws_of(**POINT), model, **SEED).value,
    "find_mode": lambda model: zoo.find_mode(model, starts=1).params["rho"],
    "Implications": lambda model: NaturalFunction(model, [zoo.Implications(model).variance("x")])(POINT)[0],
    "identification": lambda model: zoo.identification(model).independence.to_numpy(),
    "summary": lambda model: zoo.summary(draws_of(**POINT), model)[["prior_mean", "prior_sd", "mean"]].to_numpy(),
    "plot_prior_posterior": lambda model: zoo.plot_prior_posterior(draws_of(**POINT), model).axes[0].get_xlim(),
}
REFITS = {
    "leave_future_out": lambda model: zoo.leave_future_out(draws_of(**POINT), model),
    "rolling_forecast": lambda model: zoo.rolling_forecast({"ar": lambda _: model}, DATA, "1992Q3", horizon=1),
}
# These have tests of their own below and in test_changed_evidence.py. The samplers read nothing but the logp.
OTHERS = {"save", "compare", "regime_probabilities", "svarma_draws", "RandomWalkMetropolis", "TailoredBlockMetropolis"}
OTHERS |= {"sample"}
# These go through `irf` or through the same `Draws`.
OTHERS |= {"compare_responses", "plot_monetary_shock", "bound_durations"}


def test_every_function_that_takes_a_model_is_covered():
    functions = {name: x for name in zoo.__all__ if callable(x := getattr(zoo, name))}
    arguments = {
        name: inspect.signature(x.__init__ if isinstance(x, type) else x).parameters for name, x in functions.items()
    }
    taking = {name for name, x in arguments.items() if {"model", "models", "subject"} & set(x)}
    assert taking == {*RESULTS, *REFITS, *OTHERS}


@pytest.fixture(scope="module")
def models():
    fixed = built(fixed={"sigma": SIGMA})
    return {"fixed": fixed, "copy": fixed.copy(), "do": pm.do(built(), {"sigma": SIGMA})}


@pytest.mark.filterwarnings("ignore:The evidence is unreliable")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.thorough) if name == "find_mode" else name for name in RESULTS]
)
def test_a_copy_and_pm_do_give_what_fixed_gives(models, name):
    expected = RESULTS[name](models["fixed"])
    for change in ("copy", "do"):
        np.testing.assert_allclose(RESULTS[name](models[change]), expected, rtol=1e-6)


@pytest.mark.parametrize("name", REFITS)
def test_refits_refuse_pm_do_and_point_to_fixed(models, name):
    with pytest.raises(zoo.ModelError, match=r"sigma was set by pm\.do.*`fixed=`"):
        REFITS[name](models["do"])


def test_saving_keeps_the_draws_and_says_what_is_not_stored(models, tmp_path):
    zoo.save(draws_of(**POINT), models["copy"], tmp_path / "copy.nc")
    assert zoo.log_likelihood(zoo.load(tmp_path / "copy.nc")[1], POINT) == zoo.log_likelihood(models["fixed"], POINT)
    with pytest.warns(zoo.ReliabilityWarning, match="sigma was set .* which is not stored"):
        zoo.save(draws_of(**POINT), models["do"], tmp_path / "do.nc")
    with pytest.warns(zoo.ReliabilityWarning, match="make the change again"):
        idata, model = zoo.load(tmp_path / "do.nc")
    assert zoo.irf(idata, pm.do(model, {"sigma": SIGMA}), **SEED).equals(zoo.irf(idata, models["fixed"], **SEED))


def test_new_values_of_pm_do_are_followed():
    model = pm.do(autoregression.model(), {"sigma": 1.0})
    pm.set_data({"sigma": 2.0}, model=model)
    assert float(zoo.irf(POINT, model, horizon=0)["dsge"].squeeze()) == pytest.approx(2)


def test_added_terms_count_in_the_prior_and_the_likelihood():
    with autoregression.model() as model:
        pm.Normal("survey", model["rho"] + pm.Normal("bias", 0, 0.2), 0.4, observed=[0.5, 0.9])
        pm.Potential("penalty", -model["sigma"])
    plain, own, point = autoregression.model(), POINT | {"sigma": SIGMA}, POINT | {"sigma": SIGMA, "bias": 0.1}
    survey, bias = stats.norm(0.7, 0.4).logpdf([0.5, 0.9]).sum(), stats.norm(0, 0.2).logpdf(0.1)
    assert zoo.log_likelihood(model, point) == pytest.approx(zoo.log_likelihood(plain, own) + survey)
    assert zoo.log_prior(model, point) == pytest.approx(zoo.log_prior(plain, own) + bias - SIGMA)
    with pytest.warns(zoo.ReliabilityWarning, match="without the Potential penalty"):
        zoo.summary(draws_of(**point), model)


def test_a_parameter_tied_to_another_follows_it():
    model = autoregression.model()
    model = pm.do(model, {"sigma": 2 * model["rho"]})
    draws = draws_of(**POINT)
    np.testing.assert_allclose(zoo.irf(draws, model, horizon=0)["dsge"].squeeze(), 2 * draws["posterior/rho"])
    with pytest.raises(zoo.ModelError, match=r"sigma was replaced by pm\.do"):
        zoo.identification(model)


def test_new_observations_are_scored_and_otherwise_refused():
    rows = np.r_[DATA[:1], 2 * DATA[1:]]
    model, point = pm.observe(autoregression.model(), {"observations": rows[1:]}), POINT | {"sigma": SIGMA}
    rebuilt = autoregression.model(pd.DataFrame(rows, DATA.index, ["x"]))
    assert zoo.log_likelihood(model, point) == pytest.approx(zoo.log_likelihood(rebuilt, point))
    with pytest.raises(zoo.ModelError, match="Build the model on the new data"):
        zoo.forecast(point, model)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"observations": np.zeros((11, 1))}, "no longer observes"), ({"sigma": pm.Gamma.dist(2, 2)}, "`priors=`")],
)
def test_pm_do_that_leaves_no_likelihood_is_refused(change, message):
    model = pm.do(autoregression.model(), change)
    for name in ("irf", "log_likelihood", "log_evidence"):
        with pytest.raises(zoo.ModelError, match=message):
            RESULTS[name](model)


def test_an_observation_that_might_identify_a_parameter_is_not_ignored():
    with zoo.dsge(ECONOMY, DATA.mask(DATA.index.to_frame().to_numpy() != DATA.index[3])) as model:
        pm.Normal("survey", model["rho"], 0.1, observed=0.5)
    with pytest.raises(zoo.ModelError, match="cannot tell whether survey"):
        zoo.identification(model)


def test_svarma_draws_follow_pm_do(us):
    model = zoo.svarma(zoo.small_nk, us[-40:])
    point = {
        x.name: y for x, y in zip(model.free_RVs, pm.draw(model.free_RVs, **SEED, mode="FAST_COMPILE"), strict=True)
    }
    point |= {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
    rest = {name: x for name, x in point.items() if name != "kappa"}
    assert zoo.svarma_draws(rest, pm.do(model, {"kappa": 0.1})).equals(zoo.svarma_draws(point | {"kappa": 0.1}, model))


def test_a_model_with_its_own_sampler_can_be_copied_but_not_changed():
    model = zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()[:20])
    options = {"draws": 5, "tune": 0, "chains": 1, "quiet": True, "compute_convergence_checks": False} | SEED
    idata = pm.sample(model=model.copy(), **options)
    assert "jump_accepted" in idata["sample_stats"]
    assert zoo.regime_probabilities(idata, model.copy()).equals(zoo.regime_probabilities(idata, model))
    with pytest.raises(zoo.ModelError, match=r"only as it was built.*`fixed=`"):
        pm.sample(model=pm.do(model, {"alpha": 1.3}), **options)
    other = zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()[:20], initial="wide")
    with pytest.warns(zoo.ReliabilityWarning, match="other settings"):
        zoo.regime_probabilities(idata, other)


def test_a_weight_that_pm_do_sets_below_its_bound_is_refused():
    with pytest.raises(zoo.ModelError, match="improper prior"):
        zoo.irf(draws_of(rho=0.6, sigma=1), pm.do(zoo.dsge_var(ECONOMY, DATA, lags=1), {"weight": 0.05}))
