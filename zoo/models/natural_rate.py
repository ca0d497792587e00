"""The natural rate of interest, r*, after Holston, Laubach and Williams (2017).

r* is the real rate at which output would settle at its potential and inflation would stop changing. It is the sum of
two random walks: the trend growth g of potential output, and other forces z. A real rate above r* lowers the output
gap, and the gap moves inflation. Nobody looks ahead. Output is 100 times its log, and all rates are in percent a year.

The data are the level of US real GDP, core PCE inflation and the funds rate, from `zoo.datasets.us_levels`. Potential
output, g, z and inflation have unit roots, so the model needs `initial="diffuse"`. The shocks to the gap and to
inflation get a larger, estimated scale in each quarter of 2020, and so does the real rate's in 1980Q4, when it leapt
under Volcker. The example asks for all this. `zoo.entry("natural_rate").model()` and the command `zoo estimate` do so
by themselves, but `--outliers`, `--fat-tails` or `--stochastic-volatility` replaces these outliers.

The authors use maximum likelihood, so every prior is ours. The data say little about `sigma_g`, `sigma_z` and `a_r`,
and r* depends on their priors. We chose the priors knowing the estimates that the authors' code gives on much the same
data, so agreement with those is no independent check. We depart from that code in these ways:

- It fixes the sizes of the shocks to g and z in two earlier stages. We estimate all parameters together.
- It starts the unobserved trends from first estimates. Our start is flat.
- It takes the real rate as given. An Economy needs an equation for it, so here it is an autoregression that nothing
  else moves. Its surprises are not monetary shocks, and forecasts take it back to its own mean and not to r*.
- Its two lags of the gap have the coefficients `rho_y` + `a_dy` and −`a_dy`. Our priors keep them stationary.
- It uses the discount rate before 1965, and compounds interest rates daily. We use the funds rate as it is quoted.
- The outliers are our addition.

The likelihood and the smoothed states match those of statsmodels for the same system.

`print(zoo.natural_rate)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> data = zoo.datasets.us_levels("1960Q1", "2022Q2")
>>> outliers = [zoo.Outliers("1980Q4", "e_r", common=True), zoo.Outliers("2020", ["e_gap", "e_pi"], common=True)]
>>> model = zoo.dsge(zoo.natural_rate, data, presample=4, initial="diffuse", volatility=outliers)
>>> idata = zoo.sample(model)  # doctest: +SKIP
>>> r_star = zoo.smooth(idata, model)["states"].sel(variable="r_star")  # doctest: +SKIP
"""

from zoo import datasets
from zoo.economy import Economy, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import shocks, variables

# fmt: off
rho_y     = Parameter("rho_y",     Beta(0.9, 0.05),       about="persistence of the output gap")
a_dy      = Parameter("a_dy",      Beta(0.5, 0.15),       about="response of the gap to its last change")
a_r       = Parameter("a_r",       Gamma(0.1, 0.04),      about="fall in the gap with the real rate")
b_pi      = Parameter("b_pi",      Beta(0.6, 0.15),       about="weight on last quarter's inflation")
b_y       = Parameter("b_y",       Gamma(0.1, 0.05),      about="slope of the Phillips curve")
rho_r     = Parameter("rho_r",     Beta(0.85, 0.1),       about="persistence of the real rate")
r_bar     = Parameter("r_bar",     Normal(2, 1),          about="mean of the real rate")
sigma_gap = Parameter("sigma_gap", InverseGamma1(0.4, 1), about="sd of the demand shock")
sigma_pi  = Parameter("sigma_pi",  InverseGamma1(0.8, 1), about="sd of the inflation shock")
sigma_y   = Parameter("sigma_y",   Gamma(0.5, 0.2),       about="sd of the shock to potential output")
sigma_g   = Parameter("sigma_g",   Gamma(0.12, 0.04),     about="sd of the shock to trend growth")
sigma_z   = Parameter("sigma_z",   Gamma(0.15, 0.05),     about="sd of the shock to other forces")
sigma_r   = Parameter("sigma_r",   InverseGamma1(0.8, 1), about="sd of the real-rate shock")

gap, potential, g, z, r_star, real_rate = variables("gap potential g z r_star real_rate")
output, inflation, interest_rate = variables("output inflation interest_rate")
e_gap, e_pi, e_y, e_g, e_z, e_r = shocks("e_gap e_pi e_y e_g e_z e_r")

equations = [
    # Demand and the Phillips curve
    gap == (rho_y*gap(-1) + a_dy*(gap(-1) - gap(-2))
            - a_r*(real_rate(-1) - r_star(-1) + real_rate(-2) - r_star(-2))/2 + sigma_gap*e_gap),
    inflation == (b_pi*inflation(-1) + (1 - b_pi)*(inflation(-2) + inflation(-3) + inflation(-4))/3
                  + b_y*gap(-1) + sigma_pi*e_pi),
    # The natural rate, and the trends behind it
    r_star == g + z,
    potential == potential(-1) + g(-1)/4 + sigma_y*e_y,
    g == g(-1) + sigma_g*e_g,
    z == z(-1) + sigma_z*e_z,
    # The real rate
    real_rate == r_bar + rho_r*(real_rate(-1) - r_bar) + sigma_r*e_r,

    # Measurement. People expect the inflation of the past year
    output == potential + gap,
    interest_rate == real_rate + (inflation + inflation(-1) + inflation(-2) + inflation(-3))/4,
]

long_names = {
    gap: "Output gap", potential: "Potential output", g: "Trend growth", z: "Other forces on the natural rate",
    r_star: "Natural rate of interest", real_rate: "Real interest rate",
    output: "Output", inflation: "Inflation", interest_rate: "Interest rate",
    e_gap: "Demand shock", e_pi: "Inflation shock", e_y: "Potential-output shock", e_g: "Trend-growth shock",
    e_z: "Shock to other forces", e_r: "Real-rate shock",
}
# fmt: on

natural_rate = Economy(
    equations,
    [output, inflation, interest_rate],
    name="natural_rate",
    description="The natural rate of interest (Holston, Laubach and Williams 2017)",
    units={series.name: "%" for series in (output, potential, gap)}
    | {series.name: "% a year" for series in (inflation, interest_rate, real_rate, r_star, g, z)},
    shock_groups={"kind": {"demand": [e_gap], "prices": [e_pi], "trends": [e_y, e_g, e_z], "real rate": [e_r]}},
    roles={"output": output, "inflation": inflation, "policy_rate": interest_rate},
    long_names=long_names,
)
natural_rate.__doc__ = __doc__

specification = Specification(
    economy=natural_rate,
    about="Natural rate of interest (Holston et al. 2017)",
    dataset=datasets.us_levels,
    start="1960Q1",
    end="2022Q2",
    initial="diffuse",
    outliers={
        "1980Q4": ("e_r",),
        "2020Q1": ("e_gap", "e_pi"),
        "2020Q2": ("e_gap", "e_pi"),
        "2020Q3": ("e_gap", "e_pi"),
        "2020Q4": ("e_gap", "e_pi"),
    },
)
