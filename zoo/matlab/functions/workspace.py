"""Functions that reach into a workspace, stop the code, or ask about the system."""

import contextlib
import fnmatch
from collections.abc import Iterator

from zoo.common import ModelError
from zoo.matlab.functions.machine import Machine
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.functions.text import sprintf
from zoo.matlab.language import placed
from zoo.matlab.runtime import Failure, Pending, Term, Thrown, Value, is_unknown, spend, text, tracer, truth, values


@contextlib.contextmanager
def _inside(machine: Machine, workspace: Value) -> Iterator[None]:
    frame = machine.frames[{"base": 0, "caller": max(len(machine.frames) - 2, 0)}[text(workspace)]]
    if frame is not machine.frame and isinstance(tracer().path, Term) and is_unknown(tracer().path):
        raise tracer().path.source  # type: ignore[union-attr]
    machine.frames.append(frame)
    try:
        yield
    finally:
        machine.frames.pop()


@builtin("eval", is_lenient=True)
def eval_(call: Call, code: Value, _: Value = None) -> Value:
    try:
        code = "\n".join(values.texts(code))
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


def _stop(call: Call, given: tuple[Value, ...]) -> ModelError:
    if len(given) > 1 and isinstance(given[0], str) and ":" in given[0] and " " not in given[0]:
        given = given[1:]  # an identifier
    message = given[0] if given and isinstance(given[0], str) else ""
    with contextlib.suppress(ModelError, ValueError, TypeError, OverflowError):
        message = sprintf(*given) if len(given) > 1 else message
    return call.machine.place.error(f"The code stops itself here: {' '.join(message[:300].split()) or 'no message'}")


@builtin("error rethrow throw", is_lenient=True)
def error(call: Call, *given: Value) -> None:
    if not (len(given) == 1 and values.is_empty(given[0])):
        raise Thrown(_stop(call, given))


@builtin(is_lenient=True)
def assert_(call: Call, condition: Value, *given: Value) -> None:
    if isinstance(holds := truth(values.resolved(condition)), Term):
        tracer().exclude(1 - holds, _stop(call, given), is_exact=True)
    elif not holds:
        raise Thrown(_stop(call, given))


@builtin("clear clearvars")
def clear(call: Call, *words: Value) -> None:
    frame, given = call.machine.frame, list(map(text, words))
    cut = given.index("-except") if "-except" in given else len(given)
    chosen, kept = [x for x in given[:cut] if x not in ("all", "-all", "variables")] or ["*"], given[cut + 1 :]
    spend(len(frame.variables) * len(chosen + kept))
    for name in list(frame.variables):
        if any(fnmatch.fnmatchcase(name, x) for x in chosen) and not any(fnmatch.fnmatchcase(name, x) for x in kept):
            del frame.variables[name]


@builtin()
def exist(call: Call, name: Value, kind: Value = "") -> Value:
    machine, name = call.machine, text(name)
    if kind in ("", "var"):
        if (value := machine.variable(name)) is not None:
            values.resolved(value)
            return 1
        if machine.frame.unseen:
            raise machine.frame.unseen
    if kind == "var":
        return 0
    if kind in ("", "file") and (machine.find(name, "", ".m") or machine.function(name)):
        return 2
    if name.isidentifier() and kind != "":
        raise ModelError(f"Whether {name} exists depends on the machine. Remove the test.")
    return 0


def _count(call: Call, kind: str) -> int:
    if not call.machine.frame.definition:
        raise Failure(f"Only a function has {kind}. Remove this line.")
    return getattr(call.machine.frame, kind)


def _random(*_: Value) -> None:
    raise ModelError("Random numbers are not drawn when a file is read. Write in the numbers.")


builtins(
    {
        "nargin": lambda call: _count(call, "inputs"),
        "nargout": lambda call: _count(call, "outputs"),
        "mfilename": lambda call: call.machine.place.file.replace("\\", "/").rpartition("/")[2].removesuffix(".m"),
        "rand randn randi normrnd mvnrnd": _random,
        # Code that asks takes the path for a recent MATLAB with every toolbox.
        "isoctave matlab_ver_less_than verLessThan": lambda *_: False,
        "user_has_matlab_license": lambda _: True,
    }
)
