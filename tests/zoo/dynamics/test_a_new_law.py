"""A kind of model that the package has never seen, defined wholly in this file, works in analysis and in a race.

It is a moving average that is given by its responses, and it uses no state-space system and none of the zoo's filters.
The same process can be written as an Economy, whose results are the reference.
"""

from dataclasses import dataclass, replace

import arviz as az
import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import linalg, special, stats

import zoo
from ops.runtime import array_module, is_symbolic
from tests.monte_carlo import assert_close, assert_mean
from tests.seeds import seed
from zoo.analysis import one_step
from zoo.bridge import DirectlyDrawn, Request, Unknowns, build, estimator_of
from zoo.bridge.graphs import register_parameter
from zoo.dynamics import Causes, LawOfMotion, Path, Prediction, Responses

VARIABLES = ("output", "inflation", "gap")
SHOCKS = ("e_demand", "e_supply")
MEANS = np.array([0.5, 2.0, 0.0])
# The response at horizon h is θ^h times these, with the shape (horizons, variables, shocks).
SHAPES = np.array(
    [
        [[1.0, 0.6], [0.3, -0.5], [1.0, 0.0]],
        [[0.9, 0.8], [0.7, -0.2], [0.5, 0.1]],
        [[-0.4, 0.7], [0.6, 0.3], [0.0, -0.2]],
    ]
)
LAGS = len(SHAPES) - 1
PRIOR = zoo.Beta(0.6, 0.15)


def loadings(responses, periods):
    """Of each period's variables on the shocks from `LAGS` periods before the first to the last, as one matrix."""
    kron = pt.linalg.kron if is_symbolic(responses) else np.kron
    return sum(kron(np.eye(periods, LAGS + periods, LAGS - h), responses[h]) for h in range(LAGS + 1))


@dataclass(frozen=True)
class MovingAverage(LawOfMotion):
    """y(t) = MEANS + Σ responses[h]·e(t − h). Its start is the last `LAGS` shocks, with this mean and covariance."""

    responses: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    variables = VARIABLES

    def respond(self, horizon, variables=None, sizes=None):
        padded = np.pad(self.responses, [(0, horizon), (0, 0), (0, 0)])[: horizon + 1, self.positions(variables)]
        return Responses(padded if sizes is None else padded * sizes)

    def simulate(self, causes, variables=None):
        periods = len(causes.shocks)
        deviations = loadings(self.responses, periods) @ np.r_[causes.start, causes.shocks.ravel()]
        return Path((MEANS + deviations.reshape(periods, -1))[:, self.positions(variables)])

    def _given(self, rows):
        """The mean and the covariance of all the shocks given the rows, and the rows' log density."""
        new = len(rows) * len(SHOCKS)
        mean = np.r_[self.mean, np.zeros(new)]
        covariance = linalg.block_diag(self.covariance, np.eye(new))
        padded = np.pad(rows, [(0, 0), (0, len(VARIABLES) - rows.shape[1])], constant_values=np.nan)
        is_seen = np.isfinite(padded).ravel()
        if not is_seen.any():
            return mean, covariance, 0.0
        seen = loadings(self.responses, len(rows))[is_seen]
        errors = (padded - MEANS).ravel()[is_seen] - seen @ mean
        spread = seen @ covariance @ seen.T
        gain = np.linalg.solve(spread, seen @ covariance).T
        log_density = stats.multivariate_normal(cov=spread).logpdf(errors)
        return mean + gain @ errors, covariance - gain @ seen @ covariance, log_density

    def filter(self, rows):
        mean, covariance, _ = self._given(rows)
        last = slice(-len(self.mean), None)
        return replace(self, mean=mean[last], covariance=covariance[last, last])

    def smooth(self, rows, rng):
        mean, covariance, _ = self._given(rows)
        shocks = mean if rng is None else rng.multivariate_normal(mean, covariance, method="eigh", check_valid="ignore")
        return Causes(shocks[: len(self.mean)], shocks[len(self.mean) :].reshape(len(rows), -1))

    def predict(self, periods, variables=None):
        _, covariance, _ = self._given(np.full((periods, 1), np.nan))
        matrix = loadings(self.responses, periods)
        sd = np.sqrt(np.diag(matrix @ covariance @ matrix.T)).reshape(periods, -1)[:, self.positions(variables)]
        return Prediction(self.simulate(self.draw(periods, None), variables).values, sd)

    def score(self, rows):
        return np.diff([self._given(rows[:t])[2] for t in range(len(rows) + 1)])


class Decay(Unknowns):
    def __init__(self):
        self.priors = {"theta": PRIOR}

    @property
    def names(self):
        return ["theta"]

    def register(self):
        return {"theta": register_parameter("theta", PRIOR, PRIOR.mean, PRIOR.support)}

    def log_prior(self, values):
        return float(PRIOR.log_density_at(values["theta"]))


class MovingAverageEstimator(DirectlyDrawn):
    method = "moving_average"
    variables = VARIABLES
    shocks = SHOCKS

    def __init__(self, data):
        super().__init__(data, presample=0)
        self.settings = {}
        self.unknowns = Decay()

    def law_of_motion(self, values, request):
        size = LAGS * len(SHOCKS)
        return MovingAverage(self._responses(values), np.zeros(size), np.eye(size))

    def _responses(self, values):
        return values["theta"] ** np.arange(LAGS + 1.0)[:, None, None] * SHAPES

    def _root(self, values):
        """The Cholesky factor of the covariance of all the data."""
        matrix = loadings(self._responses(values)[:, :2], len(self.data))
        return array_module(matrix).linalg.cholesky(matrix @ matrix.T)

    def log_likelihood(self, values, scored, *, pointwise):
        root = self._root(values)
        xp = array_module(root, scored)
        errors = xp.linalg.solve(root, (scored - MEANS[:2]).ravel())
        terms = (-(errors**2 + np.log(2 * np.pi)) / 2 - xp.log(xp.diagonal(root))).reshape((-1, 2)).sum(axis=1)
        return terms if pointwise else terms.sum()

    def simulate(self, values, noise):
        return MEANS[:2] + (self._root(values) @ noise.normal(size=(self.data.size,))).reshape((-1, 2))

    def posterior_on(self, grid):
        rows = self.data.to_numpy()
        log_likelihoods = [self.log_likelihood({"theta": theta}, rows, pointwise=False) for theta in grid]
        return special.softmax(log_likelihoods + PRIOR.log_density_at(grid))

    def direct_draws(self, chains, draws, rng):
        return az.from_dict({"posterior": {"theta": rng.choice(GRID, (chains, draws), p=self.posterior_on(GRID))}})


def moving_average(data):
    return build(MovingAverageEstimator(data))


def as_an_economy():
    theta = zoo.Parameter("theta", PRIOR)
    shocks = [zoo.Shock(name) for name in SHOCKS]
    equations = []
    for i, name in enumerate(VARIABLES):
        terms = [theta**h * SHAPES[h, i, j] * shock(-h) for h in range(LAGS + 1) for j, shock in enumerate(shocks)]
        equations.append(zoo.Variable(name) == MEANS[i] + sum(terms))
    return zoo.Economy(equations, VARIABLES[:2])


GRID = np.linspace(0.02, 0.98, 49)
ECONOMY = as_an_economy()
DATA = ECONOMY.solve().simulate(16, random_seed=1, start="2000Q1")
DRAWS = xr.Dataset({"theta": (("chain", "draw"), [[0.3, 0.7]])})
EVERYTHING = {"variables": list(VARIABLES), "progressbar": False}


@pytest.fixture(scope="module")
def models():
    return moving_average(DATA), zoo.dsge(ECONOMY, DATA)


def first_of(dataset):
    return next(iter(dataset.values()))


ANALYSES = {
    "irf": lambda model: first_of(zoo.irf(DRAWS, model, 4, size={"e_supply": -2}, cumulative="gap", **EVERYTHING)),
    "fevd": lambda model: first_of(zoo.fevd(DRAWS, model, 4, **EVERYTHING)),
    "smooth": lambda model: zoo.smooth(DRAWS, model, simulate=False),
    "forecast": lambda model: zoo.forecast(DRAWS, model, 4, simulate=False, **EVERYTHING),
    "conditions": lambda model: zoo.forecast(DRAWS, model, 4, conditions={"gap": [np.nan, 1]}, simulate=False),
    "decomposition": lambda model: zoo.shock_decomposition(DRAWS, model, **EVERYTHING),
    "groups": lambda model: zoo.shock_decomposition(DRAWS, model, shock_groups={"all": list(SHOCKS)}),
    "counterfactual": lambda model: zoo.counterfactual(DRAWS, model, without=SHOCKS[1], start="2002Q1", simulate=False),
    "volatility": lambda model: zoo.shock_volatility(DRAWS, model, horizon=2),
    "one_step": lambda model: one_step(DRAWS, model, 2),
}


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_analysis_gives_what_it_gives_for_the_same_process_as_an_economy(models, analysis):
    new, reference = models
    xr.testing.assert_allclose(analysis(new), analysis(reference), atol=1e-9)


def test_its_model_has_the_likelihood_that_its_law_scores(models):
    new, reference = models
    point = {"theta": 0.4}
    law = MovingAverageEstimator(DATA).law_of_motion(point, None)
    expected = zoo.log_likelihood(reference, point)
    assert zoo.log_likelihood(new, point) == pytest.approx(expected)
    assert law.score(DATA.to_numpy()).sum() == pytest.approx(expected)


def test_random_forecasts_have_the_predictive_distribution(models, repeated):
    point = {"theta": 0.7}
    paths = zoo.forecast(repeated(point, 600), models[0], 3, random_seed=seed(1), **EVERYTHING)
    law = estimator_of(models[1]).law_of_motion(point, Request(np.random.default_rng(0)))
    expected = law.filter(DATA.to_numpy()).predict(3)
    standardised = (paths.values[0] - expected.mean) / expected.sd
    assert_mean(standardised, 0)
    assert_mean(standardised**2, 1, largest_se=0.1)


def test_it_runs_in_a_race():
    count = 400
    builders = {"moving average": moving_average, "var": lambda window: zoo.var(window, lags=1)}
    race = zoo.rolling_forecast(
        builders, DATA, "2003Q3", horizon=1, draws=count, chains=1, random_seed=seed(2), progressbar=False
    )
    found = race.results.sel(model="moving average", horizon=1)

    # By quadrature over θ, with the Economy's Kalman filter.
    window = DATA.iloc[:-1]
    estimator = estimator_of(zoo.dsge(ECONOMY, window))
    laws = [estimator.law_of_motion({"theta": theta}, Request(np.random.default_rng(0))) for theta in GRID]
    predictions = [law.filter(window.to_numpy()).predict(1, list(DATA)) for law in laws]
    means = np.array([prediction.mean[0] for prediction in predictions])
    densities = np.array([stats.norm(*prediction).pdf(DATA.iloc[-1:])[0] for prediction in predictions])
    weights = MovingAverageEstimator(window).posterior_on(GRID)
    last = found.isel(origin=-1)
    for estimate, by_theta in [(last["forecast"], means), (np.exp(last["log_score"]), densities)]:
        expected = weights @ by_theta
        error = np.sqrt(weights @ (by_theta - expected) ** 2 / count)
        assert_close(estimate, expected, error)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: zoo.fevd(DRAWS, model, np.inf), "no formula for its unconditional variances"),
        (lambda model: zoo.forecast(DRAWS, model, 2, conditions={"gap": 1}, controlled="e_demand"), "chosen shocks"),
        (lambda model: zoo.forecast(DRAWS, model, bounded=True), "no expectations"),
        (lambda model: zoo.counterfactual(DRAWS, model, params={"theta": 0.1}), "no expectations"),
        (lambda model: zoo.var_draws(DRAWS, model), "no VAR"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(models, call, message):
    with pytest.raises(zoo.ModelError, match=f"^moving_average .*{message}"):
        call(models[0])


def test_the_plots_take_its_results(models):
    responses = zoo.irf(DRAWS, models[0], 3, progressbar=False)
    median = responses["moving_average"].sel(variable="output", shock="e_demand").median(["chain", "draw"])
    lines = zoo.plot_irf(responses).axes[0].lines
    assert any(np.array_equal(line.get_ydata(), median) for line in lines)
    assert zoo.plot_forecast(zoo.forecast(DRAWS, models[0], 2, random_seed=seed(3), progressbar=False)).axes
    assert zoo.plot_shock_decomposition(zoo.shock_decomposition(DRAWS, models[0], progressbar=False)).axes
