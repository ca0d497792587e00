import pytest

import zoo
from tests.reference import POINTS, assert_responses, close_to, reference, with_gaps

# Each entry's first point is a quick test.
CASES = [pytest.param(name, number, marks=[pytest.mark.thorough] if number > 0 else []) for name, number in POINTS]
pytestmark = [pytest.mark.parametrize(("name", "number"), CASES), pytest.mark.filterwarnings("error")]


def test_log_prior(name, number):
    economy, data, point = reference(name, number)
    assert zoo.log_prior(zoo.dsge(economy, data), point["params"]) == pytest.approx(point["log_prior"], abs=1e-8)


@pytest.mark.parametrize("case", ["presample_0", "presample_4", "gaps_presample_0"])
def test_kalman_likelihood(name, number, case):
    economy, data, point = reference(name, number)
    model = zoo.dsge(economy, with_gaps(data) if "gaps" in case else data, presample=int(case[-1]))
    assert zoo.log_likelihood(model, point["params"]) == close_to(point["kalman"][case], name)


def test_dsge_var_likelihood(name, number):
    economy, data, point = reference(name, number)
    for case in point["dsge_var"]:
        expected = case.pop("log_likelihood")
        model = zoo.dsge_var(economy, data, **case | {"weight": float(case["weight"])})
        assert zoo.log_likelihood(model, point["params"]) == close_to(expected, name), case


def test_responses_and_variance_shares(name, number):
    economy, _, point = reference(name, number)
    solution = economy.solve(point["params"])
    assert_responses(solution, point)
    shares = solution.variance_decomposition()
    for variable, expected in point["variance_share"].items():
        assert shares.sel(variable=variable).to_series().to_dict() == pytest.approx(expected, abs=1e-8)
