"""Paths under a bound, against the stacked system and against Dynare's OccBin."""

import warnings

import numpy as np
import pytest

import zoo
from tests import stacked
from tests.seeds import seed
from tests.zoo.dynare.helpers import needs_dynare, quietly, run_dynare, written
from zoo.storage.economies import economy_from, economy_record

NAMES = ["y", "pi", "r", "d"]
pytestmark = pytest.mark.filterwarnings("ignore:In .* several paths")


def test_each_period_follows_a_perfect_foresight_equilibrium():
    shocks = np.random.default_rng(seed()).normal(size=(6, 3)).clip(-1, 1) * 0.5
    shocks[:3, 0] -= [5, 2, 1]
    given = dict(zip(["e_d", "e_u", "e_r"], shocks.T, strict=True))
    found = stacked.economy(0).solve().simulate(6, shocks=given, variables=NAMES)
    assert (found["r"] < 1e-10).sum() >= 3
    for t in range(6):
        last = found.iloc[t - 1] if t else {"r": 1, "d": 0}
        paths = stacked.bounded_paths(last, {name: x[t] for name, x in given.items()})
        np.testing.assert_allclose(found.iloc[t], paths[min(paths, key=len)][0], atol=1e-9)


def test_responses_of_any_size():
    solution = stacked.economy(0).solve()
    np.testing.assert_allclose(solution.irf(9, bounded=True), solution.irf(9, bounded=False), atol=1e-12)
    paths = stacked.bounded_paths({"r": 1, "d": 0}, {"e_d": -7})
    large = solution.irf(12, size={"e_d": -7}, bounded=True)
    np.testing.assert_allclose(
        large.sel(shock="e_d") + np.array([0, 0, 1, 0]), paths[min(paths, key=len)][:13], atol=1e-9
    )
    assert "-7 sd" in zoo.plot_irf(large).axes[0].get_title()


def test_no_path_and_several_paths_are_told():
    (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    (w,) = zoo.variables("w")
    # x = max(−1, 2·x + e) is solved by x = −e and by x = −1 if e < 1, and by nothing otherwise.
    solution = zoo.Economy([x == w + e, w == 2 * x], lower_bound=zoo.LowerBound(x, -1)).solve()
    with pytest.warns(zoo.ReliabilityWarning, match="several paths"):
        assert solution.simulate(2, shocks={"e": [0.5]})["x"][0] == pytest.approx(-0.5)
    with pytest.raises(zoo.NoStableSolutionError, match="no path"):
        solution.simulate(2, shocks={"e": [1.5]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        zoo.Economy([x == 0.5 * x(-1) + e], lower_bound=zoo.LowerBound(x, -1)).solve().simulate(3, shocks={"e": [-4]})


def test_ignoring_a_bound_is_said_unless_it_is_off():
    uses = [lambda x: x.irf(), lambda x: x.moments(), lambda x: x.variance_decomposition()]
    for use in uses:
        with pytest.warns(zoo.ReliabilityWarning, match="ignore the bound `r ≥ 0`"):
            use(stacked.economy(0).solve())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        dormant = stacked.economy(0, optional=True)
        [use(dormant.solve()) for use in uses]
        assert dormant.solve().simulate(3, shocks={"e_d": [-7]})["r"].min() < -0.1
    assert dormant.bounded(0.1).solve().simulate(3, shocks={"e_d": [-6]})["r"].min() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: stacked.economy(1.5).solve().simulate(2), "beyond the bound"),
        (lambda: stacked.economy(0, rule="q"), "q"),
        (lambda: stacked.economy(zoo.Variable("y")), "formula in the parameters"),
        (lambda: stacked.economy().bounded(), "lower_bound="),
        (lambda: stacked.economy(0).solve().simulate(2, bounded=-0.5), "Economy.bounded"),
        (lambda: stacked.economy(0).solve().simulate(2, shocks={"e_d": [1, 2, 3]}), "Raise `periods`"),
    ],
)
def test_bad_bounds(make, message):
    with pytest.raises(zoo.ModelError, match=message):
        make()


HEAD = """var y pi r d n; varexo e_d e_u; parameters floor_; floor_ = 0;
model;
y = y(+1) - 0.5*(r - 1 - pi(+1)) + d;
pi = 0.99*pi(+1) + 0.1*y + 0.15*e_u;
d = 0.75*d(-1) + 0.3*e_d;
n = 1 + 0.6*(r(-1) - 1) + 0.4*(1.8*pi + 0.2*y);
"""
TAIL = "shocks; var e_d = 1; var e_u = 1; end; steady_state_model; y = 0; pi = 0; d = 0; r = 1; n = 1; end;\n"
OCCBIN = """[name='rule', relax='ZLB'] r = n; [name='rule', bind='ZLB'] r = floor_; end;
occbin_constraints; name 'ZLB'; bind n <= floor_; relax n > floor_; end;"""
SPELLINGS = [
    "r = max(floor_, n); end;",
    "r = -min(-n, 0); end;",
    "[mcp='r > 0'] r = n; end;",
    "[mcp='r > 0'] r - n; end;",
    OCCBIN,
]


@pytest.mark.parametrize("rule", SPELLINGS)
def test_every_spelling_of_a_file_gives_the_same_path_and_is_stored(rule, tmp_path):
    economy, shocks = quietly(zoo.from_dynare, written(tmp_path, HEAD + rule + TAIL)), {"e_d": [-6, -1]}
    expected = stacked.economy(0).solve().simulate(10, shocks=shocks, variables=NAMES)
    for each in (economy, economy_from(economy_record(economy))):
        np.testing.assert_allclose(each.solve().simulate(10, shocks=shocks, variables=NAMES), expected, atol=1e-10)


def test_ceiling_and_kink(tmp_path):
    capped = quietly(zoo.from_dynare, written(tmp_path, HEAD + "[mcp='r < 2'] r = n; end;" + TAIL))
    mirrored = stacked.economy(0).solve().simulate(8, shocks={"e_d": [-6]})
    np.testing.assert_allclose(capped.solve().simulate(8, shocks={"e_d": [6]})["r"], 2 - mirrored["r"], atol=1e-10)
    with pytest.raises(zoo.SolutionError, match=r"kink of `max\(n, 1\)`"):
        quietly(zoo.from_dynare, written(tmp_path, HEAD + "r = max(n, 1); end;" + TAIL)).solve()


def test_exported_bound_comes_back(tmp_path):
    quietly(zoo.small_nk.bounded(0.25).to_dynare, tmp_path / "nk.mod")
    back = quietly(zoo.from_dynare, tmp_path / "nk.mod")
    assert back.solve().simulate(2, shocks={"e_r": [-30]})["interest_rate"].min() == pytest.approx(0.25)
    assert (back.roles, back.long_names) == (zoo.small_nk.roles, zoo.small_nk.long_names)


IRREVERSIBLE = """var c k i lambda a; varexo e_a; parameters floor_; floor_ = 0.975*0.1*(0.33/(1/0.96 - 0.9))^(1/0.67);
model;
c^(-2) - lambda = 0.96*(c(+1)^(-2)*(0.9 + 0.33*exp(a(+1))*k^(-0.67)) - 0.9*lambda(+1));
c + i = exp(a)*k(-1)^0.33; k = 0.9*k(-1) + i; a = 0.9*a(-1) + 0.01*e_a;
[name='slack', relax='IRR'] lambda = 0; [name='slack', bind='IRR'] i = floor_;
end;
occbin_constraints; name 'IRR'; bind i < floor_; relax lambda < 0; end;
steady_state_model; k = (0.33/(1/0.96 - 0.9))^(1/0.67); i = 0.1*k; c = k^0.33 - i; lambda = 0; a = 0; end;
shocks; var e_a = 1; end;
"""
TWO = """[name='rule', relax='ZLB'] r = n; [name='rule', bind='ZLB'] r = floor_;
[name='help', relax='AID'] g = 0; [name='help', bind='AID'] g = -0.05*(y + 2); end;
occbin_constraints; name 'ZLB'; bind n <= floor_; name 'AID'; bind y < -2; relax g < 0; end;"""


@pytest.mark.slow
@needs_dynare
@pytest.mark.parametrize(
    ("text", "shocks"),
    [
        (HEAD + OCCBIN + TAIL, {"e_d": [-5, -2, 0, -1, 2], "e_u": [0, 1, -2]}),
        (IRREVERSIBLE, {"e_a": [-4, 0, 0, 1, 0, 0, 0, -2]}),
        (
            HEAD.replace("d n;", "d n g;").replace("+ d;", "+ d + g;") + TWO + TAIL.replace("n = 1;", "n = 1; g = 0;"),
            {"e_d": [-7, -1]},
        ),
    ],
    ids=["zlb", "irreversible", "two"],
)
def test_paths_are_occbins(text, shocks, tmp_path, record_property):
    lines = (
        f"var {name}; periods {' '.join(map(str, range(1, len(x) + 1)))}; values {', '.join(map(str, x))};"
        for name, x in shocks.items()
    )
    text += f"steady; shocks(surprise); {' '.join(lines)} end; occbin_setup; occbin_solver(simul_periods=30);"
    path = written(tmp_path, text, "bounded.mod")
    theirs, linear = np.array(run_dynare(path, "{oo_.occbin.simul.piecewise, oo_.occbin.simul.linear}"))
    ours = quietly(zoo.from_dynare, path).solve().simulate(30, shocks=shocks)
    record_property("gaps", gap := np.abs(ours.to_numpy() - theirs).max())
    assert gap < 1e-9
    assert (np.abs(theirs - linear).max(axis=1) > 1e-3).sum() > 4


def test_labels_and_groups_follow_a_change_of_observables():
    (x, y), (e, u) = zoo.variables("x y"), zoo.shocks("e u")
    options = {"long_names": {e: "Shock", u: "Error"}, "shock_groups": {"kind": {"real": [e], "noise": [u]}}}
    fewer = zoo.Economy([x == e, y == x], [x, y], measurement_error={y: u}, **options).observing(x)
    back = economy_from(economy_record(fewer))
    assert (back.long_names, back.shock_groups) == ({"e": "Shock"}, {"kind": {"real": ["e"]}})


def test_trends_logs_and_no_shocks():
    (r, a), (e,) = zoo.variables("r a"), zoo.shocks("e")
    with pytest.raises(zoo.ModelError, match="has a trend"):
        zoo.Economy([r == 1 + a, a == a(-1) - 0.1 + e], lower_bound=zoo.LowerBound(r)).solve().simulate(3)
    with pytest.raises(zoo.ModelError, match="the limit is 1"):
        zoo.Economy([r == 2 * zoo.exp(e)], steady_state={r: 2}, loglinear=True, lower_bound=zoo.LowerBound(r))
    assert zoo.Economy([r == 1 + 0.5 * r(-1)], lower_bound=zoo.LowerBound(r)).solve().irf(bounded=True).size == 0
