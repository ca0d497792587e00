import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

import zoo
from tests.seeds import seed
from zoo.inference import Convergence


def as_results(chains):
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"x": (("chain", "draw", "i")[: chains.ndim], chains)})})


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


def test_geweke_is_near_standard_normal_until_a_chain_drifts():
    chains = signal.lfilter([1], [1, -0.5], np.random.default_rng(seed(2)).normal(size=(400, 4000)))
    assert float(zoo.geweke(as_results(chains))["x"].std()) == pytest.approx(1, abs=0.15)
    assert float(zoo.geweke(as_results(chains + np.linspace(2, 0, 4000)))["x"].min()) > 5


def test_summary_sets_prior_and_geweke_beside_arviz(dsge_var_fit):
    row = zoo.summary(*dsge_var_fit).loc["kappa"]
    assert (row["prior"], row["prior_mean"], row["prior_sd"]) == ("Gamma", 0.3, 0.15)
    assert row["mean"] == pytest.approx(float(dsge_var_fit[0]["posterior/kappa"].mean()))
    squares = float((zoo.geweke(dsge_var_fit[0])["kappa"] ** 2).sum())
    assert 2 * stats.norm.sf(abs(row["geweke"])) == pytest.approx(stats.chi2(2).sf(squares))


def test_verdict_is_plain():
    assert Convergence(1.002, 900, 0).verdict().startswith("The chains have converged")
    assert Convergence(1.2, 30, 0.02).verdict().count("more draws") == 2
