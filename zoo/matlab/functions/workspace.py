"""Functions that reach into a workspace, stop the code, or ask about the system."""

import contextlib
import fnmatch
import os
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from zoo.common import ModelError
from zoo.matlab.functions.formatting import sprintf
from zoo.matlab.functions.machine import Machine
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
    frame = machine.frames[{"base": 0, "caller": max(len(machine.frames) - 2, 0)}[text(workspace)]]
    # A branch keeps apart only the variables of its own function.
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
        identifier, given = given[0], given[1:]
    try:
        message = sprintf(*given) if identifier or len(given) > 1 else text(given[0])
    except (ModelError, ValueError, TypeError, OverflowError, LookupError):
        message = Pending.unknown(ModelError("The message of this error is not known. Do without it."))
    return values.Open(message=message, identifier=identifier)


def _stop(call: Call, given: tuple[Value, ...]) -> Thrown:
    caught = _exception(*given)
    message = next((x for x in (caught.get("message"), *given) if isinstance(x, str)), "")
    cause = f"The code stops itself here: {' '.join(message[:300].split()) or 'no message'}"
    return Thrown(call.machine.place.error(cause), caught)


@builtin("error rethrow throw", is_lenient=True)
def error(call: Call, *given: Value) -> None:
    if not (len(given) == 1 and values.is_empty(given[0])):
        raise _stop(call, given)


@builtin(is_lenient=True)
def assert_(call: Call, condition: Value, *given: Value) -> None:
    if isinstance(holds := truth(values.resolved(condition)), Term):
        tracer().exclude(1 - holds, _stop(call, given).error, is_exact=True)
    elif not holds:
        raise _stop(call, given)


@builtin("clear clearvars")
def clear(call: Call, *words: Value) -> None:
    machine, frame, given = call.machine, call.machine.frame, list(map(text, words))
    if "-regexp" in given:
        machine.forget(error := machine.place.error("This may clear any variable. List their names instead."))
        raise error
    cut = given.index("-except") if "-except" in given else len(given)
    kind = given[0].lstrip("-") if cut and given[0].lstrip("-") in ("all", "variables", "global", "functions") else ""
    chosen, kept = given[bool(kind) : cut] or ["*"], given[cut + 1 :]
    if kind in ("all", "functions"):  # persistent variables have keys that are no names
        spend(len(machine.globals))
        own = frame.shared.values()
        machine.globals = {key: x for key, x in machine.globals.items() if key.isidentifier() or key in own}
    names = [] if kind == "functions" else [*frame.declared, *(() if kind == "global" else frame.variables)]
    for name in set(matching(names, chosen)) - set(matching(names, kept)):
        frame.variables.pop(name, None)
        if name in frame.declared:
            frame.declared.remove(name)
            if (key := frame.shared.pop(name)) in machine.globals and kind in ("all", "global"):
                machine.globals[key] = values.EMPTY


def matching(names: Collection[str], patterns: Sequence[str]) -> list[str]:
    """In a pattern, * stands for any text."""
    spend(sum((len(names) + 100 * ("*" in x)) * (1 + len(x) / 10) for x in patterns))
    return [name for name in names if any(fnmatch.fnmatchcase(name, x) if "*" in x else name == x for x in patterns)]


@builtin()
def exist(call: Call, name: Value, kind: Value = "") -> Value:
    machine, name = call.machine, text(name)
    if kind in ("", "var"):
        if (value := machine.variable(name)) is not None:
            if kind == "var" and isinstance(exists := values.existence(value), Term):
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
    return any(os.path.isdir(x / text(name)) for x in call.machine.folders[:1] if name)  # noqa: PTH112 (never raises)


def _count(call: Call, kind: str) -> int:
    if not call.machine.frame.definition:
        raise Failure(f"Only a function has {kind}. Remove this line.")
    return getattr(call.machine.frame, kind)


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
        "nargin": lambda call: _count(call, "inputs"),
        "nargout": lambda call: _count(call, "outputs"),
        "rand randn randi normrnd mvnrnd": _random,
        # Code that asks takes the path for a recent MATLAB with every toolbox.
        "isoctave matlab_ver_less_than verLessThan": lambda *_: False,
        "user_has_matlab_license": lambda _: True,
    }
)
