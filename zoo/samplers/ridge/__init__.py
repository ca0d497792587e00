"""Hamiltonian Monte Carlo for a posterior along thin, curved ridges, such as that of a VARMA with extra shocks."""

from zoo.samplers.ridge.step import RidgeStep

__all__ = ["RidgeStep"]
