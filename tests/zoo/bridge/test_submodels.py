"""The zoo's models as parts of a larger pm.Model."""

import warnings

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import zoo
from tests.seeds import seed
from zoo.bridge.graphs import flat_posterior

EARLY, LATE = zoo.datasets.us_small("1960Q1", "1979Q2"), zoo.datasets.us_small("1983Q1", "2004Q4")
POINT = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
OWN = {name: x for name, x in POINT.items() if name != "kappa"}


@pytest.fixture(scope="module")
def eras():
    with pm.Model() as whole:
        slope = pm.Gamma("slope", mu=0.3, sigma=0.1)
        early = zoo.dsge(zoo.small_nk, EARLY, name="early", priors={"kappa": slope})
        late = zoo.dsge_var(zoo.small_nk, LATE, weight=1, name="late", priors={"kappa": slope})
    return whole, early, late


def joint_point():
    late = OWN | {"psi_1": 2.0}
    return {"slope": 0.25} | {f"early::{k}": x for k, x in OWN.items()} | {f"late::{k}": x for k, x in late.items()}


def as_draws(point, count=3):
    return az.from_dict(
        {"posterior": {name: np.broadcast_to(x, (2, count, *np.shape(x))) for name, x in point.items()}}
    )


def autoregression(prior):
    (x,), rho = zoo.variables("x"), zoo.Parameter("rho", prior, 0.5)
    return zoo.Economy([x == rho * x(-1) + zoo.Shock("e")], [x])


def test_the_logp_is_the_sum_of_its_parts(eras):
    whole, early, late = eras
    alone = zoo.dsge(zoo.small_nk, EARLY, fixed={"kappa": 0.25})
    other = zoo.dsge_var(zoo.small_nk, LATE, weight=1, fixed={"kappa": 0.25})
    likelihoods = zoo.log_likelihood(alone, OWN), zoo.log_likelihood(other, OWN | {"psi_1": 2.0})
    priors = (
        zoo.log_prior(alone, OWN),
        zoo.log_prior(other, OWN | {"psi_1": 2.0}),
        stats.gamma(9, scale=1 / 30).logpdf(0.25),
    )
    point, flat = joint_point(), flat_posterior(whole)
    row = flat.unconstrained({name: [x] for name, x in point.items()})[0]
    logp = whole.compile_logp(jacobian=False, mode="FAST_COMPILE")(dict(zip(flat.value_names, row, strict=True)))
    assert logp == pytest.approx(sum(likelihoods) + sum(priors), abs=1e-7)
    assert zoo.log_likelihood(whole, point) == pytest.approx(sum(likelihoods), abs=1e-8)
    assert zoo.log_prior(whole, point) == pytest.approx(sum(priors), abs=1e-8)
    assert zoo.log_likelihood(early, OWN | {"slope": 0.25}) == pytest.approx(likelihoods[0], abs=1e-8)
    assert zoo.log_prior(late, point) == pytest.approx(priors[1], abs=1e-8)


def test_each_part_has_its_own_periods(eras):
    whole = eras[0]
    assert whole.named_vars_to_dims["late::observations"] == ("late::time", "late::variable")
    assert (len(whole.coords["early::time"]), len(whole.coords["late::time"])) == (len(EARLY), len(LATE) - 4)


def test_analysis_of_a_submodel_is_that_of_the_model_alone(eras):
    _, early, _ = eras
    idata, alone, point = as_draws(joint_point()), zoo.dsge(zoo.small_nk, EARLY), POINT | {"kappa": 0.25}
    for function in (zoo.irf, zoo.fevd, zoo.shock_decomposition):
        found, expected = function(idata, early).isel(chain=1, draw=2), function(point, alone).isel(chain=0, draw=0)
        xr.testing.assert_allclose(*(x.drop_vars(["chain", "draw"]) for x in (found, expected)), atol=1e-10)
    assert zoo.forecast(idata, early, horizon=2).sizes["draw"] == 3
    assert zoo.identification(early).rank == zoo.identification(alone, params={"kappa": POINT["kappa"]}).rank


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_summary_of_a_part_has_its_variables_and_those_that_it_shares(eras):
    whole, early, _ = eras
    idata = as_draws(joint_point(), 60)
    assert set(zoo.summary(idata, early).index) == {"slope", *(f"early::{name}" for name in OWN)}
    assert zoo.summary(idata, whole).loc["late::tau", "prior_mean"] == zoo.small_nk.priors["tau"].mean


@pytest.mark.parametrize(
    "build",
    [
        lambda **k: zoo.var(LATE, lags=1, **k),
        lambda **k: zoo.bvar(LATE, lags=1, **k),
        pytest.param(lambda **k: zoo.svarma(zoo.small_nk, LATE, extra_shocks=1, **k), marks=pytest.mark.thorough),
    ],
    ids=["var", "bvar", "svarma"],
)
def test_estimators_with_matrices_join(build):
    alone = flat_posterior(build())
    with pm.Model() as whole:
        part = build(name="us")
    joint = flat_posterior(whole)
    assert joint.names == [f"us::{name}" for name in alone.names]
    assert joint.log_density(alone.start) == pytest.approx(alone.log_density(alone.start))
    point = {name: x[0] for name, x in joint.natural(joint.start[None]).items()}
    assert np.isfinite(zoo.forecast(as_draws(point), part, horizon=1)).all()


@pytest.mark.parametrize("source", ["grid", pytest.param("sampler", marks=pytest.mark.thorough)])
def test_the_evidence_of_a_hierarchy_is_that_of_quadrature(source):
    economy = autoregression(zoo.Normal(0.5, 0.3))
    samples = [economy.solve({"rho": x}).simulate(30, random_seed=i) for i, x in enumerate((0.3, 0.6))]
    with pm.Model() as whole:
        centre = pm.Normal("centre", 0.6, 0.3)
        parts = [
            zoo.dsge(economy, x, name=f"c{i}", priors={"rho": pm.Normal.dist(centre, 0.2)})
            for i, x in enumerate(samples)
        ]
    rho, centres = np.linspace(-1, 1, 801)[1:-1], np.linspace(-1.5, 2.7, 421)
    given = stats.norm(centres[:, None], 0.2).pdf(rho) * (rho[1] - rho[0])
    weights = special.softmax(stats.norm(0.6, 0.3).logpdf(centres))

    def likelihood(x):
        first = stats.norm(0, (1 - rho**2) ** -0.5).logpdf(x[0])
        return np.exp(first + stats.norm.logpdf(x[1:, None] - x[:-1, None] * rho).sum(axis=0))

    joint = weights * np.prod([given @ likelihood(x.to_numpy()[:, 0]) for x in samples], axis=0)
    mass = weights @ given.sum(axis=1) ** 2
    if source == "sampler":
        idata = zoo.sample(whole, 1000, chains=2, random_seed=seed(), quiet=True, compute_convergence_checks=False)
    else:
        rng = np.random.default_rng(seed())
        chosen = rng.choice(len(centres), 2000, p=joint / joint.sum())
        draws = {"centre": centres[chosen]}
        for i, sample in enumerate(samples):
            cumulated = np.cumsum(given[chosen] * likelihood(sample.to_numpy()[:, 0]), axis=1)
            draws[f"c{i}::rho"] = rho[np.argmax(cumulated > rng.random((2000, 1)) * cumulated[:, -1:], axis=1)]
        idata = az.from_dict({"posterior": {name: column.reshape(2, -1) for name, column in draws.items()}})
    evidence = zoo.log_evidence(idata, whole, random_seed=seed())
    assert mass < 0.85
    assert evidence.prior_mass == pytest.approx(mass, abs=0.03)
    assert evidence.value == pytest.approx(np.log(joint.sum() / mass), abs=0.1)
    assert idata.posterior["centre"].mean() == pytest.approx(joint @ centres / joint.sum(), abs=0.03)
    assert zoo.irf(idata, parts[1], horizon=1)["dsge"].values.ravel()[1::2] == pytest.approx(
        idata.posterior["c1::rho"].values.ravel()
    )
    with pytest.raises(zoo.ModelError, match="only the whole model has an evidence"):
        zoo.log_evidence(idata, parts[0])


@pytest.mark.thorough
def test_two_eras_compare_with_one_long_sample():
    economy = autoregression(zoo.Beta(0.5, 0.2))
    data = economy.solve().simulate(80, random_seed=0)
    with pm.Model() as split:
        zoo.dsge(economy, data[40:], name="late"), zoo.dsge(economy, data[:40], name="early")
    models = {"split": (None, split), "one": (None, zoo.dsge(economy, data))}
    table = zoo.compare(models, "laplace")
    apart = sum(zoo.log_evidence(None, zoo.dsge(economy, x), "laplace").value for x in (data[:40], data[40:]))
    assert table.loc["split", "log_evidence"] == pytest.approx(apart, abs=1e-4)
    with pytest.raises(zoo.DataError, match="same observations"):
        zoo.compare(models | {"one": (None, zoo.dsge(economy, data[1:]))}, "laplace")


def test_the_boundary_of_determinacy_follows_a_shared_parameter():
    (x,), second = zoo.variables("x"), zoo.Parameter("second", zoo.Beta(0.2, 0.1))
    economy = zoo.Economy(
        [x == zoo.Parameter("first", zoo.Normal(0.3, 0.3)) * x(-1) + second * x(-2) + zoo.Shock("e")], [x]
    )
    with pm.Model() as whole:
        shares = pm.Beta("shares", 2, 8, shape=2)
        zoo.dsge(economy, economy.solve().simulate(30, random_seed=0), name="a", priors={"second": shares[1]})
    values = flat_posterior(whole).natural(np.array([[0.0, -0.5, 80.0]]))
    assert values["a::first"][0] == pytest.approx(1 - values["shares"][0, 1], abs=1e-5)


def test_without_a_name_it_warns_inside_the_users_model_only():
    with pm.Model() as outer, pytest.warns(zoo.ZooWarning, match="give it a `name=`"):
        alone = zoo.dsge(zoo.small_nk, EARLY)
    assert not outer.named_vars
    with alone, warnings.catch_warnings(action="error"):
        zoo.var(EARLY)


def test_refusals_name_the_remedy_and_leave_the_model_as_it_was(eras):
    whole, early, _ = eras
    before = list(whole.named_vars)
    with pytest.raises(zoo.ModelError, match="several parts: early, late"):
        zoo.irf(as_draws(joint_point()), whole)
    with pytest.raises(zoo.ModelError, match="early is a submodel"):
        zoo.leave_future_out(as_draws(joint_point()), early)
    with pytest.raises(zoo.ModelError, match="inside its `with` block"):
        zoo.dsge(zoo.small_nk, EARLY, name="us", priors={"kappa": whole["slope"]})
    with whole:
        for options, message in [
            ({"name": "early"}, "already has a submodel"),
            ({"name": ""}, "must be text"),
            ({"priors": {"kappa": whole["slope"]}}, "give a `name=`"),
            ({"name": "us", "priors": {"kappa": whole["slope"] * np.ones(2)}}, "Pick an entry"),
        ]:
            with pytest.raises(zoo.ModelError, match=message):
                zoo.dsge(zoo.small_nk, EARLY, **options)
        with pytest.raises(zoo.ModelError, match="sampler of its own"):
            zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated(), name="fiscal")
    assert list(whole.named_vars) == before


def test_saving_keeps_the_draws_and_says_that_the_model_is_not_stored(eras, tmp_path):
    with pytest.warns(zoo.ReliabilityWarning, match="only the draws were saved"):
        zoo.save(as_draws(joint_point()), eras[0], tmp_path / "run.nc")
    with xr.open_datatree(tmp_path / "run.nc") as stored:
        assert (stored["posterior"]["late::psi_1"] == 2).all()
    with pytest.raises(zoo.DataError, match="had submodels"):
        zoo.load(tmp_path / "run.nc")


@pytest.mark.slow
def test_plain_pymc_samples_and_predicts_a_joint_model(eras):
    whole, early, _ = eras
    idata = pm.sample(300, tune=400, chains=2, cores=1, model=whole, random_seed=seed(), quiet=True)
    np.testing.assert_array_equal(idata.posterior["early::kappa"], idata.posterior["slope"])
    assert idata.posterior["late::psi_1"].mean() > idata.posterior["early::psi_1"].mean()
    pm.compute_log_likelihood(idata, model=whole, progressbar=False)
    assert idata.log_likelihood["early::observations"].sizes["early::time"] == len(EARLY)
    assert np.isfinite(
        pm.sample_posterior_predictive(idata, model=whole, progressbar=False).posterior_predictive["late::observations"]
    ).all()
    assert len(zoo.plot_prior_posterior(idata, early, var_names=["tau"]).axes) == 1
