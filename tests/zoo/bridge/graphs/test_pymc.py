"""The models inside PyMC: compiled densities, samplers, predictive draws and files."""

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests import autoregression
from tests.monte_carlo import assert_chain_mean, assert_close
from tests.reference import reference
from tests.seeds import seed
from zoo.bridge.graphs import FlatPosterior
from zoo.diagnostics import Convergence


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
        pytest.param("smets_wouters", zoo.dsge, {"presample": 4}, marks=pytest.mark.thorough),
        ("small_nk", zoo.dsge, {"measurement_error": zoo.Gamma(0.2, 0.1), "priors": {"psi_1": pm.Uniform.dist(0, 3)}}),
        pytest.param("euro_area", zoo.dsge_var, {"form": "levels", "lags": 1}, marks=pytest.mark.thorough),
    ],
)
def test_compiled_logp_and_gradient_with_no_object_mode(name, estimator, options):
    economy, data, _ = reference(name)
    model = cloudpickle.loads(cloudpickle.dumps(estimator(economy, data, **options)))
    assert_density_and_gradient(model, model.logp_dlogp_function(ravel_inputs=True))


@pytest.mark.filterwarnings("error")
def test_compiled_logp_alone():
    flat = FlatPosterior(autoregression.model())
    assert flat.model.compile_logp()(flat.point) == pytest.approx(flat.log_density(flat.start))


def test_gradient_is_right_without_the_graph_rewrites(us):
    import pytensor

    model = zoo.dsge_var(zoo.small_nk, us, lags=1)
    logp, mode = model.logp(), pytensor.compile.mode.Mode(linker="py", optimizer=None)
    function = pytensor.function(model.value_vars, [logp, *pytensor.grad(logp, model.value_vars)], mode=mode)
    assert_density_and_gradient(model, lambda x: (function(*x)[0], function(*x)[1:]))


@pytest.mark.parametrize("estimator", [zoo.dsge, pytest.param(zoo.dsge_var, marks=pytest.mark.thorough)])
def test_point_with_no_solution_has_minus_infinity_and_a_finite_gradient(estimator):
    options = {"priors": {"rho": zoo.Normal(0.7, 0.3)}, "fixed": {"sigma": 0.9}}
    options |= {"lags": 1, "weight": 1} if estimator is zoo.dsge_var else {}
    flat = FlatPosterior(estimator(autoregression.ECONOMY, autoregression.DATA, **options))
    value, gradient = flat._gradient(flat.unconstrained({"rho": [1.2]})[0])
    assert value == -np.inf
    assert np.isfinite(gradient).all()


def assert_no_chain_is_stuck(idata):
    """With 400 effective draws, chance puts R-hat above 1.01 often, but above 1.05 less than once in a million.

    Divergences come in runs, so a sound fit can have several times its usual share, which is under 0.5%.
    """
    convergence = Convergence.of(idata)
    assert convergence.r_hat < 1.05
    assert convergence.divergences < 0.05


def test_plain_sampling_converges_to_the_means_of_an_independent_run(dsge_var_fit):
    assert_no_chain_is_stuck(dsge_var_fit[0])
    # By importance sampling, with 30,000 draws from a Student-t.
    expected = {"psi_1": (1.2584, 0.0016), "kappa": (0.3487, 0.0014), "rho_g": (0.9091, 0.0004)}
    for name, (mean, se) in expected.items():
        assert_chain_mean(dsge_var_fit[0]["posterior"][name], mean, expected_se=se, largest_se=0.01)


def test_pointwise_likelihoods_are_the_one_step_ahead_densities(repeated):
    trace = xr.DataTree.from_dict({"posterior": repeated({"rho": 0.6, "sigma": 1.3}, 2)})
    options = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    terms = pm.compute_log_likelihood(trace, model=autoregression.model(), **options)["log_likelihood/observations"]
    x = np.array(autoregression.VALUES)
    np.testing.assert_allclose(terms[0, 0], stats.norm(0.6 * x[:-1], 1.3).logpdf(x[1:]))


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore:.*Pareto")  # 1980 is hard for any model
def test_pointwise_likelihoods_sum_to_the_total_and_compare_across_estimators(dsge_fit, dsge_var_fit):
    results = {}
    for name, (idata, model) in {"dsge": dsge_fit, "dsge_var": dsge_var_fit}.items():
        results[name] = pm.compute_log_likelihood(idata.isel(draw=slice(100)), model=model, progressbar=False)
        terms = results[name]["log_likelihood/observations"]
        first = {x: float(y[0, 0]) for x, y in idata["posterior"].data_vars.items()}
        assert terms.sizes["time"] == 145
        assert float(terms[0, 0].sum()) == pytest.approx(zoo.log_likelihood(model, first))
    assert az.compare(results).index[0] == "dsge_var"


@pytest.mark.parametrize("estimator", [zoo.dsge, lambda *x, **y: zoo.dsge_var(*x, lags=4, weight=np.inf, **y)])
def test_predictive_draws_have_the_model_s_moments(us, point, repeated, estimator):
    model = estimator(zoo.small_nk, us, presample=4)
    trace = xr.DataTree.from_dict({"posterior": repeated(point, 400).assign_coords(chain=[0], draw=range(400))})
    options = {"model": model, "random_seed": seed(1), "compile_kwargs": {"mode": "FAST_COMPILE"}}
    draws = pm.sample_posterior_predictive(trace, progressbar=False, **options)["posterior_predictive/observations"][
        ..., 30:, :
    ]
    moments = zoo.small_nk.solve().moments().sel(variable=list(us))
    assert_chain_mean(draws.mean("time"), moments["mean"])
    assert_chain_mean(abs(draws - moments["mean"].to_numpy()).mean("time"), np.sqrt(2 / np.pi) * moments["sd"])
    prior = pm.sample_prior_predictive(200, **options)
    assert_close(prior["prior/kappa"].mean(), 0.3, 0.15 / np.sqrt(200))
    unsolved = prior["prior_predictive/observations"].isnull().any(axis=(2, 3)).sum()
    assert unsolved <= stats.binom(200, 0.02).isf(1e-6)  # under 2% of the prior is indeterminate


def assert_survives_netcdf(idata, path, first_date):
    idata.to_netcdf(path)
    with xr.open_datatree(path) as stored:
        # If a draw diverged, nutpie gives the others None for a message, and netCDF stores that as empty text.
        for name, group in idata.children.items():
            pair = (x.to_dataset().drop_vars("divergence_message", errors="ignore") for x in (stored[name], group))
            xr.testing.assert_equal(*pair)
        assert str(stored["observed_data/time"].to_index()[0].date()) == first_date


def test_nutpie_results_survive_netcdf(dsge_var_fit, tmp_path):
    assert_survives_netcdf(dsge_var_fit[0], tmp_path / "nutpie.nc", "1960-10-01")


@pytest.mark.slow
def test_pymc_s_own_nuts_runs_in_spawned_processes_and_survives_netcdf(tmp_path):
    with autoregression.model():
        idata = pm.sample(cores=2, mp_ctx="spawn", nuts_sampler="pymc", random_seed=seed(1), quiet=True)
    assert_chain_mean(idata["posterior/rho"], autoregression.posterior() @ autoregression.RHO, largest_se=0.02)
    assert_survives_netcdf(idata, tmp_path / "pymc.nc", "1990-04-01")


@pytest.mark.slow
def test_smc_in_spawned_processes_gives_the_exact_evidence(tmp_path):
    model = autoregression.model()
    particles = pm.sample_smc(
        1500, chains=2, cores=2, mp_ctx="spawn", model=model, random_seed=seed(1), progressbar=False
    )
    zoo.save(particles, model, tmp_path / "smc.nc")
    stages = zoo.load(tmp_path / "smc.nc")[0]["sample_stats/log_marginal_likelihood"].to_numpy().reshape(2, -1)
    # Each stage keeps half the effective particles, so its weights have a relative variance of one at most.
    assert_close(np.nanmean(stages), autoregression.log_evidence(), np.sqrt(stages.shape[1] / 3000))


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [zoo.dsge, zoo.dsge_var])
@pytest.mark.parametrize("name", ["small_nk", "smets_wouters"])
def test_plain_sampling_starts_without_trouble(name, estimator):
    economy, data, _ = reference(name)
    model = estimator(economy, data, presample=4)
    assert_no_chain_is_stuck(pm.sample(model=model, random_seed=seed(1), quiet=True))
