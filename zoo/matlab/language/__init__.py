"""From MATLAB's text to trees: `scanner` divides it into statements, and `blocks` and `expressions` parse them."""

from zoo.matlab.language import tree
from zoo.matlab.language.blocks import parse_expression, parse_program
from zoo.matlab.language.patterns import NAME, first_word, misprint, names_in, targets, without_strings
from zoo.matlab.language.scanner import Scanner, statements
from zoo.matlab.language.source import Passage, Place, SourceError, excerpt, foreign_character, placed
from zoo.matlab.language.tree import Node

__all__ = [
    "NAME",
    "Node",
    "Passage",
    "Place",
    "Scanner",
    "SourceError",
    "excerpt",
    "first_word",
    "foreign_character",
    "misprint",
    "names_in",
    "parse_expression",
    "parse_program",
    "placed",
    "statements",
    "targets",
    "tree",
    "without_strings",
]
