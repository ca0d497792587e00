"""A `homotopy_setup` block, and the values through which it leads each later `steady`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from zoo.dynare.execute.calibration import Calibration, Number, known
from zoo.dynare.execute.evaluator import Evaluator
from zoo.dynare.parse import fields
from zoo.matlab import Passage, Place, excerpt, spend


class HomotopyLine(NamedTuple):
    name: str
    # None for the value that it has at `steady`.
    start: float | None
    end: float
    place: Place


def read_homotopy_line(line: Passage, evaluator: Evaluator) -> HomotopyLine:
    name, *ends = fields(line)
    if len(ends) not in (1, 2) or evaluator.declared.kind(name.text) in (None, "variable", "trend"):
        raise line.error(f"{excerpt(line.text)} cannot be read. Write a parameter or shock, as in `g, 0, 1;`.")
    start = evaluator.number(ends[0]) if len(ends) == 2 else None
    return HomotopyLine(name.text, start, evaluator.number(ends[-1]), line.place)


def homotopy_steps(lines: Sequence[HomotopyLine], calibration: Calibration) -> Iterator[dict[str, Number]]:
    """Mode 1 moves all values together and mode 2 one after another. Mode 3 first tries a single step."""
    mode = _whole_number(calibration, "homotopy_mode", default=0) if lines else 0
    if not mode:
        return
    steps = 1 if mode == 3 else max(_whole_number(calibration, "homotopy_steps", default=1), 1)
    starts = {line.name: _start_of(line, calibration) for line in lines}
    yield {line.name: Number(starts[line.name], line.place) for line in lines}

    groups = [[line] for line in lines] if mode == 2 else [list(lines)]
    for group in groups:
        for steps_left in reversed(range(steps)):
            spend(20 * len(group))
            step = {}
            for line in group:
                distance_left = (starts[line.name] - line.end) * steps_left / steps
                step[line.name] = Number(line.end + distance_left, line.place)
            yield step


def _start_of(line: HomotopyLine, calibration: Calibration) -> float:
    if line.start is not None:
        return line.start
    if line.name in calibration.parameters:
        return known(calibration.parameters[line.name]).value
    return calibration.initial_number(line.name)


def _whole_number(calibration: Calibration, name: str, default: int) -> int:
    option = calibration.options.get(name)
    if option is None:
        return default
    if not (option.text.isdecimal() and len(option.text) < 10):
        raise option.error(f"`{name}` is {excerpt(option.text)}. Give a whole number.")
    return int(option.text)
