"""Covariances of shocks and of measurement errors, as Dynare's `estimation` has them.

The two long numbers are Dynare 5.3's. `nk.csv` is simulated.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import zoo
from tests.zoo.dynare.helpers import quietly, written
from zoo.bridge import estimator_of

# Dynare's numbers below are for exactly these rows, so their seed does not shift.
ROWS = pd.DataFrame(np.random.default_rng(0).normal(0.3, 1, size=(40, 2)), columns=["y", "w"])
LATER_BLOCK = """var y w; varexo e u; parameters a; a = 0.5;
model(linear); y = a*y(-1) + 0.2*w(+1) + e; w = 0.6*w(-1) + 0.1*y(-1) + u; end; varobs y w;
shocks; var e = 0.5; var u = 1; corr e, u = 0.6; end;
shocks; var u = 4; end;
estimated_params; a, beta_pdf, 0.4, 0.2; end;
estimation(mode_compute=0, mh_replic=0);
"""
ERRORS = """var {declared}; varexo e_y e_p; parameters rho; rho = 0.7;
model(linear); y = rho*y(-1) + e_y; pi = 0.5*pi(-1) + 0.1*y + e_p; end;
shocks; var e_y; stderr 0.5; var e_p; stderr 0.2; var y; stderr 0.2; var pi; stderr 0.1; end;
estimated_params; rho, beta_pdf, 0.7, 0.1; corr {pair}, 0.4, -1, 1, normal_pdf, 0, 0.3; end;
varobs {observed};
estimation(datafile='{data}');
"""
WHITE_NOISE = """var y w; varexo e u; parameters a; a = 1; model(linear); y = a*e; w = u; end; varobs w y;
shocks; var e = 1; var u = 1; end; {blocks}
estimated_params; a, normal_pdf, 1, 1; {lines} end; estimation;
"""


def test_later_variance_leaves_the_covariance(tmp_path):
    with pytest.warns(zoo.ZooWarning, match="line 3: .* their correlation is 0.3"):
        model = zoo.dynare_model(written(tmp_path, LATER_BLOCK), data=ROWS)
    assert zoo.log_likelihood(model, {"a": 0.4}) == pytest.approx(-133.68688624, abs=1e-7)


@pytest.mark.parametrize(
    ("declared", "pair", "observed"), list(itertools.product(["y pi", "pi y"], ["y, pi", "pi, y"], ["y pi", "pi y"]))
)
def test_estimated_correlation_of_errors_in_any_order(declared, pair, observed, tmp_path, request):
    text = ERRORS.format(declared=declared, pair=pair, observed=observed, data=request.path.parents[1] / "nk.csv")
    model, name = zoo.dynare_model(written(tmp_path, text)), "_".join(["corr", *declared.split()])
    assert [x.name for x in model.free_RVs] == ["rho", name]
    assert zoo.log_likelihood(model, {"rho": 0.7, name: 0.4}) == pytest.approx(-96.41733983, abs=1e-7)


@pytest.mark.parametrize(
    ("comovement", "line", "covariance"),
    [
        ("corr A, B = 0.5", "", 0.5),
        ("corr B, A = 0.5", "stderr B, 2, gamma_pdf, 2, 1;", 0.5 * 3 * 2),
        ("corr A, B = 0.5", "stderr OTHER, 1, gamma_pdf, 2, 1;", 0.5),
        ("var A, B = 0.5", "stderr B, 2, gamma_pdf, 2, 1;", 0.5),
        ("corr A, B = 0.5; end; shocks; var A, B = 0.1", "", 0.1),
        ("corr A, B = 0.5; end; shocks; var A, B = 0.1", "stderr B, 2, gamma_pdf, 2, 1;", 0.5 * 3 * 2),
        ("var A, B = 0.5", "corr B, A, -0.2, normal_pdf, 0, 1;", -0.2 * 3 * 2),
    ],
)
@pytest.mark.parametrize("group", ["shocks", "errors"])
def test_correlation_counts_once_its_own_group_is_estimated(group, comovement, line, covariance, tmp_path):
    first, second, other = ("e", "u", "y") if group == "shocks" else ("y", "w", "e")
    blocks = f"shocks; var A = 1; var B = 1; var OTHER = 1; {comovement}; end; shocks; var A = 9; var B = 4; end;"
    text = WHITE_NOISE.format(blocks=blocks, lines=line)
    text = text.replace("A", first).replace("B", second).replace("OTHER", other)
    model = quietly(zoo.dynare_model, written(tmp_path, text), data=ROWS)
    values = {"a": 1, f"stderr_{second}": 2, f"stderr_{other}": 1, f"corr_{first}_{second}": -0.2}
    total = np.array([[9 + 1, covariance], [covariance, 4 + (group == "errors")]])
    expected = scipy.stats.multivariate_normal.logpdf(ROWS, cov=total).sum()
    assert zoo.log_likelihood(model, {x.name: values[x.name] for x in model.free_RVs}) == pytest.approx(expected)


def test_covariance_needs_a_variance(tmp_path):
    text = WHITE_NOISE.format(blocks="\nshocks; corr e, u = 0.5; end;\nshocks; var u = 0; end;", lines="")
    with pytest.raises(zoo.ModelError, match="line 3: u ends with no variance"):
        zoo.from_dynare(written(tmp_path, text))


def impact_covariance(economy, params=None):
    impact = economy.solve(params).irf(0).sel(horizon=0).transpose("variable", "shock").values
    return impact @ impact.T


def test_three_correlated_shocks_have_the_files_covariance(tmp_path):
    text = """var y w z; varexo e u v; model(linear); y = e; w = u; z = v; end;
    shocks; var e = 1; var u = 4; var v = 9; var e, u = 1; var e, v = -0.6; corr u, v = 0.25; end;"""
    economy = quietly(zoo.from_dynare, written(tmp_path, text))
    np.testing.assert_allclose(impact_covariance(economy), [[1, 1, -0.6], [1, 4, 1.5], [-0.6, 1.5, 9]])


def test_negative_stderr_leaves_the_sign_of_the_correlation(tmp_path):
    text = WHITE_NOISE.format(blocks="shocks; corr e, u = 0.5; end;", lines="stderr e, normal_pdf, 1, 1;")
    economy = quietly(zoo.from_dynare, written(tmp_path, text))
    np.testing.assert_allclose(impact_covariance(economy, {"stderr_e": -2}), [[4, 1], [1, 1]])


def test_matlab_code_sets_variances_and_covariances(tmp_path):
    text = WHITE_NOISE.format(blocks="\nM_.Sigma_e = [4 1; 1 9];\n", lines="")
    economy = quietly(zoo.from_dynare, written(tmp_path, text))
    np.testing.assert_allclose(impact_covariance(economy), [[4, 1], [1, 9]])


def test_correlation_with_no_prior_ranges_from_minus_one_to_one(tmp_path):
    text = WHITE_NOISE.format(blocks="", lines="corr e, u, 0.2;")
    model = quietly(zoo.dynare_model, written(tmp_path, text), data=ROWS)
    assert estimator_of(model).unknowns.priors["corr_e_u"].support == (-1, 1)
