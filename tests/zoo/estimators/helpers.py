from tests.seeds import seed
from zoo.contracts import estimator_of
from zoo.samplers import Effort, fit_estimator


def exact_draws(model, draws=2000):
    """Two chains from a VAR's closed form, or from a BVAR's Gibbs sampler."""
    return fit_estimator(estimator_of(model), Effort(draws, 10, 2), seed(1))
