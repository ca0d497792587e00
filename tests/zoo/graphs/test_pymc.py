"""The models inside PyMC: compiled densities, samplers, predictive draws and files."""

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import zoo
from tests.reference import reference
from tests.seeds import seed
from zoo.graphs.flat import FlatPosterior
from zoo.inference import Convergence


def assert_density_and_gradient(model, function):
    flat, rng = FlatPosterior(model), np.random.default_rng(seed(1))
    x = flat.start + 0.2 * rng.normal(size=len(flat.start))
    value, gradient = function(x)
    steps = 1e-5 * np.eye(len(x))
    differences = [(flat.log_density(x + step) - flat.log_density(x - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-3)

    def natural(rows):
        return np.column_stack(list(flat.natural(rows).values()))

    params = dict(zip(flat.names, natural(x[None])[0], strict=True))
    log_jacobian = np.linalg.slogdet((natural(x + steps) - natural(x - steps)) / 2e-5)[1]
    assert value == pytest.approx(
        zoo.log_prior(model, params) + zoo.log_likelihood(model, params) + log_jacobian, abs=1e-6
    )
    np.testing.assert_allclose(flat.unconstrained(flat.natural(x[None]))[0], x, atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "estimator", "options"),
    [
        ("smets_wouters", zoo.dsge, {"presample": 4}),
        ("small_nk", zoo.dsge, {"measurement_error": zoo.Gamma(0.2, 0.1), "priors": {"psi_1": pm.Uniform.dist(0, 3)}}),
        ("euro_area", zoo.dsge_var, {"form": "levels", "lags": 1}),
    ],
)
def test_compiled_logp_and_gradient_with_no_object_mode(name, estimator, options):
    economy, data, _ = reference(name)
    model = cloudpickle.loads(cloudpickle.dumps(estimator(economy, data, **options)))
    assert_density_and_gradient(model, model.logp_dlogp_function(ravel_inputs=True))


@pytest.mark.filterwarnings("error")
def test_compiled_logp_alone(us):
    flat = FlatPosterior(zoo.dsge(zoo.small_nk, us))
    assert flat.model.compile_logp()(flat.point) == pytest.approx(flat.log_density(flat.start))


def test_gradient_is_right_without_the_graph_rewrites(us):
    import pytensor

    model = zoo.dsge_var(zoo.small_nk, us, lags=1)
    logp, mode = model.logp(), pytensor.compile.mode.Mode(linker="py", optimizer=None)
    function = pytensor.function(model.value_vars, [logp, *pytensor.grad(logp, model.value_vars)], mode=mode)
    assert_density_and_gradient(model, lambda x: (function(*x)[0], function(*x)[1:]))


@pytest.mark.parametrize("estimator", [zoo.dsge, zoo.dsge_var])
def test_point_with_no_solution_has_minus_infinity_and_a_finite_gradient(us, estimator):
    flat = FlatPosterior(estimator(zoo.small_nk, us, priors={"rho_g": zoo.Normal(0.8, 0.2)}))
    value, gradient = flat._gradient(flat.unconstrained(flat.natural(flat.start[None]) | {"rho_g": [1.2]})[0])
    assert value == -np.inf
    assert np.isfinite(gradient).all()


@pytest.fixture(scope="module")
def quick_start(us):
    with zoo.dsge_var(zoo.small_nk, us, lags=4) as model:
        return pm.sample(random_seed=seed(1), progressbar=False), model


def test_quick_start_converges(quick_start):
    convergence = Convergence.of(quick_start[0])
    assert convergence.r_hat <= 1.01
    assert convergence.divergences < 0.005


def test_posterior_means_match_an_independent_run(dsge_var_fit):
    means = dsge_var_fit[0]["posterior"].mean()
    assert [float(means[x]) for x in ("psi_1", "kappa", "rho_g")] == pytest.approx([1.26, 0.35, 0.91], abs=0.02)


def test_pointwise_likelihoods_sum_to_the_total_and_compare_across_estimators(dsge_fit, dsge_var_fit):
    results = {}
    for name, (idata, model) in {"dsge": dsge_fit, "dsge_var": dsge_var_fit}.items():
        results[name] = pm.compute_log_likelihood(idata.copy(), model=model, progressbar=False)
        terms = results[name]["log_likelihood/observations"]
        first = {x: float(y[0, 0]) for x, y in idata["posterior"].data_vars.items()}
        assert terms.sizes["time"] == 145
        assert float(terms[0, 0].sum()) == pytest.approx(zoo.log_likelihood(model, first))
    with pytest.warns(UserWarning, match="Pareto"):  # 1980 is hard for any model
        assert az.compare(results).index[0] == "dsge_var"


@pytest.mark.parametrize("estimator", [zoo.dsge, lambda *x, **y: zoo.dsge_var(*x, lags=4, weight=50, **y)])
def test_predictive_draws_have_the_model_s_moments(us, point, repeated, estimator):
    model = estimator(zoo.small_nk, us, presample=4)
    trace = xr.DataTree.from_dict({"posterior": repeated(point, 150).assign_coords(chain=[0], draw=range(150))})
    options = {"model": model, "random_seed": seed(1), "compile_kwargs": {"mode": "FAST_COMPILE"}}
    draws = pm.sample_posterior_predictive(trace, progressbar=False, **options)["posterior_predictive/observations"][
        ..., 30:, :
    ]
    moments = zoo.small_nk.solve().moments().sel(variable=list(us))
    np.testing.assert_allclose(draws.mean(["chain", "draw", "time"]), moments["mean"], atol=0.05)
    np.testing.assert_allclose(draws.std(["chain", "draw", "time"]), moments["sd"], rtol=0.05)
    prior = pm.sample_prior_predictive(200, **options)
    assert float(prior["prior/kappa"].mean()) == pytest.approx(0.3, abs=0.04)
    assert float(prior["prior_predictive/observations"].notnull().mean()) > 0.95


def assert_survives_netcdf(idata, path):
    idata.to_netcdf(path)
    with xr.open_datatree(path) as stored:
        assert stored.equals(idata)
        assert str(stored["observed_data/time"].to_index()[0].date()) == "1960-10-01"


def test_nutpie_results_survive_netcdf(quick_start, tmp_path):
    assert_survives_netcdf(quick_start[0], tmp_path / "nutpie.nc")


@pytest.mark.slow
def test_pymc_s_own_nuts_runs_in_spawned_processes_and_survives_netcdf(us, tmp_path):
    with zoo.dsge(zoo.small_nk, us, presample=4):
        idata = pm.sample(40, tune=100, cores=2, mp_ctx="spawn", nuts_sampler="pymc", random_seed=seed(1), quiet=True)
    assert float(idata["posterior/rho_g"].mean()) == pytest.approx(0.974, abs=0.02)
    assert_survives_netcdf(idata, tmp_path / "pymc.nc")


@pytest.mark.slow
def test_smc_in_spawned_processes_agrees_on_the_evidence(dsge_var_fit, tmp_path):
    idata, model = dsge_var_fit
    particles = pm.sample_smc(
        1500, chains=2, cores=2, mp_ctx="spawn", model=model, random_seed=seed(1), progressbar=False
    )
    zoo.save(particles, model, tmp_path / "smc.nc")
    stages = zoo.load(tmp_path / "smc.nc")[0]["sample_stats/log_marginal_likelihood"].to_numpy().reshape(2, -1)
    expected = zoo.log_evidence(idata, model, renormalise=False).value
    assert np.nanmean(stages) == pytest.approx(expected, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [zoo.dsge, zoo.dsge_var])
@pytest.mark.parametrize("name", ["small_nk", "smets_wouters"])
def test_plain_sampling_starts_without_trouble(name, estimator):
    economy, data, _ = reference(name)
    convergence = Convergence.of(
        pm.sample(model=estimator(economy, data, presample=4), random_seed=seed(1), quiet=True)
    )
    assert convergence.r_hat < 1.05  # no chain is stuck; the Smets-Wouters DSGE-VAR needs more draws for 1.01
    assert convergence.divergences < 0.005
