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
_LETTER = re.compile(r"(?:GREEK|LATIN) (SMALL|CAPITAL) (?:LETTER|LIGATURE) .*?(\w+)(?: WITH .*)?")


def _is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _in_ascii(character: str) -> str:
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        # Arabic code pages lack even the % of ASCII.
        return "".join(x if x.isascii() and x != "%" else _in_ascii(x) for x in parts)
    category = unicodedata.category(character)
    if character in _SPELLINGS or unicodedata.combining(character) or category == "Cf":  # accents and invisible marks
        return _SPELLINGS.get(character, "")
    name = unicodedata.name(character, "")
    if letter := _LETTER.fullmatch(name):
        word = letter[2].lower().replace("lamda", "lambda")
        return word.capitalize() if letter[1] == "CAPITAL" else word
    if name.startswith("BOX DRAWINGS"):
        return "-"
    if category[0] in "SP":  # signs and punctuation
        return f"[{name.lower()}]"
    return ascii(character)[1:-1]  # other scripts keep their code points, from which a name can be recovered


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, pieces = error.object, []
    for at in range(error.start, error.end):
        begins_power = _is_raised(text[at]) and not (at and _is_raised(text[at - 1]))
        pieces.append("^" * begins_power + _in_ascii(text[at]))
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
                _configure(stream, _HANDLER, True)
        yield


def _configure(stream: io.TextIOWrapper, errors: str | None, line_buffering: bool) -> None:
    with contextlib.suppress(OSError, ValueError):  # the reader has gone, or the stream is closed
        stream.reconfigure(errors=errors, line_buffering=line_buffering)
