"""Each operation has one meaning: in the table, in the kernel, and in their derivatives."""

import inspect

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import zoo
from ops.runtime import UNCOMPILED, Operation
from zoo.symbolic import Call, derivatives
from zoo.symbolic.compiled import compile_column
from zoo.symbolic.operations import OPERATIONS

NAMES = ["a", "b"]
POINTS = np.array([[0.3, 0.7], [0.8, 0.4], [0.6, -0.2]])


def call_of(name):
    count = len(inspect.signature(OPERATIONS[name].partials).parameters) - 1
    return Call(name, *zoo.variables("a b")[:count]), count


def test_the_kernel_has_every_operation_of_the_table():
    assert {x.name.lower() for x in Operation} == {name for name, x in OPERATIONS.items() if not x.is_identity}


@pytest.mark.parametrize("name", OPERATIONS)
def test_values_and_derivatives_agree_with_finite_differences(name):
    call, count = call_of(name)
    kernel = compile_column([call], NAMES)
    vector = pt.vector()
    pullback = pytensor.function([vector], pytensor.grad(kernel(vector).sum(), vector), mode=UNCOMPILED)

    def value(point):
        return OPERATIONS[name].value(*point[:count])

    for point in POINTS:
        np.testing.assert_allclose(kernel(point).item(), value(point), rtol=1e-10)
        if not np.isfinite(value(point)):
            continue
        expected = [(value(point + step) - value(point - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
        np.testing.assert_allclose(pullback(point), expected, rtol=1e-6, atol=1e-9)
        if name != "digamma":
            [row] = derivatives([call], static=True)
            found = [compile_column([row[x, 0]], NAMES)(point).item() if (x, 0) in row else 0 for x in NAMES]
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(("name", "message"), [("cosh", "'cosh', which this version lacks"), ("digamma", "second")])
def test_an_operation_with_no_known_derivative_is_refused(name, message):
    with pytest.raises(zoo.ModelError, match=message):
        derivatives([Call(name, zoo.Variable("a"))])
