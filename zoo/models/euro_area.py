"""A euro-area variant of Smets and Wouters' model, with a stochastic trend and a demand for money.

It is the model of the euro-area draft, an unfinished paper of which our copy has no title, author or date. Variables
that are not observed are percent deviations of detrended levels, and rates are quarterly. Hours are one in the steady
state. xi is the marginal utility of consumption, kbar the stock of installed capital, and xi_k its value in utility.

A positive `e_z` raises the level of technology for good. A positive `e_phi` is a fall in the supply of labour, `e_b`
raises consumption, and `e_r` is a monetary tightening.

The data are eight series from `zoo.datasets.euro_area`, in which the growth of wages and of money is nominal. They are
not the draft's own: we have M3 for its M2, and other series for hours and population.

The draft gives no log-linear equations. Ours agree with the first-order solution of its nonlinear conditions, which are
in `tests/fixtures/models/euro_area_nonlinear.mod`. Where it is silent or rounds, we chose as follows:

- The resource constraint includes the cost of capital utilisation, as the household's budget requires.
- `r_star` is the steady-state real rate, so the discount factor is exp((trend growth − `r_star`)/100).
- `delta` is 0.025, the prior mean of `psi_2` is 0.125, and the prior standard deviation of `a2` is 0.075.
- The families of the priors are ours. We read the draft's two numbers for each sigma as s and nu, and centre `l_adj` on
  zero, like our series of hours.
- Consumption must be positive in the steady state, which bounds `fixed_cost` above at about 1.4.

The posterior has false modes far from the true one, and a search from the prior means finds them. The default values
avoid them: they lie between the modes of the DSGE model and of its DSGE-VAR. The DSGE-VAR's posterior has two real
modes in `rho_mu`. NUTS moves between them, but under `pm.sample` it needs 2,000 draws.

`print(zoo.euro_area)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.euro_area.solve().irf(20)
>>> model = zoo.dsge(zoo.euro_area, zoo.datasets.euro_area("1985Q1", "2002Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, exp, shocks, variables

# fmt: off
zeta_p       = Parameter("zeta_p",       Beta(0.75, 0.1),    0.88, about="price stickiness")
upsilon      = Parameter("upsilon",      Gamma(0.1, 0.05),   0.08, about="investment-specific growth")
fixed_cost   = Parameter("fixed_cost",   Gamma(0.5, 0.25),   0.75, about="fixed cost of production")
s2           = Parameter("s2",           Gamma(4, 1.5),      2.70, about="investment adjustment cost")
h            = Parameter("h",            Beta(0.8, 0.1),     0.75, about="habit")
a2           = Parameter("a2",           Gamma(0.2, 0.075),  0.28, about="capital utilisation cost")
nu           = Parameter("nu",           Gamma(2, 0.75),     1.20, about="inverse Frisch elasticity")
zeta_w       = Parameter("zeta_w",       Beta(0.75, 0.1),    0.68, about="wage stickiness")
r_star       = Parameter("r_star",       Gamma(0.9, 0.1),    1.05, about="steady-state real rate")
psi_1        = Parameter("psi_1",        Gamma(1.7, 0.1),    1.65, about="policy response to inflation")
psi_2        = Parameter("psi_2",        Gamma(0.125, 0.1),  0.05, about="policy response to output")
rho_r        = Parameter("rho_r",        Beta(0.8, 0.1),     0.86, about="interest-rate smoothing")
pi_star      = Parameter("pi_star",      Normal(0.65, 0.05), 0.72, about="steady-state inflation")
gamma_star   = Parameter("gamma_star",   Gamma(0.5, 0.25),   0.40, about="neutral technology growth")
l_adj        = Parameter("l_adj",        Normal(0, 1),       -0.5, about="mean of observed hours")
rho_phi      = Parameter("rho_phi",      Beta(0.85, 0.1),    0.82, about="persistence of labour supply")
rho_chi      = Parameter("rho_chi",      Beta(0.85, 0.1),    0.96, about="persistence of money demand")
rho_mu       = Parameter("rho_mu",       Beta(0.85, 0.1),    0.88, about="persistence of the investment shock")
sigma_z      = Parameter("sigma_z",      InverseGamma1(s=0.4, nu=2), 0.60, about="sd of technology growth")
sigma_phi    = Parameter("sigma_phi",    InverseGamma1(s=1.0, nu=2), 4.00, about="sd of labour supply")
sigma_chi    = Parameter("sigma_chi",    InverseGamma1(s=1.0, nu=2), 4.00, about="sd of money demand")
sigma_lambda = Parameter("sigma_lambda", InverseGamma1(s=1.0, nu=2), 45.0, about="sd of the mark-up shock")
sigma_mu     = Parameter("sigma_mu",     InverseGamma1(s=1.0, nu=2), 1.20, about="sd of the investment shock")
sigma_b      = Parameter("sigma_b",      InverseGamma1(s=0.2, nu=2), 1.60, about="sd of the preference shock")
sigma_g      = Parameter("sigma_g",      InverseGamma1(s=0.3, nu=2), 0.30, about="sd of the spending shock")
sigma_r      = Parameter("sigma_r",      InverseGamma1(s=0.1, nu=2), 0.09, about="sd of the monetary shock")

alpha      = Parameter("alpha",      value=0.25,  about="capital share")
delta      = Parameter("delta",      value=0.025, about="depreciation")
lambda_w   = Parameter("lambda_w",   value=0.3,   about="wage mark-up")
lambda_f   = Parameter("lambda_f",   value=0.3,   about="price mark-up")
g_share    = Parameter("g_share",    value=0.15,  about="share of government spending")
rho_z      = Parameter("rho_z",      value=0,     about="persistence of technology growth")
rho_lambda = Parameter("rho_lambda", value=0,     about="persistence of the mark-up")
rho_b      = Parameter("rho_b",      value=0,     about="persistence of the preference shock")
rho_g      = Parameter("rho_g",      value=0.9,   about="persistence of spending")

trend   = Derived("trend",   gamma_star + alpha/(1 - alpha)*upsilon)
ez      = Derived("ez",      exp(trend/100))
ups     = Derived("ups",     exp(upsilon/100))
disc    = Derived("disc",    exp((trend - r_star)/100), tex=r"\beta")
r_ss    = Derived("r_ss",    exp((r_star + pi_star)/100))
rk_ss   = Derived("rk_ss",   ez*ups/disc - (1 - delta))
k_ss    = Derived("k_ss",    (alpha/((1 + lambda_f)*rk_ss))**(1/(1 - alpha)))
i_k     = Derived("i_k",     1 - (1 - delta)/(ez*ups))
i_ss    = Derived("i_ss",    i_k*k_ss*ez*ups)
y_ss    = Derived("y_ss",    k_ss**alpha - fixed_cost)
c_ss    = Derived("c_ss",    (1 - g_share)*y_ss - i_ss)
slope_p = Derived("slope_p", (1 - zeta_p)*(1 - disc*zeta_p)/zeta_p)
slope_w = Derived("slope_w", (1 - zeta_w)*(1 - disc*zeta_w)/(zeta_w*(1 + nu*(1 + lambda_w)/lambda_w)))

y, c, i, k, kbar, u, rk, mc, infl, w, l, r, m, xi, xi_k = variables("y c i k kbar u rk mc infl w l r m xi xi_k")
z, phi, chi, markup, mu, b, g = variables("z phi chi markup mu b g")
observables = variables(
    "output_growth consumption_growth investment_growth wage_growth hours inflation money_growth interest_rate"
)
output_growth, consumption_growth, investment_growth, wage_growth = observables[:4]
hours, inflation, money_growth, interest_rate = observables[4:]
e_z, e_phi, e_chi, e_lambda, e_mu, e_b, e_g, e_r = shocks("e_z e_phi e_chi e_lambda e_mu e_b e_g e_r")

equations = [
    # Firms: marginal cost, prices, and the choice between capital and labour
    mc == (1 - alpha)*w + alpha*rk,
    infl == disc*infl(+1) + slope_p*(mc + lambda_f/(1 + lambda_f)*markup),
    k == w - rk + l,
    # Capital services and accumulation
    k == u + kbar(-1) - z,
    kbar == (1 - i_k)*(kbar(-1) - z) + i_k*(i + mu),
    # Households: consumption, bonds, money, investment, capital, utilisation and wages
    (ez - disc*h)*(ez - h)*xi == (-(ez**2 + disc*h**2)*c + h*ez*(c(-1) - z) + disc*h*ez*(c(+1) + z(+1))
                                  + (ez - h)*(ez*b - disc*h*b(+1))),
    xi == xi(+1) + r - infl(+1) - z(+1),
    m == chi + b - r/(r_ss - 1) - xi,
    (xi_k - xi + mu)/(s2*ez**2) == i - i(-1) + z - disc*(i(+1) - i + z(+1)),
    xi_k == (rk_ss*(xi(+1) + rk(+1)) + (1 - delta)*xi_k(+1))/(rk_ss + 1 - delta) - z(+1),
    u == rk_ss*rk/a2,
    w - w(-1) + infl + z == disc*(w(+1) - w + infl(+1) + z(+1)) + slope_w*(b + phi + nu*l - xi - w),
    # Production, resources and the policy rule
    y == (y_ss + fixed_cost)/y_ss*(alpha*k + (1 - alpha)*l),
    y == g + (c_ss*c + i_ss*i + rk_ss*k_ss*u)/(c_ss + i_ss),
    r == rho_r*r(-1) + (1 - rho_r)*(psi_1*infl + psi_2*y) + sigma_r*e_r,

    # Exogenous processes
    z == rho_z*z(-1) + sigma_z*e_z,
    phi == rho_phi*phi(-1) + sigma_phi*e_phi,
    chi == rho_chi*chi(-1) + sigma_chi*e_chi,
    markup == rho_lambda*markup(-1) + sigma_lambda*e_lambda,
    mu == rho_mu*mu(-1) + sigma_mu*e_mu,
    b == rho_b*b(-1) + sigma_b*e_b,
    g == rho_g*g(-1) + sigma_g*e_g,

    # Measurement: wages and money are nominal
    output_growth == trend + y - y(-1) + z,
    consumption_growth == trend + c - c(-1) + z,
    investment_growth == trend + i - i(-1) + z,
    wage_growth == trend + pi_star + w - w(-1) + z + infl,
    hours == l_adj + l,
    inflation == pi_star + infl,
    money_growth == trend + pi_star + m - m(-1) + z + infl,
    interest_rate == r_star + pi_star + r,
]

long_names = {
    y: "Output", c: "Consumption", i: "Investment", k: "Capital services", kbar: "Capital", u: "Utilisation",
    rk: "Rental rate", mc: "Marginal cost", w: "Real wage", l: "Hours, less their mean", m: "Real money",
    infl: "Inflation, less its mean", r: "Interest rate, less its mean",
    xi: "Marginal utility", xi_k: "Shadow value of capital", z: "Technology growth", phi: "Disutility of work",
    chi: "Demand for money", markup: "Price mark-up", mu: "Efficiency of investment", b: "Impatience",
    g: "Government spending",
    output_growth: "Output growth", consumption_growth: "Consumption growth", investment_growth: "Investment growth",
    hours: "Hours worked", inflation: "Inflation", interest_rate: "Interest rate",
    wage_growth: "Nominal wage growth", money_growth: "Money growth",
    e_z: "Technology shock", e_phi: "Labour-supply shock", e_chi: "Money-demand shock", e_lambda: "Mark-up shock",
    e_mu: "Investment shock", e_b: "Preference shock", e_g: "Spending shock", e_r: "Monetary shock",
}
# fmt: on

euro_area = Economy(
    equations,
    observables,
    name="euro_area",
    description="Euro-area variant of Smets and Wouters, with a stochastic trend and money",
    bounds=[fixed_cost < k_ss**alpha - i_ss / (1 - g_share)],  # positive steady-state consumption
    trends={"output": output_growth, "prices": inflation},
    error_corrections={
        "consumption_to_output": consumption_growth - output_growth,
        "investment_to_output": investment_growth - output_growth,
        "wage_to_output": wage_growth - inflation - output_growth,
        "money_to_output": money_growth - inflation - output_growth,
    },
    units={series.name: "% a quarter" for series in observables} | {"hours": "% from its mean"},
    shock_groups={"kind": {"monetary": [e_r, e_chi], "demand": [e_b, e_g, e_mu], "supply": [e_z, e_phi, e_lambda]}},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
euro_area.__doc__ = __doc__

specification = Specification(
    economy=euro_area,
    about="Smets-Wouters with a stochastic trend and money",
    dataset=datasets.euro_area,
    start="1985Q1",
    end="2002Q4",
)
