"""A file's conditional forecast, as the arguments of `zoo.forecast`."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from zoo.dynare.execute.calibration import Value, finite
from zoo.dynare.execute.heteroskedastic import entries
from zoo.dynare.parse import Declarations, Statement, options_of
from zoo.matlab import NAME, Passage, excerpt

_USUAL_HORIZON, _LONGEST = 40, 1000
_FORM = "Write it like `var r; periods 1:4 5; values 2 3;`."


def _paths(block: Statement, declared: Declarations, value_of: Callable[[Passage], Value]) -> dict[str, list[float]]:
    paths: dict[str, dict[int, float]] = {}
    for at in range(0, len(block.body), 3):
        head, periods, sizes = (*block.body[at : at + 3], block.body[at], block.body[at])[:3]
        name, spans = re.fullmatch(rf"var\s+({NAME})", head.text), re.fullmatch(r"periods\b([\d\s:,]+)", periods.text)
        if not (name and spans and sizes.text.startswith("values")):
            raise head.error(f"{excerpt(head.text)} and what follows cannot be read. {_FORM}")
        if declared.kind(name[1]) != "variable":
            raise head.error(f"{name[1]} is not a variable. Check its spelling.")
        ends = [(int(first), int(last or first)) for first, last in re.findall(r"(\d+)(?:\s*:\s*(\d+))?", spans[1])]
        values = [finite(value_of(x), f"The path of {name[1]}") for x in entries(sizes.after(len("values")))]
        if len(ends) != len(values) or not all(1 <= first <= last <= _LONGEST for first, last in ends):
            raise sizes.error(f"Each entry of `periods` must lie from 1 to {_LONGEST}, and have one value. {_FORM}")
        for (first, last), value in zip(ends, values, strict=True):
            paths.setdefault(name[1], {}).update(dict.fromkeys(range(first, last + 1), value))
    # In the order of their declaration, in which Dynare pairs them with the shocks.
    return {x: [paths[x].get(t + 1, math.nan) for t in range(max(paths[x]))] for x in declared.in_order(paths)}


def first_scenario(
    statements: Iterable[Statement], declared: Declarations, value_of: Callable[[Passage], Value]
) -> dict[str, Any]:
    """Of the first `conditional_forecast`, with the paths that stand before it. It is empty if there is none."""
    block = None
    for statement in statements:
        block = statement if statement.keyword == "conditional_forecast_paths" else block
        if statement.keyword != "conditional_forecast":
            continue
        options = options_of(statement.passage)[0]
        shocks = re.findall(NAME, options["controlled_varexo"].text) if "controlled_varexo" in options else []
        periods = options["periods"].text if "periods" in options else str(_USUAL_HORIZON)
        if block is None or not shocks or not periods.isdecimal():
            raise statement.passage.error(
                "This needs `conditional_forecast_paths` before it, `controlled_varexo`, and whole `periods`. Add them."
            )
        if unknown := [name for name in shocks if declared.kind(name) != "shock"]:
            raise statement.passage.error(f"{unknown[0]} is not a shock. Check its spelling.")
        conditions = _paths(block, declared, value_of)
        horizon = max(int(periods), *map(len, conditions.values()))
        return {"horizon": horizon, "conditions": conditions, "controlled": shocks}
    return {}
