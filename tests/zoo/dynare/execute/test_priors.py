import json

import numpy as np
import pymc as pm
import pytest
from scipy import integrate

import zoo
from ops.runtime.functions import UNCOMPILED
from tests.seeds import seed
from tests.zoo.dynare.helpers import AR, quietly, written
from zoo.bridge import estimator_of
from zoo.priors import Truncated
from zoo.storage.economies import economy_from, economy_record
from zoo.storage.priors import prior_from, prior_record
from zoo.symbolic import Named
from zoo.symbolic.compiled import compile_column

PRIORS = [
    zoo.Gamma(2, 0.3, lower=1),
    zoo.Beta(0.1, 0.3, lower=-1, upper=2),
    zoo.InverseGamma1(3, 0.4, lower=1),
    zoo.InverseGamma1(s=1, nu=8, lower=-1),
    zoo.InverseGamma2(1, 0.3),
    zoo.InverseGamma2(1, 0.3, lower=-2),
    zoo.Weibull(1, 0.4),
    zoo.Weibull(2, 0.4, lower=0.5),
    Truncated(zoo.Gamma(1, 0.5), 0.4, 2),
]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_density_moments_quantiles_and_draws_agree(prior):
    def integral(function, end=prior.support[1]):
        return integrate.quad(lambda x: function(x) * np.exp(prior.log_density(x)), prior.support[0], end)[0]

    assert integral(lambda x: 1) == pytest.approx(1)
    assert integral(lambda x: x) == pytest.approx(prior.mean, rel=1e-5)
    assert integral(lambda x: (x - prior.mean) ** 2) == pytest.approx(prior.sd**2, rel=1e-4)
    assert integral(lambda x: 1, prior.quantile(0.3)) == pytest.approx(0.3)
    traced = compile_column([prior.log_density(Named("x"))], ["x"])
    assert traced(np.array([prior.mean]))[0, 0] == pytest.approx(prior.log_density_at(prior.mean))
    draws = pm.draw(prior.dist(), 100, random_seed=seed(1), mode=UNCOMPILED)
    assert draws.mean() == pytest.approx(prior.mean, abs=0.4 * prior.sd)
    assert repr(prior_from(json.loads(json.dumps(prior_record(prior))))) == repr(prior)


@pytest.mark.parametrize(
    ("fields", "prior"),
    [
        ("BETA_PDF, 0.5, 0.1", zoo.Beta(0.5, 0.1)),
        (", , , beta_pdf, 0, 0.3, -1, 1, 0.2", zoo.Beta(0, 0.3, lower=-1)),
        ("0.4, gamma_pdf, 2*rho, 0.1, 0.2, ", zoo.Gamma(1, 0.1, lower=0.2)),
        ("normal_pdf, 0, max(1, 2)", zoo.Normal(0, 2)),
        ("uniform_pdf, , , -1, 1", zoo.Uniform(-1, 1)),
        ("uniform_pdf, 0, 1/sqrt(3)", zoo.Uniform(-1, 1)),
        ("inv_gamma_pdf, 0.1, Inf", zoo.InverseGamma1(0.1, np.inf)),
        ("inv_gamma1_pdf, 0.5, 1, 0.25", zoo.InverseGamma1(0.75, 1, lower=0.25)),
        ("inv_gamma2_pdf, 0.5, 1", zoo.InverseGamma2(0.5, 1)),
        ("weibull_pdf, 0.5, 0.1, 0.1", zoo.Weibull(0.5, 0.1, lower=0.1)),
    ],
)
def test_prior_is_read_and_written(fields, prior, tmp_path):
    economy = quietly(zoo.from_dynare, written(tmp_path, f"{AR}estimated_params; rho, {fields}; end;"))
    again = quietly(zoo.from_dynare, written(tmp_path, quietly(economy.to_dynare)))
    assert repr(economy.priors["rho"]) == repr(again.priors["rho"]) == repr(prior)


@pytest.mark.parametrize(
    ("extra", "start"),
    [
        ("", {"rho": 0.7, "stderr_e": 1}),
        ("estimated_params_init; rho, 0.8; end;", {"rho": 0.8, "stderr_e": 1}),
        ("estimated_params_init(use_calibration); end;", {"rho": 0.7, "stderr_e": 2}),
    ],
)
def test_calibration_is_solved_and_estimation_starts_inside_the_bounds(extra, start, tmp_path):
    block = "varobs y; estimated_params; rho, 0.7, 0.6, 1, beta_pdf, 0.5, 0.2; stderr e, gamma_pdf, 1, 0.5; end;"
    economy = economy_from(economy_record(zoo.from_dynare(written(tmp_path, AR + block + extra))))
    assert list(map(repr, economy.bounds)) == ["rho > 0.6"]
    assert economy.solve().transition.loc["y", "y"] == pytest.approx(0.5)
    model = zoo.dsge(economy, economy.solve().simulate(20, random_seed=seed(0)))
    assert estimator_of(model).parameters.start == start
    with pytest.raises(zoo.SolutionError, match="bound"):
        zoo.log_likelihood(model, start | {"rho": 0.55})


def test_other_sources_of_bounds(tmp_path):
    blocks = "estimated_params; rho, normal_pdf, 0, 1; end; estimated_params_bounds; rho, 0.1, 9; end;"
    economy = quietly(zoo.from_dynare, written(tmp_path, f"{AR}{blocks} estimation(prior_trunc=0.025);"))
    assert [bound.limit.value for bound in economy.bounds] == pytest.approx([0.1, 1.959964])


def test_value_computed_from_an_estimated_parameter_is_pointed_out(tmp_path):
    text = AR.replace("rho;\nrho = 0.5", "rho a;\na = 1; rho = a/2") + "estimated_params; a, normal_pdf, 1, 1; end;"
    with pytest.warns(zoo.ZooWarning, match="line 4: .*rho is computed once and does not follow the estimated a"):
        economy = zoo.from_dynare(written(tmp_path, text))
    assert economy.solve({"a": 0}).transition.loc["y", "y"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("equation", "level"), [("y = 1 + rho*y(-1) + e", 2), ("log(y) = 1 + rho*log(y(-1)) + e", np.exp(2))]
)
def test_calibration_outside_the_bounds_of_estimation_has_its_steady_state(equation, level, tmp_path):
    text = AR.replace("y = rho*y(-1) + e", equation) + "initval; y = 1.5; end;"
    economy = zoo.from_dynare(written(tmp_path, text + "estimated_params; rho, 0.8, 0.7, 1, beta_pdf, 0.8, 0.1; end;"))
    assert economy.solve().steady_state["y"] == pytest.approx(level)
    with pytest.raises(zoo.SteadyStateError, match="bound"):
        economy.solve({"rho": 0.6})
