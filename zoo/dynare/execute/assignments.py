"""Dynare's own statements that assign to parameters and initial values."""

from zoo.dynare.execute.calibration import Number, Value
from zoo.dynare.execute.evaluator import Evaluator
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import parse, read_passage
from zoo.matlab import Passage, Place, excerpt


def assign(workspace: Workspace, name: str, value: Value, place: Place, *, sets_variable: bool = True) -> None:
    """With `sets_variable`, a parameter's value also goes to MATLAB's variable of that name."""
    kind = workspace.declared.kind(name)
    if kind is None:
        raise place.error(f"{excerpt(name)} is not declared. Declare it, or check its spelling.")
    if kind != "parameter":
        workspace.calibration.set_initial(name, value)
        return
    held = workspace.file.held_variables.get(name)
    if isinstance(held, float):
        value = Number(held, place)
    workspace.set_parameter(name, value, place, sets_variable=sets_variable)


def set_initial_value(workspace: Workspace, line: Passage) -> None:
    """A line of `initval` or `endval`."""
    name, right_side = parse(line, "assignment").children
    if workspace.declared.kind(name) in (None, "parameter"):
        # Dynare passes over these when run with `nostrict`, and older versions always do.
        workspace.remarks.note(line.place, f"{name} is not a variable, so its line in `initval` is left out.")
        return
    value = Evaluator(workspace).value_in_initval(line, right_side)
    assign(workspace, str(name), value, line.place)


def load_values(workspace: Workspace, argument: Passage) -> None:
    """`load_params_and_steady_state`, whose file has a name and a number on each line."""
    file_name = argument.text.strip("()'\" \t\n")
    source = read_passage(workspace.file.path.parent / file_name, argument.place)
    evaluator = Evaluator(workspace)
    for text, place in zip(source.text.split("\n"), source.places, strict=True):
        name, *rest = text.split(maxsplit=1) or [""]
        if name in workspace.declared.symbols:
            value = evaluator.value(Passage("".join(rest), [place]))
            assign(workspace, name, value, place)
