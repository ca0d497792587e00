"""What running code has at hand: its variables, and the files that it may read."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from zoo.common import MOST_FILE_BYTES, DataError, ModelError, decode
from zoo.matlab.language import Place, tree
from zoo.matlab.runtime import Budget, Failure, Function, Pending, Value, limit, spend

# From a workbook's bytes to each sheet's rows of numbers and texts, by name.
type Tables = Callable[[bytes], Mapping[str, Callable[[], list[list[Any]]]]]


@dataclass
class Frame:
    """The workspace of one call, or that of the first script."""

    variables: dict[str, Value] = field(default_factory=dict)
    # For each global or persistent variable, its name among the machine's `globals`.
    shared: dict[str, str] = field(default_factory=dict)
    functions: Mapping[str, tree.Definition] = field(default_factory=dict)
    definition: tree.Definition | None = None
    # `nargin` and `nargout`.
    inputs: int = 0
    outputs: int = 0
    # Set once something may have assigned any variable at all.
    unseen: ModelError | None = None
    # The shared variables that the code itself has declared, and so may clear.
    declared: set[str] = field(default_factory=set)


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # such as a name that is too long
        return False


class Machine(ABC):
    """The state of a run, which is all that the built-in functions see of the interpreter."""

    def __init__(self, folder: Path | None, tables: Tables | None) -> None:
        # The current folder, and then those of the path.
        self.folders = [] if folder is None else [folder]
        self.tables = tables
        self.frames = [Frame()]
        self.globals: dict[str, Value] = {}
        # Nothing is written, but a later `load` must see what `save` would have left in a file.
        # None stands for a file that has been deleted.
        self.saved: dict[Path, Value] = {}
        self.place = Place("")
        # While a solver searches, traced numbers stand for their values.
        self.is_searching = False
        # How many `try` blocks are open.
        self.tries = 0

    @property
    def frame(self) -> Frame:
        return self.frames[-1]

    def variable(self, name: str) -> Value | None:
        frame = self.frames[-1]
        return self.globals.get(frame.shared[name]) if name in frame.shared else frame.variables.get(name)

    def assign(self, name: str, value: Value) -> None:
        frame = self.frames[-1]
        if name in frame.shared:
            self.globals[frame.shared[name]] = value
        else:
            frame.variables[name] = value

    def forget(self, error: ModelError) -> None:
        """After code that cannot be followed, and that may have assigned any of this workspace's variables."""
        self.frame.variables = dict.fromkeys(self.frame.variables, Pending.unknown(error))
        self.frame.unseen = error

    def find(self, name: str, *extensions: str) -> Path | None:
        """The first such file along the path, counting those that the code has written or deleted."""
        names = [name.replace("\\", "/") + extension for extension in extensions or [""]]
        spend(30 * len(names) * len(self.folders) * (1 + len(name) / 100))
        for folder in self.folders:
            for candidate in names:
                path = folder / candidate
                exists = self.saved[path] is not None if path in self.saved else is_file(path)
                if exists:
                    return path
        return None

    def is_package(self, name: str) -> bool:
        spend(30 * len(self.folders))
        inner = "/".join(f"+{word}" for word in name.split("."))
        return any(os.path.isdir(folder / inner) for folder in self.folders)  # noqa: PTH112 (never raises)

    def content(self, path: Path) -> bytes:
        if path in self.saved:
            raise ModelError(f"The code writes {path.name} first, and nothing is written here. Make that file once.")
        try:
            with path.open("rb") as file:
                content = file.read(MOST_FILE_BYTES + 1)
        except OSError as error:
            raise Failure(f"{path.name} cannot be opened ({error.strerror}). Check the path.") from None
        if len(content) > MOST_FILE_BYTES:
            raise ModelError(f"{path.name} passes the limit of {MOST_FILE_BYTES:,} bytes. Keep only what is needed.")
        budget = Budget.current.get()
        if budget:
            budget.bytes += len(content)
            budget.spend(1000)
            limit("bytes of code and data", budget.bytes)
        return content

    def text_of(self, path: Path) -> str:
        try:
            return decode(self.content(path), None)[0]
        except DataError:
            raise ModelError(f"{path.name} is not a text file. Save it as plain text.") from None

    @abstractmethod
    def function(self, name: str) -> Function | None:
        """What the name means if it is no variable."""

    @abstractmethod
    def run_text(self, text: str, outputs: int) -> list[Value]:
        """MATLAB's `eval`."""

    @abstractmethod
    def run_script(self, path: Path) -> None: ...
