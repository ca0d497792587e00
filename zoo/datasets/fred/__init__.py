"""Build a data set from today's FRED series in place of the bundled ones."""

from zoo.datasets.fred.building import from_fred

__all__ = ["from_fred"]
