"""A file's conditional forecast, as the arguments of `zoo.forecast`."""

import math
import re
from typing import Any

from zoo.dynare.execute import Evaluator, ExecutedFile, finite
from zoo.dynare.parse import Statement, listed_values, options_of, path_lines
from zoo.matlab import NAME, excerpt

_USUAL_HORIZON = 40
_LAST_PERIOD = 1000
_FORM = "Write it like `var r; periods 1:4 5; values 2 3;`."


def build_scenario(executed: ExecutedFile) -> dict[str, Any] | None:
    """Of the first `conditional_forecast`, if there is one, with the last paths that stand before it.

    Any formulas in the paths take the parameters as they stand where the execution stopped.
    """
    paths_block = None
    for statement in executed.file.statements:
        if statement.keyword == "conditional_forecast_paths":
            paths_block = statement
        elif statement.keyword == "conditional_forecast":
            with executed.workspace.running(), executed.workspace.isolated():
                return _scenario(statement, paths_block, Evaluator(executed.workspace))
    return None


def _scenario(command: Statement, paths_block: Statement | None, evaluator: Evaluator) -> dict[str, Any]:
    options = options_of(command.passage)
    shocks = re.findall(NAME, options["controlled_varexo"].text) if "controlled_varexo" in options else []
    periods = options["periods"].text if "periods" in options else str(_USUAL_HORIZON)
    if paths_block is None or not shocks or not periods.isdecimal():
        raise command.passage.error(
            "This needs `conditional_forecast_paths` before it, `controlled_varexo`, and whole `periods`. Add them."
        )
    for name in shocks:
        if evaluator.declared.kind(name) != "shock":
            raise command.passage.error(f"{name} is not a shock. Check its spelling.")

    paths = _read_paths(paths_block, evaluator)
    conditions = {}
    # In the order of their declaration, in which Dynare pairs them with the shocks.
    for name in evaluator.declared.in_order(paths):
        path = paths[name]
        conditions[name] = [path.get(period, math.nan) for period in range(1, max(path) + 1)]
    horizon = max(int(periods), *map(len, conditions.values()))
    return {"horizon": horizon, "conditions": conditions, "controlled": shocks}


def _read_paths(block: Statement, evaluator: Evaluator) -> dict[str, dict[int, float]]:
    """By variable and then by period, counted from 1."""
    paths: dict[str, dict[int, float]] = {}
    for head, periods, values in path_lines(block):
        subject = re.fullmatch(rf"var\s+({NAME})", head.text)
        listed_periods = re.fullmatch(r"periods\b([\d\s:,]+)", periods.text)
        if not (subject and listed_periods and values.text.startswith("values")):
            raise head.error(f"{excerpt(head.text)} and what follows cannot be read. {_FORM}")
        name = subject[1]
        if evaluator.declared.kind(name) != "variable":
            raise head.error(f"{name} is not a variable. Check its spelling.")

        ends = re.findall(r"(\d+)(?:\s*:\s*(\d+))?", listed_periods[1])
        spans = [range(int(first), int(last or first) + 1) for first, last in ends]
        entries = listed_values(values.after(len("values")))
        numbers = [finite(evaluator.value(entry), f"The path of {name}") for entry in entries]
        if len(spans) != len(numbers) or not all(1 <= span.start < span.stop <= _LAST_PERIOD + 1 for span in spans):
            rule = f"Each entry of `periods` must lie from 1 to {_LAST_PERIOD}, and have one value."
            raise values.error(f"{rule} {_FORM}")
        for span, number in zip(spans, numbers, strict=True):
            paths.setdefault(name, {}).update(dict.fromkeys(span, number))
    return paths
