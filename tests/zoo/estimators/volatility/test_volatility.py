"""Scales on the shocks, against formulas for x = ρ·x(−1) + σ·s·e."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, special, stats

import zoo
from tests import autoregression as ar
from tests.brute_force import assert_gradient
from tests.monte_carlo import assert_chain_mean, assert_close, assert_mean, assert_no_rejection
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.bridge.graphs import flat_posterior
from zoo.estimators.volatility import Volatility

POINT, QUIET = {"rho": 0.6, "sigma": 0.8}, {"progressbar": False}
X = np.array(ar.VALUES)
pytestmark = pytest.mark.filterwarnings("ignore::zoo.ReliabilityWarning")


def by_hand(scales):
    return stats.norm(0.6 * X[:-1], 0.8 * np.asarray(scales)[1:]).logpdf(X[1:]).sum()


def rising(periods, shocks):
    return pt.exp(pm.Normal("slope", 0, 0.1) * np.arange(len(periods) + 2))[:, None]


def scales_of(model, point, **options):
    return zoo.shock_volatility(point, model, **options, **QUIET).values[0, 0, :, 0]


CHANGES, TAILS = np.linspace(-0.3, 0.4, 11)[:, None], np.linspace(0.5, 3, 12)[:, None]
WALK = np.r_[0, CHANGES.cumsum()]
CASES = {
    "outliers": (
        zoo.Outliers(["1990Q3", "1992Q3"]),
        {"outlier_1990Q3_e": 4, "outlier_1992Q3_e": 2},
        [1, 1, 4, 1, 1, 1, 1, 1, 1, 1, 2, 1],
    ),
    "a year": (zoo.Outliers("1991", scale=3), {}, [1] * 4 + [3] * 4 + [1] * 4),
    "decay": (
        zoo.Outliers(slice("1991Q4", "1992Q1"), scale=[2, 9], decay=True),
        {"outlier_decay": 0.5},
        [1] * 7 + [2, 9, 5, 3, 2],
    ),
    "breaks": (
        zoo.Breaks(["1991Q1", "1992Q1"], common=True),
        {"break_1991Q1": 0.5, "break_1992Q1": 2},
        [1] * 4 + [0.5] * 4 + [2] * 4,
    ),
    "product": (
        [zoo.Breaks("1992Q1", scale=2), zoo.Outliers("1992Q3", scale=3), {"e": {"1990Q2": 5}}],
        {},
        [1, 5] + [1] * 6 + [2, 2, 6, 2],
    ),
    "tails": (zoo.FatTails(), {"dof_e": 4, "tail_scales": TAILS}, TAILS[:, 0]),
    "drift": (
        zoo.StochasticVolatility(),
        {"volatility_step_e": 0.2, "volatility_changes": CHANGES},
        np.exp(WALK - WALK.mean()),
    ),
    "function": (rising, {"slope": 0.1}, np.exp(0.1 * np.arange(12))),
}


@pytest.mark.parametrize("case", CASES)
def test_scales_likelihood_smoothing_and_decomposition(case):
    volatility, own, scales = CASES[case]
    model, point = ar.model(volatility=volatility), POINT | own
    np.testing.assert_allclose(scales_of(model, point), scales)
    assert zoo.log_likelihood(model, point) == pytest.approx(by_hand(scales))
    shocks = zoo.smooth(point, model, simulate=False, **QUIET)["shocks"].values.ravel()
    np.testing.assert_allclose(shocks[1:], (X[1:] - 0.6 * X[:-1]) / (0.8 * np.array(scales)[1:]))
    np.testing.assert_allclose(zoo.shock_decomposition(point, model, **QUIET).sum("component").values.ravel(), X)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("outliers", stats.pareto(1).logpdf([4, 2]).sum()),
        ("breaks", stats.lognorm(0.7).logpdf([0.5, 2]).sum()),
        ("drift", stats.gamma(4, scale=0.025).logpdf(0.2) + stats.norm(0, 0.2).logpdf(CHANGES).sum()),
        (
            "tails",
            stats.gamma(16 / 9, 2, 9 / 4).logpdf(4)
            + (stats.invgamma(2, scale=2).logpdf(TAILS**2) + np.log(2 * TAILS)).sum(),
        ),
        ("function", stats.norm(0, 0.1).logpdf(0.1)),
    ],
)
def test_priors(case, expected):
    volatility, own, _ = CASES[case]
    gap = zoo.log_prior(ar.model(volatility=volatility), POINT | own) - zoo.log_prior(ar.model(), POINT)
    assert gap == pytest.approx(expected)


@pytest.mark.thorough
def test_density_of_all_kinds_at_once_has_its_jacobian_and_gradient():
    kinds = [
        zoo.Outliers("1992Q3", decay=True),
        zoo.Breaks("1991Q1"),
        zoo.FatTails(),
        zoo.StochasticVolatility(),
        rising,
    ]
    model, rng = ar.model(volatility=kinds), np.random.default_rng(seed())
    flat = flat_posterior(model)
    x = flat.start + 0.3 * rng.normal(size=len(flat.start))
    value, gradient = flat.with_gradient(x)
    steps = 1e-5 * np.eye(len(x))
    differences = [(flat.with_gradient(x + h)[0] - flat.with_gradient(x - h)[0]) / 2e-5 for h in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)

    def natural(rows):
        return np.hstack([v.reshape(len(rows), -1) for v in flat.natural(rows).values()])

    point = {name: v[0] for name, v in flat.natural(x[None]).items()}
    jacobian = np.linalg.slogdet((natural(x + steps) - natural(x - steps)) / 2e-5)[1]
    assert value == pytest.approx(zoo.log_likelihood(model, point) + zoo.log_prior(model, point) + jacobian, abs=1e-6)
    np.testing.assert_allclose(flat.unconstrained(flat.natural(x[None]))[0], x, atol=1e-8)


def test_likelihood_of_all_kinds_at_once_has_its_gradient():
    kinds = [zoo.Outliers("1992Q3", decay=True), zoo.FatTails(), zoo.StochasticVolatility(), rising]
    estimator = estimator_of(ar.model(volatility=kinds))
    point = POINT | {"outlier_1992Q3_e": 3, "outlier_decay": 0.5} | CASES["function"][1]
    point |= CASES["tails"][1] | CASES["drift"][1]

    def likelihood(tails, changes, outlier, decay):
        moved = {"tail_scales": tails, "volatility_changes": changes, "outlier_1992Q3_e": outlier[0]}
        values = {name: np.float64(value) for name, value in point.items()} | moved | {"outlier_decay": decay[0]}
        return estimator.log_likelihood(values, estimator.scored.to_numpy(), pointwise=False)

    assert_gradient(likelihood, [TAILS, CHANGES, [3], [0.5]], tolerance=1e-5)


def repeated(point, count):
    return az.from_dict({"posterior": {name: np.tile(x, (1, count, *[1] * np.ndim(x))) for name, x in point.items()}})


@pytest.mark.parametrize(("case", "expected"), [("decay", [1.5, 1.25]), ("breaks", [2, 2]), ("outliers", [1, 1])])
def test_dated_scales_continue_after_the_data(case, expected):
    volatility, own, _ = CASES[case]
    np.testing.assert_allclose(scales_of(ar.model(volatility=volatility), POINT | own, horizon=2)[-2:], expected)


def test_latent_scales_have_one_future_for_a_generator_and_keep_their_past():
    volatility = Volatility([zoo.FatTails(), zoo.StochasticVolatility()], ar.DATA.index, ["e"])
    point = CASES["tails"][1] | CASES["drift"][1]
    future = np.random.default_rng(seed())
    longer = volatility.scales(point, 0, 16, future)
    np.testing.assert_allclose(longer[:12, 0], CASES["tails"][2] * CASES["drift"][2])
    np.testing.assert_allclose(volatility.scales(point, 12, 2, future), longer[12:14])


def test_future_fat_tails_are_students_and_future_changes_are_normal():
    def future_scales(case):
        declaration, point, _ = CASES[case]
        volatility = Volatility(declaration, ar.DATA.index, ["e"])
        return volatility.scales(point, 12, 1000, np.random.default_rng(seed()))[:, 0]

    of_tails = stats.kstest(4 / future_scales("tails") ** 2, stats.chi2(4).cdf)
    of_changes = stats.kstest(np.diff(np.log(future_scales("drift"))), stats.norm(0, 0.2).cdf)
    assert_no_rejection([of_tails.pvalue, of_changes.pvalue])


@pytest.mark.thorough
def test_forecasts_carry_each_kind_forward():
    def errors(case):
        volatility, own, _ = CASES[case]
        draws, model = repeated(POINT | own, 1500), ar.model(volatility=volatility)
        paths = zoo.forecast(draws, model, 2, random_seed=seed(), **QUIET).values[0, :, :, 0]
        return (paths[:, 1] - 0.6 * paths[:, 0]) / 0.8

    laws = {
        "decay": stats.norm(0, 1.25),
        "breaks": stats.norm(0, 2),
        "tails": stats.t(4),
        "function": stats.norm(0, np.exp(1.3)),
    }
    assert_no_rejection([stats.kstest(errors(case), law.cdf).pvalue for case, law in laws.items()])
    expected = np.log(CASES["drift"][2][-1]) + (special.digamma(0.5) + np.log(2)) / 2
    assert_mean(np.log(np.abs(errors("drift"))), expected, largest_se=0.04)
    model, draws = ar.model(volatility=zoo.StochasticVolatility()), repeated(POINT | CASES["drift"][1], 600)
    logs = np.log(zoo.shock_volatility(draws, model, horizon=4, random_seed=seed(), **QUIET).values[0, :, :, 0])
    assert_mean((logs[:, -1] - logs[:, -5]) ** 2, 4 * 0.2**2, largest_se=0.015)


@pytest.mark.parametrize(
    ("volatility", "message"),
    [
        (zoo.Outliers("2020Q2"), "names 2020Q2, but its periods must lie from 1990Q1 to 1992Q4"),
        (zoo.Breaks("1990Q1"), "must lie from 1990Q2"),
        (zoo.Outliers("1991Q1", "u"), "shock"),
        (zoo.FatTails("u"), "shock"),
        (zoo.FatTails(dof=2), "must exceed 2"),
        (zoo.Outliers("1991", scale=[2, 3]), "one for each"),
        (zoo.Outliers("1991Q1", decay=1.5), "between 0 and 1"),
        (zoo.Outliers([]), "needs some periods"),
        (zoo.FatTails, "Call it"),
        ([zoo.FatTails(), zoo.FatTails()], "twice"),
        (lambda: pt.ones((3, 1)), "a row for each of the 12"),
        (lambda: -pt.ones((12, 1)), "negative"),
        (lambda: None, "returns a NoneType"),
        (lambda: pm.HalfNormal.dist(shape=(12, 1)), "a name"),
    ],
)
def test_bad_declarations(volatility, message):
    with pytest.raises(zoo.ZooError, match=message):
        ar.model(volatility=volatility)


@pytest.mark.parametrize("case", CASES)
def test_stored_run_opens_whole(case, tmp_path):
    volatility, own, scales = CASES[case]
    model = ar.model(volatility=volatility)
    idata = pm.sample_prior_predictive(3, model, random_seed=seed(), compile_kwargs={"mode": "FAST_COMPILE"})
    idata["posterior"] = idata["prior"]
    zoo.save(idata, model, tmp_path / "run.nc")
    if case == "function":
        with pytest.raises(zoo.ModelError, match="Pass it again"):
            zoo.load(tmp_path / "run.nc")
    loaded, again = zoo.load(tmp_path / "run.nc", **({"volatility": rising} if case == "function" else {}))
    assert zoo.log_likelihood(again, POINT | own) == pytest.approx(by_hand(scales))
    np.testing.assert_allclose(*(zoo.shock_volatility(*x, **QUIET) for x in ((idata, model), (loaded, again))))


def test_summary_names_improbable_periods_until_they_are_outliers():
    data = ar.DATA.copy()
    data.loc["1992Q4", "x"] = 0.6 * X[-2] + 0.8 * 9
    draws = repeated(POINT, 40)
    with pytest.warns(zoo.ReliabilityWarning, match=r"1992Q4 \(9 sd\).*zoo.Outliers\(\['1992Q4'\]\)"):
        zoo.summary(draws, ar.model(data))
    with warnings.catch_warnings():
        warnings.simplefilter("error", zoo.ReliabilityWarning)
        zoo.summary(draws, ar.model())
        zoo.summary(draws, ar.model(data, volatility=zoo.Outliers("1992Q4", scale=9)))


def test_plot_has_a_panel_for_each_shock():
    model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("2010Q1", "2022Q2"), volatility=zoo.Outliers("2020", scale=5))
    point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
    axes = [x for x in zoo.plot_volatility(zoo.shock_volatility(point, model, **QUIET)).axes if x.lines]
    assert [x.get_title() for x in axes] == [zoo.small_nk.long_names[x] for x in zoo.small_nk.shocks]
    assert max(line.get_ydata()[-8] for line in axes[0].lines if len(line.get_ydata()) > 8) == 5


def test_race_knows_an_outlier_only_once_it_has_happened():
    data = pd.concat([ar.DATA] * 3).set_axis(pd.period_range("1990Q1", periods=36, freq="Q"))
    data.loc["1998Q2"] = 40

    def built(outliers):
        return lambda x: zoo.bvar(x, lags=1, volatility=outliers)

    models = {"plain": built(None), "robust": built(zoo.Outliers("1998Q2", scale=30, decay=0.9))}
    race = zoo.rolling_forecast(models, data, "1998Q1", horizon=1, draws=200, random_seed=seed(), **QUIET)
    assert race.failures.empty
    scores = race.results["log_score"].squeeze()
    assert scores.sel(model="robust")[0] < -30 < -8 < scores.sel(model="robust")[1]


def simulated(scales, rng, shocks=None):
    values = [0.0]
    for innovation in scales * (rng.normal(size=len(scales)) if shocks is None else shocks):
        values.append(0.6 * values[-1] + innovation)
    return pd.DataFrame({"x": values[1:]}, pd.period_range("1900Q1", periods=len(scales), freq="Q"))


def log_sizes(data, volatility):
    model = ar.model(data, volatility=volatility)
    idata = zoo.sample(model, 400, chains=2, cores=1, random_seed=seed(), quiet=True)
    return idata, np.log(zoo.shock_volatility(idata, model, **QUIET) * idata["posterior"]["sigma"]).squeeze("shock")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("volatility", "scales"),
    [
        (zoo.Outliers("1950Q1", decay=True), np.r_[np.ones(200), 1 + 29 * 0.93 ** np.arange(200)]),
        (zoo.Breaks(["1930Q1", "1970Q1"]), np.repeat([1, 0.25, 3], [120, 160, 120])),
        (zoo.StochasticVolatility(), np.exp(1.2 * np.sin(np.arange(400) / 25))),
        (rising, np.exp(0.006 * np.arange(400))),
    ],
    ids=["outliers", "breaks", "drift", "function"],
)
def test_recovers_its_scales(volatility, scales):
    sizes = log_sizes(simulated(scales, np.random.default_rng(seed())), volatility)[1]
    errors = sizes.mean(["chain", "draw"]).values - np.log(scales)
    assert np.sqrt(np.mean(errors**2)) < 0.4 * np.log(scales).std()
    assert np.mean(np.abs(errors) < 4 * sizes.std(["chain", "draw"]).values) > 0.9


@pytest.mark.thorough
def test_fat_tails_have_the_posterior_and_the_evidence_of_students_t():
    rng = np.random.default_rng(seed())
    shocks = rng.permutation(stats.t(2.5).ppf((np.arange(120) + 0.5) / 120))
    data = simulated(np.ones(120), rng, shocks)
    # With ρ at its value and no memory in the scales, the first row tells nothing about the others' density.
    model = ar.model(data, volatility=zoo.FatTails(), fixed={"rho": 0.6})
    idata = zoo.sample(model, 2000, cores=1, random_seed=seed(), quiet=True)
    sigma, dof = np.meshgrid(np.linspace(0.4, 2.2, 150), 2 + np.linspace(0, 5, 200)[1:] ** 2)
    logs = stats.t.logpdf(shocks[1:, None, None], dof, 0, sigma).sum(axis=0)
    density = (
        np.exp(logs - logs.max()) * stats.gamma(16, scale=1 / 16).pdf(sigma) * stats.gamma(16 / 9, 2, 9 / 4).pdf(dof)
    )

    def integral(x):
        return integrate.trapezoid(integrate.trapezoid(x * density, sigma[0]), dof[:, 0])

    posterior = idata["posterior"]
    assert_chain_mean(posterior["dof_e"], integral(dof) / integral(1), largest_se=0.05)
    assert_chain_mean(posterior["sigma"], integral(sigma) / integral(1), largest_se=0.01)
    assert posterior["tail_scales"].median(["chain", "draw"])[np.abs(shocks[1:]).argmax() + 1] > 3
    evidence = zoo.log_evidence(idata, model, random_seed=seed(), **QUIET)
    assert_close(evidence.value, logs.max() + np.log(integral(1)), evidence.se + 0.02, largest_se=0.3)
    for method in ("harmonic", "laplace"):
        with pytest.raises(zoo.ModelError, match="leave_future_out"):
            zoo.log_evidence(idata, model, method=method)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [zoo.FatTails, zoo.StochasticVolatility])
def test_leaving_the_future_out_prefers_volatility_where_there_is_some(kind):
    rng = np.random.default_rng(seed())
    shocks = np.r_[np.tile([0.2, -0.3, 0.25, -0.1], 12), np.tile([4, -5, 3, -6], 2)]
    data, scores = simulated(np.ones(56), rng, shocks), []
    for volatility in (None, kind()):
        model = ar.model(data, volatility=volatility)
        idata = zoo.sample(model, 400, chains=2, cores=1, random_seed=seed(), quiet=True)
        scores.append(
            zoo.leave_future_out(
                idata, model, min_observations=50, draws=300, tune=300, random_seed=seed(), **QUIET
            ).elpd
        )
    assert scores[1] > scores[0] + 3
