"""The example of Sims (2008): the price of an asset that pays an autoregressive dividend.

The price is that after the current dividend has been paid. One shock moves both series, so the entry observes the price
alone; `asset_price.observing("price", "dividend")` observes both, which `zoo.svarma` can estimate.

The default values are his. He gives no priors, so those are ours. The entry has no real data: the command simulates 200
periods at the default values.

`print(zoo.asset_price)` shows the equations and priors, and `help(zoo.Economy)` the methods.

Examples
--------
>>> responses = zoo.asset_price.solve().irf(20)
>>> model = zoo.dsge(zoo.asset_price, zoo.asset_price.solve().simulate(200, random_seed=1))
"""

import pandas as pd

from zoo.economy import Economy, Parameter
from zoo.models.specification import Specification
from zoo.priors import Beta, InverseGamma1, Normal
from zoo.symbolic import shocks, variables

# fmt: off
beta    = Parameter("beta",    Beta(0.95, 0.01),        about="discount factor")
gamma   = Parameter("gamma",   Normal(0.2, 0.1),        about="constant in the dividend")
rho     = Parameter("rho",     Beta(0.8, 0.1),          about="persistence of the dividend")
sigma_d = Parameter("sigma_d", InverseGamma1(1.0, 0.5), about="sd of the dividend shock")
# fmt: on

price, dividend = variables("price dividend")
(e_d,) = shocks("e_d")

asset_price = Economy(
    name="asset_price",
    description="Asset pricing with an autoregressive dividend (Sims 2008)",
    equations=[
        price == beta * (price(+1) + dividend(+1)),
        dividend == gamma + rho * dividend(-1) + sigma_d * e_d,
    ],
    observables=[price],
    long_names={price: "Price", dividend: "Dividend", e_d: "Dividend shock"},
)
asset_price.__doc__ = __doc__


def simulated() -> pd.DataFrame:
    return asset_price.solve().simulate(200, random_seed=1)


specification = Specification(
    economy=asset_price,
    about="Asset pricing (Sims 2008)",
    dataset=simulated,
)
