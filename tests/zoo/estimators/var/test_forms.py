"""The error-correction and levels forms of the DSGE-VAR."""

import functools

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import ops
import zoo
from tests.brute_force import dsge_var_student_terms
from tests.monte_carlo import assert_chain_mean, assert_close, assert_converged, assert_mean
from tests.reference import reference
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.datasets.bundle import bundled_levels

FORMS = ["differences", "vecm", "levels"]


@functools.cache
def euro(form, lags=1, weight=1):
    return zoo.dsge_var(zoo.euro_area, reference("euro_area")[1], lags=lags, weight=weight, presample=4, form=form)


def model_moments(model):
    estimator = estimator_of(model)
    return estimator.moments(estimator.solver.system(estimator.parameters.start))


@pytest.mark.parametrize("form", FORMS[1:])
def test_moments_agree_with_a_long_simulation(form):
    economy, periods, batches = zoo.euro_area, 68, 200
    sample = economy.solve().simulate(periods * (20 * batches + 1), random_seed=seed(1), variables=economy.variables)
    y, ratios = sample[list(economy.observables)], sample[["c", "i", "w", "m"]].sub(sample["y"], axis=0)
    columns = [pd.Series(1.0, y.index), ratios.shift(1), y.shift(1)]
    if form == "levels":  # the two trends start again from zero every T periods
        trends = y[["output_growth", "inflation"]]
        columns += [trends.groupby(y.index // periods).cumsum() - trends, y[["hours", "interest_rate"]].shift(2)]
    # Batches of 1,360 quarters are long enough to be independent.
    rows = pd.concat([*columns, y], axis=1).to_numpy()[periods:].reshape(batches, 20 * periods, -1)
    assert_mean(rows.swapaxes(1, 2) @ rows / rows.shape[1], model_moments(euro(form)))


def test_rescaled_levels_moments_tend_to_the_paper_s_singular_limit():
    estimator = estimator_of(euro("levels"))
    system = estimator.solver.system(estimator.parameters.start, ["output_growth", "inflation"])
    terms = [ops.Term(None), ops.Term(0, 1, cumulated=True), ops.Term(1, 1, cumulated=True)]
    drifts = np.r_[1, system.mean]
    limit = np.outer(drifts, drifts) / (np.add.outer([0, 1, 1], [0, 1, 1]) + 1)
    errors = []
    for periods in (100, 1000):
        scale = np.array([1, periods, periods])
        errors.append(np.abs(ops.second_moments(system, terms, periods=periods) / np.outer(scale, scale) - limit).max())
    assert errors[1] < min(errors[0] / 5, 0.01)


@pytest.mark.parametrize("form", FORMS[1:])
@pytest.mark.parametrize(("money_unit", "wage_unit"), [(1, 1), (1000, 1 / 6.56)])
def test_regressors_are_the_raw_levels_centred_so_that_their_units_drop_out(form, money_unit, wage_unit):
    """The model sees only growth rates. Here its likelihood is rebuilt from the levels that they came from."""
    raw, y = bundled_levels("euro_quarterly"), reference("euro_area")[1]
    nominal_output, scored = raw.YER * raw.YED, y.index[4:]
    ratios = {
        "consumption": raw.PCR * raw.PCD / nominal_output,
        "investment": raw.ITR * raw.ITD / nominal_output,
        "wage": wage_unit * raw.WIN / (raw.LNN * raw.AVH) / (nominal_output / raw.POP),
        "money": money_unit * raw.M3 / nominal_output,
    }
    corrections = 100 * np.log(pd.DataFrame(ratios)).shift(1).loc[scored]
    columns = [pd.Series(1.0, scored), corrections - corrections.mean(), y.shift(1)]
    if form == "levels":
        trends = 100 * np.log(pd.concat([raw.YER / raw.POP, raw.YED], axis=1)).shift(1).loc[scored]
        columns += [trends - trends.iloc[0], y[["hours", "interest_rate"]].shift(2)]
    rows, model = pd.concat([*columns, y], axis=1).loc[scored].to_numpy(), euro(form)
    expected = dsge_var_student_terms(model_moments(model), rows, 1, rows.shape[1] - 8).sum()
    assert zoo.log_likelihood(model, estimator_of(model).parameters.start) == pytest.approx(expected)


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
    assert np.isfinite(zoo.forecast(point, model, random_seed=seed(1))).all()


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
    idata = pm.sample(2000, model=model, chains=2, random_seed=seed(1), quiet=True)
    assert_converged(idata, ess=100)
    if form == "differences":
        # The figures are those of an earlier run, and are taken to be uncertain by half of their last digit.
        evidence, posterior = zoo.log_evidence(idata, model, random_seed=seed(2)), idata["posterior"]
        assert_close(evidence.value, -406.2, np.hypot(evidence.se, 0.05), df=50)
        assert_chain_mean(np.stack([posterior["h"], posterior["rho_r"]], axis=2), [0.56, 0.92], 0.005)
        # rho_mu has two modes, and its sd is this large only if the chains visit both.
        assert_chain_mean((posterior["rho_mu"] - posterior["rho_mu"].mean()) ** 2, 0.18**2, 2 * 0.18 * 0.005)
