"""Estimated offsets of error-correction terms, and the periods over which the levels form averages."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

import ops
import zoo
from ops.vars import correlated
from tests.brute_force import assert_gradient, dsge_var_student_terms, random_system
from tests.monte_carlo import assert_close
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior
from zoo.samplers import Effort, refit

# Income is a random walk with drift, and consumption differs from it by an AR(1).
(gap, dy, dc), (e, u), rho = zoo.variables("gap dy dc"), zoo.shocks("e u"), zoo.Parameter("rho", zoo.Beta(0.7, 0.1))
ECONOMY = zoo.Economy(
    [gap == rho * gap(-1) + u, dy == 0.5 + e, dc == dy + gap - gap(-1)],
    [dy, dc],
    trends={"income": dy},
    error_corrections={"gap": dc - dy},
)
DATA = ECONOMY.solve().simulate(22, random_seed=seed(1), start="1990Q1")
OPTIONS = {"lags": 1, "weight": 1, "presample": 2, "form": "vecm"}


def built(data=DATA, **options):
    return zoo.dsge_var(ECONOMY, data, **OPTIONS | options)


def terms_by_hand(first_gap):
    """With the gap's true level among the regressors, and the moments of a model that knows nothing of offsets."""
    plain = estimator_of(built())
    levels = first_gap + np.r_[0, (DATA["dc"] - DATA["dy"])[2:-1].cumsum()]
    rows = np.c_[np.ones(20), levels, DATA.shift(1)[2:], DATA[2:]]
    return dsge_var_student_terms(plain.moments(plain.solver.system({"rho": 0.7})), rows, 1, 4)


@pytest.mark.parametrize("offset", [-1.5, 0.4])
def test_an_offset_is_the_first_gap_in_stationary_standard_deviations(offset):
    value = zoo.log_likelihood(built(offsets="estimated"), {"rho": 0.7, "offset_gap": offset})
    assert value == pytest.approx(terms_by_hand(offset / np.sqrt(1 - 0.7**2)).sum())


def test_offsets_have_the_model_s_covariance():
    data = zoo.datasets.euro_area("1985Q1", "2002Q4")
    estimator = estimator_of(zoo.dsge_var(zoo.euro_area, data, lags=1, weight=1, form="levels", offsets="estimated"))
    system, names = estimator.solver.system(estimator.parameters.start), estimator.hyperparameters
    means = np.array([estimator.moments(system, dict(zip(names, x, strict=True)))[0, 1:5] for x in np.eye(4)])
    np.testing.assert_allclose(means.T @ means, estimator.moments(system)[1:5, 1:5], rtol=1e-9)


def test_correlating_has_the_right_gradient():
    root, normals = np.random.default_rng(seed(1)).normal(size=(2, 3, 3))
    assert_gradient(lambda x, u: correlated(x @ x.T + np.eye(3), u), [root, normals[0]])


@pytest.mark.parametrize(("offsets", "same"), [("estimated", True), ("centred", False)])
def test_early_densities_do_not_depend_on_later_data(offsets, same):
    changed, point = DATA.assign(dc=DATA["dc"] + 3 * (np.arange(22) > 11)), {"rho": 0.7, "offset_gap": 0.5}
    estimators = [estimator_of(built(x, offsets=offsets)) for x in (DATA, changed)]
    first, second = (x.log_likelihood(point, x.scored.to_numpy(), pointwise=True)[:10] for x in estimators)
    assert np.allclose(first, second) == same


@pytest.mark.slow
def test_leave_future_out_estimates_the_offsets_of_a_centred_model():
    model = built(priors={"rho": zoo.Normal(0.7, 1e-4)})
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    cumulated = np.array([terms_by_hand(x / np.sqrt(1 - 0.7**2)).cumsum() for x in nodes])
    evidence = special.logsumexp(cumulated, axis=0, b=weights[:, None])
    masses = weights[:, None] * np.exp(cumulated - evidence)
    # Each term is the mean of a ratio of densities, whose spread follows from the two posteriors.
    sd = np.sqrt(((masses[:, 17:] - masses[:, 16:-1]) ** 2 / masses[:, 16:-1]).sum(axis=0))
    options = {"min_observations": 17, "k_threshold": -np.inf, "draws": 500, "tune": 200, "random_seed": seed(1)}
    result = zoo.leave_future_out(refit(model, Effort(500, 200, 2), seed(2)), model, **options)
    assert_close(result.elpd_i, np.diff(evidence[16:]), sd / np.sqrt(1000 / 6) + 1e-4)


def test_a_comparison_of_forms_warns_of_centred_terms(recwarn, monkeypatch):
    monkeypatch.setattr("zoo.diagnostics.comparison.log_evidence", lambda *_, **__: SimpleNamespace(value=0.0, se=0.0))

    def compared(**options):
        return zoo.compare({x: (None, built(form=x, **options)) for x in ("differences", "vecm")}, "laplace")

    compared(offsets="estimated")
    assert not [x for x in recwarn if x.category is zoo.ReliabilityWarning]
    with pytest.warns(zoo.ReliabilityWarning, match=r"favours vecm.*offsets='estimated'"):
        compared()


@pytest.mark.parametrize("periods", [1, 2.5, 7, 7.25])
def test_moments_of_sums_are_averages_over_any_number_of_periods(periods):
    system = random_system(np.random.default_rng(seed(1)))
    terms = [ops.Term(0, 1, cumulated=True), ops.Term(1, 3, cumulated=True), ops.Term(0, 2), ops.Term(1, 0, True)]
    lagged = [ops.Term(i, lag) for i in range(2) for lag in range(8)]
    plain, expected = ops.second_moments(system, lagged), 0
    for t in range(1, int(np.ceil(periods)) + 1):
        picks = np.array(
            [[x.series == y.series and (x.lag <= y.lag < t if x.cumulated else x == y) for y in lagged] for x in terms]
        )
        expected += min(1, periods - t + 1) * (picks @ plain @ picks.T) / periods
    np.testing.assert_allclose(ops.second_moments(system, terms, periods=periods), expected, atol=1e-10)


@pytest.mark.slow
def test_levels_form_averages_over_the_sample_or_the_dummies(tmp_path):
    def mean_trend(model):
        estimator = estimator_of(model)
        return estimator.moments(estimator.solver.system({"rho": 0.7}))[
            0, estimator.regressor_names.index("income level(-1)")
        ]

    options = {"form": "levels", "averaged_over": "dummies", "offsets": "estimated"}
    assert mean_trend(built(form="levels", weight=3)) == pytest.approx(0.5 * 19 / 2)
    grid = zoo.weight_grid(ECONOMY, DATA, [0.5, 3], 1, presample=2, draws=100, tune=100, random_seed=seed(1), **options)
    for (_, weight), (idata, model) in grid.fits.items():
        zoo.save(idata, model, tmp_path / f"{weight}.nc")
        again = zoo.load(tmp_path / f"{weight}.nc")[1]
        assert mean_trend(again) == mean_trend(model) == pytest.approx(0.5 * (20 * weight - 1) / 2)
        first = {name: float(x[0, 0]) for name, x in idata["posterior"].items()}
        flat = FlatPosterior(again)
        x = flat.unconstrained({name: np.array([value]) for name, value in first.items()})[0]
        assert flat.log_density(x) == pytest.approx(float(idata["sample_stats/logp"][0, 0]))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"offsets": "centered"}, "Did you mean 'centred'"),
        ({"averaged_over": "prior"}, "sample, dummies"),
        ({"form": "levels", "averaged_over": "dummies", "weight": None}, "weight_grid"),
        ({"form": "levels", "averaged_over": "dummies", "weight": np.inf}, "finite"),
    ],
)
def test_error_gives_the_remedy(options, remedy):
    with pytest.raises(zoo.ModelError, match=remedy):
        built(**options)
