"""The New Keynesian model with which Lubik and Schorfheide (2004) test for indeterminacy.

If the central bank responds too weakly to inflation, many equilibria fit the equations, and beliefs that have no ground
in the fundamentals can move the economy. The prior gives each region about half of its mass, and the data decide.
Variables are percent deviations. The shock g shifts demand, and z moves the level of output at which prices are stable.

The data are US output per head less its Hodrick-Prescott trend, CPI inflation and the funds rate, from
`zoo.datasets.us_gap`. The entry scores the years before Volcker, 1960Q1-1979Q2. For those after his disinflation, take
`--start 1981Q4 --end 1997Q4`.

The priors are ours. They are meant to be close to the paper's, whose table we could not consult. The paper describes
the equilibria by how the shocks move the forecast errors. We take Bianchi and Nicolò's (2021) description, which covers
the same equilibria: the sunspot is the forecast error of inflation, and may be correlated with the other shocks.

`print(zoo.lubik_schorfheide)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.lubik_schorfheide.solve({"psi_1": 0.8}).irf(20)
>>> model = zoo.dsge(zoo.lubik_schorfheide, zoo.datasets.us_gap("1959Q1", "1979Q2"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1
from zoo.symbolic import Derived, shocks, sqrt, variables

# fmt: off
psi_1   = Parameter("psi_1",   Gamma(1.1, 0.5), 1.5,   about="policy response to inflation")
psi_2   = Parameter("psi_2",   Gamma(0.25, 0.15),      about="policy response to the output gap")
rho_r   = Parameter("rho_r",   Beta(0.5, 0.2),         about="interest-rate smoothing")
pi_star = Parameter("pi_star", Gamma(4, 2),            about="steady-state inflation, a year")
r_star  = Parameter("r_star",  Gamma(2, 1),            about="steady-state real rate, a year")
kappa   = Parameter("kappa",   Gamma(0.5, 0.2),        about="slope of the Phillips curve")
tau     = Parameter("tau",     Gamma(2, 0.5),          about="risk aversion")
rho_g   = Parameter("rho_g",   Beta(0.7, 0.1),         about="persistence of demand")
rho_z   = Parameter("rho_z",   Beta(0.7, 0.1),         about="persistence of supply")
corr_gz = Parameter("corr_gz", Beta(0, 0.4, lower=-1), about="correlation of the innovations to demand and supply")
sigma_r = Parameter("sigma_r", InverseGamma1(s=0.25, nu=4), 0.3, about="sd of the monetary shock")
sigma_g = Parameter("sigma_g", InverseGamma1(s=0.3, nu=4),  0.4, about="sd of the innovation to demand")
sigma_z = Parameter("sigma_z", InverseGamma1(s=0.8, nu=4),  1.0, about="sd of the innovation to supply")
# fmt: on

disc = Derived("disc", (1 + r_star / 100) ** -0.25, tex=r"\beta")

infl, r, g, z = variables("infl r g z")
output, inflation, interest_rate = variables("output inflation interest_rate")
e_r, e_g, e_z = shocks("e_r e_g e_z")

determinate = Economy(
    name="lubik_schorfheide",
    description="New Keynesian model with sunspots (Lubik and Schorfheide 2004)",
    equations=[
        # The Euler equation, the Phillips curve and the policy rule
        output == output(+1) - (r - infl(+1)) / tau + g,
        infl == disc * infl(+1) + kappa * (output - z),
        r == rho_r * r(-1) + (1 - rho_r) * (psi_1 * infl + psi_2 * (output - z)) + sigma_r * e_r,
        # Demand and supply
        g == rho_g * g(-1) + sigma_g * (corr_gz * e_z + sqrt(1 - corr_gz**2) * e_g),
        z == rho_z * z(-1) + sigma_z * e_z,
        # Measurement
        inflation == pi_star + 4 * infl,
        interest_rate == pi_star + r_star + 4 * r,
    ],
    observables=[output, inflation, interest_rate],
    bounds=[psi_1 > 1 - (1 - disc) * psi_2 / kappa],  # the Taylor principle, which becomes the border of the regimes
    units={"output": "%", "inflation": "% a year", "interest_rate": "% a year"},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    shock_groups={"kind": {"monetary": [e_r], "demand": [e_g], "supply": [e_z]}},
    roles={"monetary_shock": e_r, "output": output, "inflation": inflation, "policy_rate": interest_rate},
    long_names={
        output: "Output, detrended",
        infl: "Inflation, less its mean",
        r: "Interest rate, less its mean",
        g: "Demand",
        z: "Supply",
        inflation: "Inflation",
        interest_rate: "Interest rate",
        e_r: "Monetary shock",
        e_g: "Demand shock",
        e_z: "Supply shock",
    },
)
lubik_schorfheide = determinate.with_sunspots(infl)
lubik_schorfheide.__doc__ = __doc__

specification = Specification(
    economy=lubik_schorfheide,
    about="Sunspots before Volcker (Lubik and Schorfheide 2004)",
    dataset=datasets.us_gap,
    start="1959Q1",
    end="1979Q2",
)
