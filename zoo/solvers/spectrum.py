"""The roots of a model's dynamics, which decide whether it has a unique stable solution."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import linalg

from zoo.solvers.first_order import LinearisedModel

_ZERO, _INFINITE = 1e-7, 1e7


def spectrum(matrices: LinearisedModel, parameters: Mapping[str, float]) -> pd.DataFrame:
    """The solutions z of det(A·z² + B·z + C) = 0 that are neither zero nor infinite, by modulus."""
    values = matrices.roots.appended_to(np.array(list(parameters.values())))
    A, B, C, _ = matrices.coefficients(values, matrices.steady_state.best_effort(values))
    every = np.eye(len(B))
    left = np.block([[0 * every, every], [-C @ every[matrices.lagged], -B]])
    roots = np.empty(0, complex)
    if np.isfinite(left).all() and np.isfinite(A).all():
        roots = linalg.eigvals(left, linalg.block_diag(every, A @ every[matrices.leading]))
    roots = roots[(np.abs(roots) > _ZERO) & (np.abs(roots) < _INFINITE)]
    table = pd.DataFrame({"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag})
    return table.sort_values(["modulus", "imaginary"]).set_axis(pd.RangeIndex(1, len(roots) + 1, name="root"))
