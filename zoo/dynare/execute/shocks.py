"""The `shocks` and `shock_groups` blocks."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Calibration, Comovement, Value, finite, known
from zoo.dynare.parse import Declarations, Statement, misplaced_comparison, options_of
from zoo.matlab import NAME, Passage, Place, excerpt

# By the name of a block and then by the label of a group, its shocks.
type ShockGroups = dict[str, dict[str, list[str]]]
type _ValueOf = Callable[[Passage], Value]

_SHOCK_LINE = re.compile(
    rf"(?P<keyword>var|corr)\s+(?P<first>{NAME})\s*+(?:,\s*+(?P<second>{NAME})\s*+)?(?:=(?P<size>.*))?", re.S | re.I
)


class _ShockLine(NamedTuple):
    is_correlation: bool
    names: list[str]
    # What follows the `=`, if there is one.
    size: Passage | None


def read_shocks(block: Statement, declared: Declarations, calibration: Calibration, value_of: _ValueOf) -> list[Place]:
    """Enter the block in the calibration. Returns the places of any deterministic shocks, which are left out."""
    if "overwrite" in options_of(block.passage):
        calibration.deviations = {}
        calibration.comovements = {}
    deterministic = []
    pairs = []
    lines = iter(block.body)
    for line in lines:
        parsed = _parse_line(line)
        size = parsed.size or next(lines, line)
        if not parsed.size and re.match(r"(?i)periods\b", size.text):
            next(lines, None)  # its values
            deterministic.append(line.place)
            continue
        declared.check_shocks_or_observables(parsed.names, line)
        name = parsed.names[0]
        if len(parsed.names) == 2:
            pairs.append(parsed)
        elif parsed.size:
            calibration.deviations[name] = _deviation_from_variance(name, size, value_of)
        else:
            calibration.deviations[name] = _deviation_from_stderr(name, size, value_of)
    # Correlations come last and use the whole block's variances, wherever they stand in it.
    for parsed in sorted(pairs, key=lambda parsed: parsed.is_correlation):
        _set_comovement(parsed, calibration, value_of)
    return deterministic


def _parse_line(line: Passage) -> _ShockLine:
    comparison = re.match(r"[\w\s,]*==", line.text)
    if comparison:
        raise line.after(comparison.end()).error(misplaced_comparison(line))
    match = _SHOCK_LINE.fullmatch(line.text)
    if match:
        is_correlation = match["keyword"].lower() == "corr"
        size = line.between(match.start("size")) if match["size"] else None
        if match["second"] and size:
            return _ShockLine(is_correlation, [match["first"], match["second"]], size)
        if not match["second"] and not is_correlation:
            return _ShockLine(is_correlation, [match["first"]], size)
    raise line.error(
        f"{excerpt(line.text)} cannot be read. Write `var e; stderr ...;`, `var e = ...;`, "
        "`var e, u = ...;` or `corr e, u = ...;`."
    )


def _deviation_from_variance(name: str, formula: Passage, value_of: _ValueOf) -> Value:
    variance = value_of(formula)
    if isinstance(variance, ModelError):
        return variance
    if variance.value < 0:
        return formula.error(f"The variance of {name} is negative. Correct it.")
    return variance._replace(value=math.sqrt(variance.value))


def _deviation_from_stderr(name: str, line: Passage, value_of: _ValueOf) -> Value:
    if not re.match(r"(?i)stderr\b", line.text):
        raise line.error(f"`var {name};` has no size. Follow it with `stderr ...;`.")
    if re.match(r"\w+\s*=", line.text):
        raise line.error("`stderr` takes no `=`. Write it like `stderr 0.1;`.")
    deviation = value_of(line.after(len("stderr")))
    if isinstance(deviation, ModelError):
        return deviation
    return deviation._replace(value=abs(deviation.value))


def _set_comovement(line: _ShockLine, calibration: Calibration, value_of: _ValueOf) -> None:
    assert line.size is not None
    value = finite(value_of(line.size), f"The comovement of {' and '.join(line.names)}")
    deviations = calibration.deviations
    scale = math.prod(known(deviations[name]).value if name in deviations else 0 for name in line.names)
    pair = frozenset(line.names)
    if line.is_correlation:
        calibration.comovements[pair] = Comovement(value * scale, value, is_correlation=True, place=line.size.place)
    else:
        calibration.set_covariance(pair, value, line.size.place)


def read_groups(block: Statement, declared: Declarations) -> ShockGroups:
    groups = {}
    for line in block.body:
        match = re.fullmatch(rf"(?:'([^']*)'|({NAME}))\s*=([\w\s,]*)", line.text)
        if not match:
            raise line.error(f"{excerpt(line.text)} cannot be read. Write it like `demand = e_g, e_r;`.")
        quoted_label, plain_label, members = match.groups()
        shocks = re.findall(r"\w+", members)
        for name in shocks:
            if declared.kind(name) != "shock":
                raise line.error(f"{name} is not a shock. Declare it with `varexo`, or check its spelling.")
        groups[quoted_label or plain_label] = shocks
    options = options_of(block.passage)
    block_name = options["name"].text if "name" in options else "default"
    return {block_name: groups}
