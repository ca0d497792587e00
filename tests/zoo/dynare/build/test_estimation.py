import numpy as np
import openpyxl
import pandas as pd
import pymc as pm
import pytest
import scipy.io
import scipy.stats

import zoo
from tests.reference import reference
from tests.seeds import seed
from tests.zoo.dynare.helpers import AR, EXAMPLES, MODELS, needs_examples, quietly, written
from zoo.bridge import estimator_of
from zoo.dynare import mod_file_model

SMALL = (MODELS / "small_nk.mod").read_text()
ESTIMATED = AR + "varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;\n"
SERIES = np.random.default_rng(seed(0)).uniform(1, 5, size=30)
_, DATA, POINT = reference("small_nk")


@pytest.fixture
def build(tmp_path):
    DATA.to_csv(tmp_path / "us.csv")
    scipy.io.savemat(tmp_path / "series.mat", {"y": SERIES})
    return lambda text, **options: quietly(mod_file_model, written(tmp_path, text), **options)


def declared(value):
    return f"parameters dsge_prior_weight; dsge_prior_weight = {value};\n"


def with_weight(fields):
    return SMALL.replace("estimated_params;", f"estimated_params; dsge_prior_weight, {fields};")


@pytest.mark.parametrize(
    ("before", "options", "expected"),
    [
        ("", "", POINT["kalman"]["presample_0"]),
        ("", "presample=4, optim=('MaxIter', 9), lik_init=3", POINT["kalman"]["presample_4"]),
        ("", "dsge_var=1, first_obs=5", POINT["dsge_var"][2]["log_likelihood"]),
        ("", "dsge_var=1", POINT["dsge_var"][2]["log_likelihood"]),
        ("", "dsge_var=Inf, first_obs=5", POINT["dsge_var"][4]["log_likelihood"]),
        ("", "dsge_var=0.2, dsge_varlag=3, first_obs=5", POINT["dsge_var"][1]["log_likelihood"]),
        (declared(0.12) + "options_.varlag = 1;\n", "first_obs=5", POINT["dsge_var"][0]["log_likelihood"]),
        (declared("Inf"), "first_obs=5", POINT["dsge_var"][4]["log_likelihood"]),
    ],
)
def test_likelihood_is_dynares(before, options, expected, build):
    model = build(f"{SMALL}{before}estimation(datafile=us, {options}) x;")
    assert zoo.log_likelihood(model, POINT["params"]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "support"), [("uniform_pdf, , , 0, 2", (0, 2)), ("1, 0.5, 3, gamma_pdf, 1, 0.5", (0.5, 3))]
)
@pytest.mark.parametrize(("before", "option"), [("", ", dsge_var"), (declared(7), "")])
def test_estimated_weight(fields, support, before, option, build):
    model = build(f"{with_weight(fields)}{before}estimation(datafile='us.csv', first_obs=5{option});")
    assert estimator_of(model).unknowns.priors["weight"].support == support
    value = zoo.log_likelihood(model, POINT["params"] | {"weight": 1})
    assert value == pytest.approx(POINT["dsge_var"][2]["log_likelihood"], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "overrides", "rows", "presample"),
    [
        ("first_obs=3, nobs=20, presample=2", {}, (2, 22), 2),
        ("first_obs=7, nobs=20, dsge_var=2", {}, (2, 26), 4),
        ("first_obs=7, nobs=20, dsge_var=2", {"method": "dsge"}, (6, 26), 0),
        ("first_obs=7, nobs=20", {"lags": 2}, (4, 26), 2),
        ("first_obs=7, nobs=20", {"start": 1, "presample": 3}, (1, 26), 3),
        ("first_obs=7, nobs=20", {"start": 1, "end": 28, "weight": 2}, (1, 29), 4),
    ],
)
def test_rows(options, overrides, rows, presample, build):
    estimator = estimator_of(build(f"{ESTIMATED}estimation(datafile=series, {options});", **overrides))
    assert (estimator.data["y"].tolist(), estimator.presample) == (SERIES[slice(*rows)].tolist(), presample)


def test_loglinear_takes_logs_before_prefilter_demeans(build):
    text = ESTIMATED.replace("y = rho*y(-1)", "log(y) = rho*log(y(-1))") + "initval; y = 2; end;"
    model = build(text + "estimation(nobs=10, loglinear, prefilter=1);", data=pd.DataFrame({"y": SERIES}))
    np.testing.assert_allclose(estimator_of(model).data["y"], np.log(SERIES[:10]) - np.log(SERIES[:10]).mean())
    model = build(text + "estimation(datafile=series, loglinear, logdata);")
    np.testing.assert_allclose(estimator_of(model).data["y"], SERIES)


def test_workbook_sheet_and_range(build, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("my data")
    for row in [["title"], ["y", "y"], *([0, x] for x in SERIES)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    model = build(ESTIMATED + "estimation(datafile=book, xls_sheet='my data', xls_range=B2:B12);")
    np.testing.assert_allclose(estimator_of(model).data["y"], SERIES[:10])


def test_maximum_likelihood_file_takes_priors_from_the_call(build):
    text = AR + "varobs y; estimated_params; rho, 0.3, 0, 1; end; estimation(datafile=series);"
    assert estimator_of(build(text, priors={"rho": zoo.Uniform(0, 1)})).parameters.start == {"rho": 0.3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("datafile=absent", "no data file"),
        ("mh_replic=0", "names no data"),
        ("datafile=series, lik_init=4", "Use 1, 2 or 3"),
        ("datafile=series, order=2", "order=1"),
        ("datafile=series, conditional_likelihood", "not supported"),
        ("datafile=series, nobs=[20:10]", "Correct the range"),
        ("datafile=series, nobs=[5 6], first_obs=[1 2]", "Keep one"),
        ("datafile=series, first_obs=1990Q1", "Add `set_time`"),
        ("datafile=series, first_obs=20, nobs=20", "rows 20 to 39, but the data have 30"),
        ("datafile=series, dsge_var=much", "number or Inf"),
    ],
)
def test_refusals(options, message, build):
    with pytest.raises(zoo.ZooError, match=rf"model\.mod, line 10: .*{message}"):
        build(f"{ESTIMATED}estimation({options});")


def test_prefilter_needs_a_zero_steady_state(build):
    with pytest.raises(zoo.ModelError, match="steady state of y is not zero"):
        build(ESTIMATED.replace("+ e", "+ e + 1") + "estimation(datafile=series, prefilter=1);")


def test_unit_root_needs_another_start(build):
    text = ESTIMATED.replace("rho*y(-1) + e", "y(-1) + rho*e") + "estimation(datafile=series, {});"
    with pytest.raises(zoo.NonStationaryError, match=r"line 10: .*diffuse_filter"):
        build(text.format("lik_init=1"))
    expected = scipy.stats.norm.logpdf(0) + scipy.stats.norm.logpdf(np.diff(SERIES)).sum()
    assert zoo.log_likelihood(build(text.format("diffuse_filter")), {"rho": 0.5}) == pytest.approx(expected)
    expected = scipy.stats.norm.logpdf(SERIES[0], scale=10**0.5) + scipy.stats.norm.logpdf(np.diff(SERIES)).sum()
    assert zoo.log_likelihood(build(text.format("lik_init=2")), {"rho": 0.5}) == pytest.approx(expected)


@needs_examples
def test_fs2000_has_dynares_likelihood():
    model = quietly(zoo.dynare_model, EXAMPLES / "fs2000.mod")
    assert zoo.log_likelihood(model, estimator_of(model).parameters.start) == pytest.approx(996.1149472158775, abs=1e-6)


@pytest.mark.slow
def test_model_is_sampled_saved_and_loaded(build, tmp_path):
    block = "rho, beta_pdf, 0, 0.4, -1, 1; stderr e, weibull_pdf, 2, 1; dsge_prior_weight, 1, 0.5, 3, gamma_pdf, 1, 1;"
    model = build(f"{AR}varobs y; estimated_params; {block} end; estimation(datafile=series, dsge_var, dsge_varlag=1);")
    idata = pm.sample(100, tune=200, chains=1, cores=1, random_seed=seed(1), model=model, progressbar=False)
    assert 0.5 < idata["posterior"]["weight"].min() < idata["posterior"]["weight"].max() < 3
    zoo.save(idata, model, tmp_path / "posterior.nc")
    point, loaded = {"rho": 0.2, "stderr_e": 2, "weight": 1}, quietly(zoo.load, tmp_path / "posterior.nc")[1]
    for density in (zoo.log_likelihood, zoo.log_prior):
        assert density(loaded, point) == density(model, point)
