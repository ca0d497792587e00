"""The zoo: one declarative file an entry, with its Economy, its data and its paper's sample."""

import importlib

from zoo.models.entry import Entry

__all__ = ["ENTRY_NAMES", "Entry", "entry_named"]

ENTRY_NAMES = (
    "small_nk",
    "smets_wouters",
    "euro_area",
    "ftpl",
    "asset_price",
    "rbc",
    "an_schorfheide",
    "lubik_schorfheide",
    "open_economy",
    "investment_shocks",
    "financial_frictions",
    "fiscal_nk",
    "natural_rate",
)


def entry_named(name: str) -> Entry:
    """Only the entry that is asked for is loaded."""
    return importlib.import_module(f"{__name__}.{name}").entry
