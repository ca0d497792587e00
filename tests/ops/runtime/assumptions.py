"""What the tests of other libraries' internals share: their kind of failure, and toy Ops."""

import functools

import numpy as np
from pytensor.compile.mode import get_mode
from pytensor.graph import FunctionGraph

from ops.runtime import PointwiseOp, TotalOp, Vector, kernel


def relied_on_by(*files):
    """Mark a test whose docstring states an assumption. However it fails, the failure quotes that and the files."""

    def decorate(test):
        @functools.wraps(test)
        def explained(*arguments, **fixtures):
            try:
                test(*arguments, **fixtures)
            except BaseException as error:  # pytest's own failures are no Exceptions
                error.add_note(f"This no longer holds: {test.__doc__}\nIt is relied on by {' and '.join(files)}.")
                raise

        return explained

    return decorate


def ops_of(*outputs):
    return [node.op for node in FunctionGraph(outputs=list(outputs)).toposort()]


def compiling_rewrites(outputs):
    """The graph as numba would get it."""
    graph = FunctionGraph(outputs=outputs)
    get_mode("NUMBA").excluding("inplace").optimizer.rewrite(graph)
    return graph.outputs


@kernel
def _terms(mean: float, y: Vector) -> Vector:
    return -((y - mean) ** 2)


@kernel
def _terms_pullback(mean: float, y: Vector, terms_bar: Vector) -> float:
    return np.sum(2 * (y - mean) * terms_bar)


@kernel
def _total(mean: float, y: Vector) -> float:
    return -np.sum((y - mean) ** 2)


@kernel
def _total_with_gradient(mean: float, y: Vector) -> tuple[float, float]:
    return -np.sum((y - mean) ** 2), np.sum(2 * (y - mean))


TOTAL = TotalOp(_total, "mean() y(scored)", _total_with_gradient)
TERMS = PointwiseOp(_terms, _terms_pullback, TOTAL)
