"""Functions that would change a file. They only note that they were asked to, for the sake of code that reads it."""

from pathlib import Path

from zoo.common import ModelError
from zoo.matlab.functions.files import chosen
from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import Pending, Value, spend, text


def _note(call: Call, name: Value, content: Value) -> None:
    spend(20 + len(text(name)))
    for folder in call.machine.folders[:1]:
        call.machine.saved[folder / text(name).replace("\\", "/")] = content


@builtin()
def save(call: Call, *given: Value) -> None:
    machine, words = call.machine, list(map(text, given))
    name, *patterns = [x for x in words if not x.startswith("-")] or ["matlab"]
    kept: Value = chosen({x: machine.variable(x) for x in (*machine.frame.variables, *machine.frame.shared)}, patterns)
    if {"-append", "-struct", "-ascii", "-regexp"} & set(words):
        kept = Pending.unknown(machine.place.error("This form of `save` is not followed. Drop its option."))
    _note(call, name if Path(name).suffix or "-ascii" in words else f"{name}.mat", kept)


@builtin("xlswrite csvwrite dlmwrite", is_lenient=True)
def _write(call: Call, name: Value, *_: Value) -> None:
    _note(call, name, Pending.unknown(ModelError(f"{text(name)} is not written here. Make that file once.")))


@builtin("writetable writematrix copyfile movefile", is_lenient=True)
def _write_to_second(call: Call, _: Value, name: Value, *__: Value) -> None:
    _write(call, name)


@builtin()
def fopen(call: Call, name: Value, mode: Value = "r", *_: Value) -> None:
    if set(text(mode).lower()) & set("wa+"):
        _write(call, name)
    raise ModelError("`fopen` opens nothing here. Read numbers with `load`, `csvread` or `readmatrix`.")


@builtin()
def delete(call: Call, *names: Value) -> None:
    for name in names:
        _note(call, name, None)
