"""One file or folder a method, each a function from an Economy and data to a plain `pm.Model`."""

from zoo.estimators.methods import METHODS

__all__ = ["METHODS"]
