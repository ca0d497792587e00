"""Entries against statements of the same models that share no code with them.

Set MMB_REP to a copy of github.com/IMFS-MMB/mmb-rep to run the checks against that archive.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import zoo
from tests.zoo.dynare.helpers import MODELS, dynare_densities, needs_dynare, quietly, written
from zoo.models import specification_of

ARCHIVE = os.environ.get("MMB_REP")
needs_archive = pytest.mark.skipif(not ARCHIVE, reason="needs MMB_REP, the folder of a copy of mmb-rep")
NAMES = ["rbc", "an_schorfheide", "open_economy", "investment_shocks", "financial_frictions", "natural_rate"]


def pairs(text):
    """Our name, then theirs after a colon if it differs."""
    return {word.partition(":")[0]: word.rpartition(":")[2] for word in text.split()}


def gaps(ours, theirs, variables, shocks):
    """For each of our shocks, the largest gap between two solutions' responses over ten years."""
    first = ours.irf(40).sel(variable=list(variables), shock=list(shocks))
    second = theirs.irf(40).sel(variable=list(variables.values()), shock=list(shocks.values()))
    assert (abs(first).max(["variable", "horizon"]) > 0.01).all()
    return abs(first - second.to_numpy()).max(["variable", "horizon"]).to_series()


def archived(name, folder, *edits):
    text = Path(ARCHIVE, name, f"{name}_rep", f"{name}_rep.mod").read_text(encoding="utf-8", errors="replace")
    for old, new in edits:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return quietly(zoo.from_dynare, written(folder, text))


def translated(theirs, parameters, sizes):
    """Their values under our names. A shock's size is its effect on impact on the process that it drives."""
    impact = theirs.solve().irf(0).isel(horizon=0)
    point = {name: theirs.parameters[other] for name, other in pairs(parameters).items()}
    return point | {name: impact.sel(shock=shock, variable=x).item() for name, (shock, x) in sizes.items()}


@pytest.mark.parametrize("name", NAMES)
def test_everything_has_a_label_a_group_and_units(name):
    economy = getattr(zoo, name)
    assert set(economy.long_names) == {*economy.variables, *economy.shocks}
    assert sorted(x for group in economy.shock_groups["kind"].values() for x in group) == sorted(economy.shocks)
    assert set(economy.observables) <= set(economy.units)
    units = {economy.units[x] for role, x in economy.roles.items() if role != "monetary_shock"}
    assert units
    assert units <= {"%", "% a quarter", "% a year"}


@pytest.mark.parametrize("point", [{}, {"alpha": 0.4, "beta": 0.9, "nu": 2.5, "gamma_bar": 2, "rho_b": 0.3}])
def test_rbc_with_full_depreciation_has_the_exact_solution(point):
    """The household saves αβ of its output, so only the dislike of work moves hours."""
    p, solution = zoo.rbc.parameters | point, zoo.rbc.solve(point | {"delta": 1})
    saving, rest, responses = p["alpha"] * p["beta"], solution.steady_state, solution.irf(20)
    assert rest["i"] / rest["y"] == pytest.approx(saving, abs=1e-12)
    assert rest["y"] == pytest.approx((saving / np.exp(p["gamma_bar"] / 100)) ** (p["alpha"] / (1 - p["alpha"])))

    a, b = (p[f"sigma_{x}"] * p[f"rho_{x}"] ** np.arange(21) for x in "ab")
    for shock, productivity, hours in [("e_a", a, 0 * a), ("e_b", 0 * b, -b / (1 + p["nu"]))]:
        output = [0.0]
        for impulse in productivity + (1 - p["alpha"]) * hours:
            output.append(p["alpha"] * output[-1] + impulse)
        found = responses.sel(shock=shock)
        np.testing.assert_allclose(found.sel(variable="hours"), hours, atol=1e-10)
        for name in ("output_growth", "consumption_growth", "investment_growth"):
            np.testing.assert_allclose(found.sel(variable=name), np.diff(output), atol=1e-10)


def test_an_schorfheide_is_its_file(record_property):
    ours, theirs = zoo.an_schorfheide, zoo.from_dynare(MODELS / "an_schorfheide.mod")
    data, variables = (
        zoo.datasets.us_textbook("1983Q1", "2002Q4"),
        pairs("y infl:p r g z") | pairs(" ".join(ours.observables)),
    )
    assert ours.parameters == theirs.parameters
    for point in (ours.parameters, {name: 0.9 * x for name, x in ours.parameters.items()} | {"psi_2": 0.2}):
        gap = gaps(ours.solve(point), theirs.solve(point), variables, pairs("e_r e_g e_z")).max()
        record_property("gaps", gap)
        assert gap < 1e-10
        first, second = zoo.dsge(ours, data), zoo.dsge(theirs, data)
        assert zoo.log_likelihood(first, point) == pytest.approx(zoo.log_likelihood(second, point), abs=1e-8)
        # The file gives the inverse gammas' moments to six digits.
        assert zoo.log_prior(first, point) == pytest.approx(zoo.log_prior(second, point), abs=1e-4)


@needs_archive
def test_open_economy_is_ca_ls07(tmp_path, record_property):
    theirs = archived("CA_LS07", tmp_path)
    point = translated(
        theirs,
        "tau alpha:alfa kappa r_a:rss psi_1:psi1 psi_2:psi2 psi_3:psi3 rho_r:rhoR rho_q:rhoq rho_z:rhoz "
        "rho_y:rhoy_star rho_pi:rhopi_star",
        {
            "sigma_q": ("epsq", "deltaq"),
            "sigma_z": ("epsz", "z"),
            "sigma_y": ("epsy_star", "y_star"),
            "sigma_pi": ("epspi_star", "pi_star"),
        },
    )
    variables = pairs("y y_n:y_bar infl:pi r:R de:deltae dq:deltaq interest_rate:interest")
    shocks = pairs("e_r:epsR e_q:epsq e_z:epsz e_y:epsy_star e_pi:epspi_star")
    gap = gaps(zoo.open_economy.solve(point | {"sigma_r": 0.36}), theirs.solve(), variables, shocks).max()
    record_property("gaps", gap)
    assert gap < 1e-6


@needs_archive
@pytest.mark.parametrize("sign_turned", [False, True])
def test_investment_shocks_is_us_jpt11_without_a_trend_in_the_price_of_investment(
    sign_turned, tmp_path, record_property
):
    edits = [("lambdastar - lambdastar(+1) - rhoz*z", "lambdastar - lambdastar(+1) + rhoz*z")] * sign_turned
    theirs = archived("US_JPT11", tmp_path, *edits)
    point = translated(
        theirs,
        "alpha delta iota_p:iotap iota_w:iotaw gamma_bar:gamma100 h lambda_p:lambdapss lambda_w:lambdawss "
        "beta_bar:Fbeta nu:niu xi_p:xip xi_w:xiw chi phi:Sadj r_pi:fp r_y:fy r_dy:fdy rho:rhoR rho_z:rhoz rho_g:rhog "
        "rho_mu:rhoupsilon rho_p:rholambdap rho_w:rholambdaw rho_b:rhob theta_p:rhoARMAlambdap theta_w:rhoARMAlambdaw",
        {
            "sigma_r": ("Rs", "mp"),
            "sigma_z": ("zs", "z"),
            "sigma_g": ("gs", "g"),
            "sigma_mu": ("upsilons", "upsilon"),
            "sigma_p": ("lambdaps", "lambdap"),
            "sigma_w": ("lambdaws", "lambdaw"),
            "sigma_b": ("bs", "b"),
        },
    )
    variables = pairs("y:gdp c i xi:lambda q ks:k k:kbar u rk:mpk infl:p w l:L r:R y_f:gdpstar r_f:Rstar")
    shocks = pairs("e_r:Rs e_z:zs e_g:gs e_mu:upsilons e_p:lambdaps e_w:lambdaws e_b:bs")
    found = gaps(zoo.investment_shocks.solve(point | {"rho_r": 0}), theirs.solve({"gammamiu100": 0}), variables, shocks)
    record_property("gaps", found.to_dict())
    assert list(found.index[found > 1e-6]) == ([] if sign_turned else ["e_z"])


@needs_archive
def test_financial_frictions_is_us_dngs15_with_its_steady_state_unrounded(tmp_path, record_property):
    theirs = archived("US_DNGS15", tmp_path)
    p = theirs.parameters
    point = translated(
        theirs,
        "alpha:alp xi_p:zeta_p iota_p phi_p:Bigphi phi:s2 h psi:ppsi sigma_l:nu_l xi_w:zeta_w iota_w r_pi:psi1 "
        "r_y:psi2 r_dy:psi3 sigma_c:sigmac rho zeta_sp:zeta_spb rho_g rho_b rho_mu rho_a:rho_z rho_p:rho_laf "
        "rho_w:rho_law rho_r:rho_rm rho_risk:rho_sigw rho_ga:eta_gz theta_p:eta_laf theta_w:eta_law",
        {
            "sigma_g": ("psi_g", "g"),
            "sigma_b": ("psi_b", "b"),
            "sigma_mu": ("psi_mu", "mu"),
            "sigma_a": ("psi_z", "ztil"),
            "sigma_p": ("psi_laf", "laf"),
            "sigma_w": ("psi_law", "law"),
            "sigma_r": ("psi_rm", "rm"),
            "sigma_risk": ("psi_sigw", "sigw"),
            "sigma_pi": ("psi_pist", "pist"),
        },
    )
    alpha, rental, growth = p["alp"], p["rkstar"], np.exp(p["zstar"])
    premium = (rental + 1 - p["del"]) * p["bet"] / growth ** p["sigmac"]
    point |= {"gamma_bar": 100 * (growth - 1), "beta_bar": 100 / p["bet"] - 100, "spread_bar": 100 * (premium**4 - 1)}
    calibrated = {"n_risk": p["zeta_nsigw"] / p["zeta_spsigw"], "n_z": p["gammstar"] * p["vstar"] / p["nstar"]}
    assert {x: zoo.financial_frictions.parameters[x] for x in calibrated} == pytest.approx(calibrated, abs=5e-5)

    # The steady state in levels, from the firms' conditions. The rental rate has three digits, which limits the rest.
    wage = (alpha**alpha * (1 - alpha) ** (1 - alpha) / (rental**alpha * p["Bigphi"])) ** (1 / (1 - alpha))
    capital = alpha / (1 - alpha) * wage / rental
    output, investment = capital**alpha / p["Bigphi"], capital * (growth - 1 + p["del"])
    consumption = (1 - p["gstar"]) * output - investment
    exact = {"kstar": capital, "kbarstar": growth * capital, "istar": investment, "ystar": output}
    exact |= {"cstar": consumption, "wl_c": wage / (1.5 * consumption)}
    assert exact == pytest.approx({x: p[x] for x in exact}, rel=5e-3)

    variables = pairs("y c i q:qk ks:k k:kbar u rk mc infl:pi w l:L r:R ret:Rktil n y_f r_f")
    shocks = pairs(
        "e_a:psi_z e_b:psi_b e_g:psi_g e_mu:psi_mu e_r:psi_rm e_p:psi_laf e_w:psi_law e_risk:psi_sigw e_pi:psi_pist"
    )
    ours = zoo.financial_frictions.solve(point | calibrated)
    rounded, unrounded = (gaps(ours, theirs.solve(x), variables, shocks).max() for x in ({}, exact))
    record_property("gaps", (rounded, unrounded))
    assert unrounded < 1e-6


@pytest.mark.slow
@needs_dynare
@pytest.mark.parametrize("name", [*NAMES, "with_spread"])
def test_dynare_gives_the_same_likelihood_from_the_exported_file(name, tmp_path, record_property):
    entry = specification_of("financial_frictions" if name == "with_spread" else name)
    economy, data = entry.economy, entry.dataset().loc[entry.start : entry.end]
    if name == "with_spread":
        data = data.assign(spread=0.5 + 0.1 * np.sin(np.arange(len(data)) / 8))
        economy = economy.observing(*data)
    savemat(tmp_path / "data.mat", {x: data[[x]].to_numpy() for x in economy.observables})
    options = "mode_compute=0, mh_replic=0, plot_priors=0, cova_compute=0" + ", diffuse_filter" * (
        entry.initial == "diffuse"
    )
    text = quietly(economy.to_dynare).rpartition("stoch_simul")[0]
    path = written(tmp_path, f"{text}estimation(datafile='data.mat', presample={entry.presample}, {options});\n")

    model = zoo.dsge(economy, data, presample=entry.presample, initial=entry.initial)
    point, (likelihood, prior) = {x: economy.parameters[x] for x in economy.priors}, dynare_densities(path)
    record_property("gaps", (zoo.log_likelihood(model, point) - likelihood, zoo.log_prior(model, point) - prior))
    assert zoo.log_likelihood(model, point) == pytest.approx(likelihood, abs=1e-6)
    assert zoo.log_prior(model, point) == pytest.approx(prior, abs=1e-6)
