"""The MATLAB code around a model: its folders and functions, and long work that the model does not need."""

import pytest
import scipy.io

import zoo
from tests.zoo.dynare.helpers import AR, quietly, written
from zoo.matlab.runtime import LIMITS


def rho(folder, code):
    return quietly(zoo.from_dynare, written(folder, AR + code)).parameters["rho"]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("here = pwd;\ncd one\ncd(here)\nrho = pick(1);", 0.1),
        ("here = cd('one');\ncd(here)\nrho = pick(1);", 0.1),
        ("cd one\nhere = cd;\ncd ../two\ncd(here)\nrho = pick(1);", 0.2),
        ("cd empty\naddpath ../one\naddpath ../two\nrho = pick(1);", 0.3),
        ("cd empty\naddpath ../one\naddpath ../two -end\nrho = pick(1);", 0.2),
        ("addpath(genpath(pwd));\nrho = deep(1);", 0.4),
        ("addpath(fullfile(fileparts(mfilename('fullpath')), 'two', 'below'));\nrho = deep(1);", 0.4),
        ("rho = outer.inner.pick(1);", 0.6),
        ("x = outer.inner.pick(1);\nrho = x;", 0.6),
    ],
)
def test_functions_are_found_where_matlab_finds_them(code, expected, tmp_path):
    files = {"pick": 0.1, "one/pick": 0.2, "two/pick": 0.3, "two/below/deep": 0.4, "+outer/+inner/pick": 0.6}
    for name, value in (files | {"empty/other": 0}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        written(tmp_path, f"function r = {name.rpartition('/')[2]}(x)\nr = {value}*x;", f"{name}.m")
    assert rho(tmp_path, code) == expected


def test_arguments_block_gives_defaults(tmp_path):
    block = "arguments\n x (1,1) double {mustBePositive}\n w (1,1) {mustBeMember(w, [2 4])} = 2\nend"
    written(tmp_path, f"function r = share(x, w)\n{block}\nr = x/w;\nend", "share.m")
    assert rho(tmp_path, "rho = share(1) + share(1, 4);") == 0.75


def test_eig_gives_its_roots_in_the_form_that_is_asked_for(tmp_path):
    assert rho(tmp_path, "[v, d] = eig(diag([0.25 0.75]), 'vector');\nrho = d(2);") == 0.75


def test_end_of_the_file_closes_verbatim_unless_that_swallows_a_statement(tmp_path):
    assert rho(tmp_path, "verbatim;\nset_param_value('rho', 0.25)\n") == 0.25
    with pytest.raises(zoo.ModelError, match="`verbatim` block never ends"):
        rho(tmp_path, "verbatim;\nx = 1;\nstoch_simul;\n")


def test_variable_stands_for_its_steady_state_once_that_is_computed(tmp_path):
    text = AR.replace("+ e;", "+ e + 0.125;") + "steady;\nrho = y;"
    assert quietly(zoo.from_dynare, written(tmp_path, text)).parameters["rho"] == pytest.approx(0.25)
    with pytest.raises(zoo.ModelError, match="variable y has no value here"):
        quietly(zoo.from_dynare, written(tmp_path, text.replace("steady;", "")))


@pytest.mark.parametrize(
    "work",
    [
        "x = zeros(1, 5000);\nfor i = 2:5000\nx(i) = 0.9*x(i-1) + randn;\nend\n",
        "for i = 1:20\nset_param_value('rho', i/50);\nsteady;\nx(i) = oo_.steady_state(1);\nend\n",
    ],
)
def test_long_work_is_left_undone_unless_the_model_needs_it(work, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 200_000)
    assert rho(tmp_path, work + "rho = 0.25;") == 0.25
    with pytest.raises(zoo.ModelError, match=r"Random numbers|solved too often"):
        rho(tmp_path, work + "rho = x(20);")


@pytest.mark.parametrize("call", ["search(@outer);", "search('outer');", "f = @(x) outer(x);\nx = search(f);"])
def test_global_that_unfollowed_code_may_set_is_unknown(call, tmp_path):
    written(tmp_path, "function r = outer(x)\nr = inner(x);", "outer.m")
    written(tmp_path, "function r = inner(x)\nglobal seen target\nif x, seen = x; end\nr = x - target;", "inner.m")
    code = f"global seen target\nseen = 0.1;\ntarget = 0.25;\n{call}\n"
    assert rho(tmp_path, code + "rho = target;") == 0.25
    with pytest.raises(zoo.ModelError, match="may set the global seen"):
        rho(tmp_path, code + "rho = seen;")


def estimated(folder, code, datafile="sample"):
    text = f"{AR}varobs y;\nestimated_params; rho, beta_pdf, 0.5, 0.1; end;\n{code}\nestimation(datafile={datafile});"
    return zoo.log_likelihood(quietly(zoo.dynare_model, written(folder, text)), {"rho": 0.5})


def test_data_are_what_the_file_has_saved(tmp_path):
    written(tmp_path, "y = [1; 3; 2];", "plain.m")
    expected, code = estimated(tmp_path, "", "plain"), "verbatim;\ny = [1 3 2];\nsave sample y\nend;"
    assert estimated(tmp_path, code) == expected
    scipy.io.savemat(tmp_path / "sample.mat", {"y": [9.0, 8.0, 7.0]})
    assert estimated(tmp_path, code) == expected


@pytest.mark.parametrize(
    ("code", "datafile", "message"),
    [
        ("y = randn(3, 1);\nsave sample y", "sample", r"writes sample\.mat.*Random numbers"),
        ("x = 1;\nsave sample x", "sample", "has no y"),
        ("csvwrite('table.csv', 1)", "table", r"table\.csv is not written here"),
        ("delete sample.mat", "sample", r"deletes sample\.mat"),
        ("y = [1 3 2];\nsave sample y", "loader", r"loader\.m reads sample\.mat"),
    ],
)
def test_stale_copy_of_the_data_is_never_read(code, datafile, message, tmp_path):
    scipy.io.savemat(tmp_path / "sample.mat", {"y": [9.0, 8.0, 7.0]})
    written(tmp_path, "load sample", "loader.m")
    with pytest.raises(zoo.DataError, match=message):
        estimated(tmp_path, f"verbatim;\n{code}\nend;", datafile)
