"""Every line of `estimated_params` ends as a free variable, or a warning names it."""

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.seeds import seed
from tests.zoo.dynare.helpers import written
from zoo.dynare import mod_file_model

DATA = pd.DataFrame(np.random.default_rng(seed(0)).normal(size=(12, 2)), columns=["y", "x"])
FILE = """var y x; varexo e u v; parameters rho weight spare; rho = 0.5; weight = 1; spare = 1;
model(linear); y = rho*y(-1) + e + v; x = weight*u; end; shocks; var e = 1; var u = 1; end; varobs x y;
{before}
estimated_params(overwrite); rho, beta_pdf, 0.5, 0.2; {line} end;
estimation;
{after}
"""
BLOCK = "estimated_params; weight, normal_pdf, 1, 1; end;"
WEIGHT = "dsge_prior_weight, uniform_pdf, , , 0, 2;"


def file(folder, before="", line="", after=""):
    return written(folder, FILE.format(before=before, line=line, after=after))


@pytest.mark.parametrize(
    ("parts", "options", "free", "message"),
    [
        ({"line": "corr x, y, normal_pdf, 0, 0.2;"}, {}, [], "line 4: .*has no variance: `corr x, y`"),
        ({"line": "corr v, e, normal_pdf, 0, 0.2;"}, {}, [], "line 4: .*has no variance: `corr v, e`"),
        ({"line": "spare, normal_pdf, 0, 1;"}, {}, ["spare"], "line 4: .*in no equation.*`spare`"),
        ({"line": "stderr e, gamma_pdf, 1, 1;"}, {"fixed": {"stderr_e": 2}}, [], "line 4: .*`fixed=`.*`stderr e`"),
        ({"line": WEIGHT + "weight, normal_pdf, 1, 1;"}, {"method": "dsge"}, ["weight"], "`dsge_prior_weight`"),
        ({"before": BLOCK}, {}, [], "line 3: .*removes this one: `weight`"),
        ({"before": f"if 0\n{BLOCK}\nend"}, {}, [], "line 4: .*does not reach.*`weight`"),
        ({"after": BLOCK}, {}, [], "line 6: .*does not reach.*`weight`"),
    ],
)
def test_line_without_effect_is_named(parts, options, free, message, tmp_path):
    with pytest.warns(zoo.ZooWarning, match=message):
        model = mod_file_model(file(tmp_path, **parts), data=DATA, **options)
    assert [x.name for x in model.free_RVs] == ["rho", *free]


@pytest.mark.parametrize(("line", "name"), [(WEIGHT, "dsge_prior_weight"), ("stderr e, 1, 0, 3;", "stderr e")])
def test_economy_names_the_lines_that_it_cannot_hold(line, name, tmp_path):
    with pytest.warns(zoo.ZooWarning, match=f"line 4: .*`{name}`"):
        assert list(zoo.from_dynare(file(tmp_path, line=line)).priors) == ["rho"]


def test_long_list_is_not_cut_short(tmp_path):
    names = [f"p{i}" for i in range(60)]
    path = file(tmp_path, f"parameters {' '.join(names)};", " ".join(f"{x}, normal_pdf, 0, 1;" for x in names))
    with pytest.warns(zoo.ZooWarning) as caught:
        zoo.from_dynare(path)
    assert all(f"`{name}`" in str(caught[0].message) for name in names)


@pytest.mark.filterwarnings("error::zoo.ZooWarning")
def test_lines_that_are_all_estimated_need_no_warning(tmp_path):
    line = "stderr v, gamma_pdf, 1, 1; corr v, e, normal_pdf, 0, 0.2; stderr y, gamma_pdf, 1, 1;"
    model = zoo.dynare_model(file(tmp_path, line=line), data=DATA)
    assert {x.name for x in model.free_RVs} == {"rho", "stderr_v", "corr_e_v", "stderr_y"}
