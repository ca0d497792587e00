"""`zoo solve`, `zoo forecast`, and what their reports hold."""

import base64
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests import autoregression as ar
from tests import stacked
from tests.seeds import seed
from tests.zoo.cli.helpers import model_for
from tests.zoo.dynare.helpers import AR, written
from zoo.analysis import moment_checks, one_step, residual_checks
from zoo.bridge import estimator_of
from zoo.cli import main
from zoo.cli.reports import Page
from zoo.plots.style import colours_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Page, "figure", lambda *_: None)


def downloads(folder):
    page = Path(folder, "report.html").read_text(encoding="utf-8")
    return {
        name: base64.b64decode(x).decode() for name, x in re.findall(r'download="([^"]+)" href="[^,]+,([^"]+)"', page)
    }


def table(folder, name):
    return pd.read_csv(io.StringIO(downloads(folder)[f"{name}.csv"]), index_col=0)


def test_solve_prints_and_reports_an_autoregression(tmp_path, capsys):
    assert main(["solve", str(written(tmp_path, AR)), "--set", "rho=0.6", "--out", "out"]) == 0
    assert re.search(r"Moments\n.*\ny +0\.0000 +2\.5000 +0\.6000", capsys.readouterr().out)
    assert table("out", "roots")["modulus"].tolist() == pytest.approx([0.6])
    np.testing.assert_allclose(table("out", "impulse-responses")["y"], 2 * 0.6 ** np.arange(21))
    assert "--set rho=0.6" in Path("out/report.html").read_text(encoding="utf-8")
    assert main(["solve", "model.mod", "--out", "out"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(["solve", "model.mod", "--set", "rho=0.6", "--size", "-3", "--out", "out", "--overwrite"]) == 0
    np.testing.assert_allclose(table("out", "impulse-responses")["y"], -6 * 0.6 ** np.arange(21))


def test_solve_shows_the_roots_of_a_model_that_has_no_solution(capsys):
    assert main(["solve", "small_nk", "--set", "psi_1=0.5"]) == 1
    said = capsys.readouterr()
    assert "Roots" in said.out and "indeterminate" in said.err
    assert main(["solve", "small_nk", "--set", "psi_1=0.5", "--sunspots", "--no-report"]) == 0
    assert "Responses to e_sunspot" in capsys.readouterr().out
    for words, message in (
        (["--set", "psi=1"], "no such parameter"),
        (["--set", "tau=two"], "Give a number"),
        (["--variables", "y"], "y"),
    ):
        assert main(["solve", "small_nk", *words]) == 1
        assert message in capsys.readouterr().err
    assert not Path("results").exists()


def test_users_text_stays_text_in_all_three_forms(tmp_path):
    name = r"=1+1 <script>x</script> \input{a} 5% & $"
    text = AR.replace("var y;", rf"var y $\href{{http://a}}{{\input{{b}}}}$ (long_name='{name}');")
    assert (
        main(
            [
                "solve",
                str(written(tmp_path, text.replace("parameters rho;", r"parameters rho $\varrho_{y}$;"))),
                "--out",
                "o",
            ]
        )
        == 0
    )
    tags, reader = set(), HTMLParser()
    reader.handle_starttag = lambda tag, attributes: tags.update([tag, *(x for key, x in attributes if key == "href")])
    reader.feed(Path("o/report.html").read_text(encoding="utf-8"))
    assert "math" in tags and not [x for x in tags if x == "script" or x.startswith("http")]
    assert table("o", "variables").loc["y", "meaning"] == f"'{name}"
    latex = downloads("o")["variables.tex"]
    assert r"\textbackslash{}input\{a\} 5\% \& \$" in latex and r"\input" not in latex
    assert r"$\varrho_{y}$" in downloads("o")["parameters.tex"]


@pytest.fixture
def run():
    economy = stacked.economy(0, optional=True)
    model = zoo.dsge(economy, economy.solve().simulate(12, random_seed=3, start="2000Q1"))
    Path("run").mkdir()
    zoo.save(idata := az.from_dict({"posterior": {"kappa": np.full((2, 20), 0.1)}}), model, "run/posterior.nc")
    return idata, model


def test_forecast_is_the_functions_and_its_report_repeats_it(run):
    words = ["forecast", "run", "--condition", "r=1.5,,1", "--controlled", "e_r", "--anticipated", "--bounded"]
    assert main([*words, "--horizon", "4"]) == 0
    page = Path("results/run-forecast/report.html").read_text(encoding="utf-8")
    drawn = int(re.search(r"--seed (\d+)", page)[1])
    options = {"conditions": {"r": [1.5, np.nan, 1]}, "controlled": "e_r", "anticipated": True, "bounded": True}
    paths = zoo.forecast(*run, 4, random_seed=drawn, **options)
    expected = paths.mean(["chain", "draw"])
    saved = pd.read_csv("results/run-forecast/forecast.csv")
    np.testing.assert_allclose(saved["mean"], expected.values.T.ravel())
    percentiles = np.percentile(paths, [5, 25, 50, 75, 95], axis=(0, 1)).T.reshape(-1, 5)
    np.testing.assert_allclose(saved[["5%", "25%", "median", "75%", "95%"]], percentiles, atol=1e-12)
    baseline = zoo.forecast(*run, 4, bounded=True, random_seed=drawn).mean(["chain", "draw"])
    effect = table("results/run-forecast", "effect-of-the-conditions")
    np.testing.assert_allclose(effect, expected.values - baseline.values, atol=1e-12)
    assert all(x in page for x in ("Effect of the conditions", "as rare as", "The lower bound"))


def test_forecast_takes_conditions_from_files(run, tmp_path, capsys):
    written(tmp_path, "date,r\n2003Q2,2.25\n2003Q3,2.5\n", "path.csv")
    paths = "conditional_forecast_paths; var y; periods 1:2; values 0.75; end;"
    written(tmp_path, AR.replace(" e;", " e_r;") + paths + "conditional_forecast(controlled_varexo=(e_r), periods=3);")
    for name, cell, value in (("path.csv", ("r", "2003Q2"), 2.25), ("model.mod", ("y", "2003Q2"), 0.75)):
        assert main(["forecast", "run", "--conditions", name, "--out", "out", "--overwrite", "--no-report"]) == 0
        assert pd.read_csv("out/forecast.csv", index_col=[0, 1]).loc[cell, "5%"] == pytest.approx(value)
    for words, message in ((["nowhere"], "nowhere"), (["run", "--condition", "r=high"], "numbers between commas")):
        assert main(["forecast", *words]) == 1
        assert message in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_options_for_volatility_the_bound_and_sunspots(tmp_path):
    def built(*words):
        return estimator_of(model_for("small_nk", "--end", "2022Q2", *words))

    names = built(
        "--outliers", "2020Q2:2020Q3", "2008Q4", "--outlier-decay", "--breaks", "1984Q1", "--fat-tails", "e_z"
    ).unknowns.names
    assert {"outlier_2020Q3_e_z", "outlier_2008Q4_e_r", "outlier_decay", "break_1984Q1_e_g", "dof_e_z"} <= set(names)
    assert "outlier_2020Q4" in built("--lags", "1", "--outliers", "2020").unknowns.names
    written(tmp_path, "date,quarters\n2009Q1,4\n2009Q2,3\n", "durations.csv")
    assert built("--durations", "durations.csv").settings["durations"] == {"2009Q1": 4, "2009Q2": 3}
    assert "sigma_sunspot" in built("--sunspots").unknowns.names
    with pytest.raises(zoo.ZooError, match="does not go with"):
        built("--lags", "1", "--stochastic-volatility")


def test_one_step_forecasts_give_the_likelihood():
    data = ar.DATA.copy()
    data.iloc[4] = np.nan
    model, point = (
        ar.model(data, volatility=zoo.Outliers("1992Q3", scale=3), observation_trends={"x": 0.1}),
        {"rho": 0.6, "sigma": 0.8},
    )
    fit = one_step(point, model, 1)
    assert np.nansum(stats.norm.logpdf(fit["error"]) - np.log(fit["sd"])) == pytest.approx(
        zoo.log_likelihood(model, point)
    )


def test_checks_pass_the_true_model_and_catch_a_wrong_one():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    data = ar.ECONOMY.solve({"rho": 0.9}).simulate(400, random_seed=seed(), start="1900Q1")
    model, right, wrong = ar.model(data), {"rho": 0.9, "sigma": 1}, {"rho": 0.2, "sigma": 1}
    errors = [one_step(x, model, 1)["error"].to_pandas() for x in (right, wrong)]
    good, bad = (residual_checks(x).loc["x", "p_ljung_box"] for x in errors)
    assert good == pytest.approx(acorr_ljungbox(errors[0]["x"], [8])["lb_pvalue"].item())
    assert bad < 1e-9 < good
    moments = moment_checks(wrong, model, seed()).loc["x"]
    assert moments.loc["autocorrelation", "outside"] == "yes"
    assert moments.loc["autocorrelation", "50%"] == pytest.approx(0.2, abs=0.03)


def test_a_source_keeps_its_colour():
    alone = {name: colours_of([name])[0] for name in ("dsge", "dsge_var")}
    assert colours_of(["DSGE-VAR", "mine", "DSGE"])[::2] == [alone["dsge_var"], alone["dsge"]]
    assert len(set(colours_of(["dsge", "dsge", "mine", "dsge_var"]))) == 4
