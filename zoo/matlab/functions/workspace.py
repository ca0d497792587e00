"""Functions that reach into a workspace, stop the code, or ask about the system."""

import contextlib
import fnmatch
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from zoo.common import ModelError
from zoo.matlab.functions.formatting import sprintf
from zoo.matlab.functions.machine import Frame, Machine
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.language import placed
from zoo.matlab.runtime import (
    Failure,
    Pending,
    Term,
    Thrown,
    Value,
    logical,
    merged,
    spend,
    text,
    tracer,
    truth,
    values,
)


@contextlib.contextmanager
def _inside(machine: Machine, workspace: Value) -> Iterator[None]:
    """Work in the "base" workspace, or in that of the "caller"."""
    position = {"base": 0, "caller": max(len(machine.frames) - 2, 0)}[text(workspace)]
    frame = machine.frames[position]
    # A branch keeps apart only the variables of its own function, so those of another are merged here.
    path = 1.0 if frame is machine.frame else tracer().path
    before = dict(frame.variables) if isinstance(path, Term) else None
    machine.frames.append(frame)
    try:
        yield
    finally:
        machine.frames.pop()
        if before is not None:
            after = frame.variables
            frame.variables = {name: merged(path, after.get(name), before.get(name)) for name in before | after}


@builtin("eval", is_lenient=True)
def eval_(call: Call, code: Value, otherwise: Value = None) -> Value:
    try:
        code = "\n".join(values.texts(code))
        if otherwise is not None and not call.outputs:
            code = f"try\n{code}\ncatch\n{text(otherwise)}\nend"
    except ModelError as error:
        if not call.outputs:
            cause = placed(error, call.machine.place).cause
            call.machine.forget(call.machine.place.error(f"This `eval` may set any variable, and is unknown: {cause}"))
        raise
    return tuple(call.machine.run_text(code, call.outputs))


@builtin(is_lenient=True)
def evalc(call: Call, code: Value) -> Value:
    eval_(call._replace(outputs=0), code)
    return Pending.unknown(call.machine.place.error("Nothing is printed here, so `evalc` has no text. Use `eval`."))


@builtin(is_lenient=True)
def evalin(call: Call, workspace: Value, code: Value) -> Value:
    with _inside(call.machine, workspace):
        return eval_(call, code)


@builtin(is_lenient=True)
def assignin(call: Call, workspace: Value, name: Value, value: Value) -> None:
    with _inside(call.machine, workspace):
        call.machine.assign(text(name), value)


@builtin("MException", is_lenient=True)
def _exception(*given: Value) -> Value:
    """What `catch` gets for these arguments of `error`."""
    if given and isinstance(given[0], dict):
        return given[0]
    identifier = ""
    if len(given) > 1 and isinstance(given[0], str) and ":" in given[0] and not set(given[0]) & set(" %"):
        identifier = given[0]
        given = given[1:]
    try:
        message = sprintf(*given) if identifier or len(given) > 1 else text(given[0])
    except (ModelError, ValueError, TypeError, OverflowError, LookupError):
        message = Pending.unknown(ModelError("The message of this error is not known. Do without it."))
    return values.Open(message=message, identifier=identifier)


def _stop(call: Call, given: tuple[Value, ...]) -> Thrown:
    caught = _exception(*given)
    message = next((item for item in (caught.get("message"), *given) if isinstance(item, str)), "")
    cause = f"The code stops itself here: {' '.join(message[:300].split()) or 'no message'}"
    return Thrown(call.machine.place.error(cause), caught)


@builtin("error rethrow throw", is_lenient=True)
def error(call: Call, *given: Value) -> None:
    if not (len(given) == 1 and values.is_empty(given[0])):
        raise _stop(call, given)


@builtin(is_lenient=True)
def assert_(call: Call, condition: Value, *given: Value) -> None:
    holds = truth(values.resolved(condition))
    if isinstance(holds, Term):
        tracer().exclude(1 - holds, _stop(call, given).error, is_exact=True)
    elif not holds:
        raise _stop(call, given)


@builtin("clear clearvars")
def clear(call: Call, *arguments: Value) -> None:
    machine = call.machine
    frame = machine.frame
    words = [text(argument) for argument in arguments]
    if "-regexp" in words:
        error = machine.place.error("This may clear any variable. List their names instead.")
        machine.forget(error)
        raise error
    excepted: list[str] = []
    if "-except" in words:
        position = words.index("-except")
        excepted = words[position + 1 :]
        words = words[:position]
    kind = "variables"
    if words and words[0].lstrip("-") in ("all", "variables", "global", "functions"):
        kind = words.pop(0).lstrip("-")

    if kind in ("all", "functions"):
        _clear_persistent_variables(machine)
    names: list[str] = []
    if kind != "functions":
        names += frame.declared
    if kind in ("all", "variables"):
        names += frame.variables
    for name in set(matching(names, words or ["*"])) - set(matching(names, excepted)):
        frame.variables.pop(name, None)
        if name in frame.declared:
            frame.declared.remove(name)
            key = frame.shared.pop(name)
            if key in machine.globals and kind in ("all", "global"):
                machine.globals[key] = values.EMPTY


def _clear_persistent_variables(machine: Machine) -> None:
    """Their keys are no names. Those of the running function stay."""
    spend(len(machine.globals))
    own = machine.frame.shared.values()
    machine.globals = {key: value for key, value in machine.globals.items() if key.isidentifier() or key in own}


def matching(names: Collection[str], patterns: Sequence[str]) -> list[str]:
    """In a pattern, * stands for any text."""
    for pattern in patterns:
        compiling = 100 if "*" in pattern else 0
        spend((len(names) + compiling) * (1 + len(pattern) / 10))
    return [name for name in names if any(_matches(name, pattern) for pattern in patterns)]


def _matches(name: str, pattern: str) -> bool:
    return fnmatch.fnmatchcase(name, pattern) if "*" in pattern else name == pattern


@builtin()
def exist(call: Call, name: Value, kind: Value = "") -> Value:
    """MATLAB's codes are 1 for a variable, 2 for a file and 7 for a folder."""
    machine = call.machine
    name = text(name)
    if kind in ("", "var"):
        value = machine.variable(name)
        if value is not None:
            exists = values.existence(value)
            if kind == "var" and isinstance(exists, Term):
                return logical(exists)
            values.resolved(value)
            return 1
        if machine.frame.unseen:
            raise machine.frame.unseen
    if kind == "var":
        return 0
    if kind in ("", "file") and (machine.find(name, "", ".m") or machine.function(name)):
        return 2
    if kind != "builtin" and _is_folder(call, name):
        return 7
    if name.isidentifier() and kind != "":
        raise ModelError(f"Whether {name} exists depends on the machine. Remove the test.")
    return 0


def _is_folder(call: Call, name: Value) -> bool:
    spend(30)
    if not call.machine.folders or not name:
        return False
    return os.path.isdir(call.machine.folders[0] / text(name))  # noqa: PTH112 (never raises)


def _function_frame(call: Call, what: str) -> Frame:
    if not call.machine.frame.definition:
        raise Failure(f"Only a function has {what}. Remove this line.")
    return call.machine.frame


@builtin()
def mfilename(call: Call, form: Value = "") -> Value:
    path = Path(call.machine.place.file.replace("\\", "/"))
    return str(path.absolute().with_name(path.stem)) if text(form) == "fullpath" else path.stem


def _random(*_: Value) -> None:
    raise ModelError("Random numbers are not drawn when a file is read. Write in the numbers.")


builtins(
    {
        "isfile": lambda call, name: call.machine.find(text(name)) is not None,
        "isfolder isdir": _is_folder,
        "nargin": lambda call: _function_frame(call, "inputs").inputs,
        "nargout": lambda call: _function_frame(call, "outputs").outputs,
        "rand randn randi normrnd mvnrnd": _random,
        # Code that asks takes the path for a recent MATLAB with every toolbox.
        "isoctave matlab_ver_less_than verLessThan": lambda *_: False,
        "user_has_matlab_license": lambda _: True,
    }
)
