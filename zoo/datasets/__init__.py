"""Bundled data, the recipes that build them, and a reader for your own files."""

from zoo.datasets import recipes
from zoo.datasets._bundle import euro_area, us_medium, us_small
from zoo.datasets._read import read

__all__ = ["euro_area", "read", "recipes", "us_medium", "us_small"]
