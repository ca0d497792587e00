"""The entries' own files against Dynare's stored results, before and after export."""

import numpy as np
import pytest

import zoo
from tests.reference import NAMES, assert_responses, close_to, reference
from tests.seeds import seed
from tests.zoo.dynare.helpers import EXAMPLES, MODELS, needs_examples, quietly, response, written
from zoo.storage.economies import economy_from, economy_record

pytestmark = pytest.mark.filterwarnings("error", "ignore::zoo.DataWarning")

ENTRIES = [name if name == "small_nk" else pytest.param(name, marks=pytest.mark.thorough) for name in NAMES]


def assert_matches_dynare(economy, name):
    _, data, point = reference(name, 1)
    assert_responses(economy.solve(point["params"]), point)
    model, case = zoo.dsge(economy, data), point["dsge_var"][0]
    assert zoo.log_prior(model, point["params"]) == pytest.approx(point["log_prior"], abs=1e-8)
    assert zoo.log_likelihood(model, point["params"]) == close_to(point["kalman"]["presample_0"], name)
    model = zoo.dsge_var(economy, data, lags=case["lags"], weight=float(case["weight"]), presample=4)
    assert zoo.log_likelihood(model, point["params"]) == close_to(case["log_likelihood"], name)


@pytest.mark.parametrize("name", ENTRIES)
def test_file_matches_dynare(name):
    assert_matches_dynare(zoo.from_dynare(MODELS / f"{name}.mod"), name)


@pytest.mark.parametrize("name", [*ENTRIES, "ftpl", "asset_price"])
def test_entry_survives_export_and_import(name, tmp_path):
    entry, path = getattr(zoo, name), tmp_path / f"{name}.mod"
    text = quietly(entry.to_dynare, path)
    economy = quietly(zoo.from_dynare, path)
    assert economy.to_dynare().partition("\n")[2] == text.partition("\n")[2]
    for attribute in ("variables", "shocks", "observables", "parameters", "trends", "error_corrections", "units"):
        assert getattr(economy, attribute) == getattr(entry, attribute)
    np.testing.assert_allclose(economy.solve().irf(), entry.solve().irf(), atol=1e-10)
    if name in NAMES:
        assert_matches_dynare(economy, name)


def test_fiscal_theory_file_is_the_entry():
    responses = zoo.from_dynare(MODELS / "ftpl.mod").solve().irf()
    np.testing.assert_allclose(responses, zoo.ftpl.solve().irf().sel(dict(responses.indexes)), atol=1e-10)


@pytest.mark.thorough
def test_nonlinear_euro_area_has_the_linear_likelihood():
    entry, data, point = reference("euro_area", 1)
    economy = zoo.from_dynare(MODELS / "euro_area_nonlinear.mod")
    model = zoo.dsge(economy, data, priors=entry.priors)
    assert zoo.log_likelihood(model, point["params"]) == close_to(point["kalman"]["presample_0"], "euro_area")


@needs_examples
@pytest.mark.parametrize("name", ["example1", "example2", "fs2000", "bkk", "agtrend"])
def test_example_survives_export_and_storage(name, tmp_path):
    economy = quietly(zoo.from_dynare, EXAMPLES / f"{name}.mod")
    for other in (
        quietly(zoo.from_dynare, written(tmp_path, economy.to_dynare())),
        economy_from(economy_record(economy)),
    ):
        assert other.parameters == economy.parameters
        np.testing.assert_allclose(other.solve().irf(), economy.solve().irf(), atol=1e-8)


def test_export_never_replaces_a_file(tmp_path):
    path = written(tmp_path, "mine")
    with pytest.raises(FileExistsError):
        zoo.small_nk.to_dynare(path)
    assert path.read_text() == "mine"


def test_export_renames_what_dynare_cannot_take(tmp_path):
    (growth,), (e,), rho = zoo.variables("growth"), zoo.shocks("e"), zoo.Parameter("ρ", value=0.5, about="it's @{x}")
    with pytest.warns(zoo.ZooWarning, match="growth is written as growth_"):
        text = zoo.Economy([growth == rho * growth(-1) + e]).to_dynare()
    assert response(quietly(zoo.from_dynare, written(tmp_path, text)), "growth_") == pytest.approx([1, 0.5, 0.25])


def test_export_says_which_priors_are_lost():
    (y,), (e,) = zoo.variables("y"), zoo.shocks("e")
    with pytest.warns(zoo.ZooWarning, match="no prior InverseGamma1.*sigma is calibrated"):
        text = zoo.Economy([y == zoo.Parameter("sigma", zoo.InverseGamma1(s=1, nu=1)) * e]).to_dynare()
    assert "estimated_params" not in text


@pytest.mark.parametrize("shared", [False, True])
def test_measurement_error_survives_export(shared, tmp_path):
    (y, x), (e, u, v) = zoo.variables("y x"), zoo.shocks("e u v")
    size = zoo.Parameter("stderr_y", zoo.Gamma(0.5, 0.1))
    errors = {y: size * u, x: 0.3 * v + shared * u(-1)}
    economy = zoo.Economy([y == 1 + 0.5 * y(-1) + e, x == y(-1)], [y, x], measurement_error=errors)
    text, data = economy.to_dynare(), economy.solve().simulate(20, random_seed=seed(0))
    assert ("stderr y," in text) != shared
    ours, theirs = (
        zoo.log_likelihood(zoo.dsge(x, data), {"stderr_y": 0.4})
        for x in (economy, quietly(zoo.from_dynare, written(tmp_path, text)))
    )
    assert theirs == pytest.approx(ours)


def test_measurement_error_in_logs_is_exported_as_a_factor(tmp_path):
    (y,) = zoo.variables("y")
    e, u = zoo.shocks("e u")
    errors = {y: 0.1 * u + 0.05 * u(-1)}
    economy = zoo.Economy([y == 4 * zoo.exp(e)], [y], measurement_error=errors, loglinear=True, steady_state={y: 4})
    again = quietly(zoo.from_dynare, written(tmp_path, economy.to_dynare()))
    assert response(again, shock="u") == pytest.approx([0.1, 0.05, 0])


def test_bound_on_a_measurement_error_survives_export(tmp_path):
    (y,), (e, u) = zoo.variables("y"), zoo.shocks("e u")
    signal, noise = zoo.Parameter("signal", zoo.Gamma(1, 0.1)), zoo.Parameter("noise", zoo.Gamma(0.5, 0.1))
    economy = zoo.Economy([y == signal * e], [y], measurement_error={y: noise * u}, bounds=[noise < signal])
    again = quietly(zoo.from_dynare, written(tmp_path, economy.to_dynare()))
    assert list(map(repr, again.bounds)) == ["noise < signal"]


def test_export_says_that_regimes_are_lost():
    (y,), (e,), rho = zoo.variables("y"), zoo.shocks("e"), zoo.Parameter("rho", zoo.Beta(0.3, 0.2))
    with pytest.warns(zoo.ZooWarning, match="no regimes.*low, high"):
        zoo.Economy([y == rho * y(-1) + e], regimes={"low": [rho < 0.4], "high": [rho > 0.6]}).to_dynare()


def test_export_knows_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert zoo.small_nk.to_dynare("~/model.mod") == (tmp_path / "model.mod").read_text()
