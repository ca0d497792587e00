import numpy as np
import pytest
from scipy import stats

import zoo
from tests.monte_carlo import FALSE_ALARM
from tests.seeds import seed
from tests.zoo.diagnostics.geweke_size import as_results, stationary_chains
from zoo.diagnostics import Convergence
from zoo.diagnostics.geweke_cd import over_chains


def test_geweke_follows_its_formula():
    def variance_of_mean(x):
        width, centred = len(x) // 10, x - x.mean()
        total = centred @ centred
        for lag in range(1, width):
            z = lag / width
            total += 2 * (1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * (1 - z) ** 3) * centred[lag:] @ centred[:-lag]
        return total / len(x) ** 2

    chains = np.random.default_rng(seed(1)).normal(size=(2, 1000, 3))
    early, late = chains[1, :100, 2], chains[1, 500:, 2]
    expected = (early.mean() - late.mean()) / np.sqrt(variance_of_mean(early) + variance_of_mean(late))
    assert float(zoo.geweke(as_results(chains), window="parzen")["x"][1, 2]) == pytest.approx(expected)


def assert_rejects_one_in_twenty(scores):
    # The test is asymptotic, so its size may be 6.5% for a persistent chain.
    rejections, count = int((abs(scores) > 1.96).sum()), scores.size
    assert stats.binom(count, 0.045).ppf(FALSE_ALARM) <= rejections <= stats.binom(count, 0.065).isf(FALSE_ALARM)


@pytest.mark.parametrize("persistence", [-0.5, 0.5, 0.9])
def test_geweke_has_the_right_size_for_one_chain_and_for_all(persistence):
    scores = zoo.geweke(as_results(stationary_chains(persistence, 1200)))
    assert_rejects_one_in_twenty(scores["x"])
    assert_rejects_one_in_twenty(over_chains(scores)["x"])


@pytest.mark.parametrize("directions", [[1, 1, 1, 1], [1, -1, 1, -1]])
def test_geweke_finds_a_drift_in_any_direction(directions):
    drift = np.multiply.outer(directions, np.linspace(2, 0, 1000))[..., None]
    scores = over_chains(zoo.geweke(as_results(stationary_chains(0.5, 100) + drift)))["x"]
    assert float(abs(scores).median()) > 4


def test_summary_sets_prior_and_geweke_beside_arviz(dsge_var_fit):
    row = zoo.summary(*dsge_var_fit).loc["kappa"]
    assert (row["prior"], row["prior_mean"], row["prior_sd"]) == ("Gamma", 0.3, 0.15)
    assert row["mean"] == pytest.approx(float(dsge_var_fit[0]["posterior/kappa"].mean()))
    squares = float((zoo.geweke(dsge_var_fit[0])["kappa"] ** 2).sum())
    assert 2 * stats.norm.sf(abs(row["geweke"])) == pytest.approx(stats.chi2(2).sf(squares))


def test_verdict_is_plain():
    assert Convergence(1.002, 900, 0).verdict().startswith("The chains have converged")
    assert Convergence(1.2, 30, 0.02).verdict().count("more draws") == 2
