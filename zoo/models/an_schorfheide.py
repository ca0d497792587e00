"""The three-equation New Keynesian model of An and Schorfheide (2007), the usual first example of Bayesian estimation.

Variables are percent deviations of detrended levels. Output y less spending g is the output gap, to which prices and
the central bank respond. Technology is a random walk whose growth z is persistent. The steady-state rates `r_a` and
`pi_a` are in percent a year.

The data are US output growth per head, CPI inflation and the funds rate, from `zoo.datasets.us_textbook`. The entry
scores 1983Q1-2002Q4 given the four quarters before. They are a later vintage than the paper's.

Every prior is that of Herbst and Schorfheide (2016), whose textbook uses this model. We confirmed them against public
code that follows the book, and not against its table. The prior is cut to where the solution is unique. Of the paper's
policy rules this is the one with the output gap, and we solve the model to first order only.

`print(zoo.an_schorfheide)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.an_schorfheide.solve().irf(20)
>>> model = zoo.dsge(zoo.an_schorfheide, zoo.datasets.us_textbook("1982Q1", "2002Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Gamma, InverseGamma1, Normal, Uniform
from zoo.symbolic import Derived, shocks, variables

# fmt: off
tau     = Parameter("tau",     Gamma(2.0, 0.5),                  about="risk aversion")
kappa   = Parameter("kappa",   Uniform(0, 1),                    about="slope of the Phillips curve")
psi_1   = Parameter("psi_1",   Gamma(1.5, 0.25),                 about="policy response to inflation")
psi_2   = Parameter("psi_2",   Gamma(0.5, 0.25),                 about="policy response to the output gap")
r_a     = Parameter("r_a",     Gamma(0.5, 0.5),                  about="rate of time preference")
pi_a    = Parameter("pi_a",    Gamma(7, 2),                4.0,  about="steady-state inflation")
gamma_q = Parameter("gamma_q", Normal(0.4, 0.2),           0.5,  about="trend growth")
rho_r   = Parameter("rho_r",   Uniform(0, 1),              0.7,  about="interest-rate smoothing")
rho_g   = Parameter("rho_g",   Uniform(0, 1),              0.9,  about="persistence of spending")
rho_z   = Parameter("rho_z",   Uniform(0, 1),              0.8,  about="persistence of technology growth")
sigma_r = Parameter("sigma_r", InverseGamma1(s=0.4, nu=4), 0.25, about="sd of the monetary shock")
sigma_g = Parameter("sigma_g", InverseGamma1(s=1.0, nu=4), 0.8,  about="sd of the spending shock")
sigma_z = Parameter("sigma_z", InverseGamma1(s=0.5, nu=4), 0.3,  about="sd of the technology shock")
# fmt: on

disc = Derived("disc", 1 / (1 + r_a / 400), tex=r"\beta")

y, infl, r, g, z = variables("y infl r g z")
output_growth, inflation, interest_rate = variables("output_growth inflation interest_rate")
e_r, e_g, e_z = shocks("e_r e_g e_z")

an_schorfheide = Economy(
    name="an_schorfheide",
    description="Textbook New Keynesian model (An and Schorfheide 2007)",
    equations=[
        # The Euler equation, the Phillips curve and the policy rule
        y == y(+1) + g - g(+1) - (r - infl(+1) - z(+1)) / tau,
        infl == disc * infl(+1) + kappa * (y - g),
        r == rho_r * r(-1) + (1 - rho_r) * (psi_1 * infl + psi_2 * (y - g)) + sigma_r * e_r,
        # Government spending and technology growth
        g == rho_g * g(-1) + sigma_g * e_g,
        z == rho_z * z(-1) + sigma_z * e_z,
        # Measurement
        output_growth == gamma_q + y - y(-1) + z,
        inflation == pi_a + 4 * infl,
        interest_rate == pi_a + r_a + 4 * gamma_q + 4 * r,
    ],
    observables=[output_growth, inflation, interest_rate],
    bounds=[psi_1 > 1 - (1 - disc) * psi_2 / kappa],  # the Taylor principle
    trends={"output": output_growth, "prices": inflation},
    units={"output_growth": "% a quarter", "inflation": "% a year", "interest_rate": "% a year"},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    shock_groups={"kind": {"monetary": [e_r], "demand": [e_g], "supply": [e_z]}},
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names={
        y: "Output, detrended",
        infl: "Inflation, less its mean",
        r: "Interest rate, less its mean",
        g: "Government spending",
        z: "Technology growth",
        output_growth: "Output growth",
        inflation: "Inflation",
        interest_rate: "Interest rate",
        e_r: "Monetary shock",
        e_g: "Spending shock",
        e_z: "Technology shock",
    },
)
an_schorfheide.__doc__ = __doc__

specification = Specification(
    economy=an_schorfheide,
    about="Textbook New Keynesian (An and Schorfheide 2007)",
    dataset=datasets.us_textbook,
    start="1982Q1",
    end="2002Q4",
)
