import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import signal

import zoo
from zoo.inference.diagnostics import Convergence


def as_results(chains):
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"x": (("chain", "draw", "i")[: chains.ndim], chains)})})


def test_geweke_follows_its_formula():
    def variance_of_mean(x):
        width, centred = len(x) // 10, x - x.mean()
        total = centred @ centred
        for lag in range(1, width):
            z = lag / width
            total += 2 * (1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * (1 - z) ** 3) * centred[lag:] @ centred[:-lag]
        return total / len(x) ** 2

    chains = np.random.default_rng(1).normal(size=(2, 1000, 3))
    early, late = chains[1, :100, 2], chains[1, 500:, 2]
    expected = (early.mean() - late.mean()) / np.sqrt(variance_of_mean(early) + variance_of_mean(late))
    assert float(zoo.geweke(as_results(chains))["x"][1, 2]) == pytest.approx(expected)


def test_geweke_is_near_standard_normal_until_a_chain_drifts():
    chains = signal.lfilter([1], [1, -0.5], np.random.default_rng(2).normal(size=(400, 4000)))
    assert float(zoo.geweke(as_results(chains))["x"].std()) == pytest.approx(1, abs=0.15)
    assert float(zoo.geweke(as_results(chains + np.linspace(2, 0, 4000)))["x"].min()) > 5


def test_summary_sets_prior_and_geweke_beside_arviz(dsge_var_fit):
    row = zoo.summary(*dsge_var_fit).loc["kappa"]
    assert (row["prior"], row["prior_mean"], row["prior_sd"]) == ("Gamma", 0.3, 0.15)
    assert row["mean"] == pytest.approx(float(dsge_var_fit[0]["posterior/kappa"].mean()))
    assert abs(row["geweke"]) == pytest.approx(float(abs(zoo.geweke(dsge_var_fit[0])["kappa"]).max()))


def test_verdict_is_plain():
    assert Convergence(1.002, 900, 0).verdict().startswith("The chains have converged")
    assert Convergence(1.2, 30, 0.02).verdict().count("more draws") == 2


def test_identification_names_what_cannot_be_told_apart(us):
    assert zoo.identification(zoo.dsge_var(zoo.small_nk, us)).identified
    groups = zoo.identification(zoo.smets_wouters, {"curv_p": 10, "curv_w": 10}).groups
    assert sorted(groups) == [("xi_p", "curv_p"), ("xi_w", "curv_w")]
    assert "pi_star does not affect" in str(zoo.identification(zoo.small_nk.observing("output_growth")))


def test_mode_and_hessian_match_differences_of_the_natural_density(dsge_var_fit):
    model = dsge_var_fit[1]
    mode = zoo.find_mode(model, random_seed=1)

    def at(**shifts):
        params = {name: x + shifts.get(name, 0) for name, x in mode.params.items()}
        return zoo.log_prior(model, params) + zoo.log_likelihood(model, params)

    assert mode.log_posterior == pytest.approx(at())
    assert np.ptp(mode.local_modes["log_posterior"]) < 1e-6
    for name in mode.params:
        up, down = at(**{name: 1e-4}), at(**{name: -1e-4})
        assert up - down == pytest.approx(0, abs=1e-6)
        assert (up + down - 2 * at()) / 1e-8 == pytest.approx(mode.hessian.loc[name, name], rel=0.02)


@pytest.mark.parametrize(
    ("step", "draws", "tolerance"),
    [
        (zoo.RandomWalkMetropolis, 3000, 0.6),
        (zoo.TailoredBlockMetropolis, 150, 0.6),
        pytest.param(zoo.RandomWalkMetropolis, 30_000, 0.15, marks=pytest.mark.slow),
        pytest.param(zoo.TailoredBlockMetropolis, 1500, 0.15, marks=pytest.mark.slow),
    ],
)
def test_metropolis_samplers_agree_with_nuts(dsge_var_fit, step, draws, tolerance):
    nuts, model = dsge_var_fit[0]["posterior"].to_dataset(), dsge_var_fit[1]
    with model:
        idata = pm.sample(draws, tune=draws // 5, step=step(), cores=1, random_seed=1, quiet=True)
    ours = idata["posterior"].to_dataset()
    assert float(abs((ours.mean() - nuts.mean()) / nuts.std()).to_dataarray().max()) < tolerance
    assert float(abs(ours.std() / nuts.std() - 1).to_dataarray().max()) < tolerance
