"""Bundled data, the recipes that build them, and a reader for your own files."""

from zoo.datasets import recipes
from zoo.datasets._bundle import euro_area, ftpl_simulated, us_medium, us_small
from zoo.datasets._panel import read_fred_panel, us_panel
from zoo.datasets._read import read

__all__ = ["euro_area", "ftpl_simulated", "read", "read_fred_panel", "recipes", "us_medium", "us_panel", "us_small"]
