"""From the text of a `.mod` file to its declarations and statements. Nothing is run."""

from zoo.dynare.parse.declarations import DISCOUNT, WEIGHT, Declarations
from zoo.dynare.parse.files import is_file, read_passage
from zoo.dynare.parse.formulas import Outside, assigned, formula, operate, shifted
from zoo.dynare.parse.grammar import compares, parse, tags_of
from zoo.dynare.parse.keywords import PERFECT_FORESIGHT, RESERVED, SKIPPED_BLOCKS, STATEMENTS
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.macros import expand
from zoo.dynare.parse.statements import Statement, fields, options_of, parenthesis, statements

__all__ = [
    "DISCOUNT",
    "PERFECT_FORESIGHT",
    "RESERVED",
    "SKIPPED_BLOCKS",
    "STATEMENTS",
    "WEIGHT",
    "Declarations",
    "Outside",
    "Statement",
    "assigned",
    "compares",
    "expand",
    "fields",
    "formula",
    "is_file",
    "limit",
    "operate",
    "options_of",
    "parenthesis",
    "parse",
    "read_passage",
    "shifted",
    "statements",
    "tags_of",
]
