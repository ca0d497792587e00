"""Responses and moments as tensors."""

import numpy as np
import pymc as pm
import pytest

import zoo
from tests.seeds import seed
from zoo.bridge.graphs import NaturalFunction, flat_posterior

DATA = zoo.datasets.us_small("1980Q1", "1996Q4")
POINT = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors} | {"kappa": 0.2}


def test_they_are_those_of_the_solution():
    model, solution = zoo.dsge(zoo.small_nk, DATA), zoo.small_nk.solve(POINT)
    implied = zoo.Implications(model)
    tensors = [implied.response("inflation", "e_r", h) for h in (0, 1, 5)]
    tensors += [implied.covariance("inflation", "interest_rate", lag) for lag in (0, 2)]
    tensors += [implied.variance("inflation"), implied.steady_state("inflation")]
    responses = solution.irf(600)
    inflation, rate = (responses.sel(variable=x).transpose("horizon", "shock") for x in ("inflation", "interest_rate"))
    a, b = inflation.to_numpy(), rate.to_numpy()
    expected = [*inflation.sel(shock="e_r")[[0, 1, 5]].values, (a * b).sum(), (a[2:] * b[:-2]).sum(), (a * a).sum()]
    found = NaturalFunction(model, tensors)(POINT)
    np.testing.assert_allclose(found, [*expected, solution.steady_state["inflation"]], rtol=1e-8)


@pytest.mark.thorough
def test_a_potential_has_an_exact_gradient_and_is_never_nan():
    with zoo.dsge(zoo.small_nk, DATA) as model:
        implied = zoo.Implications()
        term = pm.Potential(
            "belief", -(implied.variance("inflation") ** 2) + 50 * implied.response("inflation", "e_r", 3)
        )
    flat = flat_posterior(model)
    slopes = [(flat.log_density(flat.start + h) - flat.log_density(flat.start - h)) / 2e-5 for h in 1e-5 * np.eye(13)]
    np.testing.assert_allclose(flat.with_gradient(flat.start)[1], slopes, rtol=1e-5, atol=1e-5)
    assert np.isfinite(NaturalFunction(model, densities=[term])(POINT | {"psi_1": 0.2}))


@pytest.mark.thorough
def test_a_sign_restriction_truncates_the_posterior():
    (x,), rho = zoo.variables("x"), zoo.Parameter("rho", zoo.Normal(0, 0.3), 0.1)
    economy = zoo.Economy([x == rho * x(-1) + zoo.Shock("e")], [x])
    with zoo.dsge(economy, economy.solve({"rho": 0}).simulate(20, random_seed=0)) as model:
        pm.Potential("sign", pm.math.switch(zoo.Implications().response("x", "e", 1) > 0, 0, -np.inf))
    with pytest.warns(zoo.ReliabilityWarning, match="a Potential rules the point out.*low rho"):
        idata = zoo.sample(model, 500, chains=2, random_seed=seed(), quiet=True)
    assert 0 < idata.posterior["rho"].min() < 0.02


def test_a_unit_root_leaves_the_other_variables_their_moments():
    (x, level), rho = zoo.variables("x level"), zoo.Parameter("rho", zoo.Beta(0.5, 0.2))
    economy = zoo.Economy([x == rho * x(-1) + zoo.Shock("e"), level == level(-1) + x], [x])
    model = zoo.dsge(economy, economy.solve().simulate(20, random_seed=0))
    implied = zoo.Implications(model)
    found = NaturalFunction(model, [implied.variance("x"), implied.response("level", "e", 1)])({"rho": 0.6})
    np.testing.assert_allclose(found, [1 / 0.64, 1.6])
    with pytest.raises(zoo.NonStationaryError, match="level has a unit root"):
        implied.variance("level")


def test_unknown_names_and_models_without_an_economy_are_refused():
    with pytest.raises(zoo.ModelError, match="e_x"):
        zoo.Implications(zoo.dsge(zoo.small_nk, DATA)).response("inflation", "e_x")
    with pytest.raises(zoo.ModelError, match="no structural parameters"):
        zoo.Implications(zoo.var(DATA))
