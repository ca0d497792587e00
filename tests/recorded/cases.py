"""One small model for each estimator and option. It uses only public names, so that it runs on any release."""

import numpy as np
import pandas as pd

import zoo

SMALL_NK = zoo.small_nk
AT_THE_BOUND = {"2009Q1": 4, "2009Q2": 3, "2009Q3": 3}
OUTLIERS = zoo.Outliers(["1990Q4", "1991Q1"])


def us(start="1985Q1", end="1996Q4"):
    return zoo.datasets.us_small(start, end)


def with_gaps():
    data = us()
    data.iloc[:5, 0] = np.nan
    data.iloc[20] = np.nan
    data.iloc[-1, 1] = np.nan
    return data


def simulated(economy):
    """From fixed shocks, so that the data do not depend on how a release draws a first state."""
    rng = np.random.default_rng(0)
    shocks = {name: rng.normal(size=40) for name in economy.shocks}
    return economy.solve().simulate(40, shocks=shocks, start="1990Q1", bounded=False)


def trend_and_cycle(*, observe_level):
    level, cycle, output, growth = zoo.variables("level cycle output growth")
    e_level, e_cycle = zoo.shocks("e_level e_cycle")
    rho = zoo.Parameter("rho", zoo.Beta(0.6, 0.1))
    drift = zoo.Parameter("drift", zoo.Normal(0.4, 0.1))
    equations = [
        level == level(-1) + (drift if observe_level else 0) + 0.5 * e_level,
        cycle == rho * cycle(-1) + 0.2 * cycle(+1) + e_cycle,
        output == level + cycle,
        growth == output - output(-1) + drift,
    ]
    return zoo.Economy(equations, [output if observe_level else growth], name="trend")


def long_leads_and_lags():
    x, y = zoo.variables("x y")
    e, u, noise = zoo.shocks("e u noise")
    rho = zoo.Parameter("rho", zoo.Beta(0.4, 0.1))
    sd = zoo.Parameter("sd", zoo.Gamma(0.3, 0.05))
    equations = [
        x == 1 + rho * x(-1) + 0.2 * x(-3) + e + 0.5 * e(-2) + 0.3 * u(+1),
        y == 0.3 * y(+3) + 0.2 * y(-2) + x(+2) + u,
    ]
    return zoo.Economy(equations, [x, y], measurement_error={y: sd * (noise + 0.4 * noise(-1))}, name="long")


def growth_model(route, **options):
    c, k, a, r = zoo.variables("c k a r")
    e, noise = zoo.shocks("e noise")
    alpha = zoo.Parameter("alpha", zoo.Beta(0.33, 0.03))
    rho = zoo.Parameter("rho", zoo.Beta(0.7, 0.1))
    beta = 0.96
    equations = [
        1 / c == beta * r(+1) / c(+1),
        r == alpha * a * k(-1) ** (alpha - 1),
        c + k == a * k(-1) ** alpha * (a(-2) / zoo.steady_state(a)) ** 0.1 * (c(+2) / c) ** 0.05,
        zoo.log(a) == rho * zoo.log(a(-1)) + 0.02 * (e + 0.3 * e(-1)),
    ]
    capital = (alpha * beta) ** (1 / (1 - alpha))
    levels = {c: capital**alpha - capital, k: capital, a: 1, r: 1 / beta}
    errors = {c: 0.01 * noise}
    return zoo.Economy(equations, [c, r], measurement_error=errors, name="growth", **{route: levels}, **options)


def with_a_floor():
    rate, shadow, gap = zoo.variables("rate shadow gap")
    e, u = zoo.shocks("e u")
    rho = zoo.Parameter("rho", zoo.Beta(0.5, 0.1))
    equations = [
        gap == 0.4 * gap(+1) + rho * gap(-1) - 0.2 * (rate - 1) + 0.3 * e,
        shadow == 1 + 0.8 * gap + 0.1 * u,
        rate == shadow,
    ]
    return zoo.Economy(equations, [gap, rate], lower_bound=zoo.LowerBound(rate, 0.5), name="floor")


def on_its_own_data(economy, **options):
    return zoo.dsge(economy, simulated(economy), **options)


def euro_area(**options):
    return zoo.dsge_var(zoo.euro_area, zoo.datasets.euro_area(), lags=1, **options)


def matched_responses():
    target = SMALL_NK.solve({"kappa": 0.2}).irf(4).sel(variable=["inflation", "interest_rate"], shock=["e_r"])
    return zoo.match_responses(SMALL_NK, target, sd=0.05)


def priced_asset(**options):
    economy = zoo.asset_price.observing("price", "dividend")
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["price", "dividend"])
    return zoo.svarma(economy, data, **options)


def everything_at_once(initial):
    return zoo.dsge(
        SMALL_NK,
        us("1998Q1", "2009Q3"),
        presample=2,
        measurement_error={"output_growth": zoo.Gamma(0.2, 0.05)},
        initial=initial,
        observation_trends={"inflation": zoo.Normal(0, 0.002)},
        changes={"2003Q1": ["pi_star", "psi_1"]},
        volatility=zoo.Outliers("2008Q4"),
        durations=AT_THE_BOUND,
    )


CASES = {
    "dsge": lambda: zoo.dsge(SMALL_NK, us()),
    "gaps": lambda: zoo.dsge(SMALL_NK, with_gaps(), presample=4, fixed={"rho_z": 0.2}),
    "errors": lambda: zoo.dsge(
        SMALL_NK, us(), measurement_error={"inflation": 0.1, "output_growth": zoo.Gamma(1, 0.2)}
    ),
    "wide": lambda: zoo.dsge(SMALL_NK, us(), initial="wide", measurement_error=0.1),
    "wide_scales": lambda: zoo.dsge(SMALL_NK, us(), initial="wide", volatility={"e_z": {"1985Q1": 2}}),
    "diffuse_stationary": lambda: zoo.dsge(SMALL_NK, with_gaps(), initial="diffuse"),
    "diffuse_drift": lambda: on_its_own_data(trend_and_cycle(observe_level=True), initial="diffuse"),
    "diffuse_changes": lambda: on_its_own_data(
        trend_and_cycle(observe_level=True), initial="diffuse", changes={"1995Q1": ["drift", "rho"]}
    ),
    "unseen_unit_root": lambda: on_its_own_data(trend_and_cycle(observe_level=False)),
    "unseen_unit_root_scales": lambda: on_its_own_data(trend_and_cycle(observe_level=False), volatility=OUTLIERS),
    "trends": lambda: zoo.dsge(SMALL_NK, us(), observation_trends={"inflation": -0.01}, trend_origin="1990Q1"),
    "changes": lambda: zoo.dsge(SMALL_NK, us(), changes={"1990Q1": ["psi_1", "pi_star"], "1993Q1": "r_star"}),
    "outliers": lambda: zoo.dsge(SMALL_NK, us(), volatility=zoo.Outliers("1996Q3", scale=3, decay=0.5)),
    "breaks": lambda: zoo.dsge(SMALL_NK, us(), volatility=zoo.Breaks("1990Q1")),
    "fat_tails": lambda: zoo.dsge(SMALL_NK, us(), volatility=zoo.FatTails("e_z")),
    "stochastic_volatility": lambda: zoo.dsge(SMALL_NK, us(), volatility=zoo.StochasticVolatility("e_r")),
    "endogenous_prior": lambda: zoo.dsge(SMALL_NK, us(), endogenous_prior=True),
    "durations": lambda: zoo.dsge(SMALL_NK, us("1998Q1", "2009Q3"), durations=AT_THE_BOUND),
    "bound_on": lambda: zoo.dsge(SMALL_NK.bounded(2.5), us(), durations={}),
    "floor": lambda: on_its_own_data(with_a_floor()),
    "everything": lambda: everything_at_once("stationary"),
    "everything_wide": lambda: everything_at_once("wide"),
    "long": lambda: on_its_own_data(long_leads_and_lags()),
    "long_wide": lambda: on_its_own_data(long_leads_and_lags(), initial="wide"),
    "long_changes": lambda: on_its_own_data(long_leads_and_lags(), changes={"1995Q1": "rho"}),
    "closed_form": lambda: on_its_own_data(growth_model("steady_state")),
    "searched": lambda: on_its_own_data(growth_model("guess"), changes={"1995Q1": "alpha"}),
    "loglinear": lambda: on_its_own_data(growth_model("steady_state", loglinear=True), changes={"1995Q1": "alpha"}),
    "loglinear_bound": lambda: on_its_own_data(
        growth_model("guess", loglinear=True, lower_bound=zoo.LowerBound("r", 1.03)), durations={}
    ),
    "sunspots": lambda: zoo.dsge(SMALL_NK.with_sunspots(), us()),
    "regimes": lambda: zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated().head(40)),
    "smets_wouters": lambda: zoo.dsge(zoo.smets_wouters, zoo.datasets.us_medium("1990Q1", "1999Q4")),
    "dsge_var": lambda: zoo.dsge_var(SMALL_NK, us(), lags=2),
    "dsge_var_infinite": lambda: zoo.dsge_var(SMALL_NK, us(), lags=1, weight=np.inf),
    "dsge_var_outliers": lambda: zoo.dsge_var(SMALL_NK, us(), lags=1, weight=1, volatility=OUTLIERS),
    "dsge_var_levels": lambda: zoo.dsge_var(SMALL_NK, us(), lags=1, weight=1, form="levels", averaged_over="dummies"),
    "vecm": lambda: euro_area(form="vecm", weight=1),
    "vecm_offsets": lambda: euro_area(form="vecm", offsets="estimated"),
    "dsge_favar": lambda: zoo.dsge_var(SMALL_NK, us(), lags=1, factors=zoo.datasets.us_panel()),
    "dsge_favar_joint": lambda: zoo.dsge_var(SMALL_NK, us(), lags=1, factors=zoo.datasets.us_panel(), joint=True),
    "var": lambda: zoo.var(us(), lags=2),
    "var_outliers": lambda: zoo.var(us(), lags=1, volatility=zoo.Outliers("1996Q3", decay=0.5)),
    "bvar": lambda: zoo.bvar(us(), lags=2, tightness=0.2),
    "favar": lambda: zoo.favar(us(), zoo.datasets.us_panel(), lags=1),
    "svarma": lambda: zoo.svarma(SMALL_NK, with_gaps(), types=(1, 2, 3), follow=True),
    "svarma_extra_shocks": lambda: priced_asset(tightness=5),
    "svarma_long": lambda: zoo.svarma(long_leads_and_lags(), simulated(long_leads_and_lags()), tightness=20),
    "irf_matching": lambda: zoo.irf_matching(SMALL_NK, us(), lags=1, horizon=2, shocks="e_r", tries=2000),
    "probabilistic": lambda: zoo.probabilistic_restrictions(SMALL_NK, us(), lags=1),
    "signs": lambda: zoo.sign_restrictions(us(), positive={("up", "inflation"): 0}, lags=1, tries=2000),
    "match_responses": matched_responses,
}
