"""Each stage leaves the results of the earlier ones as they were."""

import copy

import pandas as pd
import scipy.io

from tests.zoo.dynare.helpers import quietly, written
from zoo.dynare.build import build_economy_alone, build_model, solve_steady_state
from zoo.dynare.execute import execute_file
from zoo.dynare.parse import parse_file

HEAD = "var y; varexo e; parameters rho c s; rho = 0.5; c = 1;\nmodel; y = c + rho*y(-1) + e; end;\n"
ESTIMATION = """shocks; var e; stderr 2; end; varobs y; observation_trends; y (rho/10); end;
estimated_params; rho, beta_pdf, 0.5, 0.2; s, 1; end;
estimation(mode_file=earlier, nobs=[3 4]);"""
STEADY_STATE = """function [ys, params, check] = model_steadystate(ys, exo, M_, options_)
global calls
calls = 1; params = M_.params; check = 0; ys = params(2)/(1 - params(1));"""


def contents(executed):
    return {
        "calibration": executed.calibration.copy(),
        "remarks": copy.deepcopy(vars(executed.remarks)),
        "estimated": {subject: dict(vars(line)) for subject, line in executed.estimated.lines.items()},
        "globals": {name: id(value) for name, value in executed.workspace.globals.items()},
    }


def test_building_changes_nothing_in_the_executed_file(tmp_path):
    scipy.io.savemat(tmp_path / "earlier.mat", {"xparam1": [0.2, 3]})
    written(tmp_path, STEADY_STATE, "model_steadystate.m")
    executed = execute_file(parse_file(written(tmp_path, HEAD + ESTIMATION), None), solve_steady_state)
    before = contents(executed)
    quietly(build_model, executed, data=pd.DataFrame({"y": [1.0, 3, 2, 4, 2]}), first_obs=2)
    quietly(build_economy_alone, executed)
    assert contents(executed) == before


def test_steady_state_is_solved_only_when_read_and_at_the_calibration_of_its_command(tmp_path):
    asked_at = []

    def solve(snapshot):
        asked_at.append(snapshot.calibration.parameters["c"].value)
        return {"y": 7.0}

    text = HEAD + "steady; c = 2; steady; c = 3;\ns = oo_.steady_state(1);\nsteady;"
    executed = execute_file(parse_file(written(tmp_path, text), None), solve)
    assert asked_at == [2]
    assert executed.calibration.parameters["s"].value == 7
