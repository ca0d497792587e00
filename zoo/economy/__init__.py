"""What an Economy is: symbolic equations, priors, their matrices and their solution."""

from zoo.economy.anticipation import anticipation_of, is_bounded, names_of, report_outcomes, warn_of_ignoring
from zoo.economy.arguments import ROLES, grouped_shocks
from zoo.economy.constraints import Constraint, LowerBound, complementary, constant_floor
from zoo.economy.display import sections_of
from zoo.economy.dynamics import (
    autocovariances,
    impulse_responses,
    impulses,
    shares,
    shock_sizes,
    variance_by_shock,
    with_sizes,
)
from zoo.economy.economy import Economy, symbols_of
from zoo.economy.matrices import Policy, linearise
from zoo.economy.parameters import Parameter
from zoo.economy.pencil import Block, Pencil
from zoo.economy.regimes import Regimes, check_regime_prior
from zoo.economy.solution import Solution, system_of
from zoo.economy.spectrum import spectrum
from zoo.economy.steady_states import RESIDUAL_TOLERANCE, Linear, Searched
from zoo.economy.unit_roots import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message, unless_loaded

__all__ = [
    "RESIDUAL_TOLERANCE",
    "ROLES",
    "Block",
    "Constraint",
    "Economy",
    "Linear",
    "LowerBound",
    "Parameter",
    "Pencil",
    "Policy",
    "Regimes",
    "Searched",
    "Solution",
    "anticipation_of",
    "autocovariances",
    "check_regime_prior",
    "complementary",
    "constant_floor",
    "grouped_shocks",
    "has_unit_root",
    "impulse_responses",
    "impulses",
    "is_bounded",
    "linearise",
    "loads_on_unit_root",
    "names_of",
    "report_outcomes",
    "sections_of",
    "shares",
    "shock_sizes",
    "spectrum",
    "stationary_part",
    "symbols_of",
    "system_of",
    "unit_root_message",
    "unless_loaded",
    "variance_by_shock",
    "warn_of_ignoring",
    "with_sizes",
]
