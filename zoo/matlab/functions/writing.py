"""Functions that would change a file. They only note that they were asked to, for the sake of code that reads it."""

from pathlib import Path

from zoo.common import ModelError
from zoo.matlab.functions.files import variables_matching
from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import Pending, Value, spend, text


def _pretend_to_write(call: Call, name: Value, content: Value) -> None:
    spend(20 + len(text(name)))
    if call.machine.folders:
        path = call.machine.folders[0] / text(name).replace("\\", "/")
        call.machine.saved[path] = content


@builtin()
def save(call: Call, *arguments: Value) -> None:
    machine = call.machine
    words = [text(argument) for argument in arguments]
    file, *patterns = [word for word in words if not word.startswith("-")] or ["matlab"]
    variables = {name: machine.variable(name) for name in (*machine.frame.variables, *machine.frame.shared)}
    content: Value = variables_matching(variables, patterns)
    if {"-append", "-struct", "-ascii", "-regexp"} & set(words):
        content = Pending.unknown(machine.place.error("This form of `save` is not followed. Drop its option."))
    if not Path(file).suffix and "-ascii" not in words:
        file += ".mat"
    _pretend_to_write(call, file, content)


@builtin("xlswrite csvwrite dlmwrite", is_lenient=True)
def _write(call: Call, name: Value, *_: Value) -> None:
    _pretend_to_write(
        call, name, Pending.unknown(ModelError(f"{text(name)} is not written here. Make that file once."))
    )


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
        _pretend_to_write(call, name, None)
