"""The prior is the same in any order of the equations, variables and shocks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from replications.sims import reordered
from tests.monte_carlo import assert_no_rejection
from tests.seeds import seed
from tests.zoo.estimators.varma.helpers import prior_point
from zoo.bridge import estimator_of


def repeated_roots():
    """A double root with two eigenvectors, one with a single one, a circular cycle, and roots of opposite sign."""
    a, b, c, d, p, q, m = zoo.variables("a b c d p q m")
    e, u, v = zoo.shocks("e u v")
    equations = [a == 0.5 * a(-1) + e, b == 1 + 0.5 * b(-1) + e + u, c == 0.8 * c(-1) + d(-1), d == 0.8 * d(-1) + v]
    equations += [p == 0.6 * p(-1) - 0.3 * q(-1) + u, q == 0.3 * p(-1) + 0.6 * q(-1) + a, m == -0.5 * m(-1) + b]
    return zoo.Economy(equations, [a, c])


@pytest.mark.parametrize("basis", ["schur", "eigen"])
@pytest.mark.parametrize(("economy", "lags"), [(zoo.smets_wouters, 1), (zoo.small_nk, 3), (repeated_roots(), 1)])
def test_dummies_have_the_same_cross_products_in_any_order(economy, lags, basis):
    def cross_products(economy):
        dummies = zoo.dummy_observations(economy, basis=basis, lags=lags, frequency_weights="business_cycle")
        tables = (x.sort_index() for x in (dummies.type1.lagged, dummies.type2.current, dummies.type3))
        return [x @ x.T for x in tables], dummies.roots

    expected, roots = cross_products(economy)
    for trial in (1, 2):
        found, other_roots = cross_products(reordered(economy, np.random.default_rng(seed(trial))))
        np.testing.assert_allclose(other_roots, roots, atol=1e-6)
        for a, b in zip(found, expected, strict=True):
            pd.testing.assert_frame_equal(a, b, rtol=0, atol=1e-6 * b.abs().max(axis=None))


@pytest.mark.parametrize("basis", ["schur", "eigen"])
def test_directions_make_the_solution_block_triangular(basis):
    dummies = zoo.dummy_observations(zoo.smets_wouters, basis=basis)
    T, sizes = np.linalg.solve(dummies.basis, dummies.transition @ dummies.basis), dummies.roots.abs().to_numpy()
    gaps = sizes[:, None] - sizes
    assert np.abs(T[(gaps if basis == "schur" else abs(gaps)) > 1e-3]).max() < 1e-7
    assert (np.diff(sizes) * (1 if basis == "schur" else -1) > -1e-4).all()


def test_identity_is_the_equation_without_shocks_in_either_order():
    x, y = zoo.variables("x y")
    equations = [y == 2 * x, y == x(-1) + zoo.Shock("e")]
    for order in (1, -1):
        assert list(zoo.dummy_observations(zoo.Economy(equations[::order], [y])).type3.index) == ["x"]


def impacts(model, count):
    """Prior draws of the free rows of H, with rows and the model's shocks in alphabetical order."""
    estimator, rng = estimator_of(model), np.random.default_rng(seed(3))
    deviations = estimator.deviations
    rows = np.array(estimator.layout.free)[np.argsort(estimator.layout.free_names)]
    draws = (deviations.added_to(deviations.dummies.centre, estimator.noises.draw(rng), 1)[1] for _ in range(count))
    return np.array([x[rows] for x in draws])[..., np.argsort(estimator.shocks)]


def test_shocks_have_the_same_prior_in_any_order(us):
    others = (reordered(zoo.small_nk, np.random.default_rng(seed(i))) for i in range(200))
    economies = zoo.small_nk, next(x for x in others if x.shocks == zoo.small_nk.shocks[::-1])
    models = [zoo.svarma(x, us, tightness=1, types=(2, 3), extra_shocks=2) for x in economies]
    first, second = (impacts(x, 1500).reshape(1500, -1) for x in models)
    assert_no_rejection(stats.ks_2samp(first, second).pvalue)


def test_extra_shocks_are_a_rotation_of_independent_normal_columns(us):
    model = zoo.svarma(zoo.small_nk, us, tightness=1, types=[3], extra_shocks=2)
    strays = zoo.dummy_observations(zoo.small_nk).type3.sort_index()
    entries = np.linalg.solve(strays, impacts(model, 1500)[..., :2])
    assert_no_rejection(stats.kstest((entries**2).sum(axis=2), stats.chi2(2).cdf).pvalue)
    point = prior_point(model, np.random.default_rng(seed(1)))
    expected = stats.chi([2, 1]).logpdf(point["extra_shock_size"]) - stats.chi([2, 1]).logpdf(1)
    change = zoo.log_prior(model, point) - zoo.log_prior(model, point | {"extra_shock_size": np.ones(2)})
    assert change == pytest.approx(expected.sum())


@pytest.mark.parametrize("name", ["small_nk", "eigen", "diffuse"])
def test_file_of_the_first_release_keeps_its_prior(name, tmp_path):
    """Commit a0a277d wrote these, each with one point and its log posterior. Saving again must not update them."""
    zoo.save(*zoo.load(Path(__file__).parent / "released" / f"{name}.nc"), tmp_path / "again.nc")
    idata, model = zoo.load(tmp_path / "again.nc")
    point = {name: x.to_numpy()[0, 0] for name, x in idata["posterior"].items()}
    found = zoo.log_prior(model, point) + zoo.log_likelihood(model, point)
    assert found == pytest.approx(idata["posterior"].attrs["log_posterior"], abs=1e-7)
