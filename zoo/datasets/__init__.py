"""Bundled data, the recipes that build them, fresh series from FRED, and a reader for your own files."""

from zoo.datasets import recipes
from zoo.datasets.bundle import euro_area, ftpl_simulated, us_medium, us_small
from zoo.datasets.entry_data import euro_open, us_financial, us_fiscal, us_gap, us_investment, us_levels, us_textbook
from zoo.datasets.fred import from_fred
from zoo.datasets.panel import read_fred_panel, us_panel
from zoo.datasets.readers import read

__all__ = [
    "euro_area",
    "euro_open",
    "from_fred",
    "ftpl_simulated",
    "read",
    "read_fred_panel",
    "recipes",
    "us_financial",
    "us_fiscal",
    "us_gap",
    "us_investment",
    "us_levels",
    "us_medium",
    "us_panel",
    "us_small",
    "us_textbook",
]
