"""Bundled data and the recipes that build them."""

from zoo.datasets import recipes
from zoo.datasets._bundle import euro_area, us_medium, us_small

__all__ = ["euro_area", "recipes", "us_medium", "us_small"]
