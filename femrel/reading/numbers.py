"""Numbers as spreadsheets write them, under one decimal mark for a whole file."""

from __future__ import annotations

import re
from collections.abc import Iterable

from femrel.errors import InputError


class Percentage(float):
    """A fraction that was written with a per cent sign."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '\u2019][0-9]{{3}})+"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"[-+]?{digits}(?:[eE][-+]?[0-9]+)? ?%?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_HUNDREDS = re.compile(r"[-+]?[1-9][0-9]{2}")
_TYPOGRAPHY = {0xFF00 + ord(x) - 0x20: x for x in "0123456789+-.%"} | dict.fromkeys(
    map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63"), "-"
)


def read_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, or None if it holds something else."""
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    bare = re.sub(rf"[^-+0-9eE{decimal}]", "", cell).replace(",", ".")
    if cell.endswith("%"):
        return Percentage(float(bare) / 100)
    return int(bare) if bare.lstrip("+-").isdigit() and len(bare) < 16 else float(bare)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def plain_cell(cell: str) -> str:
    """The cell without spaces round it and, if it is a number, without typographic forms."""
    cell = cell.strip()
    narrow = cell if cell.isascii() else cell.translate(_TYPOGRAPHY)
    return narrow if narrow is not cell and is_number(narrow) else cell


def decimal_mark(cells: Iterable[tuple[int, int, str]], delimiter: str) -> tuple[str, str]:
    """The mark that the cells (with their lines and columns) show, and any doubt about it.

    1,234 alone could be either. So could 1.234, where that is no spreadsheet's usual form.
    """
    shows: dict[str, str] = {}
    doubtful: dict[tuple[int, bool], str] = {}
    with_hundreds = set()
    for line, column, cell in cells:
        if "." not in cell and "," not in cell:
            if _HUNDREDS.fullmatch(cell):
                with_hundreds.add(column)
            continue
        marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            shows.setdefault(marks[0], f"{cell} on line {line}")
        elif marks:
            doubtful.setdefault((column, "," in cell), f"line {line}: {cell}")
    if len(shows) > 1:
        raise InputError(f"decimal points and commas are mixed: {' but '.join(shows.values())}")
    if shows or not doubtful:
        return next(iter(shows), "."), ""
    remedy = 'add decimal = "." or decimal = "," beside csv'
    for (column, has_comma), place in doubtful.items():
        # Beside 980, 1.250 is as likely 1250.
        if has_comma or delimiter == ";" or column in with_hundreds:
            raise InputError(f"{place} could have a decimal mark or a thousands mark; {remedy}")
    doubt = f"{next(iter(doubtful.values()))} is read with a decimal point, not as thousands"
    return ".", "" if delimiter == "," else f"{doubt}; to settle it, {remedy}"
