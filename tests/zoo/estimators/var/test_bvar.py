"""The VAR with the Minnesota prior, and the choice of lags."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import zoo
from tests.monte_carlo import assert_close
from tests.seeds import seed
from tests.zoo.estimators.helpers import exact_draws
from zoo.bridge import flattened, group_of
from zoo.bridge.graphs import FlatPosterior
from zoo.diagnostics.importance import bridge


@pytest.fixture(scope="module")
def fit(us):
    model = zoo.bvar(us, lags=1)
    return exact_draws(model, 500), model


def test_schwarz_criterion_matches_statsmodels(us):
    ours = zoo.select_lags(us, 2, random_seed=seed(1))["schwarz"]
    np.testing.assert_allclose(ours, VAR(us.to_numpy()).select_order(2).ics["bic"][1:])


def test_summary_labels_each_coefficient(fit):
    table = zoo.summary(*fit)
    assert len(table) == 12 + 9
    assert table.loc["coefficients[inflation(-1), inflation]", ["mean", "geweke"]].notna().all()


def test_minnesota_prior_follows_litterman(us):
    model, sigma = zoo.bvar(us, lags=2), []
    for _, column in us.items():
        x = np.c_[np.ones(147), column.shift(1)[2:], column.shift(2)[2:]]
        sigma.append(np.sqrt(np.linalg.lstsq(x, column[2:])[1][0] / 144))
    rows = [
        [0.3 / m * (1 if i == j else 0.5) * sigma[i] / sigma[j] for i in range(3)] for m in (1, 2) for j in range(3)
    ]
    mean, values = np.zeros((7, 3)), np.random.default_rng(seed(1)).normal(size=(7, 3))
    mean[3, 2] = 1  # the interest rate is a level
    expected = stats.norm(mean, [100 * np.array(sigma), *rows]).logpdf(values).sum()
    expected += stats.invwishart(5, np.diag(np.square(sigma))).logpdf(np.eye(3) + 0.1)
    assert zoo.log_prior(model, {"coefficients": values, "covariance": np.eye(3) + 0.1}) == pytest.approx(expected)


def test_evidence_agrees_with_bridge_sampling_on_the_gibbs_draws(fit):
    (idata, model), flat = fit, FlatPosterior(fit[1])
    rows = flat.unconstrained(flattened(group_of(idata))).reshape(2, 500, -1)
    value, error = bridge(rows, lambda x: np.apply_along_axis(flat.log_density, -1, x), np.random.default_rng(seed(2)))
    own = zoo.log_evidence(None, model, random_seed=seed(3))
    assert np.hypot(error, own.se) < 0.05
    assert_close(own.value, value, np.hypot(error, own.se), df=50)
