"""Smets and Wouters (2007), in the shock scaling and with the priors behind their Table 1.

Variables that are not observed are percent deviations from the trend or the steady state, and rates are quarterly. The
suffix _f marks the economy with flexible prices and wages. `news_p` and `news_w` are the current innovations to the
mark-ups, which the moving-average terms need. They are not anticipated.

The variable b is the risk premium with its sign reversed, scaled to its effect on consumption. So a positive `e_b` is a
fall in the premium, which raises consumption and the value of capital. A positive `e_r` is a monetary tightening. The
productivity shock moves spending too, through `rho_ga`.

The data are seven US series from `zoo.datasets.us_medium`, in a later vintage than the paper's. The error-correction
terms are consumption, investment and the real wage, each relative to output.

The equations follow the authors' estimation code, which gave their published results. So the risk premium enters
consumption with a coefficient of one, `rho_ga` has a normal prior, and the interest rate is quarterly. The equations as
reprinted by Bekiros and Paccagnini (undated) are garbled. The authors' code also bounds each parameter, and starts the
filter from a wide covariance. We do neither, so our evidence differs a little from theirs. `initial="wide"` gives their
start.

The default values are near their posterior mode, because at the prior means the autoregressive and moving-average roots
of the mark-ups cancel. The DSGE-VAR of this model mixes more slowly than the model itself, so under `pm.sample` give it
more than 1,000 draws.

`print(zoo.smets_wouters)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.smets_wouters.solve().irf(20)
>>> model = zoo.dsge(zoo.smets_wouters, zoo.datasets.us_medium("1965Q1", "2004Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, shocks, variables

# fmt: off
phi       = Parameter("phi",       Normal(4, 1.5),        5.48, about="investment adjustment cost")
sigma_c   = Parameter("sigma_c",   Normal(1.5, 0.375),    1.39, about="risk aversion")
h         = Parameter("h",         Beta(0.7, 0.1),        0.71, about="habit")
xi_w      = Parameter("xi_w",      Beta(0.5, 0.1),        0.73, about="wage stickiness")
sigma_l   = Parameter("sigma_l",   Normal(2, 0.75),       1.92, about="inverse Frisch elasticity")
xi_p      = Parameter("xi_p",      Beta(0.5, 0.1),        0.65, about="price stickiness")
iota_w    = Parameter("iota_w",    Beta(0.5, 0.15),       0.59, about="wage indexation")
iota_p    = Parameter("iota_p",    Beta(0.5, 0.15),       0.22, about="price indexation")
psi       = Parameter("psi",       Beta(0.5, 0.15),       0.54, about="capital utilisation cost")
phi_p     = Parameter("phi_p",     Normal(1.25, 0.125),   1.61, about="one plus the share of fixed costs")
r_pi      = Parameter("r_pi",      Normal(1.5, 0.25),     2.03, about="policy response to inflation")
rho       = Parameter("rho",       Beta(0.75, 0.1),       0.81, about="interest-rate smoothing")
r_y       = Parameter("r_y",       Normal(0.125, 0.05),   0.08, about="policy response to the output gap")
r_dy      = Parameter("r_dy",      Normal(0.125, 0.05),   0.22, about="policy response to its change")
pi_bar    = Parameter("pi_bar",    Gamma(0.625, 0.1),     0.81, about="steady-state inflation")
beta_bar  = Parameter("beta_bar",  Gamma(0.25, 0.1),      0.16, about="rate of time preference")
l_bar     = Parameter("l_bar",     Normal(0, 2),          -0.1, about="steady-state hours")
gamma_bar = Parameter("gamma_bar", Normal(0.4, 0.1),      0.43, about="trend growth")
alpha     = Parameter("alpha",     Normal(0.3, 0.05),     0.19, about="capital share")
rho_a     = Parameter("rho_a",     Beta(0.5, 0.2),        0.95, about="persistence of productivity")
rho_b     = Parameter("rho_b",     Beta(0.5, 0.2),        0.18, about="persistence of the risk premium")
rho_g     = Parameter("rho_g",     Beta(0.5, 0.2),        0.97, about="persistence of spending")
rho_i     = Parameter("rho_i",     Beta(0.5, 0.2),        0.71, about="persistence of the investment shock")
rho_r     = Parameter("rho_r",     Beta(0.5, 0.2),        0.12, about="persistence of the monetary shock")
rho_p     = Parameter("rho_p",     Beta(0.5, 0.2),        0.90, about="persistence of the price mark-up")
rho_w     = Parameter("rho_w",     Beta(0.5, 0.2),        0.97, about="persistence of the wage mark-up")
mu_p      = Parameter("mu_p",      Beta(0.5, 0.2),        0.74, about="moving average in the price mark-up")
mu_w      = Parameter("mu_w",      Beta(0.5, 0.2),        0.88, about="moving average in the wage mark-up")
rho_ga    = Parameter("rho_ga",    Normal(0.5, 0.25),     0.52, about="response of spending to productivity")
sigma_a   = Parameter("sigma_a",   InverseGamma1(0.1, 2), 0.45, about="sd of the productivity shock")
sigma_b   = Parameter("sigma_b",   InverseGamma1(0.1, 2), 0.24, about="sd of the risk-premium shock")
sigma_g   = Parameter("sigma_g",   InverseGamma1(0.1, 2), 0.52, about="sd of the spending shock")
sigma_i   = Parameter("sigma_i",   InverseGamma1(0.1, 2), 0.45, about="sd of the investment shock")
sigma_r   = Parameter("sigma_r",   InverseGamma1(0.1, 2), 0.24, about="sd of the monetary shock")
sigma_p   = Parameter("sigma_p",   InverseGamma1(0.1, 2), 0.14, about="sd of the price mark-up shock")
sigma_w   = Parameter("sigma_w",   InverseGamma1(0.1, 2), 0.24, about="sd of the wage mark-up shock")

delta     = Parameter("delta",  value=0.025, about="depreciation")
g_y       = Parameter("g_y",    value=0.18,  about="share of exogenous spending")
phi_w     = Parameter("phi_w",  value=1.5,   about="steady-state wage mark-up")
curv_p    = Parameter("curv_p", value=10,    about="curvature of the goods aggregator")
curv_w    = Parameter("curv_w", value=10,    about="curvature of the labour aggregator")

gam     = Derived("gam",     1 + gamma_bar/100)
disc    = Derived("disc",    gam**-sigma_c/(1 + beta_bar/100))
bg      = Derived("bg",      disc*gam)
hg      = Derived("hg",      h/gam)
rk_ss   = Derived("rk_ss",   1/disc - (1 - delta))
w_ss    = Derived("w_ss",    (alpha**alpha*(1 - alpha)**(1 - alpha)/(phi_p*rk_ss**alpha))**(1/(1 - alpha)))
k_y     = Derived("k_y",     phi_p*((1 - alpha)/alpha*rk_ss/w_ss)**(alpha - 1))
i_k     = Derived("i_k",     1 - (1 - delta)/gam)
i_y     = Derived("i_y",     i_k*gam*k_y)
c_y     = Derived("c_y",     1 - g_y - i_y)
wl_c    = Derived("wl_c",    (1 - alpha)/alpha*rk_ss*k_y/(phi_w*c_y))
c_l     = Derived("c_l",     (sigma_c - 1)*wl_c/(sigma_c*(1 + hg)))
c_r     = Derived("c_r",     (1 - hg)/(sigma_c*(1 + hg)))
q_q     = Derived("q_q",     disc*(1 - delta))
slope_p = Derived("slope_p", (1 - xi_p)*(1 - bg*xi_p)/(xi_p*((phi_p - 1)*curv_p + 1)))
slope_w = Derived("slope_w", (1 - xi_w)*(1 - bg*xi_w)/(xi_w*((phi_w - 1)*curv_w + 1)))

y, c, i, q, ks, k, u, rk, mc, infl, w, l, r = variables("y c i q ks k u rk mc infl w l r")
y_f, c_f, i_f, q_f, ks_f, k_f = variables("y_f c_f i_f q_f ks_f k_f")
u_f, rk_f, w_f, l_f, r_f = variables("u_f rk_f w_f l_f r_f")
a, b, g, inv_shock, mon = variables("a b g inv_shock mon")
markup_p, markup_w, news_p, news_w = variables("markup_p markup_w news_p news_w")
observables = variables(
    "output_growth consumption_growth investment_growth wage_growth hours inflation interest_rate"
)
output_growth, consumption_growth, investment_growth, wage_growth, hours, inflation, interest_rate = observables
e_a, e_b, e_g, e_i, e_r, e_p, e_w = shocks("e_a e_b e_g e_i e_r e_p e_w")

equations = [
    # Demand: resources, consumption, investment and the value of capital
    y == c_y*c + i_y*i + rk_ss*k_y*u + g,
    c == (hg*c(-1) + c(+1))/(1 + hg) + c_l*(l - l(+1)) - c_r*(r - infl(+1)) + b,
    i == (i(-1) + bg*i(+1) + q/(gam**2*phi))/(1 + bg) + inv_shock,
    q == q_q*q(+1) + (1 - q_q)*rk(+1) - (r - infl(+1)) + b/c_r,
    # Supply: production, capital services, utilisation, accumulation, the rental rate and marginal cost
    y == phi_p*(alpha*ks + (1 - alpha)*l + a),
    ks == k(-1) + u,
    u == (1 - psi)/psi*rk,
    k == (1 - i_k)*k(-1) + i_k*(i + gam**2*phi*inv_shock),
    rk == w + l - ks,
    mc == alpha*rk + (1 - alpha)*w - a,
    # Prices, wages and the policy rule
    infl == (iota_p*infl(-1) + bg*infl(+1) + slope_p*mc)/(1 + bg*iota_p) + markup_p,
    w == (w(-1) + bg*(w(+1) + infl(+1)) - (1 + bg*iota_w)*infl + iota_w*infl(-1)
          + slope_w*(sigma_l*l + (c - hg*c(-1))/(1 - hg) - w))/(1 + bg) + markup_w,
    r == rho*r(-1) + (1 - rho)*(r_pi*infl + r_y*(y - y_f)) + r_dy*(y - y_f - y(-1) + y_f(-1)) + mon,

    # The same economy with flexible prices and wages, which defines potential output
    y_f == c_y*c_f + i_y*i_f + rk_ss*k_y*u_f + g,
    c_f == (hg*c_f(-1) + c_f(+1))/(1 + hg) + c_l*(l_f - l_f(+1)) - c_r*r_f + b,
    i_f == (i_f(-1) + bg*i_f(+1) + q_f/(gam**2*phi))/(1 + bg) + inv_shock,
    q_f == q_q*q_f(+1) + (1 - q_q)*rk_f(+1) - r_f + b/c_r,
    y_f == phi_p*(alpha*ks_f + (1 - alpha)*l_f + a),
    ks_f == k_f(-1) + u_f,
    u_f == (1 - psi)/psi*rk_f,
    k_f == (1 - i_k)*k_f(-1) + i_k*(i_f + gam**2*phi*inv_shock),
    rk_f == w_f + l_f - ks_f,
    a == alpha*rk_f + (1 - alpha)*w_f,
    w_f == sigma_l*l_f + (c_f - hg*c_f(-1))/(1 - hg),

    # Exogenous processes
    a == rho_a*a(-1) + sigma_a*e_a,
    b == rho_b*b(-1) + sigma_b*e_b,
    g == rho_g*g(-1) + sigma_g*e_g + rho_ga*sigma_a*e_a,
    inv_shock == rho_i*inv_shock(-1) + sigma_i*e_i,
    mon == rho_r*mon(-1) + sigma_r*e_r,
    markup_p == rho_p*markup_p(-1) + news_p - mu_p*news_p(-1),
    markup_w == rho_w*markup_w(-1) + news_w - mu_w*news_w(-1),
    news_p == sigma_p*e_p,
    news_w == sigma_w*e_w,

    # Measurement
    output_growth == gamma_bar + y - y(-1),
    consumption_growth == gamma_bar + c - c(-1),
    investment_growth == gamma_bar + i - i(-1),
    wage_growth == gamma_bar + w - w(-1),
    hours == l_bar + l,
    inflation == pi_bar + infl,
    interest_rate == 100*((1 + pi_bar/100)/disc - 1) + r,
]

long_names = {
    y: "Output", c: "Consumption", i: "Investment", q: "Value of capital", ks: "Capital services", k: "Capital",
    u: "Utilisation", rk: "Rental rate", mc: "Marginal cost", w: "Real wage", l: "Hours, less their mean",
    infl: "Inflation, less its mean", r: "Interest rate, less its mean",
    y_f: "Potential output", c_f: "Potential consumption", i_f: "Potential investment",
    q_f: "Potential value of capital", ks_f: "Potential capital services", k_f: "Potential capital",
    u_f: "Potential utilisation", rk_f: "Potential rental rate", w_f: "Potential real wage", l_f: "Potential hours",
    r_f: "Natural real rate",
    a: "Productivity", b: "Risk premium", g: "Exogenous spending", inv_shock: "Efficiency of investment",
    mon: "Departure from the rule", markup_p: "Price mark-up", markup_w: "Wage mark-up",
    news_p: "Surprise in the price mark-up", news_w: "Surprise in the wage mark-up",
    output_growth: "Output growth", consumption_growth: "Consumption growth", investment_growth: "Investment growth",
    hours: "Hours worked", inflation: "Inflation", interest_rate: "Interest rate", wage_growth: "Real wage growth",
    e_a: "Productivity shock", e_b: "Risk-premium shock", e_g: "Spending shock", e_i: "Investment shock",
    e_r: "Monetary shock", e_p: "Price mark-up shock", e_w: "Wage mark-up shock",
}
# fmt: on

smets_wouters = Economy(
    equations,
    observables,
    name="smets_wouters",
    description="Medium-scale model of the US economy (Smets and Wouters 2007)",
    trends={"output": output_growth, "prices": inflation},
    error_corrections={
        "consumption_to_output": consumption_growth - output_growth,
        "investment_to_output": investment_growth - output_growth,
        "wage_to_output": wage_growth - output_growth,
    },
    units={series.name: "% a quarter" for series in observables} | {"hours": "% from its mean"},
    shock_groups={"kind": {"monetary": [e_r], "demand": [e_b, e_g, e_i], "productivity": [e_a], "mark-up": [e_p, e_w]}},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
smets_wouters.__doc__ = __doc__

specification = Specification(
    economy=smets_wouters,
    about="Medium-scale US model (Smets and Wouters 2007)",
    dataset=datasets.us_medium,
    start="1965Q1",
    end="2004Q4",
)
