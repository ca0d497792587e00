"""Sticky prices and long-term debt, under monetary or fiscal dominance, after Leeper and Leith (2016).

The government's debt is worth the primary surpluses that back it. Under monetary dominance the central bank obeys the
Taylor principle, and surpluses rise with the debt by more than its interest. Under fiscal dominance neither holds, and
it is inflation and the price of bonds that bring the debt back to its backing. These are Leeper's (1991) two regions
with a unique equilibrium. Each has half of the prior, and `zoo.regime_probabilities` says which the data favour.

Each bond pays a coupon that shrinks by a fixed share a quarter, so that the debt has a duration of five years. `debt`
is its market value, and like the surplus is a deviation in percent of a quarter's output. A share `repaid` of each
fiscal shock is made up by later surpluses whatever the debt does, so that fiscal dominance does not have to turn every
deficit into inflation.

The data are US output growth per head, inflation of the GDP deflator, the funds rate and the federal deficit, from
`zoo.datasets.us_fiscal`. The entry scores the years before Volcker, 1960Q1-1979Q2. For those after his disinflation,
take `--start 1981Q4 --end 2007Q4`. The deficit includes interest, which the model pays at an average of past rates.

The priors and the calibration are ours, and so are the smoothing in the rule, the shocks and the measurement equations.
The steady-state real rate in the data is a parameter apart from the discount factor, since it was below the rate of
growth for much of the sample.

`print(zoo.fiscal_nk)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.fiscal_nk.solve({"psi_1": 0.5, "gamma_b": 0}).irf(20)
>>> model = zoo.dsge(zoo.fiscal_nk, zoo.datasets.us_fiscal("1959Q1", "1979Q2"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, ByRegime, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, shocks, variables

# fmt: off
psi_1       = Parameter("psi_1",   ByRegime(monetary=Gamma(1.5, 0.25), fiscal=Beta(0.5, 0.2)), 1.5,
                        about="policy response to inflation")
gamma_b     = Parameter("gamma_b", ByRegime(monetary=Gamma(0.04, 0.02), fiscal=Normal(0, 0.002)), 0.04,
                        about="response of the surplus to debt")
psi_2       = Parameter("psi_2",       Gamma(0.125, 0.075),     about="policy response to output")
rho_r       = Parameter("rho_r",       Beta(0.7, 0.15),         about="interest-rate smoothing")
gamma_y     = Parameter("gamma_y",     Normal(0.3, 0.15),       about="response of the surplus to output")
repaid      = Parameter("repaid",      Beta(0.5, 0.25),         about="share of a fiscal shock that is repaid")
kappa       = Parameter("kappa",       Gamma(0.1, 0.06),        about="slope of the Phillips curve")
tau         = Parameter("tau",         Gamma(2, 0.5),           about="risk aversion")
gamma_star  = Parameter("gamma_star",  Normal(0.5, 0.15),       about="trend growth")
pi_star     = Parameter("pi_star",     Gamma(0.9, 0.3),         about="steady-state inflation")
r_star      = Parameter("r_star",      Normal(0.5, 0.25),       about="steady-state real rate")
deficit_bar = Parameter("deficit_bar", Normal(2.5, 1.5),        about="steady-state deficit")
rho_d       = Parameter("rho_d",       Beta(0.7, 0.15),         about="persistence of demand")
rho_u       = Parameter("rho_u",       Beta(0.5, 0.2),          about="persistence of costs")
rho_s       = Parameter("rho_s",       Beta(0.7, 0.15),         about="persistence of the fiscal shock")
sigma_r     = Parameter("sigma_r",     InverseGamma1(0.2, 0.2), about="sd of the monetary shock")
sigma_d     = Parameter("sigma_d",     InverseGamma1(0.3, 0.3), about="sd of the demand shock")
sigma_u     = Parameter("sigma_u",     InverseGamma1(0.2, 0.2), about="sd of the cost shock")
sigma_z     = Parameter("sigma_z",     InverseGamma1(0.7, 0.7), about="sd of the technology shock")
sigma_s     = Parameter("sigma_s",     InverseGamma1(0.5, 0.5), about="sd of the fiscal shock")

disc        = Parameter("disc",  value=0.995, about="discount factor, net of growth", tex=r"\beta")
omega       = Parameter("omega", value=0.95,  about="one less the inverse of the debt's duration in quarters")
b_ss        = Parameter("b_ss",  value=1.4,   about="steady-state debt, in quarters of output")
rho_v       = Parameter("rho_v", value=0.98,  about="persistence of repayments")

# The first repayment whose present value equals that of a fiscal shock of one
instalment = Derived("instalment", (1 - disc*rho_v)/(1 - disc*rho_s))

x, infl, r, q, real_return, debt, surplus, coupon = variables("x infl r q real_return debt surplus coupon")
d, u, z, s, v = variables("d u z s v")
observables = variables("output_growth inflation interest_rate deficit")
output_growth, inflation, interest_rate, deficit = observables
e_r, e_d, e_u, e_z, e_s = shocks("e_r e_d e_u e_z e_s")

equations = [
    # The Euler equation, the Phillips curve and the central bank's rule
    x == x(+1) - (r - infl(+1) - d)/tau,
    infl == disc*infl(+1) + kappa*x + u,
    r == rho_r*r(-1) + (1 - rho_r)*(psi_1*infl + psi_2*x) + sigma_r*e_r,
    # The price of bonds, their return net of inflation and growth, the budget, and the fiscal rule
    q == omega*q(+1) - r,
    real_return == omega*q - q(-1) - infl - z,
    debt == (debt(-1) + b_ss*real_return)/disc - surplus,
    surplus == gamma_b*debt(-1) + gamma_y*x + s + v,

    # Demand, costs, technology growth, the fiscal shock and its repayment
    d == rho_d*d(-1) + sigma_d*e_d,
    u == rho_u*u(-1) + sigma_u*e_u,
    z == sigma_z*e_z,
    s == rho_s*s(-1) + sigma_s*e_s,
    v == rho_v*v(-1) - repaid*instalment*sigma_s*e_s,

    # Measurement
    coupon == omega*coupon(-1) + (1 - omega)*r(-1),
    output_growth == gamma_star + x - x(-1) + z,
    inflation == pi_star + infl,
    interest_rate == r_star + pi_star + r,
    deficit == deficit_bar - surplus + b_ss*coupon + (r_star + pi_star)/100*debt(-1),
]

long_names = {
    x: "Output gap", infl: "Inflation, less its mean", r: "Interest rate, less its mean", q: "Price of bonds",
    real_return: "Real return on debt, less growth", debt: "Market value of debt", surplus: "Primary surplus",
    coupon: "Average rate on the debt", d: "Demand", u: "Costs", z: "Technology growth",
    s: "Departure from the fiscal rule", v: "Repayment",
    output_growth: "Output growth", inflation: "Inflation", interest_rate: "Interest rate", deficit: "Federal deficit",
    e_r: "Monetary shock", e_d: "Demand shock", e_u: "Cost shock", e_z: "Technology shock", e_s: "Fiscal shock",
}
# fmt: on

# Money is active above the Taylor principle's limit, and fiscal policy is passive if it pays the interest on the debt.
taylor_limit = 1 - (1 - disc) * psi_2 / kappa
interest = 1 / disc - 1

fiscal_nk = Economy(
    equations,
    observables,
    name="fiscal_nk",
    description="Sticky prices with long-term debt, under monetary or fiscal dominance (Leeper and Leith 2016)",
    regimes={
        "monetary": [psi_1 > taylor_limit, gamma_b > interest],
        "fiscal": [psi_1 < taylor_limit, gamma_b < interest],
    },
    trends={"output": output_growth, "prices": inflation},
    units={series.name: "% a quarter" for series in observables} | {"deficit": "% of GDP"},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    shock_groups={"kind": {"monetary": [e_r], "fiscal": [e_s], "demand": [e_d], "supply": [e_u, e_z]}},
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
fiscal_nk.__doc__ = __doc__

specification = Specification(
    economy=fiscal_nk,
    about="Monetary or fiscal dominance (Leeper and Leith 2016)",
    dataset=datasets.us_fiscal,
    start="1959Q1",
    end="1979Q2",
)
