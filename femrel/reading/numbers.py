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
    return re.compile(rf"[-+\u2212]?{digits}(?:[eE][-+]?[0-9]+)? ?%?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, or None if it holds something else."""
    if not _PATTERNS[decimal].fullmatch(cell):
        return None
    bare = re.sub(rf"[^-+0-9eE{decimal}]", "", cell.replace("\u2212", "-")).replace(",", ".")
    if cell.endswith("%"):
        return Percentage(float(bare) / 100)
    return int(bare) if bare.lstrip("+-").isdigit() and len(bare) < 16 else float(bare)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The mark that the cells (with their lines) show. 1,234 alone could be either."""
    shows: dict[str, str] = {}
    doubtful = None
    for line, cell in cells:
        if "." not in cell and "," not in cell:
            continue
        marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            shows.setdefault(marks[0], f"{cell} on line {line}")
        elif marks and ("," in cell or delimiter == ";"):
            doubtful = doubtful or f"line {line}: {cell}"
    if len(shows) > 1:
        raise InputError(f"decimal points and commas are mixed: {' but '.join(shows.values())}")
    if doubtful and not shows:
        raise InputError(
            f'{doubtful} could have a decimal mark or a thousands mark; add decimal = "." or '
            'decimal = "," beside csv'
        )
    return next(iter(shows), ".")
