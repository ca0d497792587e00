"""From the text of a `.mod` file to its declarations and statements. Nothing is run."""

from zoo.dynare.parse.declarations import DISCOUNT, WEIGHT, Declarations
from zoo.dynare.parse.files import is_file, read_passage
from zoo.dynare.parse.formulas import assigned_formulas, assigned_names, formula, operate, shifted
from zoo.dynare.parse.grammar import misplaced_comparison, parse, tags_of
from zoo.dynare.parse.keywords import PERFECT_FORESIGHT, RESERVED, SKIPPED_BLOCKS, STATEMENTS
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.model_file import ModelFile, parse_file
from zoo.dynare.parse.statements import Statement, fields, listed_values, options_of, parenthesis, path_lines

__all__ = [
    "DISCOUNT",
    "PERFECT_FORESIGHT",
    "RESERVED",
    "SKIPPED_BLOCKS",
    "STATEMENTS",
    "WEIGHT",
    "Declarations",
    "ModelFile",
    "Statement",
    "assigned_formulas",
    "assigned_names",
    "fields",
    "formula",
    "is_file",
    "limit",
    "listed_values",
    "misplaced_comparison",
    "operate",
    "options_of",
    "parenthesis",
    "parse",
    "parse_file",
    "path_lines",
    "read_passage",
    "shifted",
    "tags_of",
]
