"""The folders in which files are looked for: the current one, and then those of the path."""

import contextlib
import re
from collections import deque
from pathlib import Path

from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import Value, spend, text

_MOST_FOLDERS, _LONGEST_NAME = 100, 4000
# A colon after a single letter belongs to a drive.
_SEPARATOR = re.compile(r";|(?<!^[A-Za-z])(?<![;:][A-Za-z]):")


def _folder(call: Call, name: str) -> Path:
    spend(20 + len(name))
    if not call.machine.folders or len(str(call.machine.folders[0])) > _LONGEST_NAME:
        raise ValueError
    return call.machine.folders[0] / name.replace("\\", "/")


@builtin()
def pwd(call: Call) -> Value:
    return str(_folder(call, "").absolute()) if call.machine.folders else "."


@builtin()
def cd(call: Call, name: Value = "") -> Value:
    before = pwd(call)
    call.machine.folders[:1] = [_folder(call, text(name)) for _ in call.machine.folders[:1]]
    return before if call.outputs else None


@builtin()
def addpath(call: Call, *given: Value) -> None:
    """The folder that was added last is searched first."""
    if not (folders := call.machine.folders):
        return
    words = list(map(text, given))
    added = [_folder(call, x) for word in words if not word.startswith("-") for x in _SEPARATOR.split(word) if x]
    spend(len(folders))
    others = [x for x in folders[1:] if x not in added]
    folders[1:] = list(dict.fromkeys(others + added if "-end" in words else added + others))[:_MOST_FOLDERS]


@builtin()
def genpath(call: Call, name: Value) -> Value:
    """The folder and those below it, without the ones that MATLAB gives a meaning of their own."""
    listed: list[str] = []
    waiting = deque([_folder(call, text(name)).absolute()])
    while waiting and len(listed) < _MOST_FOLDERS:
        listed.append(str(folder := waiting.popleft()))
        with contextlib.suppress(OSError):
            spend(100 + 10 * len(entries := sorted(folder.iterdir(), reverse=True)))
            waiting.extendleft(x for x in entries if x.name[0] not in ".@+" and x.name != "private" and x.is_dir())
    return ":".join(listed)
