"""Models on the unconstrained scale."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import zoo
from zoo.bridge.graphs import flat_posterior, register_parameter

INF = np.inf


@pytest.mark.parametrize(
    ("limits", "determinate_limits"),
    [
        ((-INF, INF), None),
        ((-1.0, INF), None),
        ((-INF, 2.0), None),
        ((-1.0, 2.0), None),
        ((-INF, INF), (-1.0, INF)),
        ((-INF, INF), (-INF, 2.0)),
    ],
)
def test_each_transform_has_its_jacobian_and_its_inverse(limits, determinate_limits):
    with pm.Model() as model:
        register_parameter("a", zoo.Normal(0.5, 0.8), 0.5, limits, determinate_limits)
    flat = flat_posterior(model)
    u = np.array([1.7])
    below, value, above = flat.natural(np.array([u - 1e-6, u, u + 1e-6]))["a"]
    expected = stats.norm(0.5, 0.8).logpdf(value) + np.log((above - below) / 2e-6)
    assert flat.log_density(u) == pytest.approx(expected, abs=1e-7)
    np.testing.assert_allclose(flat.unconstrained({"a": [value]})[0], u)


def test_a_flat_posterior_is_kept_until_the_model_or_its_data_change():
    with pm.Model() as model:
        mean = pm.Normal("mean")
        kept = flat_posterior(model)
        assert flat_posterior(model) is kept
        pm.Normal("each", mean, shape=pm.Data("y", np.zeros(2)).shape)
        assert flat_posterior(model).labels == ["mean", "each[0]", "each[1]"]
        pm.set_data({"y": np.zeros(3)})
        assert len(flat_posterior(model).start) == 4
