import numpy as np
import pytest

import zoo
from tests.seeds import seed
from zoo.samplers.refits import Effort, refit


def test_leave_future_out_sums_to_a_difference_of_evidence(us):
    import arviz as az

    model = zoo.dsge(zoo.small_nk, us, presample=4)
    idata, shorter = refit(model, Effort(600, 400, 2), seed(1)), zoo.dsge(zoo.small_nk, us.iloc[:-20], presample=4)
    result = zoo.leave_future_out(idata, model, min_observations=125, draws=600, tune=400, random_seed=seed(1))
    before = zoo.log_evidence(
        refit(shorter, Effort(600, 400, 2), seed(2)), shorter, renormalise=False, random_seed=seed(1)
    )
    assert result.elpd == pytest.approx(
        zoo.log_evidence(idata, model, renormalise=False, random_seed=seed(1)).value - before.value, abs=0.4
    )
    from zoo.contracts import estimator_of

    rival = zoo.bvar(us)
    draws = estimator_of(rival).direct_draws(2, 200, np.random.default_rng(seed(1)))
    other = zoo.leave_future_out(draws, rival, min_observations=125, draws=200, random_seed=seed(1))
    assert az.compare({"dsge": result, "bvar": other}).index[0] == "bvar"
