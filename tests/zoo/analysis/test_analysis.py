import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.brute_force import joint_covariance
from tests.monte_carlo import assert_chain_mean, assert_close
from tests.reference import POINTS, reference, with_gaps
from tests.seeds import seed
from zoo.bridge import estimator_of


@pytest.mark.parametrize(("name", "number"), POINTS)
def test_smoothed_shocks_responses_and_shares_match_dynare(name, number):
    economy, data, point = reference(name, number)
    model, params = zoo.dsge(economy, data), point["params"]
    shocks = zoo.smooth(params, model, simulate=False)["shocks"].squeeze()
    shares, responses = zoo.fevd(params, model, np.inf)["dsge"].squeeze(), zoo.irf(params, model, 8)["dsge"].squeeze()
    for shock, expected in point["smoothed_shocks_last_4"].items():
        np.testing.assert_allclose(shocks.sel(shock=shock)[-4:], expected, rtol=1e-6, atol=1e-6)
        for variable in data:
            np.testing.assert_allclose(
                responses.sel(shock=shock, variable=variable), point["irf"][shock][variable], atol=1e-8
            )
            assert float(shares.sel(shock=shock, variable=variable)) == pytest.approx(
                point["variance_share"][variable][shock], abs=1e-8
            )


@pytest.mark.parametrize("error", [None, 0.2])
def test_smoother_and_decomposition_reproduce_every_observed_cell(us, point, repeated, error):
    data = with_gaps(us)
    model, draws = zoo.dsge(zoo.small_nk, data, measurement_error=error), repeated(point, 3)
    smoothed = zoo.smooth(draws, model, random_seed=seed(1))["states"].sel(variable=list(us))
    for paths in (smoothed, zoo.shock_decomposition(draws, model).sum("component")):
        assert np.nanmax(np.abs(paths - data.to_numpy())) < 1e-8
        assert np.isfinite(paths).all()
    assert (smoothed.std("draw")[0, 19] > 1e-6).all()


@pytest.mark.parametrize("conditions", [None, {"interest_rate": [np.nan, 9.0]}])
def test_forecasts_have_the_dense_conditional_distribution(us, point, repeated, conditions):
    data = us.iloc[:12].copy()
    data.iloc[-1, 1:] = np.nan  # so that the last state is uncertain too
    model = zoo.dsge(zoo.small_nk, data)
    paths = (
        zoo.forecast(repeated(point, 3000), model, 2, conditions=conditions, random_seed=seed(1))
        .to_numpy()
        .reshape(-1, 6)
    )
    system = estimator_of(model).solver.system(point)
    known = (np.r_[data, [[np.nan] * 3, [np.nan, np.nan, 9 if conditions else np.nan]]] - system.mean).ravel()
    covariance, seen = joint_covariance(system, 14)[0], ~np.isnan(known)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, -6:]).T
    mean, spread = np.tile(system.mean, 2) + gain @ known[seen], covariance[-6:, -6:] - gain @ covariance[seen, -6:]
    variances, rounding = np.abs(np.diag(spread)), 1e-8
    assert_close(paths.mean(axis=0), mean, np.sqrt(variances / len(paths)) + rounding)
    assert_close(np.cov(paths.T), spread, np.sqrt((np.outer(variances, variances) + spread**2) / len(paths)) + rounding)


def test_dated_conditions_and_their_errors(us, point):
    model, path = zoo.dsge_var(zoo.small_nk, us, weight=1), pd.DataFrame({"inflation": [2.0]}, ["1997Q3"])
    assert float(
        zoo.forecast(point, model, 4, conditions=path).sel(variable="inflation").squeeze()[2]
    ) == pytest.approx(2)
    with pytest.raises(zoo.DataError, match="reaches 1997Q3"):
        zoo.forecast(point, model, 2, conditions=path)
    with pytest.raises(zoo.ModelError, match="no such variable"):
        zoo.forecast(point, model, conditions={"x": [1]})


def test_var_draws_are_normal_inverse_wishart(us, point, repeated):
    model = zoo.dsge_var(zoo.small_nk, us, lags=1, weight=0.5)
    estimator, draws = estimator_of(model), zoo.var_draws(repeated(point, 4000), model, random_seed=seed(1))
    rows = np.c_[np.ones(148), us.shift(1)[1:], us[1:]]
    S = 74 * estimator.moments(estimator.solver.system(point)) + rows.T @ rows
    mean = np.linalg.solve(S[:4, :4], S[:4, 4:])
    covariance = (S[4:, 4:] - S[4:, :4] @ mean) / (222 - 4 - 3 - 1)
    sd = np.sqrt(np.outer(np.diag(np.linalg.inv(S[:4, :4])), np.diag(covariance)))
    assert_chain_mean(draws["covariance"], covariance)
    assert_chain_mean(draws["coefficients"], mean)
    assert_chain_mean((draws["coefficients"] - mean) ** 2, sd**2)


def test_dsge_var_responses_become_the_dsge_s_with_infinite_weight_and_long_lags(us, point):
    responses = zoo.irf(point, zoo.dsge_var(zoo.small_nk, us, lags=16, weight=np.inf), 4)
    np.testing.assert_allclose(responses["dsge_var"], responses["dsge"], atol=0.03)


@pytest.mark.thorough
def test_prior_draws_with_no_solution_stay_as_nan(dsge_fit, point, repeated):
    prior = repeated(point, 3)
    prior["psi_1"][0, 1] = 0.5
    with pytest.warns(zoo.ReliabilityWarning, match="1 of 3 draws"):
        responses = zoo.irf(xr.DataTree.from_dict({"prior": prior}), dsge_fit[1], group="prior")
    assert responses["dsge"].isnull().all(["chain", "horizon", "variable", "shock"]).values.tolist() == [
        False,
        True,
        False,
    ]


@pytest.mark.thorough
def test_thinning_context_and_foreign_draws(dsge_fit):
    idata, model = dsge_fit
    with model:
        assert dict(zoo.fevd(idata, horizon=3, draws=10).sizes) == {
            "chain": 2,
            "draw": 5,
            "horizon": 4,
            "variable": 3,
            "shock": 3,
        }
    with pytest.raises(zoo.ModelError, match="lack phi, sigma_c"):
        zoo.irf(idata, zoo.dsge(*reference("smets_wouters")[:2]))
    with pytest.raises(zoo.ModelError, match=r"order is \(idata, model\)"):
        zoo.irf(model, idata)
