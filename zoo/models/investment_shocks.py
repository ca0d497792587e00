"""Justiniano, Primiceri and Tambalotti (2010), in which shocks to the efficiency of investment drive the cycle.

It is a medium-scale model with habits, sticky prices and wages, and a random walk in technology. The shock mu
changes how much capital a unit of investment makes. Variables are percent deviations of detrended levels, and rates are
quarterly. xi is the marginal utility of income. The suffix _f marks the economy with flexible prices and wages and
constant mark-ups. As in the authors' code, the preference and mark-up shocks are scaled to move consumption, inflation
and wages one for one.

The data are seven US series from `zoo.datasets.us_investment`, where durable goods and inventories count as investment.
They are a later vintage than the paper's.

Every prior is that of the authors' replication code (`logpriorJPT_MCMC`, in a public copy), which also keeps the
persistences and moving averages below 0.99. We could not confirm them against the paper's table. The lower bounds on
the mark-ups are ours. The default values are near our posterior mode.

The check is US_JPT11, in the replication archive of the Macroeconomic Model Data Base, from which we take `delta` and
`g_y`. It is the model of the authors' 2011 paper, which adds a trend in the price of investment. Without that trend,
its responses match ours for every shock but technology. There its flexible economy subtracts expected growth from the
required return on capital, while its sticky economy and the authors' code add it. With that sign turned, all match.

`print(zoo.investment_shocks)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.investment_shocks.solve().irf(20)
>>> model = zoo.dsge(zoo.investment_shocks, zoo.datasets.us_investment("1954Q4", "2004Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, exp, shocks, variables

# fmt: off
alpha     = Parameter("alpha",     Normal(0.3, 0.05),     0.18, about="capital share")
iota_p    = Parameter("iota_p",    Beta(0.5, 0.15),       0.20, about="price indexation")
iota_w    = Parameter("iota_w",    Beta(0.5, 0.15),       0.12, about="wage indexation")
gamma_bar = Parameter("gamma_bar", Normal(0.5, 0.025),    0.49, about="trend growth")
h         = Parameter("h",         Beta(0.5, 0.1),        0.78, about="habit")
lambda_p  = Parameter("lambda_p",  Normal(0.15, 0.05),    0.23, about="steady-state price mark-up")
lambda_w  = Parameter("lambda_w",  Normal(0.15, 0.05),    0.15, about="steady-state wage mark-up")
l_bar     = Parameter("l_bar",     Normal(0, 0.5),        0.34, about="mean of observed hours")
pi_bar    = Parameter("pi_bar",    Normal(0.5, 0.1),      0.69, about="steady-state inflation")
beta_bar  = Parameter("beta_bar",  Gamma(0.25, 0.1),      0.12, about="rate of time preference")
nu        = Parameter("nu",        Gamma(2, 0.75),        3.44, about="inverse Frisch elasticity")
xi_p      = Parameter("xi_p",      Beta(0.66, 0.1),       0.84, about="price stickiness")
xi_w      = Parameter("xi_w",      Beta(0.66, 0.1),       0.70, about="wage stickiness")
chi       = Parameter("chi",       Gamma(5, 1),           5.03, about="capital utilisation cost")
phi       = Parameter("phi",       Gamma(4, 1),           2.63, about="investment adjustment cost")
r_pi      = Parameter("r_pi",      Normal(1.7, 0.3),      2.01, about="policy response to inflation")
r_y       = Parameter("r_y",       Normal(0.125, 0.05),   0.06, about="policy response to the output gap")
r_dy      = Parameter("r_dy",      Normal(0.125, 0.05),   0.24, about="policy response to its change")
rho       = Parameter("rho",       Beta(0.6, 0.2),        0.82, about="interest-rate smoothing")
rho_z     = Parameter("rho_z",     Beta(0.6, 0.2),        0.21, about="persistence of technology growth")
rho_g     = Parameter("rho_g",     Beta(0.6, 0.2),        0.98, about="persistence of spending")
rho_mu    = Parameter("rho_mu",    Beta(0.6, 0.2),        0.76, about="persistence of the investment shock")
rho_p     = Parameter("rho_p",     Beta(0.6, 0.2),        0.95, about="persistence of the price mark-up")
rho_w     = Parameter("rho_w",     Beta(0.6, 0.2),        0.98, about="persistence of the wage mark-up")
rho_b     = Parameter("rho_b",     Beta(0.6, 0.2),        0.65, about="persistence of the preference shock")
rho_r     = Parameter("rho_r",     Beta(0.4, 0.2),        0.12, about="persistence of the monetary shock")
theta_p   = Parameter("theta_p",   Beta(0.5, 0.2),        0.79, about="moving average in the price mark-up")
theta_w   = Parameter("theta_w",   Beta(0.5, 0.2),        0.94, about="moving average in the wage mark-up")
sigma_r   = Parameter("sigma_r",   InverseGamma1(0.1, 1), 0.22, about="sd of the monetary shock")
sigma_z   = Parameter("sigma_z",   InverseGamma1(0.5, 1), 0.90, about="sd of the technology shock")
sigma_g   = Parameter("sigma_g",   InverseGamma1(0.5, 1), 0.36, about="sd of the spending shock")
sigma_mu  = Parameter("sigma_mu",  InverseGamma1(0.5, 1), 5.11, about="sd of the investment shock")
sigma_p   = Parameter("sigma_p",   InverseGamma1(0.1, 1), 0.16, about="sd of the price mark-up shock")
sigma_w   = Parameter("sigma_w",   InverseGamma1(0.1, 1), 0.25, about="sd of the wage mark-up shock")
sigma_b   = Parameter("sigma_b",   InverseGamma1(0.1, 1), 0.04, about="sd of the preference shock")

delta     = Parameter("delta", value=0.025, about="depreciation")
g_y       = Parameter("g_y",   value=0.22,  about="share of exogenous spending")

gam     = Derived("gam",     exp(gamma_bar/100))
disc    = Derived("disc",    1/(1 + beta_bar/100), tex=r"\beta")
rk_ss   = Derived("rk_ss",   gam/disc - (1 - delta))
i_k     = Derived("i_k",     1 - (1 - delta)/gam)
i_y     = Derived("i_y",     i_k*gam*alpha/rk_ss)  # fixed costs absorb profits, so capital earns the share alpha
c_y     = Derived("c_y",     1 - g_y - i_y)
q_q     = Derived("q_q",     disc*(1 - delta)/gam)
c_xi    = Derived("c_xi",    (gam - disc*h)*(gam - h))
b_scale = Derived("b_scale", (gam**2 + gam*h + disc*h**2)/((1 - rho_b)*(gam - disc*h*rho_b)*(gam - h)))
c_b     = Derived("c_b",     (gam - disc*h*rho_b)*(gam - h)*b_scale)
slope_p = Derived("slope_p", (1 - xi_p)*(1 - disc*xi_p)/xi_p)
slope_w = Derived("slope_w", (1 - xi_w)*(1 - disc*xi_w)/(xi_w*(1 + nu*(1 + 1/lambda_w))))

y, c, i, xi, q, ks, k, u, rk, mc, infl, w, l, r = variables("y c i xi q ks k u rk mc infl w l r")
y_f, c_f, i_f, xi_f, q_f, ks_f, k_f = variables("y_f c_f i_f xi_f q_f ks_f k_f")
u_f, rk_f, w_f, l_f, r_f = variables("u_f rk_f w_f l_f r_f")
z, b, g, mu, mon = variables("z b g mu mon")
markup_p, markup_w, news_p, news_w = variables("markup_p markup_w news_p news_w")
observables = variables(
    "output_growth consumption_growth investment_growth wage_growth hours inflation interest_rate"
)
output_growth, consumption_growth, investment_growth, wage_growth, hours, inflation, interest_rate = observables
e_z, e_b, e_g, e_mu, e_r, e_p, e_w = shocks("e_z e_b e_g e_mu e_r e_p e_w")

equations = [
    # Demand: resources, marginal utility, bonds, investment and the value of capital. GDP y is net of utilisation costs
    (1 - g_y)*(y - g) == c_y*c + i_y*i + g_y*alpha*u,
    c_xi*xi == gam*h*(c(-1) - z + disc*(c(+1) + z(+1))) - (gam**2 + disc*h**2)*c + c_b*b,
    xi == xi(+1) + r - infl(+1) - z(+1),
    q + mu == gam**2*phi*(i - i(-1) + z - disc*(i(+1) - i + z(+1))),
    q == q_q*q(+1) + (1 - q_q)*rk(+1) - (r - infl(+1)),
    # Supply: production, capital services, utilisation, accumulation, the rental rate and marginal cost
    y == (1 + lambda_p)*(alpha*ks + (1 - alpha)*l) - alpha*u,
    ks == k(-1) + u - z,
    u == rk/chi,
    k == (1 - i_k)*(k(-1) - z) + i_k*(i + mu),
    rk == w + l - ks,
    mc == alpha*rk + (1 - alpha)*w,
    # Prices, wages and the policy rule
    infl == (iota_p*infl(-1) + disc*infl(+1) + slope_p*mc)/(1 + disc*iota_p) + markup_p,
    w == (w(-1) + disc*(w(+1) + infl(+1) + z(+1)) - (1 + disc*iota_w)*(infl + z) + iota_w*(infl(-1) + z(-1))
          + slope_w*(nu*l + b_scale*b - xi - w))/(1 + disc) + markup_w,
    r == rho*r(-1) + (1 - rho)*(r_pi*infl + r_y*(y - y_f)) + r_dy*(y - y_f - y(-1) + y_f(-1)) + mon,

    # The same economy with flexible prices and wages, which defines potential output
    (1 - g_y)*(y_f - g) == c_y*c_f + i_y*i_f + g_y*alpha*u_f,
    c_xi*xi_f == gam*h*(c_f(-1) - z + disc*(c_f(+1) + z(+1))) - (gam**2 + disc*h**2)*c_f + c_b*b,
    xi_f == xi_f(+1) + r_f - z(+1),
    q_f + mu == gam**2*phi*(i_f - i_f(-1) + z - disc*(i_f(+1) - i_f + z(+1))),
    q_f == q_q*q_f(+1) + (1 - q_q)*rk_f(+1) - r_f,
    y_f == (1 + lambda_p)*(alpha*ks_f + (1 - alpha)*l_f) - alpha*u_f,
    ks_f == k_f(-1) + u_f - z,
    u_f == rk_f/chi,
    k_f == (1 - i_k)*(k_f(-1) - z) + i_k*(i_f + mu),
    rk_f == w_f + l_f - ks_f,
    w_f == -alpha/(1 - alpha)*rk_f,
    w_f == nu*l_f + b_scale*b - xi_f,

    # Exogenous processes
    z == rho_z*z(-1) + sigma_z*e_z,
    b == rho_b*b(-1) + sigma_b*e_b,
    g == rho_g*g(-1) + sigma_g*e_g,
    mu == rho_mu*mu(-1) + sigma_mu*e_mu,
    mon == rho_r*mon(-1) + sigma_r*e_r,
    markup_p == rho_p*markup_p(-1) + news_p - theta_p*news_p(-1),
    markup_w == rho_w*markup_w(-1) + news_w - theta_w*news_w(-1),
    news_p == sigma_p*e_p,
    news_w == sigma_w*e_w,

    # Measurement
    output_growth == gamma_bar + y - y(-1) + z,
    consumption_growth == gamma_bar + c - c(-1) + z,
    investment_growth == gamma_bar + i - i(-1) + z,
    wage_growth == gamma_bar + w - w(-1) + z,
    hours == l_bar + l,
    inflation == pi_bar + infl,
    interest_rate == pi_bar + 100*(gam/disc - 1) + r,
]

long_names = {
    y: "Output", c: "Consumption", i: "Investment", xi: "Marginal utility", q: "Value of capital",
    ks: "Capital services", k: "Capital", u: "Utilisation", rk: "Rental rate", mc: "Marginal cost", w: "Real wage",
    l: "Hours, less their mean", infl: "Inflation, less its mean", r: "Interest rate, less its mean",
    y_f: "Potential output", c_f: "Potential consumption", i_f: "Potential investment",
    xi_f: "Potential marginal utility", q_f: "Potential value of capital", ks_f: "Potential capital services",
    k_f: "Potential capital", u_f: "Potential utilisation", rk_f: "Potential rental rate", w_f: "Potential real wage",
    l_f: "Potential hours", r_f: "Natural real rate",
    z: "Technology growth", b: "Impatience", g: "Exogenous spending", mu: "Efficiency of investment",
    mon: "Departure from the rule", markup_p: "Price mark-up", markup_w: "Wage mark-up",
    news_p: "Surprise in the price mark-up", news_w: "Surprise in the wage mark-up",
    output_growth: "Output growth", consumption_growth: "Consumption growth", investment_growth: "Investment growth",
    hours: "Hours worked", inflation: "Inflation", interest_rate: "Interest rate", wage_growth: "Real wage growth",
    e_z: "Technology shock", e_b: "Preference shock", e_g: "Spending shock", e_mu: "Investment shock",
    e_r: "Monetary shock", e_p: "Price mark-up shock", e_w: "Wage mark-up shock",
}
# fmt: on

investment_shocks = Economy(
    equations,
    observables,
    name="investment_shocks",
    description="Investment shocks and business cycles (Justiniano, Primiceri and Tambalotti 2010)",
    bounds=[
        lambda_p > 0,
        lambda_w > 0,
        *(root < 0.99 for root in (rho, rho_z, rho_g, rho_mu, rho_p, rho_w, rho_b, rho_r, theta_p, theta_w)),
    ],
    trends={"output": output_growth, "prices": inflation},
    error_corrections={
        "consumption_to_output": consumption_growth - output_growth,
        "investment_to_output": investment_growth - output_growth,
        "wage_to_output": wage_growth - output_growth,
    },
    units={series.name: "% a quarter" for series in observables} | {"hours": "% from its mean"},
    shock_groups={
        "kind": {
            "monetary": [e_r],
            "demand": [e_b, e_g],
            "investment": [e_mu],
            "technology": [e_z],
            "mark-up": [e_p, e_w],
        }
    },
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
investment_shocks.__doc__ = __doc__

specification = Specification(
    economy=investment_shocks,
    about="Investment shocks (Justiniano et al. 2010)",
    dataset=datasets.us_investment,
    start="1954Q4",
    end="2004Q4",
)
