from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import zoo
from ops.runtime import functions
from tests import autoregression
from tests.monte_carlo import assert_close, limit
from tests.seeds import seed

# A sixth of this prior has no stable solution, so the evidence must be renormalised.
OPTIONS = {"priors": {"rho": zoo.Normal(0.7, 0.3)}, "fixed": {"sigma": 0.9}, "presample": 2}


def quadrature(data, lags, weight):
    model = zoo.dsge_var(autoregression.ECONOMY, data, lags=lags, weight=weight, **OPTIONS)
    (nodes, weights), prior = np.polynomial.legendre.leggauss(60), stats.norm(0.7, 0.3)
    masses = weights * prior.pdf(nodes) / (prior.cdf(1) - prior.cdf(-1))
    return special.logsumexp([zoo.log_likelihood(model, {"rho": x}) for x in nodes], b=masses)


@pytest.mark.thorough
def test_grid_compiles_once_skips_improper_weights_and_averages(us):
    data, compiled = (us["output_growth"] - 0.5).to_frame("x"), len(functions._COMPILED)
    with ThreadPoolExecutor(1) as executor:
        run = {"draws": 400, "tune": 150, "executor": executor, "random_seed": seed(1)}
        grid = zoo.weight_grid(autoregression.ECONOMY, data, [0.01, 0.1, 1], [1, 2], **OPTIONS, **run)
    assert len(functions._COMPILED) <= compiled + 1
    assert grid.table["admissible"].tolist() == [False, True, True] * 2
    fitted = grid.table.query("admissible")
    exact = np.array([quadrature(data, *point) for point in fitted.index])
    assert_close(fitted["log_evidence"], exact, fitted["se"], largest_se=0.03)
    # Two of the exact values are closer than their errors, so either may come out on top, but no other.
    contenders = exact > exact.max() - limit(len(exact)) * np.sqrt(2) * fitted["se"].max()
    assert contenders.sum() < len(exact)
    assert grid.best in fitted.index[contenders]
    assert fitted["probability"].tolist() == pytest.approx(special.softmax(fitted["log_evidence"]))

    mixed = grid.average(zoo.irf, draws=400, horizon=2, random_seed=seed(1))
    for (lags, weight), chance in fitted["probability"].items():
        low, high = stats.binom(400, chance).interval(1 - 1e-6)
        assert low <= ((mixed["lags"] == lags) & (mixed["weight"] == weight)).sum() <= high
    assert zoo.plot_weight_grid(grid).axes[0].get_ylabel() == "Log evidence"
