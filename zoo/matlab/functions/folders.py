"""The folders in which files are looked for: the current one, and then those of the path."""

import contextlib
import re
from collections import deque
from pathlib import Path

from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.runtime import Value, spend, text

_MOST_FOLDERS = 100
_LONGEST_NAME = 4000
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
    if call.machine.folders:
        call.machine.folders[0] = _folder(call, text(name))
    return before if call.outputs else None


@builtin()
def addpath(call: Call, *given: Value) -> None:
    """The folder that was added last is searched first."""
    folders = call.machine.folders
    if not folders:
        return
    words = [text(argument) for argument in given]
    added = []
    for word in words:
        if not word.startswith("-"):
            added += [_folder(call, name) for name in _SEPARATOR.split(word) if name]
    spend(len(folders))
    others = [folder for folder in folders[1:] if folder not in added]
    search_path = others + added if "-end" in words else added + others
    folders[1:] = list(dict.fromkeys(search_path))[:_MOST_FOLDERS]


def _is_ordinary_folder(path: Path) -> bool:
    return path.name[0] not in ".@+" and path.name != "private" and path.is_dir()


@builtin()
def genpath(call: Call, name: Value) -> Value:
    """The folder and those below it, without the ones that MATLAB gives a meaning of their own."""
    listed: list[str] = []
    waiting = deque([_folder(call, text(name)).absolute()])
    while waiting and len(listed) < _MOST_FOLDERS:
        folder = waiting.popleft()
        listed.append(str(folder))
        with contextlib.suppress(OSError):
            entries = sorted(folder.iterdir(), reverse=True)
            spend(100 + 10 * len(entries))
            waiting.extendleft(filter(_is_ordinary_folder, entries))
    return ":".join(listed)
