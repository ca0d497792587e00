"""The first stage: a `.mod` file as its declarations and its other statements."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo.common import ModelError, user_path
from zoo.dynare.parse.declarations import DeclarationReader, Declarations
from zoo.dynare.parse.macros import expand
from zoo.dynare.parse.statements import Statement, split_statements
from zoo.matlab import Passage, Place, parse_program, tree


@dataclass(frozen=True)
class ModelFile:
    path: Path
    # The text, with its macros expanded.
    source: Passage
    # MATLAB variables that `defines` holds at these values, whatever the code assigns to them.
    held_variables: Mapping[str, float | str]
    declared: Declarations
    # All but the declarations, in order.
    statements: tuple[Statement, ...]
    # The same statements, nested in MATLAB's loops and conditions. Dynare's own are `tree.Foreign` there.
    program: tree.Program

    @property
    def place(self) -> Place:
        """The file as a whole."""
        return Place(str(self.path))

    def has(self, keyword: str) -> bool:
        return any(statement.keyword == keyword for statement in self.statements)

    def statements_after(self, statement: Statement) -> tuple[Statement, ...]:
        # By identity, since a macro loop can repeat a line with its place.
        position = next(i for i, other in enumerate(self.statements) if other is statement)
        return self.statements[position + 1 :]


def parse_file(path: str | os.PathLike[str], defines: Mapping[str, Any] | None) -> ModelFile:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path of a .mod file is needed, not a {type(path).__name__}.")
    path = user_path(path)
    expanded = expand(path, defines)

    # The declarations are read as the text is split, because the parameters so far decide which lines are MATLAB's.
    reader = DeclarationReader()
    statements = []
    for statement in split_statements(expanded.source, reader.declared.parameters):
        is_declaration = reader.read(statement)
        if not is_declaration:
            statements.append(statement)

    program = parse_program(map(_for_matlab, statements))
    return ModelFile(path, expanded.source, expanded.held_variables, reader.declared, tuple(statements), program)


def _for_matlab(statement: Statement) -> tree.Foreign | Passage:
    return statement.passage if statement.is_matlab else tree.Foreign(statement.passage, statement)
