"""Delimited text as lines of cells, whichever delimiter it has."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from typing import TypeAlias

from femrel.errors import InputError, shown
from femrel.reading.numbers import is_number, plain_cell
from femrel.reading.units import is_unit

# A line's number and its cells.
Line: TypeAlias = tuple[int, list[str]]

_DELIMITERS = ("\t", ";", "|", ",")
_NO_DELIMITER = "\0"
_SNIFFED = 200_000
# Wide gaps first, as they let a name hold a space. A unit in brackets stays with its column.
_GAPS = (re.compile(r" {2,}"), re.compile(r"(?<![\])]) +(?![ \[(%])|(?<=[\])]) +"))


def split_text(text: str, delimiter: str | None = None) -> tuple[list[Line], str]:
    """The lines that hold something, and their delimiter."""
    if stated := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[stated.end() :], stated.group(1)
    if delimiter is None:
        start = text[: text.rfind("\n", 0, _SNIFFED) + 1 or None]
        delimiter = _delimiter(start)
        if delimiter in (",", _NO_DELIMITER) and _spaced_lines(start):
            return _spaced_lines(text) or _lines(text, delimiter), " "
    elif not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"expected one character, got {shown(delimiter)}", "delimiter")
    return _lines(text, delimiter), delimiter


def _lines(text: str, delimiter: str, *, strict: bool = True) -> list[Line]:
    """The lines that hold something, without comments and trailing empty cells."""
    spaced = delimiter != " "
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=spaced)
    lines, start = [], 1
    try:
        for written in reader:
            cells = [plain_cell(cell) for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            # An unclosed quote would swallow the rows after it.
            if strict and any(delimiter in cell and "\n" in cell for cell in written):
                raise InputError(f"line {start}: a quote is not closed on its line")
            if holds_data(cells):
                lines.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}") from None
    return lines


def holds_data(cells: list[str]) -> bool:
    """Whether a line is neither empty nor a comment."""
    return bool(cells) and not (cells[0].startswith("# ") and not any(map(is_number, cells)))


def _spaced_lines(text: str) -> list[Line] | None:
    """The lines of a table whose columns are set apart by spaces, if the text is one."""
    whole = [(line, cells[0]) for line, cells in _lines(text, _NO_DELIMITER, strict=False)]
    # A space may group thousands, and then there is one column.
    if 2 * sum(is_number(cell) for _, cell in whole) >= len(whole):
        return None
    for gap in _GAPS:
        lines = [(line, [plain_cell(x) for x in gap.split(cell)]) for line, cell in whole]
        widths = Counter(len(cells) for _, cells in lines if any(map(is_number, cells)))
        width = max(widths, key=widths.__getitem__, default=0)
        start = next((i for i, (_, cells) in enumerate(lines) if len(cells) == width), 0)
        cells = [cell for _, cells in lines[start:] for cell in cells]
        if width < 2 or any(map(is_number, lines[start][1])):
            continue
        if any(("," in x or ";" in x) and not is_number(x) for x in cells):
            continue
        if all(len(cells) == width or all(map(is_unit, cells)) for _, cells in lines[start:]):
            return lines[:start] + [(n, [""] * (width - len(x)) + x) for n, x in lines[start:]]
        if gap is _GAPS[-1] and not any("," in cell for cell in cells):
            line, cells = next((n, x) for n, x in lines[start:] if len(x) != width)
            raise InputError(
                f"line {line}: has {len(cells)} cells where others have {width}, and spaces cannot "
                "show which is which; use commas, semicolons or tabs"
            )
    return None


def _delimiter(text: str) -> str:
    for delimiter in _DELIMITERS:
        lines = [cells for _, cells in _lines(text, delimiter, strict=False)]
        split = [cells for cells in lines if len(cells) > 1]
        marked = sum(delimiter in line for line in text.splitlines())
        if delimiter != "," and 2 * marked > len(lines):
            return delimiter
        # Commas in a lone column are decimal commas, unless a header has as many.
        if delimiter == "," and marked and not _is_one_column(split, text):
            return delimiter
    return _NO_DELIMITER


def _is_one_column(split: list[list[str]], text: str) -> bool:
    whole = [cells[0] for _, cells in _lines(text, _NO_DELIMITER, strict=False)]
    words = [line for line in whole if not is_number(line)]
    if not split or len(words) == len(whole):
        return False
    # "Strength, MPa" above "30,5": only the header's comma has a space after it.
    if words and ", " in words[-1] and whole[: len(words)] == words:
        raise InputError(
            f"{shown(words[-1])} could head one column with decimal commas, or two; "
            'add delimiter = ";" for one or delimiter = "," for two, beside csv'
        )
    return not words or "," not in words[-1]
