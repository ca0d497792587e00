"""Blocks that follow a file's `estimation`: its groups of shocks and its conditional forecast."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.zoo.dynare.helpers import quietly, written

FILE = """
var y pi r v a u; varexo e_v e_a e_u; parameters kappa; kappa = 0.1;
model(linear);
y = y(+1) - (r - pi(+1)) + a; pi = 0.99*pi(+1) + kappa*y + u; r = 1.5*pi + 0.125*y + v;
v = 0.5*v(-1) + e_v; a = 0.8*a(-1) + e_a; u = 0.3*u(-1) + e_u;
end;
shocks; var e_v; stderr 0.25; var e_a; stderr 0.3; var e_u; stderr 0.15; end;
estimated_params; kappa, gamma_pdf, 0.1, 0.05; end; varobs y pi r;
estimation(datafile=unused);
shock_groups(name=g); 'Demand side' = e_a, e_v; supply = e_u; end;
conditional_forecast_paths; PATHS end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(e_v), periods=4);
"""


@pytest.mark.filterwarnings("ignore::zoo.DataWarning", "ignore::zoo.ReliabilityWarning")
def test_groups_and_controlled_forecast(tmp_path):
    path = written(tmp_path, FILE.replace("PATHS", "var r; periods 1:4; values 2;"))
    with pytest.warns(zoo.ZooWarning, match="dynare_scenario"):
        model = zoo.dynare_model(path, data=pd.DataFrame(0.0, range(5), ["y", "pi", "r"]))
    paths = zoo.forecast({"kappa": 0.1}, model, simulate=False, **zoo.dynare_scenario(path))
    # Dynare 5.3's from the steady state, with its random shocks silenced. Its mean of 500 paths is -4.87 and -0.94.
    np.testing.assert_allclose(paths[0, 0, 0], [-4.9877, -0.9877, 2], atol=5e-5)
    parts = zoo.shock_decomposition({"kappa": 0.1}, model, shock_groups="g")
    assert parts["component"].values[:2].tolist() == ["Demand side", "supply"]


@pytest.mark.parametrize("paths", ["var r; periods 1 2; values 2;", "var q; periods 1; values 2;", "var r; values 2;"])
def test_bad_paths_give_their_line(paths, tmp_path):
    with pytest.raises(zoo.ModelError, match="line 11"):
        quietly(zoo.dynare_scenario, written(tmp_path, FILE.replace("PATHS", paths)))


def test_paths_come_in_the_order_of_declaration_with_gaps_as_nan(tmp_path):
    text = FILE.replace("PATHS", "var r; periods 2; values 3; var y; periods 1; values 4;")
    conditions = zoo.dynare_scenario(written(tmp_path, text))["conditions"]
    np.testing.assert_equal(list(conditions.items()), [("y", [4]), ("r", [np.nan, 3])])
