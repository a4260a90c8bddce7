"""Tables as plain text."""

from __future__ import annotations

import re
import shutil
import textwrap
from collections.abc import Iterable
from itertools import zip_longest

from femrel.tables.table import FIGURE, Table, cell_text

# With the marks that override the direction of writing, which would reverse a number after them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202d\u202e]")
# Holds a figure's spaces while lines are wrapped. Users' text cannot have it: see `printable`.
_GLUE = "\u202e"
_GAP, _INDENT = 3, 2
# A column of text gives way down to this width; a longer word than that is folded.
_NARROWEST = 30


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def as_text(tables: Iterable[Table], *, whole: bool = False) -> str:
    """With `whole`, a long ranking has all its rows."""
    return "\n\n".join(_table_text(table, None if whole else table.brief) for table in tables)


def _table_text(table: Table, most_rows: int | None) -> str:
    rows = table.rows[:most_rows]
    lines = [list(map(_glued, row)) for row in ([table.header, *rows] if table.header else rows)]
    columns = list(zip(*lines, strict=True))
    widths = [max(_width(line) for cell in cells for line in cell.split("\n")) for cells in columns]
    screen = max(shutil.get_terminal_size((100, 24)).columns, 80) - _INDENT
    # The widest columns give way. Figures never do: a table too wide for them just runs on.
    for column in sorted(range(len(widths)), key=widths.__getitem__, reverse=True):
        excess = max(sum(widths) + _GAP * (len(widths) - 1) - screen, 0)
        least = min(
            max(len(word) for cell in columns[column] for word in ["", *cell.split(" ")]),
            screen // 2,
        )
        widths[column] = min(widths[column], max(widths[column] - excess, least, _NARROWEST))
    numeric = [
        bool(table.header) and not any(isinstance(cell, str) for cell in cells)
        for cells in zip(*rows, strict=True)
    ]
    text = []
    for line in lines:
        for parts in zip_longest(*map(_wrapped, line, widths), fillvalue=""):
            cells = (
                " " * (width - _width(part)) + part
                if right
                else part + " " * (width - _width(part))
                for part, width, right in zip(parts, widths, numeric, strict=True)
            )
            text.append((" " * _GAP).join(cells))
    hidden = len(table.rows) - len(rows)
    for note in filter(None, [f"and {hidden:,} more" if hidden else "", table.note]):
        text += _wrapped(_glued(note), screen)
    body = (" " * _INDENT + line.replace(_GLUE, " ").rstrip() for line in text)
    return "\n".join([printable(table.title), *body])


def _width(text: str) -> int:
    """In a terminal's cells, of which some scripts take two for a letter."""
    if (plain := text.replace(_GLUE, " ")).isascii():
        return len(plain)
    from rich.cells import cell_len

    return cell_len(plain)


def _glued(cell: object) -> str:
    return FIGURE.sub(lambda figure: figure[0].replace(" ", _GLUE), printable(cell_text(cell)))


def _wrapped(text: str, width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(max(width, 1), break_on_hyphens=False)
    return [part for line in text.split("\n") for part in wrapper.wrap(line) or [""]]
