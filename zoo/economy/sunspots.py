"""A model that also solves where it is indeterminate, by Bianchi and Nicolò's (2021) extra equation.

Let η be a variable's forecast error, ν a sunspot, and ω(t) = a·ω(t−1) + ν(t) − η(t). Under determinacy a is 0, and ω
just records the gap. Otherwise a is 2. That adds the unstable root which the model lacks, so ω stays at 0 and η = ν.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from zoo.common import IndeterminacyError, ModelError, SolutionError, check_known
from zoo.economy.parameters import Parameter
from zoo.priors import Beta, InverseGamma1, Uniform
from zoo.symbolic import Bound, Constant, Expression, Operand, Shock, Variable, apply, log, sqrt
from zoo.symbolic.compiled import compile_column

if TYPE_CHECKING:
    from zoo.economy.economy import Economy

DETERMINATE = "determinate"
INDETERMINATE = "indeterminate"
_JUST_BEYOND = 1e-3


def _guards_determinacy(economy: Economy, bound: Bound) -> bool:
    """Whether the model is indeterminate just beyond the bound."""
    defaults = economy.parameters
    limit = compile_column([bound.limit], list(defaults))(list(defaults.values())).item()
    step = _JUST_BEYOND * max(abs(limit), 1)
    beyond = limit - step if bound.is_lower else limit + step
    try:
        economy.solve({repr(bound.subject): beyond})
    except SolutionError as error:
        return isinstance(error, IndeterminacyError)
    return False


def _parameter(name: str, given: Any, start: float | None, about: str) -> Parameter:
    """Calibrated if a number is given, and otherwise estimated under the given prior."""
    if isinstance(given, int | float):
        return Parameter(name, value=given, about=about)
    return Parameter(name, given, start, about=about)


def _sunspot(economy: Economy, sd: Any, correlation: Any) -> tuple[Expression, list[Bound]]:
    """Its correlations with the independent shocks must have squares that sum to less than one."""
    if sd is None:
        sd = InverseGamma1(s=0.2, nu=4)
    if correlation is None:  # the margin of a uniform distribution over all possible correlations
        correlation = Beta(0, 1 / math.sqrt(len(economy.shocks) + 2), lower=-1, upper=1)
    size = _parameter("sigma_sunspot", sd, None, "sd of the sunspot")
    unexplained: Expression = Constant(1)
    explained: Expression = Constant(0)
    bounds = []
    for shock in economy.shocks:
        loading = _parameter(f"corr_sunspot_{shock}", correlation, 0, f"correlation of the sunspot with {shock}")
        if loading.prior and isinstance(unexplained, Constant):
            bounds += [loading < 1, loading > -1]
        elif loading.prior:
            bounds += [loading < sqrt(unexplained), loading > -sqrt(unexplained)]
        unexplained -= loading**2
        explained += loading * economy._symbols.dated[shock]
    return size * (explained + sqrt(unexplained) * Shock("e_sunspot")), bounds


def sunspot_changes(economy: Economy, name: str, sd: Any, correlation: Any) -> dict[str, Any]:
    """The arguments of the new Economy that differ from the old one's. `name` has the sunspot as its forecast error."""
    if economy.regimes:
        raise ModelError(f"{economy.name} has regimes already, and sunspots bring their own. Declare it without any.")
    check_known([name], economy.variables, "variable", "variable")
    variable = economy._symbols.dated[name]
    expected = Variable(f"expected_{name}")
    gap = Variable("sunspot_gap")
    sunspot, sunspot_bounds = _sunspot(economy, sd, correlation)

    guards = [bound for bound in economy.bounds if _guards_determinacy(economy, bound)]
    if len(guards) == 1:
        border = guards[0]
    else:  # a coin picks the regime, and the side on which the model does not solve has no likelihood
        border = Parameter("determinacy", Uniform(-1, 1), 0.5, about="positive under determinacy") > 0
    larger, smaller = border.sides
    root = 2 * apply("step", smaller - larger)

    steady_gap = 1 if economy.loglinear else 0
    forecast_error = log(variable / expected(-1)) if economy.loglinear else variable - expected(-1)
    gap_equation = gap - steady_gap == root * (gap(-1) - steady_gap) + sunspot - forecast_error
    labels = {expected.name: f"Expected {name}", gap.name: "Sunspot less forecast error", "e_sunspot": "Sunspot"}

    def extended(levels: dict[str, Expression] | None) -> dict[str, Operand] | None:
        if levels is None:
            return None
        return {**levels, expected.name: levels.get(name, 0), gap.name: steady_gap}

    return {
        "equations": [*economy.equations, expected == variable(+1), gap_equation],
        "steady_state": extended(economy.steady_state),
        "guess": extended(economy.guess),
        "bounds": [*(bound for bound in economy.bounds if bound not in guards), *sunspot_bounds],
        "regimes": {DETERMINATE: [larger > smaller], INDETERMINATE: [larger < smaller]},
        "long_names": economy.long_names | labels,
    }
