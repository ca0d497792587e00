import numpy as np
import xarray as xr

import zoo
from tests.seeds import seed
from zoo.bridge import estimator_of

BOTH = zoo.asset_price.observing("price", "dividend")


def prior_point(model, rng):
    estimator = estimator_of(model)
    return estimator.parameters.start | estimator.noises.draw(rng)


def as_draws(points):
    arrays = {name: np.array([[x[name] for x in points]]) for name in points[0]}
    return xr.Dataset({x: (["chain", "draw", *(f"{x}{i}" for i in range(y.ndim - 2))], y) for x, y in arrays.items()})


def matrices_at(idata, model, **options):
    """A and H, with the draws of all chains along the first axis."""
    matrices = zoo.svarma_draws(idata, model, progressbar=False, **options)
    return np.concatenate(matrices["transition"].to_numpy()), np.concatenate(matrices["impact"].to_numpy())


def prior_matrices(model, count):
    rng = np.random.default_rng(seed(1))
    return matrices_at(as_draws([prior_point(model, rng) for _ in range(count)]), model)


def cointegrated(loading=2):
    """A random walk, and a series that stays near a multiple of its level."""
    trend, gap, level = zoo.variables("trend gap level")
    rho, (e, u) = zoo.Parameter("rho", zoo.Beta(0.5, 0.1)), zoo.shocks("e u")
    equations = [trend == trend(-1) + e, gap == rho * gap(-1) + u, level == loading * trend + gap]
    return zoo.Economy(equations, observables=[level], steady_state={trend: 0, gap: 0, level: 0})
