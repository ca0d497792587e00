"""Trends, dated samples, modes, maximum likelihood, endogenous priors and smoothing, on an AR(1)."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from scipy import stats

import zoo
from tests.seeds import seed
from tests.zoo.dynare.helpers import AR, quietly, written
from tests.zoo.estimators.helpers import assert_model_gradient
from zoo.bridge import estimator_of
from zoo.cli import main

OBSERVED, POINT = AR + "varobs y;\n", {"rho": 0.4}
ESTIMATED = OBSERVED + "estimated_params; rho, beta_pdf, 0.5, 0.2; end;\n"
SERIES = 2 * np.random.default_rng(seed(0)).normal(size=40)


def exact(rows, rho=0.4, sd=2):
    return (
        stats.norm.logpdf(rows[0], 0, sd / np.sqrt(1 - rho**2)) + stats.norm.logpdf(rows[1:], rho * rows[:-1], sd).sum()
    )


@pytest.fixture
def build(tmp_path):
    scipy.io.savemat(tmp_path / "series.mat", {"y": SERIES})
    pd.DataFrame({"y": SERIES}, pd.period_range("1990Q1", periods=40, freq="Q")).to_csv(tmp_path / "dated.csv")
    return lambda text, **options: quietly(zoo.dynare_model, written(tmp_path, text), **options)


def reloaded(model, point, folder):
    draws = xr.Dataset({name: (("chain", "draw"), [[x, x]]) for name, x in point.items()})
    zoo.save(xr.DataTree.from_dict({"posterior": draws}), model, folder / "run.nc")
    return quietly(zoo.load, folder / "run.nc")[1]


@pytest.mark.parametrize("prefilter", [0, 1])
def test_trend_is_a_formula_and_counts_from_the_first_row_of_the_file(prefilter, build, tmp_path):
    model = build(
        f"{ESTIMATED}observation_trends; y (rho^2/2); end;"
        f"estimation(datafile=series, first_obs=5, prefilter={prefilter});"
    )
    rest = SERIES[4:] - 0.08 * np.arange(5, 41)
    for each in (model, reloaded(model, POINT, tmp_path)):
        assert zoo.log_likelihood(each, POINT) == pytest.approx(exact(rest - prefilter * rest.mean()))
    assert_model_gradient(model)


def test_trend_counts_from_the_first_row_of_a_dated_sample(build):
    model = build(f"{ESTIMATED}observation_trends; y (0.1); end; estimation(datafile=dated, first_obs=1991Q1);")
    assert zoo.log_likelihood(model, POINT) == pytest.approx(exact(SERIES[4:] - 0.1 * np.arange(1, 37)))


@pytest.mark.parametrize(
    "commands",
    [
        "data(file=dated, first_obs=1991Q1, last_obs=1994Q4); estimation;",
        "data(file='dated.csv', first_obs=1991Q1, nobs=16); estimation(mh_replic=0);",
        "set_time(1990Q1); data(file=series, first_obs=1991Q1, last_obs=1994Q4); estimation;",
        "estimation(datafile=dated, first_obs=1991Q1, last_obs=1994Q4);",
        "estimation(datafile=dated, first_obs=5, nobs=[10:2:16]);",
        "estimation(datafile=dated, first_obs=[1 5], nobs=16);",
    ],
)
def test_ways_to_choose_a_sample(commands, build):
    data = estimator_of(build(ESTIMATED + commands)).data
    assert (str(data.index[0]), data["y"].tolist()) == ("1991Q1", pytest.approx(SERIES[4:20]))


def test_any_sample_of_a_range_can_be_asked_for(build, tmp_path):
    text = ESTIMATED + "estimation(datafile=series, nobs=[10:12]);"
    assert len(estimator_of(build(text, nobs=11)).data) == 11
    with pytest.warns(zoo.ZooWarning, match="its last sample"):
        zoo.dynare_model(written(tmp_path, text))


@pytest.mark.parametrize("names", [None, ["SE_e", "rho"], ["e", "rho"]])
def test_mode_file_is_the_start(names, build, tmp_path):
    labels = {} if names is None else {"parameter_names": np.array(names, dtype=object)}
    scipy.io.savemat(tmp_path / "earlier.mat", {"xparam1": [[1.7], [0.2]], "hh": np.eye(2), **labels})
    text = (
        ESTIMATED.replace("0.2; end", "0.2; stderr e, gamma_pdf, 1, 1; end")
        + "estimation(datafile=series, mode_file=earlier);"
    )
    assert estimator_of(build(text)).parameters.start == {"rho": 0.2, "stderr_e": 1.7}
    (tmp_path / "earlier.mat").unlink()
    with pytest.warns(zoo.ZooWarning, match="`mode_file` is not used"):
        assert estimator_of(zoo.dynare_model(tmp_path / "model.mod")).parameters.start["rho"] == 0.5


def test_mode_file_with_no_names_has_shocks_then_measurement_errors_then_parameters(build, tmp_path):
    scipy.io.savemat(tmp_path / "earlier.mat", {"xparam1": [[1.7], [0.6], [0.2]]})
    lines = "0.2; stderr y, gamma_pdf, 1, 1; stderr e, gamma_pdf, 1, 1; end"
    model = build(ESTIMATED.replace("0.2; end", lines) + "estimation(datafile=series, mode_file=earlier);")
    assert estimator_of(model).parameters.start == {"stderr_e": 1.7, "stderr_y": 0.6, "rho": 0.2}


REGRESSION = """var y; varexo e; parameters mu; mu = 0; model(linear); y = mu + e; end; shocks; var e = 1; end;
varobs y; estimated_params; mu, BOUNDS; stderr e, 1; end; estimation(datafile=series);"""


@pytest.mark.thorough
def test_maximum_likelihood_has_the_textbook_estimates_and_standard_errors(build, tmp_path):
    model = build(REGRESSION.replace("BOUNDS", "0"))
    mode, sd = zoo.find_mode(model, starts=1, progressbar=False), SERIES.std()
    assert mode.params == pytest.approx({"mu": SERIES.mean(), "stderr_e": sd}, abs=1e-6)
    assert mode.sd.tolist() == pytest.approx([sd / np.sqrt(40), sd / np.sqrt(80)], rel=1e-5)
    assert mode.log_posterior == pytest.approx(zoo.log_likelihood(reloaded(model, mode.params, tmp_path), mode.params))
    with pytest.raises(zoo.ModelError, match="no prior, and so no evidence"):
        zoo.log_evidence(zoo.load(tmp_path / "run.nc")[0], model)


def test_standard_errors_hold_a_parameter_at_its_bound(build):
    mode = quietly(zoo.find_mode, build(REGRESSION.replace("BOUNDS", "4, 3, 5")), starts=1, progressbar=False)
    assert mode.on_bound == ("mu",) and np.isnan(mode.sd["mu"])
    assert mode.sd["stderr_e"] == pytest.approx(np.sqrt(((SERIES - 3) ** 2).mean() / 80), rel=1e-3)


def test_endogenous_prior_adds_the_density_of_the_sample_variance(build, tmp_path):
    model = build(ESTIMATED + "estimation(datafile=series, endogenous_prior);")
    errors = (SERIES - SERIES.mean()) ** 2 - SERIES.var()
    spread = errors.var() + sum(2 * (1 - h / 3) * (errors[h:] * errors[:-h]).mean() for h in (1, 2))
    expected = exact(SERIES) + stats.norm.logpdf(SERIES.var(), 4 / 0.84, np.sqrt(spread / 40))
    assert zoo.log_likelihood(reloaded(model, POINT, tmp_path), POINT) == pytest.approx(expected)
    assert_model_gradient(model)
    for refused in (zoo.log_evidence, zoo.leave_future_out):
        with pytest.raises(zoo.ModelError, match="endogenous prior"):
            refused(zoo.load(tmp_path / "run.nc")[0], model)


@pytest.mark.parametrize(
    "command", ["estimation(datafile=series, smoother);", "stoch_simul; calib_smoother(datafile=series);"]
)
def test_smoothing_with_nothing_estimated(command, build):
    smoothed = zoo.smooth({}, build(OBSERVED + command), simulate=False, progressbar=False)
    np.testing.assert_allclose(smoothed["shocks"].values.ravel()[1:], (SERIES[1:] - 0.5 * SERIES[:-1]) / 2)


def test_estimation_that_is_switched_off_says_how_to_turn_it_on(build):
    text = OBSERVED + "GO = 0;\nif GO == 1\n" + ESTIMATED.removeprefix(OBSERVED) + "estimation(datafile=series);\nend"
    with pytest.raises(zoo.ModelError, match=r"line 11: .*switched off.*--define GO=1"):
        build(text)
    assert zoo.log_likelihood(build(text, defines={"GO": 1}), POINT) == pytest.approx(exact(SERIES))


def test_data_script_reads_a_workbook_and_calls_another_script(build, tmp_path):
    book = openpyxl.Workbook()
    for row in [["year", "GDP"], *([1990 + i, x] for i, x in enumerate(np.exp(np.r_[0, SERIES].cumsum() / 100)))]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    written(
        tmp_path, "[numbers, text] = xlsread('book.xlsx');\nlevel = numbers(:, strcmp(text(1, :), 'GDP'));", "raw.m"
    )
    written(tmp_path, "raw\ny = reshape(100*diff(log(level)), 1, []);\nplot(y); other = mystery(y);", "prepared.m")
    assert zoo.log_likelihood(build(ESTIMATED + "estimation(datafile=prepared);"), POINT) == pytest.approx(
        exact(SERIES)
    )


def test_empty_rows_of_a_workbook_count_only_among_the_numbers(build, tmp_path):
    book = openpyxl.Workbook()
    for row in [["other", "y"], [1, None], [2, 0.5], [3, None], [4, 0.25], [5, None]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    data = estimator_of(build(ESTIMATED + "estimation(datafile=book, xls_range=B1:B9);")).data
    np.testing.assert_array_equal(data["y"], [0.5, np.nan, 0.25])


@pytest.mark.thorough
def test_command_maximises_the_likelihood_of_each_sample(build, tmp_path, capsys):
    path = written(tmp_path, REGRESSION.replace("BOUNDS", "@{start}").replace("=series", "=dated, nobs=[30 40]"))
    main(["estimate", str(path), "--out", str(tmp_path / "out"), "--define", "start=0.5", "--no-report"])
    for count in (30, 40):
        estimates = pd.read_csv(tmp_path / f"out/nobs-{count}/estimates.csv", index_col=0)
        assert estimates.loc["mu"].tolist() == pytest.approx(
            [SERIES[:count].mean(), SERIES[:count].std() / count**0.5], abs=1e-5
        )
    assert "standard_error" in capsys.readouterr().out


@pytest.mark.thorough
def test_command_smooths_a_calibrated_model(build, tmp_path):
    main(
        [
            "estimate",
            str(written(tmp_path, OBSERVED + "calib_smoother(datafile=dated);")),
            "--out",
            str(tmp_path / "out"),
        ]
    )
    smoothed = pd.read_csv(tmp_path / "out/smoothed.csv", index_col=0)
    assert (smoothed.index[0], smoothed["y"].tolist()) == ("1990Q1", pytest.approx(SERIES))
    assert (tmp_path / "out/report.html").read_text().count("<img") == 6
