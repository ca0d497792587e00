"""The small open economy of Lubik and Schorfheide (2007), whose central bank may respond to the exchange rate.

Variables are percent deviations of detrended levels, and rates are quarterly. Imports are the share alpha of
consumption. The terms of trade are export prices over import prices, and dq is their growth. They are exogenous, as are
world output and world inflation, which no series measures. A rise in de is a depreciation.

The data are euro-area output growth, consumer-price inflation, the short rate, the effective exchange rate and the
terms of trade, from `zoo.datasets.euro_open`. The paper did not study the euro area, and the sample is our choice.

The priors from `psi_1` to `rho_pi` are those of the model's example in Dynare, `ls2003.mod`. We could not confirm them
against the paper's table. The priors of the shocks' sizes are ours, as most of that file's are too large for the euro
area. The last four parameters are ours too, with their priors: they let the model take data that have not been
demeaned. For the same reason the mean interest rate also informs `r_a`.

The responses match those of CA_LS07, in the replication archive of the Macroeconomic Model Data Base. Like that file,
we let expected technology growth lower demand, whereas it raises demand in `zoo.small_nk`. The archive reports that its
responses to that shock are unlike the paper's figure, so treat them with care. With that sign, output growth can rise
or fall after the shock, and on our data the posterior has two modes in `rho_z`. `zoo.sample` jumps between them.

`print(zoo.open_economy)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.open_economy.solve().irf(20)
>>> model = zoo.dsge(zoo.open_economy, zoo.datasets.euro_open("1985Q1", "2007Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, exp, shocks, variables

# fmt: off
psi_1     = Parameter("psi_1",     Gamma(1.5, 0.5),                  about="policy response to inflation")
psi_2     = Parameter("psi_2",     Gamma(0.25, 0.125),               about="policy response to output")
psi_3     = Parameter("psi_3",     Gamma(0.25, 0.125),               about="policy response to depreciation")
rho_r     = Parameter("rho_r",     Beta(0.5, 0.2),                   about="interest-rate smoothing")
alpha     = Parameter("alpha",     Beta(0.3, 0.1),                   about="import share")
r_a       = Parameter("r_a",       Gamma(2.5, 1),                    about="steady-state real rate, a year")
kappa     = Parameter("kappa",     Gamma(0.5, 0.25),                 about="slope of the Phillips curve")
tau       = Parameter("tau",       Gamma(0.5, 0.2),                  about="elasticity of intertemporal substitution")
rho_q     = Parameter("rho_q",     Beta(0.4, 0.2),                   about="persistence of terms-of-trade growth")
rho_z     = Parameter("rho_z",     Beta(0.5, 0.2),                   about="persistence of technology growth")
rho_y     = Parameter("rho_y",     Beta(0.8, 0.1),                   about="persistence of world output")
rho_pi    = Parameter("rho_pi",    Beta(0.7, 0.15),                  about="persistence of world inflation")
sigma_r   = Parameter("sigma_r",   InverseGamma1(s=0.2, nu=4), 0.2,  about="sd of the monetary shock")
sigma_q   = Parameter("sigma_q",   InverseGamma1(s=1.0, nu=4), 0.9,  about="sd of the terms-of-trade shock")
sigma_z   = Parameter("sigma_z",   InverseGamma1(s=0.5, nu=4), 0.5,  about="sd of the technology shock")
sigma_y   = Parameter("sigma_y",   InverseGamma1(s=0.5, nu=4), 0.5,  about="sd of the world output shock")
sigma_pi  = Parameter("sigma_pi",  InverseGamma1(s=1.5, nu=4), 2.0,  about="sd of the world inflation shock")
gamma_bar = Parameter("gamma_bar", Normal(0.5, 0.2),                 about="trend growth")
pi_bar    = Parameter("pi_bar",    Normal(0.6, 0.25),                about="steady-state inflation")
de_bar    = Parameter("de_bar",    Normal(0, 0.5),                   about="mean depreciation")
dq_bar    = Parameter("dq_bar",    Normal(0, 0.25),                  about="mean growth of the terms of trade")

disc     = Derived("disc",     exp(-r_a/400), tex=r"\beta")
openness = Derived("openness", alpha*(2 - alpha)*(1 - tau))

y, y_n, infl, r, de, dq, z, y_w, infl_w = variables("y y_n infl r de dq z y_w infl_w")
observables = variables("output_growth inflation interest_rate depreciation terms_of_trade_growth")
output_growth, inflation, interest_rate, depreciation, terms_of_trade_growth = observables
e_r, e_q, e_z, e_y, e_pi = shocks("e_r e_q e_z e_y e_pi")

equations = [
    # Demand, potential output and the Phillips curve
    y == y(+1) - (tau + openness)*(r - infl(+1) + alpha*dq(+1)) - z(+1) + openness/tau*(y_w(+1) - y_w),
    y_n == -openness/tau*y_w,
    infl == disc*infl(+1) + alpha*(disc*dq(+1) - dq) + kappa/(tau + openness)*(y - y_n),
    # Purchasing power parity and the policy rule
    infl == de + (1 - alpha)*dq + infl_w,
    r == rho_r*r(-1) + (1 - rho_r)*(psi_1*infl + psi_2*y + psi_3*de) + sigma_r*e_r,

    # Exogenous processes
    dq == rho_q*dq(-1) + sigma_q*e_q,
    z == rho_z*z(-1) + sigma_z*e_z,
    y_w == rho_y*y_w(-1) + sigma_y*e_y,
    infl_w == rho_pi*infl_w(-1) + sigma_pi*e_pi,

    # Measurement
    output_growth == gamma_bar + y - y(-1) + z,
    inflation == pi_bar + infl,
    interest_rate == r_a + 4*(pi_bar + r),
    depreciation == de_bar + de,
    terms_of_trade_growth == dq_bar + dq,
]

long_names = {
    y: "Output, detrended", y_n: "Potential output", infl: "Inflation, less its mean",
    r: "Interest rate, less its mean", de: "Depreciation, less its mean", dq: "Terms-of-trade growth, less its mean",
    z: "Technology growth", y_w: "World output", infl_w: "World inflation",
    output_growth: "Output growth", inflation: "Inflation", interest_rate: "Interest rate",
    depreciation: "Depreciation", terms_of_trade_growth: "Terms-of-trade growth",
    e_r: "Monetary shock", e_q: "Terms-of-trade shock", e_z: "Technology shock", e_y: "World output shock",
    e_pi: "World inflation shock",
}
# fmt: on

open_economy = Economy(
    equations,
    observables,
    name="open_economy",
    description="Small open economy (Lubik and Schorfheide 2007)",
    bounds=[psi_1 > 1 - psi_3 - (1 - disc) * (tau + openness) * psi_2 / kappa],  # the Taylor principle
    trends={"output": output_growth, "prices": inflation},
    units={series.name: "% a quarter" for series in observables} | {"interest_rate": "% a year"},
    shock_groups={"kind": {"monetary": [e_r], "supply": [e_z], "foreign": [e_q, e_y, e_pi]}},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
open_economy.__doc__ = __doc__

specification = Specification(
    economy=open_economy,
    about="Small open economy (Lubik and Schorfheide 2007)",
    dataset=datasets.euro_open,
    start="1985Q1",
    end="2007Q4",
)
