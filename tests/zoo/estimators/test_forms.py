"""The error-correction and levels forms of the DSGE-VAR."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import ops
import zoo
from tests.reference import reference
from tests.seeds import seed
from zoo.contracts import estimator_of
from zoo.datasets.bundle import bundled_levels
from zoo.inference import Convergence

FORMS = ["differences", "vecm", "levels"]


def euro(form, data=None, **options):
    data = reference("euro_area")[1] if data is None else data
    return zoo.dsge_var(zoo.euro_area, data, **{"lags": 1, "weight": 1, "presample": 4, "form": form} | options)


def model_moments(model):
    estimator = estimator_of(model)
    return estimator.moments(estimator.economy_system(estimator.parameters.start))


@pytest.mark.parametrize("form", FORMS[1:])
def test_moments_agree_with_a_long_simulation(form):
    economy, periods = zoo.euro_area, 68
    sample = economy.solve().simulate(300_000, random_seed=seed(1), variables=economy.variables)
    y, ratios = sample[list(economy.observables)], sample[["c", "i", "w", "m"]].sub(sample["y"], axis=0)
    columns = [pd.Series(1.0, y.index), ratios.shift(1), y.shift(1)]
    if form == "levels":  # the two trends start again from zero every T periods
        trends = y[["output_growth", "inflation"]]
        columns += [trends.groupby(y.index // periods).cumsum() - trends, y[["hours", "interest_rate"]].shift(2)]
    rows = pd.concat([*columns, y], axis=1).to_numpy()[periods:]
    expected = model_moments(euro(form))
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(rows.T @ rows / len(rows) / scale, expected / scale, atol=0.03)


def test_rescaled_levels_moments_tend_to_the_paper_s_singular_limit():
    estimator = estimator_of(euro("levels"))
    system = estimator.economy_system(estimator.parameters.start, ["output_growth", "inflation"])
    terms = [ops.Term(None), ops.Term(0, 1, cumulated=True), ops.Term(1, 1, cumulated=True)]
    drifts = np.r_[1, system.mean]
    limit = np.outer(drifts, drifts) / (np.add.outer([0, 1, 1], [0, 1, 1]) + 1)
    errors = []
    for periods in (100, 1000):
        scale = np.array([1, periods, periods])
        errors.append(np.abs(ops.second_moments(system, terms, periods=periods) / np.outer(scale, scale) - limit).max())
    assert errors[1] < min(errors[0] / 5, 0.01)


@pytest.mark.parametrize("form", FORMS)
def test_units_of_money_and_wages_change_nothing(form):
    raw, (_, _, point) = bundled_levels("euro_quarterly"), reference("euro_area")
    rescaled = zoo.datasets.recipes.euro_area(raw.assign(M3=1000 * raw["M3"], WIN=raw["WIN"] / 6.56)).loc[
        "1985Q1":"2002Q4"
    ]
    assert zoo.log_likelihood(euro(form, rescaled), point["params"]) == pytest.approx(
        zoo.log_likelihood(euro(form), point["params"])
    )


@pytest.mark.parametrize("form", FORMS)
def test_analysis_works_in_every_form(form):
    model, (_, data, _) = euro(form), reference("euro_area")
    estimator = estimator_of(model)
    point = estimator.parameters.start
    np.testing.assert_allclose(
        zoo.shock_decomposition(point, model).sum("component").squeeze(), data.iloc[4:], atol=1e-6
    )
    terms = estimator.log_likelihood(point, data.to_numpy()[4:], pointwise=True)
    assert terms.sum() == pytest.approx(zoo.log_likelihood(model, point))
    growth, levels = (zoo.irf(point, model, cumulative=x, random_seed=seed(1))["dsge_var"] for x in (False, "levels"))
    np.testing.assert_allclose(
        levels.sel(variable="money_growth"), growth.sel(variable="money_growth").cumsum("horizon")
    )
    np.testing.assert_array_equal(levels.sel(variable="hours"), growth.sel(variable="hours"))
    assert np.isfinite(zoo.forecast(point, model)).all()


@pytest.mark.parametrize(("name", "regressors"), [("small_nk", 10), ("smets_wouters", 22)])
def test_levels_form_spans_one_more_lag(name, regressors):
    economy, data, _ = reference(name)
    assert len(estimator_of(zoo.dsge_var(economy, data, lags=2, form="levels")).regressor_names) == regressors


def test_missing_or_false_trends_are_refused(us):
    with pytest.raises(zoo.ModelError, match="declares no error-correction terms"):
        zoo.dsge_var(zoo.small_nk, us, form="vecm")
    wrong = zoo.Economy(zoo.small_nk.equations, list(us), error_corrections={"gap": zoo.Variable("output_growth")})
    with pytest.raises(zoo.ModelError, match="'gap' is not stationary"):
        zoo.dsge_var(wrong, us, form="vecm")


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_plain_sampling_converges(form):
    model = euro(form, lags=3, weight=0.75)
    idata = pm.sample(2000, model=model, random_seed=seed(1), quiet=True)
    convergence, posterior = Convergence.of(idata), idata["posterior"]
    assert convergence.r_hat <= 1.01
    assert convergence.divergences < 0.005
    if form == "differences":
        assert zoo.log_evidence(idata, model).value == pytest.approx(-406.2, abs=0.3)
        assert [float(posterior[x].mean()) for x in ("h", "rho_r")] == pytest.approx([0.56, 0.92], abs=0.01)
        np.testing.assert_allclose(posterior["rho_mu"].std("draw"), 0.18, atol=0.03)  # each chain visits both modes
