"""Stochastic singularity: more observed series than independent shocks that move them."""

import numpy as np
import pandas as pd

import ops
from zoo.common import StochasticSingularityError

# Any frequency serves to count a system's independent sources of randomness, bar a few special ones.
_GENERIC_FREQUENCY = np.exp(0.9137j)


def require_enough_shocks(system: ops.StateSpace, data: pd.DataFrame, remedy: str) -> None:
    """For the series that are observed together in any one period."""
    A, B, C, D, _ = system
    transfer = D + C @ np.linalg.solve(_GENERIC_FREQUENCY * np.eye(len(A)) - A, B)
    rounding_error = 1e-12 * np.abs(np.vstack([B, D])).max(axis=0)
    transfer[np.abs(transfer) < rounding_error] = 0
    for axis in (0, 1):
        transfer /= np.linalg.norm(transfer, axis=axis, keepdims=True).clip(1e-300)
    for period, is_seen in data.notna().drop_duplicates().iterrows():
        if not is_seen.any():
            continue
        sources = np.linalg.matrix_rank(transfer[is_seen.to_numpy()], tol=1e-9)
        if sources < is_seen.sum():
            raise StochasticSingularityError(
                f"Stochastic singularity: in period {period} the data have {is_seen.sum()} series, but the independent "
                f"shocks that move them number only {sources}. {remedy}"
            )
