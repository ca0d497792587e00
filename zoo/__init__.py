"""Bayesian DSGE models as plain PyMC models.

The names in `__all__` are the public API; `__init__.pyi` lists them. They load on first use, so that the
command starts without waiting for PyMC.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
