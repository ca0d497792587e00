"""The real business cycle model: stochastic growth with a choice of hours, written in its nonlinear form.

A household with utility log(c) − chi·n^(1+nu)/(1+nu) works, consumes and saves in capital. Labour-augmenting progress
raises output by a constant factor each quarter, and quantities are divided by that trend. One shock moves productivity
and another the dislike of work. The weight chi is such that hours are one in the steady state. The package linearises
the equations for you. There is no money, and so no monetary shock.

The data are US growth of output, consumption and investment per head, and hours, from `zoo.datasets.us_medium`. Two
shocks cannot explain four series, so the three growth rates are measured with error. Those errors also take up what the
model leaves out, such as government and trade.

The model follows no one paper, and every prior is ours. With `delta` at one it has an exact solution, in which the
household saves the share alpha·beta of output (Brock and Mirman 1972). The responses match that solution.

`print(zoo.rbc)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.rbc.solve().irf(20)
>>> model = zoo.dsge(zoo.rbc, zoo.datasets.us_medium("1965Q1", "2004Q4"), presample=4)
"""

from zoo import datasets
from zoo.economy import Economy, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, Gamma, InverseGamma1, Normal
from zoo.symbolic import Derived, exp, log, shocks, variables

# fmt: off
alpha     = Parameter("alpha",     Beta(0.33, 0.03),             about="capital share")
nu        = Parameter("nu",        Gamma(1.0, 0.5),              about="inverse Frisch elasticity")
gamma_bar = Parameter("gamma_bar", Normal(0.4, 0.1),             about="trend growth")
l_bar     = Parameter("l_bar",     Normal(0, 2),                 about="mean of observed hours")
rho_a     = Parameter("rho_a",     Beta(0.85, 0.1),        0.95, about="persistence of productivity")
rho_b     = Parameter("rho_b",     Beta(0.85, 0.1),        0.95, about="persistence of the dislike of work")
sigma_a   = Parameter("sigma_a",   InverseGamma1(0.7, 1),  0.6,  about="sd of the productivity shock")
sigma_b   = Parameter("sigma_b",   InverseGamma1(1.0, 1),  1.0,  about="sd of the labour-supply shock")
error_y   = Parameter("error_y",   InverseGamma1(0.4, 1),  0.4,  about="sd of the error in output growth")
error_c   = Parameter("error_c",   InverseGamma1(0.4, 1),  0.5,  about="sd of the error in consumption growth")
error_i   = Parameter("error_i",   InverseGamma1(1.0, 1),  1.4,  about="sd of the error in investment growth")

beta      = Parameter("beta",  value=0.995, about="discount factor")
delta     = Parameter("delta", value=0.025, about="depreciation")

gam  = Derived("gam",  exp(gamma_bar/100))
k_y  = Derived("k_y",  alpha*gam/(gam/beta - (1 - delta)))
i_y  = Derived("i_y",  (1 - (1 - delta)/gam)*k_y)
y_ss = Derived("y_ss", (k_y/gam)**(alpha/(1 - alpha)))
chi  = Derived("chi",  (1 - alpha)/(1 - i_y))

y, c, i, k, n, a, b = variables("y c i k n a b")
observables = variables("output_growth consumption_growth investment_growth hours")
output_growth, consumption_growth, investment_growth, hours = observables
e_a, e_b, u_y, u_c, u_i = shocks("e_a e_b u_y u_c u_i")

equations = [
    # The household: the Euler equation and the supply of labour
    gam/c == beta/c(+1)*(alpha*gam*y(+1)/k + 1 - delta),
    chi*exp(b/100)*n**nu*c == (1 - alpha)*y/n,
    # Production, resources and the accumulation of capital
    y == exp(a/100)*(k(-1)/gam)**alpha*n**(1 - alpha),
    y == c + i,
    k == (1 - delta)*k(-1)/gam + i,

    # Productivity and the dislike of work, in percent
    a == rho_a*a(-1) + sigma_a*e_a,
    b == rho_b*b(-1) + sigma_b*e_b,

    # Measurement
    output_growth == gamma_bar + 100*log(y/y(-1)),
    consumption_growth == gamma_bar + 100*log(c/c(-1)),
    investment_growth == gamma_bar + 100*log(i/i(-1)),
    hours == l_bar + 100*log(n),
]

long_names = {
    y: "Output", c: "Consumption", i: "Investment", k: "Capital", n: "Hours, relative to their mean",
    a: "Productivity", b: "Dislike of work",
    output_growth: "Output growth", consumption_growth: "Consumption growth", investment_growth: "Investment growth",
    hours: "Hours worked",
    e_a: "Productivity shock", e_b: "Labour-supply shock",
    u_y: "Error in output growth", u_c: "Error in consumption growth", u_i: "Error in investment growth",
}
# fmt: on

rbc = Economy(
    equations,
    observables,
    name="rbc",
    description="Real business cycle model, nonlinear, with measurement error",
    steady_state={
        y: y_ss,
        c: (1 - i_y) * y_ss,
        i: i_y * y_ss,
        k: k_y * y_ss,
        n: 1,
        output_growth: gamma_bar,
        consumption_growth: gamma_bar,
        investment_growth: gamma_bar,
        hours: l_bar,
    },
    measurement_error={
        output_growth: error_y * u_y,
        consumption_growth: error_c * u_c,
        investment_growth: error_i * u_i,
    },
    trends={"output": output_growth},
    units={series.name: "% a quarter" for series in observables} | {"hours": "% from its mean"},
    shock_groups={"kind": {"productivity": [e_a], "labour supply": [e_b], "measurement": [u_y, u_c, u_i]}},
    roles={"output": output_growth},
    long_names=long_names,
)
rbc.__doc__ = __doc__

specification = Specification(
    economy=rbc,
    about="Real business cycles, with measurement error",
    dataset=datasets.us_medium,
    start="1965Q1",
    end="2004Q4",
)
