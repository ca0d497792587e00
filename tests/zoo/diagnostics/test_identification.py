import numpy as np
import pytest

import zoo
from tests.seeds import seed


def test_identification_names_what_cannot_be_told_apart(us):
    assert zoo.identification(zoo.dsge_var(zoo.small_nk, us)).identified
    groups = zoo.identification(zoo.smets_wouters, {"curv_p": 10, "curv_w": 10}).groups
    assert sorted(groups) == [("xi_p", "curv_p"), ("xi_w", "curv_w")]
    assert "pi_star does not affect" in str(zoo.identification(zoo.small_nk.observing("output_growth")))


def moving_average(lag):
    x, e = zoo.Variable("x"), zoo.Shock("e")
    s, theta = zoo.Parameter("s", zoo.Gamma(1, 0.5)), zoo.Parameter("theta", zoo.Normal(0.5, 0.2))
    economy = zoo.Economy([x == s * (e + theta * e(-lag))], [x])
    return economy, economy.solve().simulate(80, random_seed=seed(1), start="1980Q1")


@pytest.mark.parametrize(
    ("lag", "quarters", "identified"), [(1, [4], False), (1, [3, 4], True), (2, [3, 4], False), (4, [4], True)]
)
def test_only_moments_that_the_gaps_leave_visible_count(lag, quarters, identified):
    economy, data = moving_average(lag)
    model = zoo.dsge(economy, data[data.index.quarter.isin(quarters)].reindex(data.index))
    assert zoo.identification(model).groups == ([] if identified else [("s", "theta")])
    same_variance = [zoo.log_likelihood(model, x) for x in ({"s": 1, "theta": 0.5}, {"s": 1.25**0.5, "theta": 0})]
    assert np.isclose(*same_variance, rtol=1e-12) != identified


@pytest.mark.parametrize(("overlap", "groups"), [(0, [("s", "common")]), (1, [])])
def test_series_that_never_overlap_hide_their_covariance(overlap, groups):
    (x, y), (e, u, v) = zoo.variables("x y"), zoo.shocks("e u v")
    s, common = (zoo.Parameter(name, zoo.Gamma(1, 0.5)) for name in ("s", "common"))
    economy = zoo.Economy([x == s * u + common * e, y == s * v + common * e], [x, y])
    data = economy.solve().simulate(40, random_seed=seed(1))
    data.iloc[20 + overlap :, 0] = data.iloc[:20, 1] = np.nan
    assert zoo.identification(zoo.dsge(economy, data)).groups == groups


@pytest.mark.parametrize("lags", [1, 2])
def test_a_dsge_var_sees_only_its_own_lags(lags):
    model = zoo.dsge_var(*moving_average(2), lags=lags, weight=1)
    assert zoo.identification(model).identified == (lags == 2)


def test_an_overlap_in_the_presample_alone_reveals_nothing():
    (x, y), (e, u) = zoo.variables("x y"), zoo.shocks("e u")
    s, common = (zoo.Parameter(name, zoo.Gamma(1, 0.5)) for name in ("s", "common"))
    economy = zoo.Economy([x == e, y == s * u + common * e], [x, y])
    data = economy.solve().simulate(40, random_seed=seed(1))
    data.iloc[1:20, 0] = data.iloc[20:, 1] = np.nan
    assert [zoo.identification(zoo.dsge(economy, data, presample=rows)).identified for rows in (0, 1)] == [True, False]


def test_independence_is_the_sine_of_the_angle_between_two_effects():
    economy, _ = moving_average(1)
    # The variance is s²·(1 + θ²) and the first autocovariance s²·θ. These are their derivatives at s = 1, θ = 1/2.
    by_s = np.array([2.5, 1.0])
    by_theta = np.array([1.0, 1.0])
    cosine = by_s @ by_theta / (np.linalg.norm(by_s) * np.linalg.norm(by_theta))
    np.testing.assert_allclose(zoo.identification(economy).independence, np.sqrt(1 - cosine**2), rtol=1e-8)
