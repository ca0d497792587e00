"""Inputs that trip up users of other DSGE tools."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import zoo
from tests.brute_force import dense_log_likelihood
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior

ESTIMATORS = [zoo.dsge, lambda economy, data, **options: zoo.dsge_var(economy, data, weight=1, **options)]


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_gaps_and_measurement_error_give_the_dense_normal(us, point):
    data = us.iloc[:20].copy()
    data.iloc[0, 0] = data.iloc[-1, 1] = data.iloc[7] = np.nan
    system = estimator_of(zoo.dsge(zoo.small_nk, data)).solver.system(point)
    expected = dense_log_likelihood(system.with_measurement_error(np.diag([0.2, 0, 0.3])), data.to_numpy())
    model = zoo.dsge(zoo.small_nk, data, measurement_error={"interest_rate": zoo.Gamma(1, 0.5), "output_growth": 0.2})
    assert zoo.log_likelihood(model, point | {"sigma_me_interest_rate": 0.3}) == pytest.approx(expected, abs=1e-8)


def test_var_refuses_a_gap_and_names_the_first(us):
    data = us.copy()
    data.loc["1970Q2", "inflation"] = data.loc["1980Q1", "output_growth"] = np.nan
    with pytest.raises(zoo.DataError, match="'inflation' is missing in 1970Q2"):
        zoo.dsge_var(zoo.small_nk, data)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_stochastic_singularity_is_an_error_at_build(us, estimator):
    with pytest.raises(zoo.StochasticSingularityError, match=r"Stochastic singularity.*measurement error"):
        estimator(zoo.small_nk, us, fixed={"sigma_g": 0})
    with pytest.raises(zoo.StochasticSingularityError, match="4 series"):
        estimator(zoo.small_nk.observing(*us, "x"), us.assign(x=us["inflation"]))


def test_singularity_counts_each_quarter_and_measurement_error_cures_it(us, point):
    del point["sigma_g"]
    never_all = us.mask(np.arange(len(us))[:, None] % 3 == np.arange(3))
    for data, error in ((never_all, None), (us, 0.1)):
        model = zoo.dsge(zoo.small_nk, data, fixed={"sigma_g": 0}, measurement_error=error)
        assert np.isfinite(zoo.log_likelihood(model, point))


def test_94_rows_and_4_lags_score_90(us):
    assert len(zoo.dsge_var(zoo.small_nk, us.iloc[:94], lags=4).coords["time"]) == 90


def test_weight_at_the_bound_is_refused_with_the_bound(us, point):
    with pytest.raises(zoo.ModelError, match=r"must exceed \(k \+ n − 1\)/T = 0\.1034.*0\.1103"):
        zoo.dsge_var(zoo.small_nk, us, weight=15 / 145)
    assert np.isfinite(zoo.log_likelihood(zoo.dsge_var(zoo.small_nk, us, weight=15.01 / 145), point))
    with pytest.raises(zoo.ModelError, match="must exceed"):
        zoo.log_likelihood(zoo.dsge_var(zoo.small_nk, us), point | {"weight": 0.1})


def test_weight_piling_up_at_the_bound_warns(us, point, repeated):
    draws = repeated(point | {"weight": 0.11}, 2)
    draws["weight"] = draws["weight"] + [0, 0.001]
    with pytest.warns(zoo.ReliabilityWarning, match="piles up"):
        zoo.irf(draws, zoo.dsge_var(zoo.small_nk, us))


@pytest.mark.parametrize("change", [lambda x: x / 100, lambda x: x - x.mean(), lambda x: 4 * x])
@pytest.mark.parametrize("column", ["output_growth", "inflation"])
@pytest.mark.parametrize("name", ["small_nk", "smets_wouters"])
def test_wrong_units_warn_and_name_the_column(us, name, column, change):
    data = us if name == "small_nk" else zoo.datasets.us_medium("1965Q1", "2004Q4")
    with pytest.warns(zoo.DataWarning) as caught:
        zoo.dsge(getattr(zoo, name), data.assign(**{column: change(data[column])}))
    assert [f"'{column}'" in str(warning.message) for warning in caught] == [True]


@pytest.mark.filterwarnings("error", "ignore:interest_rate stays at about 0")
@pytest.mark.parametrize("span", [(None, None), ("1966Q1", "1979Q2"), ("1984Q1", "2007Q4"), ("1959Q4", "2010Q4")])
def test_right_units_do_not_warn(span):
    assert zoo.dsge(zoo.small_nk, zoo.datasets.us_small(*span)).observed_RVs
    assert zoo.dsge(zoo.smets_wouters, zoo.datasets.us_medium(*span)).observed_RVs


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "rewrite",
    [
        lambda d: d.set_axis(d.index.astype(str)),
        lambda d: d.set_axis(pd.DatetimeIndex(d.index.to_timestamp().values)),
        lambda d: d.set_axis(pd.DatetimeIndex(d.index.to_timestamp(how="end").normalize().values)),
        lambda d: d.iloc[:, ::-1].assign(note="text"),
    ],
)
def test_spelling_of_dates_and_order_of_columns_do_not_matter(us, point, estimator, rewrite):
    model = estimator(zoo.small_nk, rewrite(us))
    assert zoo.log_likelihood(model, point) == zoo.log_likelihood(estimator(zoo.small_nk, us), point)
    assert zoo.forecast(point, model, 2)["time"].to_index().to_period("Q").astype(str).tolist() == ["1997Q1", "1997Q2"]


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda d: d.drop(pd.Period("1970Q2")), "1970Q2"),
        (lambda d: pd.concat([d, d.tail(1)]), "1996Q4"),
        (lambda d: d.drop(columns="inflation"), "inflation"),
        (lambda d: pd.concat([d, d[["inflation"]]], axis=1), "inflation"),
        (lambda d: d.iloc[:4], "none to score"),
    ],
)
def test_broken_data_are_named(us, spoil, named):
    with pytest.raises(zoo.DataError, match=named):
        zoo.dsge(zoo.small_nk, spoil(us), presample=4)


def test_priors_and_fixed(us, point):
    printed = {"kappa": pm.Gamma.dist(mu=0.03, sigma=0.015), "tau": zoo.Gamma(3, 0.5)}
    model, plain = zoo.dsge(zoo.small_nk, us, priors=printed, fixed={"rho_z": 0.3}), zoo.dsge(zoo.small_nk, us)
    change = stats.gamma(4, scale=0.0075).logpdf(0.3) - stats.gamma(4, scale=0.075).logpdf(0.3)
    change += (
        stats.gamma(36, scale=1 / 12).logpdf(2) - stats.gamma(16, scale=1 / 8).logpdf(2) - stats.beta(6, 14).logpdf(0.3)
    )
    assert "rho_z" not in model.named_vars
    assert zoo.log_prior(model, point) - zoo.log_prior(plain, point) == pytest.approx(change)
    assert zoo.log_likelihood(model, point) == zoo.log_likelihood(plain, point)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"priors": {"kapa": zoo.Gamma(1, 1)}}, zoo.ModelError, "Did you mean"),
        ({"priors": {"tau": zoo.Gamma(1, 1)}, "fixed": {"tau": 1}}, zoo.ModelError, "both"),
        ({"priors": {"tau": pm.Poisson.dist(1)}}, zoo.ModelError, "continuous"),
        ({"fixed": {"psi_1": 0.2, "psi_2": 0}}, zoo.IndeterminacyError, "indeterminate"),
        ({"fixed": {"rho_g": 1}}, zoo.NonStationaryError, "unit root"),
        ({"measurement_error": {"gdp": 1}}, zoo.ModelError, "no such observable"),
        ({"presample": -1}, zoo.ModelError, "whole number"),
    ],
)
def test_bad_settings(us, options, error, message):
    with pytest.raises(error, match=message):
        zoo.dsge(zoo.small_nk, us, **options)


def test_outside_sampling_a_point_with_no_solution_raises(us, point):
    with pytest.raises(zoo.IndeterminacyError):
        zoo.log_likelihood(zoo.dsge(zoo.small_nk, us), point | {"psi_1": 0.5})
    with pytest.raises(zoo.ModelError, match="no value for tau"):
        zoo.log_prior(zoo.dsge(zoo.small_nk, us), {name: x for name, x in point.items() if name != "tau"})


def test_start_is_found_when_the_priors_exclude_the_default(us):
    assert zoo.dsge_var(zoo.small_nk, us[:60], priors={"weight": zoo.Uniform(0, 0.3)}).free_RVs
    assert zoo.svarma(zoo.small_nk, us, tightness=50, priors={"psi_1": zoo.Normal(0.9, 0.15)}).free_RVs


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_shock_that_policy_cancels_does_not_count(us):
    (x, p, r, g, u), (e_g, e_u) = zoo.variables("x inflation r g u"), zoo.shocks("e_g e_u")
    equations = [x == x(+1) - (r - p(+1)) / 1.3 + 0.1 * g, p == 0.99 * p(+1) + 0.13 * x + u]
    equations += [r == 0.13 * g + 1.5 * p + 0.125 * x, g == 0.9 * g(-1) + e_g, u == 0.5 * u(-1) + e_u]
    with pytest.raises(zoo.StochasticSingularityError):
        zoo.dsge(zoo.Economy(equations, [x, p]), us.rename(columns={"output_growth": "x"}))


@pytest.mark.parametrize(
    "build",
    [
        partial(zoo.dsge, measurement_error=zoo.Gamma(0.2, 0.1)),
        partial(zoo.dsge, measurement_error=zoo.Gamma(0.2, 0.1), initial="wide"),
        partial(zoo.dsge, measurement_error=zoo.Gamma(0.2, 0.1), initial="diffuse"),
        partial(zoo.dsge, changes={"1980Q1": "psi_1"}, initial="wide"),
        partial(zoo.dsge, observation_trends={"inflation": zoo.Normal(0, 0.01)}),
        partial(zoo.dsge_var, form="levels"),
        partial(zoo.svarma, types=(1, 2, 3), extra_shocks=1, emphasis={"r": 1}),
        partial(zoo.svarma, types=[1], tightness=50, emphasis={"r": 1}),
        partial(zoo.svarma, types=[2], tightness=50),
    ],
)
def test_calibrated_economy_leaves_only_the_method_s_own_variables(us, point, build):
    """The solution is then a constant, and only part of the graph is symbolic."""
    model = build(zoo.small_nk, us, fixed=point)
    flat = FlatPosterior(model, jacobian=False)
    x = flat.start + 0.1
    values = {name: column[0] for name, column in flat.natural(x[None]).items()}
    assert flat.log_density(x) == pytest.approx(zoo.log_prior(model, values) + zoo.log_likelihood(model, values))
