import numpy as np
import pytest

import ops
from ops import Term
from tests.brute_force import (
    assert_gradient,
    dsge_var_closed_form,
    dsge_var_student_terms,
    joint_covariance,
    random_system,
)
from tests.seeds import seed

K = 5
TERMS = [Term(None), Term(0, 1), Term(1, 1), Term(0, 3), Term(1, 1, cumulated=True), Term(0), Term(1)]


@pytest.fixture
def problem():
    rng = np.random.default_rng(seed(1))
    root = rng.normal(size=(7, 12))
    return root @ root.T / 12, rng.normal(size=(30, 7))


@pytest.mark.parametrize("weight", [0.2001, 0.25, 1.0, 50.0, np.inf])
def test_terms_are_student_densities_and_sum_to_the_total(problem, weight):
    expected = dsge_var_student_terms(*problem, weight, K)
    terms = ops.dsge_var_log_likelihood(*problem, weight, regressors=K, pointwise=True)
    np.testing.assert_allclose(terms, expected, atol=1e-9)
    assert ops.dsge_var_log_likelihood(*problem, weight, regressors=K) == pytest.approx(expected.sum(), abs=1e-9)


def test_total_equals_the_closed_form(problem):
    expected = dsge_var_closed_form(*problem, 0.7, K)
    assert ops.dsge_var_log_likelihood(*problem, 0.7, regressors=K) == pytest.approx(expected, abs=1e-10)


def test_large_weights_approach_the_limit_at_the_rate_one_over_weight(problem):
    def gap(weight):
        values = [ops.dsge_var_log_likelihood(*problem, w, regressors=K) for w in (weight, np.inf)]
        return values[0] - values[1]

    assert 1e10 * gap(1e10) == pytest.approx(1e7 * gap(1e7), rel=1e-4)
    assert abs(gap(1e18)) < 1e-11
    assert abs(gap(1e300)) < 1e-11


@pytest.mark.parametrize("weight", [0.2, 0.1, 0.0, -1.0, np.nan])
def test_improper_prior_is_rejected(problem, weight):
    assert ops.dsge_var_log_likelihood(*problem, weight, regressors=K) == -np.inf
    assert (ops.dsge_var_log_likelihood(*problem, weight, regressors=K, pointwise=True) == -np.inf).all()


@pytest.mark.parametrize("pointwise", [False, True])
@pytest.mark.parametrize("weight", [0.25, 3.0, np.inf])
def test_gradient(problem, weight, pointwise):
    def likelihood(moments, scale):
        moments, estimated = (moments + moments.T) / 2, weight if np.isinf(weight) else weight * scale
        value = ops.dsge_var_log_likelihood(moments, problem[1], estimated, regressors=K, pointwise=pointwise)
        return value + 0 * scale

    assert_gradient(likelihood, [problem[0], 1.0])


def test_second_moments_equal_those_of_the_stacked_sample():
    system, periods, early = random_system(np.random.default_rng(seed(2)), invertible=False), 9, 3
    means = np.r_[np.tile(system.mean, early + periods), 1]
    stacked = np.outer(means, means)
    stacked[:-1, :-1] += joint_covariance(system, early + periods)[0]
    expected = 0
    for t in range(early, early + periods):
        picks = np.zeros((len(TERMS), len(means)))
        for pick, term in zip(picks, TERMS, strict=True):
            for when in range(early if term.cumulated else t - term.lag, t - term.lag + 1):
                pick[-1 if term.series is None else 2 * when + term.series] = 1
        expected += picks @ stacked @ picks.T / periods
    np.testing.assert_allclose(ops.second_moments(system, TERMS, periods=periods), expected, rtol=1e-11)


def test_second_moments_gradient():
    system = random_system(np.random.default_rng(seed(3)), invertible=False)
    assert_gradient(lambda *matrices: ops.second_moments(ops.StateSpace(*matrices), TERMS, periods=9), system)


def test_unknown_series_is_refused():
    with pytest.raises(ValueError, match="series that the system does not have"):
        ops.second_moments(random_system(np.random.default_rng(seed(4))), [Term(2)])


def test_a_fraction_of_a_period_counts_as_so_much_of_one_more():
    system = random_system(np.random.default_rng(seed(5)), invertible=False)
    over_four = 4 * ops.second_moments(system, TERMS, periods=4)
    in_the_fifth = 5 * ops.second_moments(system, TERMS, periods=5) - over_four
    np.testing.assert_allclose(4.3 * ops.second_moments(system, TERMS, periods=4.3), over_four + 0.3 * in_the_fifth)


@pytest.mark.parametrize("pointwise", [False, True])
def test_scales_divide_the_rows_and_have_a_gradient(problem, pointwise):
    moments, rows = problem
    scales = np.random.default_rng(seed(6)).uniform(0.5, 2, len(rows))

    def likelihood(scales):
        return ops.dsge_var_log_likelihood(moments, rows, 0.7, regressors=K, scales=scales, pointwise=pointwise)

    terms = dsge_var_student_terms(moments, rows / scales[:, None], 0.7, K) - 2 * np.log(scales)
    np.testing.assert_allclose(likelihood(scales), terms if pointwise else terms.sum(), atol=1e-9)
    assert_gradient(likelihood, [scales])
