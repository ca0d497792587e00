"""Sims' (2008) structural VARMA, whose prior is centred on a DSGE model."""

from zoo.estimators.varma.estimator import Svarma

__all__ = ["Svarma"]
