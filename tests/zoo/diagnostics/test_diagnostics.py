from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.monte_carlo import FALSE_ALARM, assert_close
from tests.seeds import seed
from tests.zoo.diagnostics.geweke_size import as_results, rejections, stationary_chains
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


def test_geweke_by_cosines_follows_its_formula():
    chain = np.random.default_rng(seed(1)).normal(size=1000)
    early = chain[:100]
    late = chain[500:]
    count = 25  # 0.4·500^(2/3), the limit for draws that are independent
    cosines = np.sqrt(2 / 500) * np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(500) + 0.5) / 500)
    spectrum = np.mean((cosines @ late) ** 2)
    t = (early.mean() - late.mean()) / np.sqrt(spectrum / 100 + spectrum / 500)
    assert zoo.geweke(as_results(chain[None]))["x"].item() == pytest.approx(stats.norm.ppf(stats.t.cdf(t, count)))


def assert_rejects_one_in_twenty(scores):
    # The test is asymptotic, so its size may be 6.5% for a persistent chain.
    rejections, count = int((abs(scores) > 1.96).sum()), scores.size
    assert stats.binom(count, 0.045).ppf(FALSE_ALARM) <= rejections <= stats.binom(count, 0.065).isf(FALSE_ALARM)


THOROUGH = pytest.mark.thorough


@pytest.mark.parametrize("persistence", [pytest.param(-0.5, marks=THOROUGH), 0.5, pytest.param(0.9, marks=THOROUGH)])
def test_geweke_has_the_right_size_for_one_chain_and_for_all(persistence):
    scores = zoo.geweke(as_results(stationary_chains(persistence, 1200)))
    assert_rejects_one_in_twenty(scores["x"])
    assert_rejects_one_in_twenty(over_chains(scores)["x"])


@pytest.mark.thorough
def test_geweke_has_the_sizes_that_the_manual_tabulates():
    page = (Path(__file__).parents[3] / "docs/methods.md").read_text(encoding="utf-8")
    header, _, *lines = page[page.index("| Persistence |") :].splitlines()[:5]
    persistences = [float(cell.replace("−", "-")) for cell in header.split("|")[2:-1]]
    stated = np.array([[float(cell.strip(" %")) / 100 for cell in line.split("|")[2:-1]] for line in lines])
    found = [rejections(persistence) for persistence in persistences]
    rows = {"One chain": 16_000, "Four chains": 4000, "Parzen": 16_000}
    for expected, (name, tests) in zip(stated, rows.items(), strict=True):
        # The table is itself a simulation of the same size.
        assert_close([shares[name] for shares in found], expected, np.sqrt(2 * expected * (1 - expected) / tests))


@pytest.mark.parametrize("directions", [[1, 1, 1, 1], [1, -1, 1, -1]])
def test_geweke_finds_a_drift_in_any_direction(directions):
    drift = np.multiply.outer(directions, np.linspace(2, 0, 1000))[..., None]
    scores = over_chains(zoo.geweke(as_results(stationary_chains(0.5, 100) + drift)))["x"]
    assert float(abs(scores).median()) > 4


@pytest.mark.parametrize(
    ("fit", "name", "prior"),
    [
        ("exact_fit", "sigma", ("Gamma", 1, 0.25)),
        pytest.param("dsge_var_fit", "kappa", ("Gamma", 0.3, 0.15), marks=THOROUGH),
    ],
)
def test_summary_sets_prior_and_geweke_beside_arviz(fit, name, prior, request):
    idata, model = request.getfixturevalue(fit)
    row = zoo.summary(idata, model).loc[name]
    assert (row["prior"], row["prior_mean"], row["prior_sd"]) == prior
    assert row["mean"] == pytest.approx(float(idata["posterior"][name].mean()))
    squares = float((zoo.geweke(idata)[name] ** 2).sum())
    assert 2 * stats.norm.sf(abs(row["geweke"])) == pytest.approx(stats.chi2(2).sf(squares))


def test_convergence_is_that_of_the_worst_entry_that_is_free():
    draws = stationary_chains(0, 3)
    draws[0, :, 1] += 2
    draws[..., 2] = 0
    convergence = Convergence.of(as_results(draws))
    assert convergence.r_hat > 1.2
    assert convergence.ess < 100
    assert Convergence.of(as_results(draws[..., [0, 2]])).has_mixed


def test_verdict_is_plain():
    assert Convergence(1.002, 900, 0).verdict().startswith("The chains have converged")
    assert Convergence(1.2, 30, 0.02).verdict().count("more draws") == 2
