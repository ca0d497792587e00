"""The roots of a model's dynamics, which decide whether it has a unique stable solution."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import linalg

from zoo.solvers.first_order import LinearisedModel

_ZERO = 1e-7
_INFINITE = 1e7


def spectrum(model: LinearisedModel, parameters: Mapping[str, float]) -> pd.DataFrame:
    """The solutions z of det(A·z² + B·z + C) = 0 that are neither zero nor infinite, by modulus."""
    values = model.roots.appended_to(np.array(list(parameters.values())))
    A, B, C, _ = model.coefficients(values, model.steady_state.best_effort(values))
    identity = np.eye(len(B))
    left = np.block([[0 * identity, identity], [-C @ identity[model.lagged], -B]])
    right = linalg.block_diag(identity, A @ identity[model.leading])
    roots = np.empty(0, complex)
    if np.isfinite(left).all() and np.isfinite(right).all():
        roots = linalg.eigvals(left, right)
    roots = roots[(np.abs(roots) > _ZERO) & (np.abs(roots) < _INFINITE)]
    table = pd.DataFrame({"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag})
    return table.sort_values(["modulus", "imaginary"]).set_axis(pd.RangeIndex(1, len(roots) + 1, name="root"))
