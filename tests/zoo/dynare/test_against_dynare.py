"""Real runs of Dynare. Its examples are read from where Debian installs them."""

import contextlib
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import zoo
from tests.seeds import seed
from tests.zoo.dynare import growth
from tests.zoo.dynare.build.test_statements import PLANNER, STATIC
from tests.zoo.dynare.helpers import (
    EXAMPLES,
    MODELS,
    dynare_densities,
    largest_response_gap,
    needs_dynare,
    needs_examples,
    quietly,
    run_dynare,
    written,
)
from tests.zoo.dynare.random_files import dynare_scores, random_case, random_data
from zoo.bridge import estimator_of

pytestmark = [pytest.mark.slow, needs_dynare]
STOP = "mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0"
FEATURES = Path(__file__).with_name("features.mod")


def assert_densities(path, record_property, function="dsge_likelihood"):
    model = quietly(zoo.dynare_model, path)
    start, (likelihood, prior) = estimator_of(model).parameters.start, dynare_densities(path, function)
    record_property("gaps", (zoo.log_likelihood(model, start) - likelihood, zoo.log_prior(model, start) - prior))
    assert zoo.log_likelihood(model, start) == pytest.approx(likelihood, abs=1e-6)
    assert zoo.log_prior(model, start) == pytest.approx(prior, abs=1e-6)


@needs_examples
@pytest.mark.parametrize("name", ["example1", "example2", "fs2000", "bkk", "agtrend", "fs2000_nonstationary"])
def test_responses_of_the_examples(name, tmp_path, record_property):
    text = (EXAMPLES / f"{name}.mod").read_text(encoding="utf-8", errors="replace")
    command = f"stoch_simul(order=1, irf=20, nomoments, noprint{', loglinear' * (name == 'fs2000')});"
    # By default Dynare stops its search for the steady state at residuals of 6e-6.
    text = "options_.solve_tolf = 1e-13;\n" + re.sub(r"(?m)^(stoch_simul|estimation)\b.*", command, text)
    gap = largest_response_gap(
        written(tmp_path, text, "debian.mod"), quietly(zoo.from_dynare, EXAMPLES / f"{name}.mod")
    )
    record_property("gaps", gap)
    assert gap < 1e-6


@needs_examples
def test_likelihood_of_fs2000(tmp_path, record_property):
    shutil.copy(EXAMPLES / "fsdat_simul.m", tmp_path)
    text = re.sub(r"mh_replic=2000[^)]*", STOP, (EXAMPLES / "fs2000.mod").read_text(encoding="utf-8"))
    assert_densities(written(tmp_path, text, "debian.mod"), record_property)


def test_responses_with_most_of_the_language(tmp_path, record_property):
    path = written(tmp_path, FEATURES.read_text(), "features.mod")
    record_property("gaps", gap := largest_response_gap(path, quietly(zoo.from_dynare, path)))
    assert gap < 1e-8


@pytest.mark.parametrize("name", ["small_nk", "smets_wouters", "euro_area", "features", "nonlinear"])
def test_dynare_runs_what_is_exported(name, tmp_path, record_property):
    files = {"features": FEATURES, "nonlinear": MODELS / "euro_area_nonlinear.mod"}
    economy = quietly(zoo.from_dynare, files[name]) if name in files else getattr(zoo, name)
    economy.to_dynare(tmp_path / "exported.mod")
    record_property("gaps", gap := largest_response_gap(tmp_path / "exported.mod", economy))
    assert gap < 1e-6


ESTIMATED = """
var y x w; varexo e u v; parameters a b c d f g;
a = 0.5; b = 0.2; c = 1; d = 0.3; f = 0.1; g = 0.4;
model(linear);
y = a*y(-1) + f*y(-3) + b*x(+2) + e + g*e(-2);
x = RHO*x(-1) + u + d*v(-1);
w = c*x - y(-1) + v;
end;
shocks; var e; stderr 0.7; var u = 0.5; var v = 2; var e, u = 0.1; corr u, v = 0.3; var w; stderr 0.2; end;
estimated_params;
a, 0.4, -0.5, 0.9, beta_pdf, 0.3, 0.2, -1, 1;
b, gamma_pdf, 0.2, 0.1, -0.1;
c, 1.1, inv_gamma2_pdf, 1, 0.5, 0.2;
d, weibull_pdf, 0.4, 0.2;
f, uniform_pdf, 0.1, 0.1;
g, uniform_pdf, , , 0, 0.9;
stderr e, 0.8, inv_gamma1_pdf, 0.8, 0.3, 0.1;
stderr u, inv_gamma2_pdf, 0.6, inf;
corr e, v, 0.1, normal_pdf, 0, 0.2;
stderr y, inv_gamma_pdf, 0.3, inf;
corr y, w, beta_pdf, 0.2, 0.2, -1, 1;
end;
estimated_params_init; b, 0.15; stderr u, 0.9; end;
varobs y w;
"""


@pytest.mark.parametrize(
    ("rho", "options"),
    [
        (0.6, "first_obs=3, nobs=30, presample=2"),
        (0.6, "prefilter=1, first_obs=5"),
        (0.6, "lik_init=2"),
        (1, "lik_init=2, presample=4"),
        (0.6, "diffuse_filter"),
        (0.6, "lik_init=5"),
    ],
)
def test_likelihood_and_every_prior(rho, options, tmp_path, record_property):
    rows = np.random.default_rng(seed(0)).normal(0.3, 1, size=(40, 2))
    written(tmp_path, f"y = {rows[:, 0].tolist()}';\nw = {rows[:, 1].tolist()}';\n", "sample.m")
    text = ESTIMATED.replace("RHO", str(rho)) + f"estimation(datafile=sample, {options}, {STOP});\n"
    assert_densities(written(tmp_path, text, "estimated.mod"), record_property)


@pytest.mark.parametrize("weight", ["0.8", "Inf"])
def test_dsge_var_uses_the_same_rows(weight, tmp_path, record_property):
    data = zoo.datasets.us_small("1980Q1", "1999Q4")
    written(tmp_path, "".join(f"{name} = {column.tolist()}';\n" for name, column in data.items()), "sample.m")
    options = f"datafile=sample, first_obs=7, nobs=60, dsge_var={weight}, dsge_varlag=2, {STOP}"
    path = written(tmp_path, (MODELS / "small_nk.mod").read_text() + f"estimation({options});\n", "estimated.mod")
    assert_densities(path, record_property, "dsge_var_likelihood")


def gaps_of_random_file(case, scores, data, folder):
    """Between the zoo's densities and Dynare's, at each point where Dynare's covariance matrices are possible."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", zoo.ZooWarning)
        model = zoo.dynare_model(written(folder, "\n".join(case["lines"])), data=pd.DataFrame(data))
    start = estimator_of(model).parameters.start
    assert set(start) == {x.name for x in model.free_RVs} <= set(case["names"])
    warned = " ".join(str(x.message) for x in caught)
    for name in (left_out := set(case["names"]) - set(start)):
        kind, first, second = name.split("_")
        assert f"`{kind} {first}, {second}`" in warned or f"`{kind} {second}, {first}`" in warned
    points = [{k: x for k, x in zip(case["names"], score["point"], strict=True) if k in start} for score in scores]
    assert start == pytest.approx(points[0])
    for point, score in zip(points, scores, strict=True):
        if score["is_possible"]:
            yield zoo.log_likelihood(model, point) - score["log_likelihood"]
            yield 0 if left_out else zoo.log_prior(model, point) - score["log_prior"]


def test_random_shocks_errors_correlations_and_orders(tmp_path, record_property):
    data, cases = random_data(seed(0)), [random_case(seed(trial)) for trial in range(100)]
    largest = []
    for case, scores in zip(cases, dynare_scores(cases, data, tmp_path), strict=True):
        try:
            path = written(tmp_path, "\n".join(case["lines"]))
            if "error" in scores and "undefined in return list" in scores["error"]:
                # Dynare 5.3 crashes on an estimated correlation of errors that have no variance.
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    with contextlib.suppress(zoo.StochasticSingularityError):
                        zoo.dynare_model(path, data=pd.DataFrame(data))
                assert any("Not estimated" in str(x.message) for x in caught)
            elif "error" in scores:
                with pytest.raises(zoo.ZooError):
                    quietly(zoo.dynare_model, path, data=pd.DataFrame(data))
            elif scores[0]["is_possible"]:
                largest.append(np.abs(list(gaps_of_random_file(case, scores, data, tmp_path))).max())
                assert largest[-1] < 1e-8
        except BaseException as error:
            error.add_note("\n".join([*case["lines"], str(scores)]))
            raise
    record_property("gaps", (len(largest), max(largest)))
    assert len(largest) > 60


UNIT_ROOTS = {
    "level": "t = t(-1) + e; g = 0.5*g(-1) + w; y = t + c + g; x = 0.3*c + g + v;",
    "cointegrated": "t = t(-1) + e; g = 0.5*g(-1) + w; y = t + c; x = b*t + 0.4*x(+1) + g + v;",
    "slope": "t = t(-1) + b*g(-1) + e; g = g(-1) + w; y = t + c; x = g - c + v;",
    "long lags": "t = 1.4*t(-1) - 0.4*t(-2) + e; g = b*t + 0.5*g(-1) + w; y = t + c; x = g + v;",
    "unused lag": "t = t(-1) + e; y = b*t + c; g = y - y(-1) + w; x = c + v;",
}


@pytest.mark.parametrize("presample", [0, 1])
@pytest.mark.parametrize("kind", UNIT_ROOTS)
def test_the_diffuse_start_is_dynare_s(kind, presample, tmp_path, record_property):
    data = pd.DataFrame(np.random.default_rng(seed(1)).normal(size=(50, 2)).cumsum(axis=0) / 3, columns=["y", "x"])
    data["y"] += 100 * (kind in ("level", "slope"))
    if presample:
        data.iloc[1, 0] = data.iloc[0, 1] = data.iloc[20] = np.nan
    savemat(tmp_path / "quarters.mat", {name: column.to_numpy()[:, None] for name, column in data.items()})
    text = f"""
        var y x t g c; varexo e u v w; parameters rho b; rho = 0.7; b = 1.6;
        model(linear); c = rho*c(-1) + u; {UNIT_ROOTS[kind]} end;
        shocks; var e; stderr 0.5; var u; stderr 0.6; var v; stderr 0.7; var w; stderr 0.2; end;
        estimated_params; rho, 0.7, beta_pdf, 0.6, 0.1; end;
        varobs y x;
        estimation(datafile='quarters.mat', diffuse_filter, kalman_algo=4, presample={presample}, {STOP});
    """
    path = written(tmp_path, text, "levels.mod")
    value = zoo.log_likelihood(quietly(zoo.dynare_model, path), {"rho": 0.7})
    record_property("gaps", gap := value - dynare_densities(path)[0])
    assert abs(gap) < 1e-8


@pytest.mark.parametrize("hours", ["formula", "interval", "fsolve", "csolve", "newton", "matrix", "distribution"])
def test_likelihood_with_a_steady_state_file(hours, tmp_path, record_property):
    written(tmp_path, growth.steady_state_file(hours), "model_steadystate.m")
    savemat(tmp_path / "quarters.mat", {"y": growth.ROWS[:, None]})
    assert_densities(written(tmp_path, f"{growth.MODEL}estimation(datafile=quarters, {STOP});"), record_property)


@pytest.mark.parametrize(
    ("before", "options"),
    [
        ("observation_trends; y (a*b); w (0.01); end;", "first_obs=4, presample=2"),
        ("observation_trends; y (a*b); end;", "first_obs=4, prefilter=1"),
        ("", "endogenous_prior, first_obs=3, presample=2"),
    ],
)
def test_trends_and_the_endogenous_prior(before, options, tmp_path, record_property):
    savemat(
        tmp_path / "quarters.mat", dict(zip("yw", np.random.default_rng(seed(0)).normal(size=(2, 40, 1)), strict=True))
    )
    text = f"{ESTIMATED.replace('RHO', '0.6')}{before}\nestimation(datafile=quarters, {options}, {STOP});\n"
    assert_densities(written(tmp_path, text, "estimated.mod"), record_property)


@pytest.mark.parametrize(
    "text",
    [
        STATIC,
        PLANNER.replace("u = e", "u = 0.5*u(-2) + e(-1) + 0.1*p(+2)") + "ramsey_model(planner_discount=beta);",
        "var c k z; varexo e; model; k = exp(z)*k(-1)^0.3 + 0.9*k(-1) - c; z = 0.8*z(-1) + e; end; shocks; var e = 1;"
        "end; initval; k = 2.921; c = 1.087; end; planner_objective log(c); ramsey_model(planner_discount=0.96);",
    ],
    ids=["static", "planner", "nonlinear planner"],
)
def test_responses_of_planners_and_static_equations(text, tmp_path, record_property):
    path = written(tmp_path, f"options_.solve_tolf = 1e-12;\n{text}\nstoch_simul(order=1, irf=9, nomoments);")
    record_property("gaps", gap := largest_response_gap(path, quietly(zoo.from_dynare, path)))
    assert gap < 1e-6


CONTROLLED = """
var y pi r d; varexo e_d e_u e_r; parameters kappa; kappa = 0.1;
model(linear);
y = y(+1) - 0.5*(r - 1 - pi(+1)) + d; pi = 0.99*pi(+1) + kappa*y + e_u;
r = 1 + 0.6*(r(-1) - 1) + 0.4*(1.8*pi + 0.2*y) + e_r; d = 0.75*d(-1) + e_d;
end;
shocks; var e_d; stderr 0.3; var e_u; stderr 0.15; var e_r; stderr 0.2; end;
estimated_params; kappa, 0.1, gamma_pdf, 0.1, 0.05; end; varobs y r;
estimation(datafile=sample, smoother, mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0) y pi r d;
"""


@pytest.mark.parametrize(
    ("paths", "shocks"),
    [
        ("var r; periods 1:4 5; values 2 (3/2);", "e_r"),
        ("var r; periods 1:3; values 2; var pi; periods 2; values 0;", "e_u, e_r"),
    ],
)
def test_controlled_forecast(paths, shocks, tmp_path, record_property):
    rows = np.random.default_rng(seed(0)).normal(0.3, 1, size=(20, 2))
    written(tmp_path, f"y = {rows[:, 0].tolist()}';\nr = {rows[:, 1].tolist()}';\n", "sample.m")
    # Dynare has only the mean of random paths, so its shocks are silenced.
    written(
        tmp_path,
        "function x = randn(varargin)\nx = 0;\nif ~ischar(varargin{1}), x = zeros(varargin{:}); end\nend\n",
        "randn.m",
    )
    command = f"conditional_forecast(parameter_set=prior_mean, controlled_varexo=({shocks}), replic=10, periods=8);"
    text = CONTROLLED + f"conditional_forecast_paths; {paths} end;\n{command}\n"
    path = written(tmp_path, text, "controlled.mod")
    theirs = run_dynare(path, "oo_.conditional_forecast.cond.Mean")
    model, scenario = quietly(zoo.dynare_model, path), zoo.dynare_scenario(path)
    ours = quietly(zoo.forecast, {"kappa": 0.1}, model, simulate=False, variables=list(theirs), **scenario)
    record_property("gaps", gap := np.abs(ours.values[0, 0] - np.transpose(list(theirs.values()))[1:]).max())
    assert gap < 1e-8
