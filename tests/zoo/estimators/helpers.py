import numpy as np

from tests.brute_force import assert_gradient
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.samplers import Effort, fit_estimator


def exact_draws(model, draws=2000):
    """Two chains from a VAR's closed form, or from a BVAR's Gibbs sampler."""
    return fit_estimator(estimator_of(model), Effort(draws, 10, 2), seed(1))


def assert_model_gradient(model):
    """The likelihood's graph has the gradient that finite differences of its numbers give."""
    estimator = estimator_of(model)
    start, rows = estimator.parameters.start, estimator.scored.to_numpy()

    def likelihood(point):
        return estimator.log_likelihood({name: point[i] for i, name in enumerate(start)}, rows, pointwise=False)

    assert_gradient(likelihood, [np.array(list(start.values())) + 0.01], tolerance=1e-5)
