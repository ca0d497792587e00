"""A `homotopy_setup` block, and the values through which it leads each later `steady`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from zoo.dynare.execute.assignments import Assignments
from zoo.dynare.execute.calibration import Calibration, Number, known
from zoo.dynare.parse import fields
from zoo.matlab import Passage, Place, excerpt, spend


class Leg(NamedTuple):
    name: str
    # None for the value that it has at `steady`.
    start: float | None
    end: float
    place: Place


def read_leg(line: Passage, assignments: Assignments) -> Leg:
    name, *ends = fields(line)
    if len(ends) not in (1, 2) or assignments.declared.kind(name.text) in (None, "variable", "trend"):
        raise line.error(f"{excerpt(line.text)} cannot be read. Write a parameter or shock, as in `g, 0, 1;`.")
    *start, end = map(assignments.number, ends)
    return Leg(name.text, start[0] if start else None, end, line.place)


def _count(state: Calibration, name: str, default: int) -> int:
    if (option := state.options.get(name)) is None:
        return default
    if not (option.text.isdecimal() and len(option.text) < 10):
        raise option.error(f"`{name}` is {excerpt(option.text)}. Give a whole number.")
    return int(option.text)


def stages(legs: Sequence[Leg], state: Calibration) -> Iterator[dict[str, Number]]:
    """Mode 1 moves all values together and mode 2 one after another. Mode 3 first tries a single step."""
    if not legs or not (mode := _count(state, "homotopy_mode", 0)):
        return
    steps = 1 if mode == 3 else max(_count(state, "homotopy_steps", 1), 1)
    current = state.initial | state.parameters
    starts = {
        x.name: known(current.get(x.name, Number(0.0, x.place))).value if x.start is None else x.start for x in legs
    }
    yield {x.name: Number(starts[x.name], x.place) for x in legs}
    for moving in [[x] for x in legs] if mode == 2 else [list(legs)]:
        for left in reversed(range(steps)):
            spend(20 * len(moving))
            yield {x.name: Number(x.end + (starts[x.name] - x.end) * left / steps, x.place) for x in moving}
