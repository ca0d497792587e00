"""Output that any code page can carry. On Windows a redirected stream has one that lacks λ."""

import codecs
import contextlib
import io
import re
import sys
import unicodedata
from collections.abc import Iterator

_HANDLER = "zoo.spelled"
_SIGNS = {
    "-": "−–—‐‑",
    "*": "·×∙",
    "'": "′’‘",
    '"': "“”„",
    "<=": "≤",
    ">=": "≥",
    "!=": "≠",
    "~": "≈∝",
    "+/-": "±",
    "/": "⁄",
    "->": "→",
    "inf": "∞",
    "sqrt": "√",
    "d": "∂",
    "ss": "ß",
    "EUR": "€",
    "GBP": "£",
}
_SPELLINGS = {sign: spelling for spelling, signs in _SIGNS.items() for sign in signs}
_LETTER = re.compile(r"(?:GREEK|LATIN) (?P<case>SMALL|CAPITAL) (?:LETTER|LIGATURE) .*?(?P<word>\w+)(?: WITH .*)?")


def _is_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _in_ascii(character: str) -> str:
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        # Arabic code pages lack even the % of ASCII.
        return "".join(part if part.isascii() and part != "%" else _in_ascii(part) for part in parts)
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    category = unicodedata.category(character)
    if unicodedata.combining(character) or category == "Cf":  # accents and invisible marks
        return ""
    name = unicodedata.name(character, "")
    letter = _LETTER.fullmatch(name)
    if letter:
        word = letter["word"].lower().replace("lamda", "lambda")
        return word.capitalize() if letter["case"] == "CAPITAL" else word
    if name.startswith("BOX DRAWINGS"):
        return "-"
    if category.startswith(("S", "P")):  # signs and punctuation
        return f"[{name.lower()}]"
    return ascii(character)[1:-1]  # other scripts keep their code points, from which a name can be recovered


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    pieces = []
    for position in range(error.start, error.end):
        follows_superscript = position > 0 and _is_superscript(text[position - 1])
        if _is_superscript(text[position]) and not follows_superscript:
            pieces.append("^")
        pieces.append(_in_ascii(text[position]))
    return "".join(pieces), error.end


codecs.register_error(_HANDLER, _spelled)


def as_printed(text: str) -> str:
    """The text as it will appear, for a table to be laid out with its true width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


@contextlib.contextmanager
def legible_streams() -> Iterator[None]:
    """Spell out what the streams cannot encode, and send each line at once, so that a log is in order."""
    with contextlib.ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                restore.callback(_configure, stream, stream.errors, stream.line_buffering)
                _configure(stream, errors=_HANDLER, line_buffering=True)
        yield


def _configure(stream: io.TextIOWrapper, errors: str | None, line_buffering: bool) -> None:
    with contextlib.suppress(OSError, ValueError):  # the reader has gone, or the stream is closed
        stream.reconfigure(errors=errors, line_buffering=line_buffering)
