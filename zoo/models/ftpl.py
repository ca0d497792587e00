"""Leeper's (1991) fiscal theory of the price level, with the calibration and the prior of Kriwoluzky (2008).

Variables are deviations from the steady state in levels, not logs, and inflation is a gross rate. The interest rate
follows alpha·inflation + z, and taxes follow gamma_b·debt(-1) + tax. So a positive `e_monetary` raises the interest
rate, and a positive `e_fiscal` raises taxes. In regime I money is active and fiscal policy passive; in regime II it is
the reverse.

The data are 200 periods simulated in regime II, at `alpha` = `gamma_b` = 0, from `zoo.datasets.ftpl_simulated`.
`zoo.fiscal_nk` takes the same question to US data.

These points matter in a comparison with Kriwoluzky's paper:

- `pi_ss` = 3.43 is the gross rate, as he uses it. With 1.0343 the signs that he gives for regime I do not hold.
- His simplified `phi_1` has a stray factor c, which makes debt fall after a monetary shock in regime II. We follow the
  budget constraint before it is simplified, and debt rises.
- At `alpha` = `gamma_b` = 0, the monetary shock's impact on inflation and the fiscal shock's on debt are exactly zero.
  So in his experiment inflation rises from horizon 1, and its impact has no definite sign.
- The lists of signs in his section 5.3 have wrong subscripts. Our signs come from the solved model.

`print(zoo.ftpl)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.ftpl.solve().irf(20)
>>> model = zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated(), presample=1)
"""

from zoo import datasets
from zoo.economy import Economy, Parameter
from zoo.models.specification import Specification
from zoo.priors import ByRegime, Normal
from zoo.symbolic import Derived, shocks, variables

# fmt: off
alpha   = Parameter("alpha",   ByRegime(I=Normal(1.308, 0.253),  II=Normal(0.522, 0.175)),   0.0,
                    about="response of the interest rate to inflation")
gamma_b = Parameter("gamma_b", ByRegime(I=Normal(0.0136, 0.012), II=Normal(-0.0094, 0.013)), 0.0,
                    about="response of taxes to debt")
disc    = Parameter("disc",    value=0.99, about="discount factor", tex=r"\beta")
c_ss    = Parameter("c_ss",    value=0.75, about="steady-state consumption")
b_ss    = Parameter("b_ss",    value=0.4,  about="steady-state real debt")
pi_ss   = Parameter("pi_ss",   value=3.43, about="steady-state gross inflation")
rho_m   = Parameter("rho_m",   value=0.8,  about="persistence of the monetary shock")
rho_f   = Parameter("rho_f",   value=0.0,  about="persistence of the fiscal shock")
sigma_m = Parameter("sigma_m", value=0.2,  about="sd of the monetary shock")
sigma_f = Parameter("sigma_f", value=0.2,  about="sd of the fiscal shock")
# fmt: on

r_ss = Derived("r_ss", pi_ss / disc)
m_ss = Derived("m_ss", c_ss * r_ss / (r_ss - 1))
phi_3 = Derived("phi_3", -c_ss / (r_ss - 1) ** 2)
phi_1 = Derived("phi_1", alpha * phi_3 + (m_ss + r_ss * b_ss) / pi_ss**2)
phi_4 = Derived("phi_4", -(phi_3 + b_ss) / pi_ss)

inflation, debt, z, tax = variables("inflation debt z tax")
e_monetary, e_fiscal = shocks("e_monetary e_fiscal")

# A policy is active when its root is outside the unit circle.
monetary_root = alpha * disc
fiscal_root = 1 / disc - gamma_b

ftpl = Economy(
    name="ftpl",
    description="Fiscal theory of the price level (Leeper 1991)",
    equations=[
        # The Fisher equation under the interest-rate rule, and the government's budget under the tax rule
        inflation(+1) == disc * (alpha * inflation + z),
        debt + phi_1 * inflation + phi_3 * z + tax == fiscal_root * debt(-1) - phi_4 * (z(-1) + alpha * inflation(-1)),
        # The policy shocks
        z == rho_m * z(-1) + sigma_m * e_monetary,
        tax == rho_f * tax(-1) + sigma_f * e_fiscal,
    ],
    observables=[inflation, debt],
    regimes={
        "I": [monetary_root**2 > 1, fiscal_root**2 < 1],
        "II": [monetary_root**2 < 1, fiscal_root**2 > 1],
    },
    roles={"monetary_shock": e_monetary, "inflation": inflation},
    long_names={
        inflation: "Inflation",
        debt: "Real debt",
        z: "Departure from the interest-rate rule",
        tax: "Departure from the tax rule",
        e_monetary: "Monetary shock",
        e_fiscal: "Fiscal shock",
    },
)
ftpl.__doc__ = __doc__

specification = Specification(
    economy=ftpl,
    about="Fiscal theory of the price level (Leeper 1991)",
    dataset=datasets.ftpl_simulated,
    presample=1,
)
