"""The zoo: one declarative file an entry, and here the data and sample of each entry's paper."""

from typing import NamedTuple


class Entry(NamedTuple):
    """`start` and `end` include the presample."""

    about: str
    dataset: str
    start: str | None
    end: str | None
    presample: int = 4


# For an entry with no data: 200 periods from its default values.
SIMULATED = "simulated"

ENTRIES = {
    "small_nk": Entry("Small New Keynesian (Del Negro and Schorfheide 2004)", "us_small", "1959Q4", "1996Q4"),
    "smets_wouters": Entry("Medium-scale US model (Smets and Wouters 2007)", "us_medium", "1965Q1", "2004Q4"),
    "euro_area": Entry("Smets-Wouters with a stochastic trend and money", "euro_area", "1985Q1", "2002Q4"),
    "ftpl": Entry("Fiscal theory of the price level (Leeper 1991)", "ftpl_simulated", None, None, 1),
    "asset_price": Entry("Asset pricing (Sims 2008)", SIMULATED, None, None),
}
