import numpy as np
import pymc as pm
import pytest

import zoo
from tests import autoregression
from tests.seeds import seed


@pytest.mark.thorough
def test_mode_and_hessian_match_differences_of_the_natural_density(dsge_var_fit):
    model = dsge_var_fit[1]
    mode = zoo.find_mode(model, starts=[{}, {"tau": 3, "kappa": 0.1, "rho_g": 0.6}])

    def at(**shifts):
        params = {name: x + shifts.get(name, 0) for name, x in mode.params.items()}
        return zoo.log_prior(model, params) + zoo.log_likelihood(model, params)

    assert mode.log_posterior == pytest.approx(at())
    assert np.ptp(mode.local_modes["log_posterior"]) < 1e-6
    for name in mode.params:
        up, down = at(**{name: 1e-4}), at(**{name: -1e-4})
        assert up - down == pytest.approx(0, abs=1e-6)
        assert (up + down - 2 * at()) / 1e-8 == pytest.approx(mode.hessian.loc[name, name], rel=0.02)


def test_random_starts_climb_to_the_highest_of_two_peaks():
    """The sign of σ does not matter to the likelihood, and this prior favours the negative one."""
    model = autoregression.model(priors={"sigma": zoo.Normal(-0.1, 1)})
    mode = zoo.find_mode(model, starts=40, random_seed=seed(1))
    assert set(np.sign(mode.local_modes["sigma"])) == {-1, 1}
    assert mode.params["sigma"] < 0
    assert mode.log_posterior == pytest.approx(mode.local_modes["log_posterior"].max())
    np.testing.assert_allclose(mode.sd, np.sqrt(np.diag(np.linalg.inv(-mode.hessian))))


def test_a_gamma_has_its_mode_and_curvature_on_the_natural_scale_even_beside_a_bound():
    with pm.Model() as interior:
        pm.Gamma("rate", 5, 2)
    mode = zoo.find_mode(interior, starts=1)
    assert mode.params["rate"] == pytest.approx(2, rel=1e-6)
    assert mode.hessian.loc["rate", "rate"] == pytest.approx(-1, rel=1e-5)

    with pm.Model() as bounded:
        pm.Gamma("rate", 5, 2)
        pm.Exponential("wait", 1)
    with pytest.warns(zoo.ReliabilityWarning, match="on a bound of wait"):
        mode = zoo.find_mode(bounded, starts=1)
    assert mode.on_bound == ("wait",)
    np.testing.assert_allclose(mode.sd, [1, np.nan], rtol=1e-5)
    with pytest.raises(zoo.ModelError, match=r"on a bound of wait.*bridge"):
        zoo.log_evidence(None, bounded, "laplace")
