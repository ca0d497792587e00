"""Random changes to an AR(1), made both to the `pm.Model` and to a table of prior draws that gives its evidence."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import special, stats

import zoo
from tests import autoregression
from tests.monte_carlo import assert_close
from tests.seeds import seed

SIZE = 200_000
# A fifth of this prior has no stable solution, so a lost renormalisation shows.
RHO_PRIOR, SIGMA_PRIOR = stats.norm(0.7, 0.35), stats.gamma(16, scale=1 / 16)


class Twins:
    def __init__(self, rng):
        self.rng, self.model = rng, autoregression.model(priors={"rho": zoo.Normal(0.7, 0.35)})
        self.free = {"rho": RHO_PRIOR.rvs(SIZE, rng), "sigma": SIGMA_PRIOR.rvs(SIZE, rng)}
        # Each is a function of the free variables, so that it follows later changes to them.
        self.settled, self.terms = {}, []
        self.data, self.mass, self.may_refuse = (
            np.array(autoregression.VALUES),
            np.diff(RHO_PRIOR.cdf([-1, 1]))[0],
            False,
        )

    def value(self, name):
        return self.free[name] if name in self.free else self.settled[name]()

    def settle(self, name, function):
        del self.free[name]
        self.settled[name] = function

    def copy(self, *_):
        self.model = self.model.copy()

    def do(self, name, _, number):
        self.model = pm.do(self.model, {name: number}, make_interventions_shared=self.rng.random() < 0.5)
        self.settle(name, lambda: number)
        self.mass = 1 if name == "rho" else self.mass

    def observe(self, name, _, number):
        self.model = pm.observe(self.model, {name: number})
        self.settle(name, lambda: number)
        self.terms.append(lambda: (RHO_PRIOR if name == "rho" else SIGMA_PRIOR).logpdf(number))

    def replace(self, name, label, number):
        with self.model:
            other = pm.Normal(label, 0, 1)
        self.model = pm.do(self.model, {name: number * pt.exp(0.1 * other)})
        self.free[label] = self.rng.normal(size=SIZE)
        self.settle(name, lambda: number * np.exp(0.1 * self.value(label)))
        self.may_refuse = True

    def constant(self, _, label, number):
        with self.model:
            pm.Potential(label, pt.constant(np.float64(-10 * number)))
        self.terms.append(lambda: -10 * number)

    def penalty(self, name, label, number):
        with self.model:
            pm.Potential(label, -5 * (self.model[name] - number) ** 2)
        self.terms.append(lambda: -5 * (self.value(name) - number) ** 2)

    def survey(self, name, label, number):
        with self.model:
            bias = pm.Normal(f"{label}_bias", 0, 0.2)
            pm.Normal(label, self.model[name] + bias, 0.4, observed=number)
        self.free[f"{label}_bias"] = self.rng.normal(0, 0.2, SIZE)
        self.terms.append(lambda: stats.norm(self.value(name) + self.value(f"{label}_bias"), 0.4).logpdf(number))

    def deterministic(self, name, label, number):
        with self.model:
            pm.Deterministic(label, number * self.model[name])

    def new_data(self, *_):
        self.data = np.r_[self.data[0], self.data[1:] + self.rng.normal(0, 0.3, len(self.data) - 1)]
        self.model = pm.observe(self.model, {"observations": self.data[1:, None]})

    def log_weights(self):
        rho, sigma, x = self.value("rho"), self.value("sigma"), self.data[:, None]
        likelihood = np.where(np.abs(rho) < 1, stats.norm(rho * x[:-1], sigma).logpdf(x[1:]).sum(axis=0), -np.inf)
        return np.broadcast_to(likelihood + sum(term() for term in self.terms), SIZE)


SETTLING = ["do", "observe", "replace"]
CHANGES = [*SETTLING, "copy", "constant", "penalty", "survey", "deterministic", "new_data"]


@pytest.mark.filterwarnings("ignore:Intervention expression references")
@pytest.mark.parametrize("case", [*range(9), *(pytest.param(x, marks=pytest.mark.slow) for x in range(9, 90))])
def test_evidence_of_a_changed_model_is_right_or_refused(case):
    rng = np.random.default_rng(seed(case))
    twins = Twins(rng)
    for i, change in enumerate(rng.permutation([CHANGES[case % 9], *rng.choice(CHANGES, 2)])):
        name = str(rng.choice([x for x in ("rho", "sigma") if x in twins.free]))
        if change not in SETTLING or not twins.settled:
            getattr(twins, change)(name, f"term_{i}", rng.uniform(0.5, 0.7) if name == "rho" else rng.uniform(0.9, 1.2))

    log_weights = twins.log_weights()
    weights, exact = special.softmax(log_weights), special.logsumexp(log_weights, b=1 / SIZE)
    chosen = rng.choice(SIZE, (2, 300), p=weights)
    draws = xr.Dataset({name: (("chain", "draw"), x[chosen]) for name, x in twins.free.items()})
    try:
        evidence, exact = zoo.log_evidence(draws, twins.model, random_seed=rng), exact - np.log(twins.mass)
    except zoo.ModelError as error:
        assert twins.may_refuse and "renormalise=False" in str(error)
        evidence = zoo.log_evidence(draws, twins.model, renormalise=False, random_seed=rng)
    assert_close(evidence.value, exact, np.hypot(evidence.se, np.sqrt(weights @ weights)), largest_se=0.035)


@pytest.mark.thorough
def test_a_copy_and_pm_do_keep_the_renormalisation():
    rho, s = zoo.Parameter("rho", zoo.Normal(0.9, 0.5), 0.5), zoo.Parameter("s", zoo.Gamma(1, 0.3))
    y = zoo.Variable("y")
    economy = zoo.Economy([y == rho * y(-1) + s * zoo.Shock("e")], observables=[y])
    data = economy.solve().simulate(100, random_seed=3, start="1970Q1")  # the one sample whose evidence is known
    fixed = zoo.dsge(economy, data, fixed={"s": 1.0})
    models = {"copy": fixed.copy(), "do": pm.do(zoo.dsge(economy, data), {"s": 1.0})}
    table = zoo.compare({name: (None, x) for name, x in models.items()}, "laplace", random_seed=seed(1))
    np.testing.assert_allclose(table["log_evidence"], -148.64, atol=0.005)


def test_a_potential_changes_a_bvar_s_evidence(us):
    model = zoo.bvar(us, lags=1)
    before = zoo.log_evidence(None, model, random_seed=seed(1))
    with model:
        pm.Potential("p", pt.constant(-100.0))
    assert zoo.log_evidence(None, model, random_seed=seed(1)).value == pytest.approx(before.value - 100)
    with model:
        pm.Potential("dogma", -1e6 * model["coefficients"][1, 1] ** 2)
    with pytest.raises(zoo.ModelError, match="needs this model's own draws, since p, dogma were added"):
        zoo.log_evidence(None, model, random_seed=seed(1))


@pytest.mark.parametrize(("change", "difference"), [("survey", "1992Q4 and extra"), ("new_data", "other values")])
def test_compare_needs_the_same_observations(change, difference):
    twins = Twins(np.random.default_rng(seed(1)))
    getattr(twins, change)("rho", "extra", 0.5)
    with pytest.raises(zoo.DataError, match=difference):
        zoo.compare({"a": (None, autoregression.model()), "b": (None, twins.model)}, "laplace")


def test_draws_of_other_data_are_refused_though_they_record_no_logp():
    draws = np.random.default_rng(seed(1)).uniform(0.5, 0.9, (2, 2, 50))
    posterior = xr.Dataset({name: (("chain", "draw"), x) for name, x in zip(("rho", "sigma"), draws, strict=True)})
    observed = xr.Dataset({"observations": (("time", "variable"), 2 * autoregression.DATA.to_numpy()[1:])})
    with pytest.raises(zoo.ModelError, match="recorded other data"):
        zoo.log_evidence(
            xr.DataTree.from_dict({"posterior": posterior, "observed_data": observed}), autoregression.model()
        )
