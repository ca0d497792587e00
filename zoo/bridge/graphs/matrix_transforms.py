"""Transforms under which a VAR's posterior is close to a standard normal, whatever the data's units."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ops.runtime import Tensor
from zoo.common import Array


class Whitened(Transform):
    """matrix = centre + root·u, with the matrix flattened by rows."""

    name = "whitened"
    ndim_supp = 2

    def __init__(self, centre: Array, root: Array) -> None:
        self.centre = centre
        self.root = root

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.dot(np.linalg.inv(self.root), (value - self.centre).ravel()).reshape(self.centre.shape)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.centre + pt.dot(self.root, value.ravel()).reshape(self.centre.shape)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.constant(np.linalg.slogdet(self.root).logabsdet)


class RelativeCholesky(Transform):
    """Σ = R·L·L′·R′ for a fixed R. The vector u holds L's lower triangle, its diagonal in logs, over `scale`."""

    name = "cholesky"
    ndim_supp = 2

    def __init__(self, typical: Array, scale: float) -> None:
        self.root = np.linalg.cholesky(typical)
        self.scale = scale
        self.size = len(typical)
        self.rows, self.columns = np.tril_indices(self.size)
        self.on_diagonal = self.rows == self.columns

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        L = pt.dot(np.linalg.inv(self.root), pt.linalg.cholesky(value))
        entries = L[self.rows, self.columns]
        return pt.where(self.on_diagonal, pt.log(pt.abs(entries) + 1e-300), entries) / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        entries = pt.where(self.on_diagonal, pt.exp(self.scale * value), self.scale * value)
        L = pt.zeros((self.size, self.size))[self.rows, self.columns].set(entries)
        factor = pt.dot(self.root, L)
        return pt.dot(factor, factor.T)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        n = self.size
        constant = (n + 1) * np.log(np.diag(self.root)).sum() + n * np.log(2) + len(self.rows) * np.log(self.scale)
        # The Jacobian is a product of powers of L's diagonal.
        powers = np.where(self.on_diagonal, n + 1 - self.rows, 0)
        return constant + pt.sum(self.scale * powers * value)
