import numpy as np
import pytest
from scipy import linalg

from ops.runtime import array_module
from ops.solve import loads_on, solve_affine, unit_root_projector
from tests.brute_force import assert_gradient
from tests.seeds import seed

BLOCKS = {
    "none": np.zeros((0, 0)),
    "two walks": np.eye(2),
    "level and slope": np.triu(np.ones((2, 2))),
    "thrice summed": np.triu(np.ones((3, 3))),
    "seasons": linalg.block_diag([[0, 1], [-1, 0]], -1),
}


@pytest.mark.parametrize("kind", BLOCKS)
def test_projector_and_its_gradient(kind):
    rng, count = np.random.default_rng(seed(1)), len(BLOCKS[kind])
    roots = linalg.block_diag(BLOCKS[kind], np.diag([0.95, 0, -0.5]))
    basis = linalg.qr(rng.normal(size=roots.shape))[0] @ (np.eye(len(roots)) + 0.3 * np.triu(np.ones(roots.shape), 1))

    def projector(basis):
        xp = array_module(basis)
        return unit_root_projector(xp.dot(xp.dot(basis, roots), solve_affine(basis, -np.eye(len(roots)))))

    np.testing.assert_allclose(projector(basis), basis[:, :count] @ np.linalg.pinv(basis[:, :count]), atol=1e-9)
    assert_gradient(projector, [basis], tolerance=1e-3 if count == 3 else 1e-5)
    A, coordinates = basis @ roots @ linalg.inv(basis), linalg.inv(basis)
    assert loads_on(A, coordinates, projector(basis)).tolist() == [1] * count + [0] * 3


def test_a_root_just_below_one_is_not_a_unit_root():
    np.testing.assert_allclose(unit_root_projector(np.diag([1, 0.99999, 1 - 1e-7])), np.diag([1, 0, 1]), atol=1e-12)
    assert np.isnan(unit_root_projector(np.full((2, 2), np.nan))).all()
