"""Turn a text file's bytes into text."""

import codecs
import re
from typing import NamedTuple

from zoo.common.errors import DataError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Byte-order marks, zero-width spaces, marks of direction, and DOS's end of file.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


class Decoded(NamedTuple):
    text: str
    guessed: bool  # whether the encoding is a guess


def decode(content: bytes, encoding: str | None) -> Decoded:
    """The text, with plain line ends."""
    known = encoding or _evident_encoding(content)
    guessed = False
    try:
        text = content.decode(known or "utf-8")
    except (LookupError, TypeError):
        raise DataError(f"encoding={encoding!r} is unknown. Use a name such as 'cp1252'.") from None
    except ValueError:
        if known:
            raise DataError(f"The text is not valid {known}. Pass the right encoding=.") from None
        # Digits and separators are the same in every code page, so a wrong guess can only garble names.
        text = content.decode("cp1252", errors="replace")
        guessed = True
    if "\0" in text:
        raise DataError("This is not a text, Excel or MATLAB file. Save the data as CSV.")
    text = _INVISIBLE.sub("", text)
    text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    return Decoded(text, guessed)


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte that goes with each digit.
    head = content[:4000]
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None
