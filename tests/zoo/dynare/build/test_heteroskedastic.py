import arviz as az
import numpy as np
import pytest
from scipy import stats

import zoo
from tests.zoo.dynare.helpers import dynare_densities, needs_dynare, quietly, written
from zoo.bridge import estimator_of

Y = np.sin(np.arange(1.0, 15) ** 2)
FILE = """
var y w; varexo e u; parameters rho; rho = 0.5;
model(linear); y = rho*y(-1) + e; w = 0.3*w(-1) + y(-1) + u; end;
shocks; var e; stderr 2; var u; stderr 1; SHOCKS end;
heteroskedastic_shocks; BLOCK end;
estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, gamma_pdf, 2, 0.5; end;
varobs OBSERVED;
estimation(datafile=sample, OPTIONS, mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0);
"""
BLOCK = (
    "var e; periods 1:4, 9; scales 3 (2*rho/4); var e; periods 6 13:20; values 0.7, 5; var u; periods 5:7; values 2;"
)


def file(folder, block=BLOCK, options="heteroskedastic_filter, first_obs=3", shocks="", observed="y"):
    written(folder, f"y = {Y.tolist()}';\nw = {(Y**2).tolist()}';\n", "sample.m")
    text = FILE.replace("BLOCK", block).replace("OPTIONS", options).replace("SHOCKS", shocks)
    return written(folder, text.replace("OBSERVED", observed))


def test_scales_multiply_and_values_replace(tmp_path):
    model = quietly(zoo.dynare_model, file(tmp_path))
    sd = np.array([1.5 / np.sqrt(0.75), 4.5, 1.5, 0.7, 1.5, 1.5, 0.375, 1.5, 1.5, 1.5, 5, 5])
    expected = stats.norm(np.r_[0, 0.5 * Y[2:-1]], sd).logpdf(Y[2:]).sum()
    point = {"rho": 0.5, "stderr_e": 1.5}
    assert zoo.log_likelihood(model, point) == pytest.approx(expected)
    zoo.save(
        az.from_dict({"posterior": {name: np.full((1, 2), x) for name, x in point.items()}}), model, tmp_path / "a.nc"
    )
    assert zoo.log_likelihood(zoo.load(tmp_path / "a.nc")[1], point) == pytest.approx(expected)


def test_block_without_its_filter_is_reported(tmp_path):
    with pytest.warns(zoo.ZooWarning, match="does nothing unless"):
        model = zoo.dynare_model(file(tmp_path, options="first_obs=3"))
    sd = np.r_[1.5 / np.sqrt(0.75), np.full(11, 1.5)]
    expected = stats.norm(np.r_[0, 0.5 * Y[2:-1]], sd).logpdf(Y[2:]).sum()
    assert zoo.log_likelihood(model, {"rho": 0.5, "stderr_e": 1.5}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"block": "var e; periods 4;"}, "cannot be read"),
        ({"block": "var e; periods 4 5; scales 2;"}, "Give one each"),
        ({"block": "var e; periods four; scales 2;"}, "cannot be read"),
        ({"block": "var y; periods 4; scales 2;"}, "not a shock"),
        ({"block": "var e; periods 5; scales 2; var e; periods 5; values 2;"}, "both a scale and a value"),
        ({"shocks": "corr e, u = 0.2;"}, "is correlated"),
        ({"shocks": "var u = 0;"}, "no usual variance"),
        ({"options": "heteroskedastic_filter, dsge_var=1"}, "DSGE-VAR"),
    ],
)
def test_refusals(change, message, tmp_path):
    with pytest.raises(zoo.ModelError, match=rf"line \d+.*{message}"):
        quietly(zoo.dynare_model, file(tmp_path, **change))


@pytest.mark.slow
@needs_dynare
@pytest.mark.parametrize("options", ["first_obs=3", "presample=2, nobs=12", "lik_init=2", "diffuse_filter"])
def test_likelihood_is_dynares(options, tmp_path):
    path = file(tmp_path, options=f"heteroskedastic_filter, {options}", observed="y w")
    model = quietly(zoo.dynare_model, path)
    ours = zoo.log_likelihood(model, estimator_of(model).parameters.start)
    assert ours == pytest.approx(dynare_densities(path)[0], abs=1e-8)
