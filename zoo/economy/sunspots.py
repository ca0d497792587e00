"""A model that also solves where it is indeterminate, by Bianchi and Nicolò's (2021) extra equation.

Let η be a variable's forecast error, ν a sunspot, and ω(t) = a·ω(t−1) + ν(t) − η(t). Under determinacy a is 0, and ω
just records the gap. Otherwise a is 2. That adds the unstable root which the model lacks, so ω stays at 0 and η = ν.
"""

import math
from collections.abc import Callable
from typing import Any

from zoo.common import IndeterminacyError, ModelError, SolutionError, check_known
from zoo.economy.declaration import Declaration
from zoo.economy.parameters import Parameter
from zoo.priors import Beta, InverseGamma1, Uniform
from zoo.symbolic import Bound, Constant, Expression, Shock, Variable, apply, log, name_of, sqrt
from zoo.symbolic.compiled import compile_column

DETERMINATE, INDETERMINATE = "determinate", "indeterminate"
_JUST_BEYOND = 1e-3


def _guards_determinacy(economy: Declaration, bound: Bound, solve: Callable[[dict[str, float]], Any]) -> bool:
    limit = compile_column([bound.limit], list(economy.parameters))(list(economy.parameters.values())).item()
    try:
        solve({repr(bound.subject): limit - (1 if bound.is_lower else -1) * _JUST_BEYOND * max(abs(limit), 1)})
    except SolutionError as error:
        return isinstance(error, IndeterminacyError)
    return False


def _sunspot(economy: Declaration, sd: Any, correlation: Any) -> tuple[Expression, list[Bound]]:
    """Its correlations with the independent shocks must have squares that sum to less than one."""

    def parameter(name: str, given: Any, value: float, about: str) -> Parameter:
        if isinstance(given, int | float):
            return Parameter(name, value=given, about=about)
        return Parameter(name, given, value if value == 0 else None, about=about)

    # By default, the margin of a uniform distribution over all possible correlations.
    spread = Beta(0, 1 / math.sqrt(len(economy.shocks) + 2), lower=-1, upper=1) if correlation is None else correlation
    size = parameter("sigma_sunspot", InverseGamma1(s=0.2, nu=4) if sd is None else sd, 1, "sd of the sunspot")
    left: Expression = Constant(1)
    total: Expression = Constant(0)
    bounds = []
    for shock in economy.shocks:
        share = parameter(f"corr_sunspot_{shock}", spread, 0, f"correlation of the sunspot with {shock}")
        if share.prior:
            bounds += (
                [share < sqrt(left), share > -sqrt(left)] if not isinstance(left, Constant) else [share < 1, share > -1]
            )
        left, total = left - share**2, total + share * economy._symbols[shock]
    return size * (total + sqrt(left) * Shock("e_sunspot")), bounds


def with_sunspot(
    economy: Declaration, solve: Callable[[dict[str, float]], Any], variable: Any, sd: Any, correlation: Any
) -> dict[str, Any]:
    """The arguments of the new Economy that differ from the old one's."""
    if economy.regimes:
        raise ModelError(f"{economy.name} has regimes already, and sunspots bring their own. Declare it without any.")
    check_known([name := name_of(variable)], economy.variables, "variable", "variable")
    x, expected, gap = economy._symbols[name], Variable(f"expected_{name}"), Variable("sunspot_gap")
    sunspot, bounds = _sunspot(economy, sd, correlation)
    if len(guards := [x for x in economy.bounds if _guards_determinacy(economy, x, solve)]) == 1:
        larger, smaller = guards[0].larger, guards[0].smaller
    else:  # a coin picks the regime, and the side on which the model does not solve has no likelihood
        larger, smaller = Parameter("determinacy", Uniform(-1, 1), 0.5, about="positive under determinacy"), Constant(0)
    rest, error = (1, log(x / expected(-1))) if economy.loglinear else (0, x - expected(-1))
    root = 2 * apply("step", smaller - larger)
    levels = {
        key: given | {expected.name: given.get(name, 0), gap.name: rest}
        for key in ("steady_state", "guess")
        if (given := getattr(economy, key)) is not None
    }
    return levels | {
        "equations": [*economy.equations, expected == x(+1), gap - rest == root * (gap(-1) - rest) + sunspot - error],
        "bounds": [*(x for x in economy.bounds if not any(x is guard for guard in guards)), *bounds],
        "regimes": {DETERMINATE: [larger > smaller], INDETERMINATE: [larger < smaller]},
        "long_names": economy.long_names
        | {expected.name: f"Expected {name}", gap.name: "Sunspot less forecast error", "e_sunspot": "Sunspot"},
    }
