"""The zoo: one declarative file an entry, with its Economy, its data and its paper's sample."""

import importlib

from zoo.models.specification import Specification

__all__ = ["ENTRY_NAMES", "Specification", "specification_of"]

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


def specification_of(name: str) -> Specification:
    """Only the entry that is asked for is loaded."""
    return importlib.import_module(f"{__name__}.{name}").specification
