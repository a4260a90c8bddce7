"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from femrel.errors import InputError, shown, unreadable

MAX_FILE_BYTES = 50_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"#[ \t]*(?:en)?coding[:=][ \t]*([-\w.]+)")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_ODD_SPACES = re.compile("[\u00a0\u2009\u202f]")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with plain spaces and line ends, and whether its code page had to be guessed.

    Every Windows code page agrees on digits and punctuation, so a guess can misspell a name or
    a title but cannot change a number.
    """
    stated = _marked(data) or encoding or _declared(data)
    guessed = False
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {shown(stated)}") from None
    except ValueError as error:
        if stated:
            raise InputError(f"the file is not {stated} text: {error}") from None
        text, guessed = data.decode("cp1252", "replace"), True
    if "\0" in text:
        raise InputError("this is not a text file; from a spreadsheet, save it as .xlsx or CSV")
    return plain_text(text), guessed


def plain_text(text: str) -> str:
    """The text with plain spaces and line ends, and without invisible marks."""
    text = _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text)).rstrip("\x1a")
    return unicodedata.normalize("NFC", re.sub("\r+\n|\r", "\n", text))


def guess_warning(name: str, remedy: str) -> str:
    return (
        f"{name} is not UTF-8 and was read as Windows-1252. If its letters look wrong, "
        f"save it as UTF-8 or {remedy}."
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and punctuation have a zero in every other byte.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(min(len(data), 2000) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    match = _DECLARATION.match(data)
    return match.group(1).decode() if match else None
