"""Seeded damage to good files ends in a model or in one of the zoo's own errors, and layout changes nothing."""

import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.seeds import seed
from tests.zoo.dynare import growth
from tests.zoo.dynare.helpers import AR, MODELS, quietly, written
from zoo.matlab.runtime import LIMITS

FEATURES = (Path(__file__).parents[1] / "features.mod").read_text()
ESTIMATION = (
    AR
    + """varobs y; estimated_params; rho, 0.4, 0, 0.9, beta_pdf, 0.5, 0.2, -1, 1; stderr e, inv_gamma_pdf, 1, inf;
stderr y, weibull_pdf, 1, 0.5; dsge_prior_weight, 1, 0.5, 3, gamma_pdf, 1, 0.5; end;
estimated_params_init; rho, 0.3; end;
// zoo.bound: rho < 0.8
options_.varlag = 2;
estimation(first_obs=3, nobs=20, dsge_var, prior_trunc=0.001) y;"""
)
SCRIPTED = """var p x u (long_name='cost'); varexo e; parameters beta kappa rho;
table = [0.98 0.2; 0.5 1]; names = {'beta', 'kappa'}; s.rho = table(end, 1);
for i = 1:numel(names), set_param_value(names{i}, table(1, i)); end
if exist('s', 'var') && isfield(s, 'rho')
rho = s.rho;
end
model; [name='curve'] p = beta*p(+1) + kappa*x + u; u = rho*u(-1) + e; end;
model_replace('curve'); p = beta*p(+1) + kappa*normcdf(x) - kappa/2 + u; end;
shocks; var e = 1; end; shock_groups; 'all' = e; end;
M_.Sigma_e(1, 1) = 4; options_.order = 1;
planner_objective p^2 + x^2; ramsey_model(planner_discount=beta); steady;
try, level = oo_.steady_state(2); catch, level = 0; end
rho = 0.4 + level;
varobs p; observation_trends; p (rho); end;
stoch_simul;"""
# In this many trials both outcomes occur, whatever the seed.
ENOUGH = 40
TOKEN = re.compile(r"\s+|\w+(?:\.\w+)?|.")
NOISE = [
    *"; , ( ) [ ] ' \" $ # = ^ - * / % // /* */ @{ } @# : . ... \\ \n é 0 -1 1e999 1e-320 nan inf".split(" "),  # noqa: SIM905
    *["end", "var", "model", "shocks", "stderr", "corr", "if", "else", "load", "verbatim", "steady_state", "9" * 400],
]


def damaged(text, rng):
    tokens = TOKEN.findall(text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 1, 3])] = rng.choice([[], [rng.choice(NOISE)], [rng.choice(tokens)]])
    return "".join(tokens)


@pytest.mark.parametrize(
    "count", [4, pytest.param(ENOUGH, marks=pytest.mark.thorough), pytest.param(2500, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("text", [FEATURES, ESTIMATION, SCRIPTED], ids=["features", "estimation", "scripted"])
def test_damage_ends_in_a_model_or_our_error(text, count, tmp_path):
    data, outcomes = pd.DataFrame({"y": np.random.default_rng(seed(0)).normal(size=30)}), set()
    for trial in range(count):
        path = written(tmp_path, damaged(text, random.Random(seed(trial))))
        try:
            economy = quietly(zoo.from_dynare, path)
            quietly(economy.to_dynare)
            quietly(zoo.dynare_model, path, data=data) if text is ESTIMATION else economy.solve()
            outcomes.add("model")
        except zoo.ZooError:
            outcomes.add("error")
        except Exception as error:
            error.add_note(f"Seed {trial}")
            raise
    assert outcomes == {"model", "error"} or count < ENOUGH


@pytest.mark.parametrize(
    "count", [3, pytest.param(60, marks=pytest.mark.thorough), pytest.param(3000, marks=pytest.mark.slow)]
)
def test_damage_to_a_steady_state_file_ends_in_a_model_or_our_error(count, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 100_000)
    path, outcomes = written(tmp_path, growth.MODEL + "steady;"), set()
    for trial in range(count):
        rng = random.Random(seed(trial))
        hours = damaged(rng.choice(list(growth.HOURS.values())), rng)
        code = growth.steady_state_file(hours, dynare_4=trial % 2)
        written(tmp_path, damaged(code, rng) if trial % 3 == 0 else code, "model_steadystate.m")
        try:
            economy = quietly(zoo.from_dynare, path)
            assert len(str(economy)) < 1_000_000
            economy.solve({"phi": 2})
            outcomes.add("model")
        except zoo.ZooError:
            outcomes.add("error")
        except Exception as error:
            error.add_note(f"Seed {trial}")
            raise
    assert outcomes == {"model", "error"} or count < ENOUGH


@pytest.mark.parametrize("trial", range(5))
def test_comments_and_blanks_change_nothing(trial, tmp_path):
    rng, text = random.Random(seed(trial)), re.sub("//.*", "", (MODELS / "small_nk.mod").read_text())
    gaps = [" ", "\t", "\n", " /* end; */ ", " % it's;\n", " // a $ b\n"]
    noisy = re.sub(r"(?<=[;,=(*])|(?=[;,)])", lambda _: rng.choice(gaps), text)
    assert zoo.from_dynare(written(tmp_path, noisy)).to_dynare() == zoo.from_dynare(written(tmp_path, text)).to_dynare()
