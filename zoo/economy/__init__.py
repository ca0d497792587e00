"""What an Economy is: a declaration of equations, parameters and observables, and the changes that give another."""

from zoo.economy.arguments import first_nonlinearity, grouped_shocks
from zoo.economy.bounded import is_bounded, names_of, warn_of_ignoring
from zoo.economy.constraints import ConstantFloor, Constraint, LowerBound, complementary, constant_floor, watched_by
from zoo.economy.display import sections_of
from zoo.economy.economy import Economy, parameter_values, symbols_of
from zoo.economy.parameters import Parameter
from zoo.economy.regimes import Regimes, check_regime_prior

__all__ = [
    "ConstantFloor",
    "Constraint",
    "Economy",
    "LowerBound",
    "Parameter",
    "Regimes",
    "check_regime_prior",
    "complementary",
    "constant_floor",
    "first_nonlinearity",
    "grouped_shocks",
    "is_bounded",
    "names_of",
    "parameter_values",
    "sections_of",
    "symbols_of",
    "warn_of_ignoring",
    "watched_by",
]
