import arviz as az
import numpy as np
import pytest

import zoo
from tests import autoregression
from tests.autoregression import DATA
from tests.monte_carlo import assert_close
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.samplers import Effort, refit

FIRST = 8


def exact_terms():
    """log p(row | earlier rows), and a bound on its standard error from one draw given the first rows alone."""
    evidence = [autoregression.log_evidence(DATA[: end + 1]) for end in range(FIRST, len(DATA))]
    masses = np.array([autoregression.posterior(DATA[: end + 1]) for end in range(FIRST, len(DATA))]) + 1e-300
    spreads = [((masses[i + 1] - masses[i]) ** 2 / masses[: i + 1]).sum(axis=1).max() for i in range(len(masses) - 1)]
    return np.diff(evidence), np.sqrt(spreads)


@pytest.mark.parametrize(
    "k_threshold",
    [pytest.param(0.7, id="reweighted"), pytest.param(-np.inf, id="refitted", marks=pytest.mark.thorough)],
)
def test_leave_future_out_gives_each_row_its_density_given_the_past(k_threshold):
    model, (expected, sd) = autoregression.model(), exact_terms()
    options = {"min_observations": FIRST, "draws": 500, "tune": 200, "random_seed": seed(1)}
    result = zoo.leave_future_out(refit(model, Effort(500, 200, 2), seed(2)), model, k_threshold=k_threshold, **options)
    # NUTS's draws of two parameters are worth well over a quarter of their number.
    assert_close(result.elpd_i, expected, sd / np.sqrt(1000 / 4))
    assert result.elpd == pytest.approx(float(result.elpd_i.sum()))


def test_arviz_compares_the_results(us):
    results = {}
    for name, tightness in {"loose": 0.2, "dogmatic": 1e-4}.items():
        model = zoo.bvar(us, lags=1, tightness=tightness)
        draws = estimator_of(model).direct_draws(2, 50, np.random.default_rng(seed(1)))
        results[name] = zoo.leave_future_out(draws, model, min_observations=140, draws=50, random_seed=seed(1))
    assert az.compare(results).index[0] == "loose"
