"""The `shocks` and `shock_groups` blocks."""

import math
import re
from collections.abc import Callable

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Calibration, Pair, Value, finite, known
from zoo.dynare.execute.estimated_params import check_random
from zoo.dynare.parse import Declarations, Statement, compares, options_of
from zoo.matlab import NAME, Passage, Place, excerpt

_SHOCK_LINE = re.compile(rf"(var|corr)\s+({NAME})\s*+(?:,\s*+({NAME})\s*+)?(?:=(.*))?", re.S | re.I)


def read_shocks(
    statement: Statement, declared: Declarations, state: Calibration, value_of: Callable[[Passage], Value]
) -> list[Place]:
    """Returns the places of any deterministic shocks, which are left out."""
    lines, deterministic = iter(statement.body), []
    if "overwrite" in options_of(statement.passage)[0]:
        state.deviations, state.pairs = {}, {}
    joint: list[tuple[bool, list[str], Passage]] = []
    for line in lines:
        if match := re.match(r"[\w\s,]*==", line.text):
            raise line.after(match.end()).error(compares(line))
        if not (match := _SHOCK_LINE.fullmatch(line.text)) or (
            not (match[3] and match[4]) and (match[3] or match[1].lower() == "corr")
        ):
            raise line.error(
                f"{excerpt(line.text)} cannot be read. Write `var e; stderr ...;`, `var e = ...;`, "
                "`var e, u = ...;` or `corr e, u = ...;`."
            )
        names = [name for name in match.groups()[1:3] if name]
        size = line.between(match.start(4)) if match[4] else next(lines, line)
        if not match[4] and re.match(r"periods\b", size.text, re.I):
            next(lines, None)
            deterministic.append(line.place)
            continue
        check_random(declared, names, line)
        if len(names) == 2:
            joint.append((match[1].lower() == "corr", names, size))
        else:
            state.deviations[names[0]] = _deviation(names[0], size, value_of, is_variance=bool(match[4]))
    # Correlations use the whole block's variances, wherever they stand in it.
    for is_correlation, names, size in sorted(joint, key=lambda x: x[0]):
        value = finite(value_of(size), f"The comovement of {' and '.join(names)}")
        scale = math.prod(known(state.deviations[x]).value if x in state.deviations else 0 for x in names)
        earlier = state.pairs.get(key := frozenset(names))
        numbers = (value * scale, value) if is_correlation else (value, earlier.correlation if earlier else 0.0)
        state.pairs[key] = Pair(*numbers, is_correlation, size.place)
    return deterministic


def _deviation(name: str, size: Passage, value_of: Callable[[Passage], Value], *, is_variance: bool) -> Value:
    if not is_variance and not re.match(r"stderr\b", size.text, re.I):
        raise size.error(f"`var {name};` has no size. Follow it with `stderr ...;`.")
    if not is_variance and re.match(r"\w+\s*=", size.text):
        raise size.error("`stderr` takes no `=`. Write it like `stderr 0.1;`.")
    value = value_of(size if is_variance else size.after(len("stderr")))
    if isinstance(value, ModelError):
        return value
    if is_variance and value.value < 0:
        return size.error(f"The variance of {name} is negative. Correct it.")
    return value._replace(value=math.sqrt(value.value) if is_variance else abs(value.value))


def read_groups(statement: Statement, declared: Declarations) -> dict[str, dict[str, list[str]]]:
    groups: dict[str, list[str]] = {}
    for line in statement.body:
        if not (match := re.fullmatch(rf"(?:'([^']*)'|({NAME}))\s*=([\w\s,]*)", line.text)):
            raise line.error(f"{excerpt(line.text)} cannot be read. Write it like `demand = e_g, e_r;`.")
        groups[match[1] or match[2]] = names = re.findall(r"\w+", match[3])
        if unknown := [name for name in names if declared.kind(name) != "shock"]:
            raise line.error(f"{unknown[0]} is not a shock. Declare it with `varexo`, or check its spelling.")
    name = options_of(statement.passage)[0].get("name")
    return {name.text if name else "default": groups}
