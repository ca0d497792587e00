"""The text of a description is part of the stored format, since a saved race holds a digest of it."""

import json

import pandas as pd

import zoo
from zoo.bridge import estimator_of
from zoo.storage import describe
from zoo.storage.economies import economy_from, economy_record
from zoo.symbolic import Root


def test_nodes_come_once_each_and_after_their_operands_from_left_to_right():
    (x,) = zoo.variables("x")
    (e,) = zoo.shocks("e")
    rho = zoo.Parameter("rho", zoo.Beta(0.5, 0.2))
    record = economy_record(zoo.Economy([x == rho * x(-1) + e], bounds=[rho < 0.9]))

    nodes = [(node.get("name", node["kind"]), node.get("operands")) for node in record["nodes"]]
    assert nodes == [
        ("x", []),
        ("rho", []),
        ("x", []),
        ("multiply", [1, 2]),
        ("e", []),
        ("add", [3, 4]),
        ("number", None),
    ]
    assert record["equations"] == [[0, 5]]
    assert record["bounds"] == [[1, "<", 6]]
    assert list(record["nodes"][1]) == ["kind", "operands", "name", "tex", "order", "value", "start", "about", "prior"]


def with_every_optional_part():
    (x,) = zoo.variables("x")
    (e,) = zoo.shocks("e")
    square = zoo.Parameter("square", value=4)
    root = Root("root", 2)
    root.residual = root**2 - square
    root.guess = square / 2
    return zoo.Economy(
        [x == root + 0.5 * (x(-1) - root) + e],
        steady_state={x: root},
        parameters=[zoo.Derived("double", 2 * square)],
        lower_bound=zoo.LowerBound(x, square / 8),
        check_steady_state=False,
    )


def test_the_optional_parts_come_back():
    record = economy_record(with_every_optional_part())
    assert list(record)[-5:] == ["unused", "roots", "guesses", "constraints", "unchecked"]
    assert economy_record(economy_from(json.loads(json.dumps(record)))) == record


def test_data_that_round_to_zero_compare_equal_whatever_their_sign(us):
    def described(first):
        data = pd.DataFrame({"y": [first, *us["inflation"]]})
        return describe(estimator_of(zoo.var(data, lags=1)), digits=8)

    assert described(-1e-12) == described(1e-12) != described(1e-7)
