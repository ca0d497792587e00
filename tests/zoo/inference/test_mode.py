import numpy as np
import pytest

import zoo
from tests.seeds import seed


def test_mode_and_hessian_match_differences_of_the_natural_density(dsge_var_fit):
    model = dsge_var_fit[1]
    mode = zoo.find_mode(model, random_seed=seed(1))

    def at(**shifts):
        params = {name: x + shifts.get(name, 0) for name, x in mode.params.items()}
        return zoo.log_prior(model, params) + zoo.log_likelihood(model, params)

    assert mode.log_posterior == pytest.approx(at())
    assert np.ptp(mode.local_modes["log_posterior"]) < 1e-6
    for name in mode.params:
        up, down = at(**{name: 1e-4}), at(**{name: -1e-4})
        assert up - down == pytest.approx(0, abs=1e-6)
        assert (up + down - 2 * at()) / 1e-8 == pytest.approx(mode.hessian.loc[name, name], rel=0.02)
