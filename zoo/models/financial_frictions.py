"""Smets and Wouters' model with a financial accelerator, after Del Negro, Giannoni and Schorfheide (2015).

Entrepreneurs buy capital with their net worth n and with loans. The more they borrow, the higher the spread that they
pay, so a fall in the value of capital feeds on itself. A risk shock moves the spread directly, and the inflation target
drifts. Variables are percent deviations of levels divided by technology, whose growth is z, and rates are quarterly.
The suffix _f marks the economy with flexible prices and wages and no financial frictions.

The data are the seven US series of `zoo.datasets.us_financial`, up to the last quarter before the funds rate reached
zero. The paper also observes the spread of Baa bonds over Treasury bonds, which we may not ship. Without it the data
say little about the risk shock, `spread_bar` and `zeta_sp`. To use it, download the series BAA from FRED, pass it to
the loader, and have the model observe every column, as in the last example. The command `zoo estimate` observes the
spread if the file given as `--data` has a column `spread`.

All but three priors are those of the New York Fed's version of the model, m904 in DSGE.jl. We could not confirm them
against the paper's table. We centre that of `l_bar` on zero, to suit our series of hours. Those of `rho_risk` and
`sigma_risk` are ours, and tighter than its Beta(0.75, 0.15) and InverseGamma1(s=0.05, nu=4). Under those, and without
the spread, the posterior has a second mode in which a large or lasting risk shock takes the investment shock's place.
Our priors all but rule that out. If you have the spread, restore the wider ones with `priors=`.

The default values are near our posterior mode. We depart from the New York Fed's version in three more ways:

- We do not observe long-run inflation expectations, so the target is inferred from inflation and the interest rate.
- It derives the elasticities of net worth from the loan contract at every draw, by solving an equation numerically. We
  hold them, from `n_k` to `n_z`, at their values in US_DNGS15, in the replication archive of the Macroeconomic Model
  Data Base. So they do not move with `zeta_sp` or `spread_bar`.
- No policy shocks are announced in advance.

US_DNGS15 rounds its steady state to four decimals. Given the unrounded values, its responses match ours.

`print(zoo.financial_frictions)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.financial_frictions.solve().irf(20)
>>> model = zoo.dsge(zoo.financial_frictions, zoo.datasets.us_financial("1964Q1", "2008Q3"), presample=4)
>>> data = zoo.datasets.us_financial("1964Q1", "2008Q3", baa="BAA.csv")  # doctest: +SKIP
>>> model = zoo.dsge(zoo.financial_frictions.observing(*data), data, presample=4)  # doctest: +SKIP
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, log, shocks, variables

# fmt: off
alpha      = Parameter("alpha",      Normal(0.3, 0.05),           0.22, about="capital share")
xi_p       = Parameter("xi_p",       Beta(0.5, 0.1),              0.68, about="price stickiness")
iota_p     = Parameter("iota_p",     Beta(0.5, 0.15),             0.37, about="price indexation")
phi_p      = Parameter("phi_p",      Normal(1.25, 0.12),          1.70, about="one plus the share of fixed costs")
phi        = Parameter("phi",        Normal(4, 1.5),              6.42, about="investment adjustment cost")
h          = Parameter("h",          Beta(0.7, 0.1),              0.67, about="habit")
psi        = Parameter("psi",        Beta(0.5, 0.15),             0.63, about="capital utilisation cost")
sigma_l    = Parameter("sigma_l",    Normal(2, 0.75),             2.61, about="inverse Frisch elasticity")
xi_w       = Parameter("xi_w",       Beta(0.5, 0.1),              0.90, about="wage stickiness")
iota_w     = Parameter("iota_w",     Beta(0.5, 0.15),             0.68, about="wage indexation")
beta_bar   = Parameter("beta_bar",   Gamma(0.25, 0.1),            0.14, about="rate of time preference")
r_pi       = Parameter("r_pi",       Normal(1.5, 0.25),           2.00, about="policy response to inflation")
r_y        = Parameter("r_y",        Normal(0.12, 0.05),          0.09, about="policy response to the output gap")
r_dy       = Parameter("r_dy",       Normal(0.12, 0.05),          0.23, about="policy response to its change")
pi_bar     = Parameter("pi_bar",     Gamma(0.75, 0.4),            0.89, about="steady-state inflation")
sigma_c    = Parameter("sigma_c",    Normal(1.5, 0.37),           1.59, about="risk aversion")
rho        = Parameter("rho",        Beta(0.75, 0.1),             0.84, about="interest-rate smoothing")
spread_bar = Parameter("spread_bar", Gamma(2, 0.1),               2.00, about="steady-state spread, a year")
zeta_sp    = Parameter("zeta_sp",    Beta(0.05, 0.005),           0.05, about="response of the spread to leverage")
gamma_bar  = Parameter("gamma_bar",  Normal(0.4, 0.1),            0.32, about="trend growth")
l_bar      = Parameter("l_bar",      Normal(0, 5),                -1.1, about="mean of observed hours")
rho_g      = Parameter("rho_g",      Beta(0.5, 0.2),              0.93, about="persistence of spending")
rho_b      = Parameter("rho_b",      Beta(0.5, 0.2),              0.12, about="persistence of the risk premium")
rho_mu     = Parameter("rho_mu",     Beta(0.5, 0.2),              0.91, about="persistence of the investment shock")
rho_a      = Parameter("rho_a",      Beta(0.5, 0.2),              0.97, about="persistence of productivity")
rho_p      = Parameter("rho_p",      Beta(0.5, 0.2),              0.92, about="persistence of the price mark-up")
rho_w      = Parameter("rho_w",      Beta(0.5, 0.2),              0.71, about="persistence of the wage mark-up")
rho_r      = Parameter("rho_r",      Beta(0.5, 0.2),              0.11, about="persistence of the monetary shock")
rho_risk   = Parameter("rho_risk",   Beta(0.75, 0.1),             0.78, about="persistence of the risk shock")
rho_ga     = Parameter("rho_ga",     Beta(0.5, 0.2),              0.84, about="response of spending to productivity")
theta_p    = Parameter("theta_p",    Beta(0.5, 0.2),              0.80, about="moving average in the price mark-up")
theta_w    = Parameter("theta_w",    Beta(0.5, 0.2),              0.65, about="moving average in the wage mark-up")
sigma_g    = Parameter("sigma_g",    InverseGamma1(s=0.1, nu=2),  2.85, about="sd of the spending shock")
sigma_b    = Parameter("sigma_b",    InverseGamma1(s=0.1, nu=2),  0.24, about="sd of the risk-premium shock")
sigma_mu   = Parameter("sigma_mu",   InverseGamma1(s=0.1, nu=2),  0.52, about="sd of the investment shock")
sigma_a    = Parameter("sigma_a",    InverseGamma1(s=0.1, nu=2),  0.43, about="sd of the productivity shock")
sigma_p    = Parameter("sigma_p",    InverseGamma1(s=0.1, nu=2),  0.12, about="sd of the price mark-up shock")
sigma_w    = Parameter("sigma_w",    InverseGamma1(s=0.1, nu=2),  0.27, about="sd of the wage mark-up shock")
sigma_r    = Parameter("sigma_r",    InverseGamma1(s=0.1, nu=2),  0.23, about="sd of the monetary shock")
sigma_risk = Parameter("sigma_risk", Gamma(0.05, 0.01),           0.05, about="sd of the risk shock")
sigma_pi   = Parameter("sigma_pi",   InverseGamma1(s=0.03, nu=6), 0.02, about="sd of the target shock")

delta  = Parameter("delta",  value=0.025,  about="depreciation")
g_y    = Parameter("g_y",    value=0.18,   about="share of exogenous spending")
phi_w  = Parameter("phi_w",  value=1.5,    about="steady-state wage mark-up")
curv_p = Parameter("curv_p", value=10,     about="curvature of the goods aggregator")
curv_w = Parameter("curv_w", value=10,     about="curvature of the labour aggregator")
rho_pi = Parameter("rho_pi", value=0.99,   about="persistence of the inflation target")
n_k    = Parameter("n_k",    value=1.6938, about="response of net worth to the return on capital")
n_r    = Parameter("n_r",    value=0.693,  about="fall in net worth with the real rate")
n_q    = Parameter("n_q",    value=0.0021, about="response of net worth to last quarter's assets")
n_n    = Parameter("n_n",    value=0.9987, about="persistence of net worth")
n_risk = Parameter("n_risk", value=0.1558, about="fall in net worth with last quarter's risk")
n_z    = Parameter("n_z",    value=0.9987, about="fall in detrended net worth with technology growth")

gam     = Derived("gam",     1 + gamma_bar/100)
disc    = Derived("disc",    gam**-sigma_c/(1 + beta_bar/100))
bg      = Derived("bg",      disc*gam)
hg      = Derived("hg",      h/gam)
premium = Derived("premium", (1 + spread_bar/100)**0.25)
rk_ss   = Derived("rk_ss",   premium/disc - (1 - delta))
k_y     = Derived("k_y",     alpha/rk_ss)  # fixed costs absorb profits, so capital earns the share alpha
i_k     = Derived("i_k",     1 - (1 - delta)/gam)
i_y     = Derived("i_y",     i_k*gam*k_y)
c_y     = Derived("c_y",     1 - g_y - i_y)
wl_c    = Derived("wl_c",    (1 - alpha)/(phi_w*c_y))
c_l     = Derived("c_l",     (sigma_c - 1)*wl_c/(sigma_c*(1 + hg)))
c_r     = Derived("c_r",     (1 - hg)/(sigma_c*(1 + hg)))
q_q     = Derived("q_q",     (1 - delta)/(rk_ss + 1 - delta))
slope_p = Derived("slope_p", (1 - xi_p)*(1 - bg*xi_p)/(xi_p*((phi_p - 1)*curv_p + 1)))
slope_w = Derived("slope_w", (1 - xi_w)*(1 - bg*xi_w)/(xi_w*((phi_w - 1)*curv_w + 1)))

y, c, i, q, ks, k, u, rk, mc, infl, w, l, r, ret, n = variables("y c i q ks k u rk mc infl w l r ret n")
y_f, c_f, i_f, q_f, ks_f, k_f = variables("y_f c_f i_f q_f ks_f k_f")
u_f, rk_f, w_f, l_f, r_f = variables("u_f rk_f w_f l_f r_f")
a, z, b, g, mu, mon, risk, target = variables("a z b g mu mon risk target")
markup_p, markup_w, news_p, news_w, spread = variables("markup_p markup_w news_p news_w spread")
observables = variables(
    "output_growth consumption_growth investment_growth wage_growth hours inflation interest_rate"
)
output_growth, consumption_growth, investment_growth, wage_growth, hours, inflation, interest_rate = observables
e_a, e_b, e_g, e_mu, e_r, e_p, e_w, e_risk, e_pi = shocks("e_a e_b e_g e_mu e_r e_p e_w e_risk e_pi")

equations = [
    # Demand: resources, consumption and investment
    y == c_y*c + i_y*i + alpha*u + g_y*(g - a/(1 - alpha)),
    c == (hg*(c(-1) - z) + c(+1) + z(+1))/(1 + hg) + c_l*(l - l(+1)) - c_r*(r - infl(+1)) + b,
    i == (i(-1) - z + bg*(i(+1) + z(+1)) + q/(gam**2*phi))/(1 + bg) + mu,
    # Entrepreneurs: the nominal return on capital, its expected excess over the interest rate, and net worth
    ret == infl + (1 - q_q)*rk + q_q*q - q(-1),
    ret(+1) - r == zeta_sp*(q + k - n) + risk - b/c_r,
    n == n_k*(ret - infl) - n_r*(r(-1) - infl) + n_q*(q(-1) + k(-1)) + n_n*n(-1) - n_risk*risk(-1) - n_z*z,
    # Supply: production, capital services, utilisation, accumulation, the rental rate and marginal cost
    y == phi_p*(alpha*ks + (1 - alpha)*l) + (phi_p - 1)*a/(1 - alpha),
    ks == k(-1) + u - z,
    u == (1 - psi)/psi*rk,
    k == (1 - i_k)*(k(-1) - z) + i_k*(i + gam**2*phi*(1 + bg)*mu),
    rk == w + l - ks,
    mc == alpha*rk + (1 - alpha)*w,
    # Prices, wages and the policy rule
    infl == (iota_p*infl(-1) + bg*infl(+1) + slope_p*mc)/(1 + bg*iota_p) + markup_p,
    w == (w(-1) - z + bg*(w(+1) + z(+1) + infl(+1)) - (1 + bg*iota_w)*infl + iota_w*infl(-1)
          + slope_w*(sigma_l*l + (c - hg*(c(-1) - z))/(1 - hg) - w))/(1 + bg) + markup_w,
    r == rho*r(-1) + (1 - rho)*(r_pi*(infl - target) + r_y*(y - y_f)) + r_dy*(y - y_f - y(-1) + y_f(-1)) + mon,

    # The same economy with flexible prices and wages and no entrepreneurs, which defines potential output
    y_f == c_y*c_f + i_y*i_f + alpha*u_f + g_y*(g - a/(1 - alpha)),
    c_f == (hg*(c_f(-1) - z) + c_f(+1) + z(+1))/(1 + hg) + c_l*(l_f - l_f(+1)) - c_r*r_f + b,
    i_f == (i_f(-1) - z + bg*(i_f(+1) + z(+1)) + q_f/(gam**2*phi))/(1 + bg) + mu,
    q_f == q_q*q_f(+1) + (1 - q_q)*rk_f(+1) - r_f + b/c_r,
    y_f == phi_p*(alpha*ks_f + (1 - alpha)*l_f) + (phi_p - 1)*a/(1 - alpha),
    ks_f == k_f(-1) + u_f - z,
    u_f == (1 - psi)/psi*rk_f,
    k_f == (1 - i_k)*(k_f(-1) - z) + i_k*(i_f + gam**2*phi*(1 + bg)*mu),
    rk_f == w_f + l_f - ks_f,
    w_f == -alpha/(1 - alpha)*rk_f,
    w_f == sigma_l*l_f + (c_f - hg*(c_f(-1) - z))/(1 - hg),

    # Exogenous processes
    a == rho_a*a(-1) + sigma_a*e_a,
    z == (a - a(-1))/(1 - alpha),
    b == rho_b*b(-1) + sigma_b*e_b,
    g == rho_g*g(-1) + sigma_g*e_g + rho_ga*sigma_a*e_a,
    mu == rho_mu*mu(-1) + sigma_mu*e_mu,
    mon == rho_r*mon(-1) + sigma_r*e_r,
    risk == rho_risk*risk(-1) + sigma_risk*e_risk,
    target == rho_pi*target(-1) + sigma_pi*e_pi,
    markup_p == rho_p*markup_p(-1) + news_p - theta_p*news_p(-1),
    markup_w == rho_w*markup_w(-1) + news_w - theta_w*news_w(-1),
    news_p == sigma_p*e_p,
    news_w == sigma_w*e_w,

    # Measurement. The spread is observed only if you ask for it
    output_growth == gamma_bar + y - y(-1) + z,
    consumption_growth == gamma_bar + c - c(-1) + z,
    investment_growth == gamma_bar + i - i(-1) + z,
    wage_growth == gamma_bar + w - w(-1) + z,
    hours == l_bar + l,
    inflation == pi_bar + infl,
    interest_rate == 100*((1 + pi_bar/100)/disc - 1) + r,
    spread == 100*log(premium) + ret(+1) - r,
]

long_names = {
    y: "Output", c: "Consumption", i: "Investment", q: "Value of capital", ks: "Capital services", k: "Capital",
    u: "Utilisation", rk: "Rental rate", mc: "Marginal cost", w: "Real wage", l: "Hours, less their mean",
    infl: "Inflation, less its mean", r: "Interest rate, less its mean", ret: "Return on capital", n: "Net worth",
    y_f: "Potential output", c_f: "Potential consumption", i_f: "Potential investment",
    q_f: "Potential value of capital", ks_f: "Potential capital services", k_f: "Potential capital",
    u_f: "Potential utilisation", rk_f: "Potential rental rate", w_f: "Potential real wage", l_f: "Potential hours",
    r_f: "Natural real rate",
    a: "Productivity", z: "Technology growth", b: "Risk premium", g: "Exogenous spending",
    mu: "Efficiency of investment", mon: "Departure from the rule", risk: "Entrepreneurs' risk",
    target: "Inflation target", markup_p: "Price mark-up", markup_w: "Wage mark-up",
    news_p: "Surprise in the price mark-up", news_w: "Surprise in the wage mark-up",
    output_growth: "Output growth", consumption_growth: "Consumption growth", investment_growth: "Investment growth",
    hours: "Hours worked", inflation: "Inflation", interest_rate: "Interest rate", wage_growth: "Real wage growth",
    spread: "Credit spread",
    e_a: "Productivity shock", e_b: "Risk-premium shock", e_g: "Spending shock", e_mu: "Investment shock",
    e_r: "Monetary shock", e_p: "Price mark-up shock", e_w: "Wage mark-up shock", e_risk: "Risk shock",
    e_pi: "Target shock",
}

shock_groups = {
    "monetary": [e_r, e_pi], "financial": [e_b, e_risk], "demand": [e_g, e_mu], "productivity": [e_a],
    "mark-up": [e_p, e_w],
}
# fmt: on

financial_frictions = Economy(
    equations,
    observables,
    name="financial_frictions",
    description="Smets and Wouters with a financial accelerator (Del Negro, Giannoni and Schorfheide 2015)",
    trends={"output": output_growth, "prices": inflation},
    error_corrections={
        "consumption_to_output": consumption_growth - output_growth,
        "investment_to_output": investment_growth - output_growth,
        "wage_to_output": wage_growth - output_growth,
    },
    units={series.name: "% a quarter" for series in (*observables, spread)} | {"hours": "% from its mean"},
    shock_groups={"kind": shock_groups},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
financial_frictions.__doc__ = __doc__

specification = Specification(
    economy=financial_frictions,
    about="Financial accelerator (Del Negro et al. 2015)",
    dataset=datasets.us_financial,
    start="1964Q1",
    end="2008Q3",
    optional_observables=("spread",),
)
