"""`zoo.sample`"""

import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests.monte_carlo import assert_chain_mean
from tests.seeds import seed
from zoo.bridge import records_other_logp
from zoo.diagnostics import Convergence, describe_modes, verdict_on
from zoo.samplers.automatic import rounds
from zoo.samplers.automatic.nuts_chains import NutsChains
from zoo.samplers.automatic.runs import length
from zoo.samplers.transforms import Components

QUICK = {"chains": 2, "quiet": True, "compute_convergence_checks": False}


def autoregression(seed=0):
    (x,), rho, sigma = (
        zoo.variables("x"),
        zoo.Parameter("rho", zoo.Beta(0.5, 0.2)),
        zoo.Parameter("sigma", zoo.Gamma(1, 0.3)),
    )
    economy = zoo.Economy([x == rho * x(-1) + sigma * zoo.Shock("e")], [x])
    return zoo.dsge(economy, economy.solve().simulate(40, random_seed=seed))


@pytest.fixture(scope="module")
def model():
    return autoregression()


@pytest.fixture(scope="module")
def two_modes():
    """A fifth of the mass is in a narrow mode, far from the other."""
    with pm.Model() as model:
        x = pm.Flat("x", shape=2)
        parts = [pm.logp(pm.Normal.dist(m, s), x).sum() + np.log(w) for m, s, w in [(2, 0.3, 0.8), (-1, 0.1, 0.2)]]
        pm.Potential("density", pm.math.logaddexp(*parts))
    return model


def test_it_returns_what_pymc_does_and_the_posterior_is_right(model):
    with model.copy() as extended:
        pm.Deterministic("twice", 2 * extended["rho"])
        idata = zoo.sample(random_seed=seed(), quiet=True)
    assert not Convergence.of(idata).problems()
    assert not records_other_logp(idata, model)
    np.testing.assert_allclose(idata.posterior["twice"], 2 * idata.posterior["rho"])
    assert idata.observed_data["observations"].dims == ("time", "variable")
    grid = np.array(np.meshgrid(np.linspace(0.01, 0.99, 30), np.linspace(0.4, 1.6, 30))).reshape(2, -1).T
    points = [{"rho": rho, "sigma": sigma} for rho, sigma in grid]
    weights = np.exp([zoo.log_likelihood(model, x) + zoo.log_prior(model, x) for x in points])
    means = [idata.posterior[name].mean() for name in ("rho", "sigma")]
    np.testing.assert_allclose(means, weights @ grid / weights.sum(), atol=0.015)
    spreads = weights @ np.abs(grid - means) / weights.sum()
    for name, mean, spread in zip(("rho", "sigma"), means, spreads, strict=True):
        assert_chain_mean(np.abs(idata.posterior[name] - mean), spread, largest_se=0.03 * spread)


@pytest.mark.thorough
def test_a_model_with_many_unknowns_has_its_exact_posterior():
    """Its mass matrix is dense only in a block."""
    y = np.linspace(-1, 3, 260)
    with pm.Model() as large:
        mean = pm.Normal("mean")
        pm.Normal("y", pm.Normal("effects", mean, shape=len(y)), observed=y)
    posterior = zoo.sample(large, 1000, cores=1, random_seed=seed(), **QUICK).posterior
    variance = 1 / (1 + len(y) / 2)
    expected = variance * y.sum() / 2
    assert_chain_mean(posterior["mean"], expected, largest_se=0.005)
    assert_chain_mean((posterior["mean"] - expected) ** 2, variance, largest_se=0.1 * variance)
    squares = (posterior["effects"].to_numpy() - (expected + y) / 2) ** 2
    assert_chain_mean(squares.mean(axis=2), 1 / 2 + variance / 4, largest_se=0.005)


@pytest.mark.thorough
def test_a_seed_gives_the_same_draws_on_any_cores_or_executor(model):
    first = zoo.sample(model, 50, cores=1, random_seed=3, **QUICK).posterior["rho"]
    assert first.shape == (2, 50)
    np.testing.assert_array_equal(zoo.sample(model, 50, cores=2, random_seed=3, **QUICK).posterior["rho"], first)
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(
            zoo.sample(model, 50, executor=pool, random_seed=3, **QUICK).posterior["rho"], first
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_chains_run_in_other_processes(model, kind):
    from distributed import Client

    first = zoo.sample(model, 50, random_seed=3, **QUICK).posterior["rho"]
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) if kind == "processes" else Client(n_workers=1, dashboard_address=None) as pool:
        executor = pool if kind == "processes" else pool.get_executor()
        other = zoo.sample(model, 50, executor=executor, random_seed=3, **QUICK).posterior["rho"]
        regimes = zoo.sample(zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()), 30, tune=50, executor=executor, **QUICK)
    np.testing.assert_allclose(other, first)
    assert regimes.posterior.sizes["draw"] == 30


def test_it_draws_until_the_chains_converge_and_stops_at_the_cap(model):
    idata = zoo.sample(model, 40, max_draws=5000, random_seed=seed(), **QUICK)
    assert Convergence.of(idata).has_mixed
    assert 40 < idata.posterior.sizes["draw"] < 5000
    with pytest.warns(zoo.ReliabilityWarning, match="take more draws"):
        assert zoo.sample(model, 20, max_draws=45, chains=2, quiet=True).posterior.sizes["draw"] == 45


@pytest.mark.thorough
def test_distant_modes_are_found_and_weighed(two_modes, caplog):
    with caplog.at_level(logging.INFO, "pymc"):
        idata = zoo.sample(two_modes, initvals={"x": [-1.2, -0.8]}, random_seed=seed(), progressbar=False)
    x = idata.posterior["x"].to_numpy()
    np.testing.assert_allclose((x[..., 0] < 0).mean(axis=1), 0.2, atol=0.07)
    assert x[x > 0].std() == pytest.approx(0.3, rel=0.1)
    np.testing.assert_allclose(idata["modes"]["x"], [[-1, -1], [2, 2]], atol=1e-3)
    np.testing.assert_allclose(idata["modes"]["mode_mass"], [0.2, 0.8], atol=0.035)
    np.testing.assert_allclose(idata["modes"]["mode_laplace_mass"], [0.2, 0.8], atol=1e-4)
    assert ((idata.sample_stats["mode"] == 0) == (x[..., 0] < 0)).all()
    assert not records_other_logp(idata, two_modes)
    assert "The posterior has 2 modes" in caplog.text


@pytest.mark.thorough
def test_chains_that_find_a_mode_which_the_search_missed_get_jumps(two_modes, monkeypatch):
    def warm_up(self):
        self.run.target_accept = 0.8
        self.run.components = Components.identity(2)
        self.run.starts = np.array([[2.1, 1.9], [-1.05, -0.95]])

    monkeypatch.setattr(NutsChains, "warm_up", warm_up)
    idata = zoo.sample(two_modes, random_seed=seed(), **QUICK)
    np.testing.assert_allclose((idata.posterior["x"][..., 0] < 0).mean("draw"), 0.2, atol=0.07)


def interrupt_when(monkeypatch, drawn):
    report = rounds.Round.report

    def interrupting(self):
        report(self)
        if self.keeps_draws and max(length(x.draws_so_far()) for x in self.progress.values()) >= drawn:
            raise KeyboardInterrupt

    monkeypatch.setattr(rounds.Round, "report", interrupting)
    monkeypatch.setattr(rounds, "_SAVING_SECONDS", 0)


@pytest.mark.parametrize("has_regimes", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_an_interrupted_run_resumes_with_its_draws(model, has_regimes, tmp_path, monkeypatch):
    model, many = (zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()), 60) if has_regimes else (model, 100_000)
    options = QUICK | {"cores": 1, "tune": 60, "checkpoint": tmp_path / "run.npz"}
    with monkeypatch.context() as patch:
        interrupt_when(patch, 20)
        with pytest.raises(KeyboardInterrupt):
            zoo.sample(model, many, **options)
    with np.load(tmp_path / "run.npz") as file:
        kept = file["0.lp" if has_regimes else "0.logp"]
    assert 20 <= len(kept) < many
    idata = zoo.sample(model, len(kept) + 30, **options)
    assert idata.posterior.sizes["draw"] == len(kept) + 30
    np.testing.assert_array_equal(idata.sample_stats["lp" if has_regimes else "logp"][0, : len(kept)], kept)
    zoo.irf(idata, model, draws=2)  # which would warn of draws from another model


def test_without_a_checkpoint_an_interrupt_returns_the_draws_so_far(model, monkeypatch):
    interrupt_when(monkeypatch, 20)
    with pytest.warns(zoo.ReliabilityWarning, match="interrupted"):
        assert 20 <= zoo.sample(model, 100_000, cores=1, **QUICK).posterior.sizes["draw"] < 100_000


def test_a_checkpoint_of_something_else_is_refused_and_kept(model, tmp_path):
    path = tmp_path / "run.npz"
    zoo.sample(model, 20, checkpoint=path, **QUICK)
    before = path.read_bytes()
    with pytest.raises(zoo.ModelError, match="another model, or of other data"):
        zoo.sample(autoregression(1), 20, checkpoint=path, **QUICK)
    with pytest.raises(zoo.ModelError, match="holds 2 chains, not 3"):
        zoo.sample(model, 20, checkpoint=path, chains=3)
    assert path.read_bytes() == before
    for damaged in (before[:200], b"", b"notes"):
        path.write_bytes(damaged)
        with pytest.raises(zoo.DataError, match="damaged"):
            zoo.sample(model, 20, checkpoint=path, **QUICK)


def test_other_arguments_go_to_pymc(model, monkeypatch):
    monkeypatch.setattr(pm, "sample", lambda **options: options)
    passed = zoo.sample(model, 7, nuts_sampler="pymc")
    assert (passed["draws"], passed["nuts_sampler"], passed["model"]) == (7, "pymc", model)
    with pytest.raises(zoo.ModelError, match=r"`nuts_sampler`.*no `checkpoint`"):
        zoo.sample(model, nuts_sampler="pymc", checkpoint="run.npz")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws"),
        ({"draws": 50, "max_draws": 20}, "max_draws"),
        ({"target_accept": 2}, "between 0 and 1"),
        ({"initvals": {"rh": 0.5}}, "rho"),
    ],
)
def test_bad_arguments_are_named(model, options, message):
    with pytest.raises(zoo.ModelError, match=message):
        zoo.sample(model, **options)


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
@pytest.mark.thorough
def test_a_boundary_with_no_formula_is_named():
    """The persistence enters as a square, so no bound is found."""
    (x,), root, sigma = (
        zoo.variables("x"),
        zoo.Parameter("root", zoo.Normal(1, 0.05), 0.95),
        zoo.Parameter("sigma", zoo.Gamma(1, 0.2)),
    )
    economy = zoo.Economy([x == root**2 * x(-1) + sigma * zoo.Shock("e")], [x])
    model = zoo.dsge(economy, economy.solve({"root": 0.99}).simulate(30, random_seed=1), initial="wide")
    with pytest.warns(zoo.ReliabilityWarning, match="is explosive. The posterior comes near it with high root\\."):
        idata = zoo.sample(model, max_draws=30_000, random_seed=seed(), quiet=True)
    with pytest.warns(zoo.ReliabilityWarning, match="the draws can be trusted\\."):
        zoo.summary(idata, model)
    assert "Do not rely" not in verdict_on(idata, model)


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_the_verdict_names_what_lies_beyond_a_boundary_and_the_way_there():
    (x,) = zoo.variables("x")
    root = zoo.Parameter("root", zoo.Normal(1, 0.05), 0.95)
    sigma = zoo.Parameter("sigma", zoo.Gamma(1, 0.2))
    economy = zoo.Economy([x == root**2 * x(-1) + sigma * zoo.Shock("e")], [x])
    model = zoo.dsge(economy, economy.solve({"root": 0.99}).simulate(5, random_seed=1), initial="wide")
    rng = np.random.default_rng(seed())
    draws = {"root": 1 - np.abs(rng.normal(0, 0.05, (4, 1000))), "sigma": rng.gamma(25, 1 / 25, (4, 1000))}
    idata = az.from_dict({"posterior": draws, "sample_stats": {"diverging": draws["root"] > 0.997}})
    verdict = verdict_on(idata, model)
    assert "beyond which the model is explosive. The posterior comes near it with high root." in verdict
    assert "Do not rely" not in verdict


def test_modes_that_get_no_draws_are_reported():
    modes = {"mode_mass": ("mode", [1.0, 0.0]), "mode_laplace_mass": ("mode", [0.85, 0.15]), "x": ("mode", [1.0, -3.0])}
    idata = az.from_dict({"posterior": {"x": np.random.default_rng(0).normal(size=(2, 50))}})
    idata["modes"] = xr.Dataset(modes)
    described = describe_modes(idata)
    assert "100.0% of the draws near x = 1; 0.0% of the draws near x = -3." in described
    assert "never reach some modes, which by Laplace's method have 15.0% of the mass" in described


def test_divergences_away_from_any_boundary_are_not_excused(model):
    idata = zoo.sample(model, 200, random_seed=seed(), **QUICK)
    idata["sample_stats"]["diverging"][:, :10] = True
    assert "not at a boundary" in verdict_on(idata, model)
    assert "Do not rely" in verdict_on(idata, model)


@pytest.mark.parametrize("plunges", [False, True])
def test_a_boundary_explains_divergences_only_if_the_density_reaches_it(plunges):
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("boundary", pm.math.switch(x < 1.5, -40 * plunges * pm.math.exp(20 * (x - 1.5)), -np.inf))
    draws = stats.truncnorm(-np.inf, 1.3).rvs((2, 500), random_state=0)
    idata = az.from_dict({"posterior": {"x": draws}, "sample_stats": {"diverging": draws > 1.1}})
    assert ("not at a boundary" in verdict_on(idata, model)) == plunges


def test_small_steps_on_a_model_with_regimes_are_pointed_out():
    with zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated()) as model:
        step = pm.Metropolis(compile_kwargs={"mode": "FAST_COMPILE"})
        idata = pm.sample(3, tune=0, step=step, chains=1, quiet=True, compute_convergence_checks=False)
    with pytest.warns(zoo.ReliabilityWarning, match="stays in the regime"):
        zoo.regime_probabilities(idata, model)
