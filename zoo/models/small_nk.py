"""The small New Keynesian model of Del Negro and Schorfheide (2004), with their priors.

Variables that are not observed are percent deviations from the steady state, and their rates are quarterly. Output x is
relative to the level of technology, whose growth is z, so a technology shock raises output for good. A positive `e_r`
is a monetary tightening.

The data are US output growth, CPI inflation and the funds rate, from `zoo.datasets.us_small`. The first two are in
percent a quarter, and the interest rate is in percent a year. The entry declares the trends of output and prices, for
the levels form of the DSGE-VAR. It has no error-correction terms.

The discount factor follows from `gamma_star` and `r_star`. It may exceed one, and does so on half of the prior. The
solution is unique if the Taylor principle holds. That is declared as a bound on `psi_1`, and removes a little over 1%
of the prior.

Bekiros and Paccagnini (undated) say that they follow the same priors, but print other means for `kappa`, `tau`,
`rho_z`, `sigma_r` and `sigma_g`. To use theirs, pass `priors=`, as in
`{"kappa": zoo.Gamma(0.03, 0.015), "tau": zoo.Gamma(3, 0.5)}`.

`print(zoo.small_nk)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.small_nk.solve().irf(20)
>>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, LowerBound, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, exp, shocks, variables

# fmt: off
gamma_star = Parameter("gamma_star", Normal(0.5, 0.25),          about="trend growth")
pi_star    = Parameter("pi_star",    Normal(1.0, 0.5),           about="steady-state inflation")
r_star     = Parameter("r_star",     Gamma(0.5, 0.25),           about="steady-state real rate")
kappa      = Parameter("kappa",      Gamma(0.3, 0.15),           about="slope of the Phillips curve")
tau        = Parameter("tau",        Gamma(2.0, 0.5),            about="risk aversion")
psi_1      = Parameter("psi_1",      Gamma(1.5, 0.25),           about="policy response to inflation")
psi_2      = Parameter("psi_2",      Gamma(0.125, 0.1),          about="policy response to output")
rho_r      = Parameter("rho_r",      Beta(0.5, 0.2),             about="interest-rate smoothing")
rho_g      = Parameter("rho_g",      Beta(0.8, 0.1),             about="persistence of spending")
rho_z      = Parameter("rho_z",      Beta(0.3, 0.1),             about="persistence of technology growth")
sigma_r    = Parameter("sigma_r",    InverseGamma1(s=0.2, nu=4), 0.25,  about="sd of the monetary shock")
sigma_g    = Parameter("sigma_g",    InverseGamma1(s=0.5, nu=4), 0.63,  about="sd of the spending shock")
sigma_z    = Parameter("sigma_z",    InverseGamma1(s=0.7, nu=4), 0.875, about="sd of the technology shock")
# fmt: on

disc = Derived("disc", exp((gamma_star - r_star) / 100), tex=r"\beta")

x, infl, r, g, z = variables("x infl r g z")
output_growth, inflation, interest_rate = variables("output_growth inflation interest_rate")
e_r, e_g, e_z = shocks("e_r e_g e_z")

small_nk = Economy(
    name="small_nk",
    description="Small New Keynesian model (Del Negro and Schorfheide 2004)",
    equations=[
        # The Euler equation, the Phillips curve and the policy rule
        x == x(+1) - (r - infl(+1)) / tau + (1 - rho_g) * g + rho_z * z / tau,
        infl == disc * infl(+1) + kappa * (x - g),
        r == rho_r * r(-1) + (1 - rho_r) * (psi_1 * infl + psi_2 * x) + sigma_r * e_r,
        # Government spending and technology growth
        g == rho_g * g(-1) + sigma_g * e_g,
        z == rho_z * z(-1) + sigma_z * e_z,
        # Measurement
        output_growth == gamma_star + x - x(-1) + z,
        inflation == pi_star + infl,
        interest_rate == 4 * (r_star + pi_star + r),
    ],
    observables=[output_growth, inflation, interest_rate],
    bounds=[psi_1 > 1 - (1 - disc) * psi_2 / kappa],  # the Taylor principle
    trends={"output": output_growth, "prices": inflation},
    units={"output_growth": "% a quarter", "inflation": "% a quarter", "interest_rate": "% a year"},
    lower_bound=LowerBound(interest_rate, rule=r, optional=True),
    shock_groups={"kind": {"monetary": [e_r], "demand": [e_g], "supply": [e_z]}},
    roles={"monetary_shock": e_r, "output": output_growth, "inflation": inflation, "policy_rate": interest_rate},
    long_names={
        x: "Output, detrended",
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
small_nk.__doc__ = __doc__

specification = Specification(
    economy=small_nk,
    about="Small New Keynesian (Del Negro and Schorfheide 2004)",
    dataset=datasets.us_small,
    start="1959Q4",
    end="1996Q4",
)
