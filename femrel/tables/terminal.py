"""Tables as plain text."""

from __future__ import annotations

import io
import re
import shutil
from collections.abc import Iterable

from femrel.tables.table import Table, cell_text, told_apart

# With the marks that override the direction of writing, which would reverse a number after them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202d\u202e]")
# What fits on a line beside a census's numbers.
_LONGEST_LIST = 64


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def as_text(tables: Iterable[Table]) -> str:
    return "\n\n".join(map(_table_text, tables))


def _table_text(table: Table) -> str:
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table as Grid
    from rich.text import Text

    rows, shared = table.rows[: table.brief], ""
    if table.lists:
        names, shared = told_apart([row[0] for row in rows], _LONGEST_LIST, "...")
        rows = [(name, *row[1:]) for name, row in zip(names, rows, strict=True)]
    grid = Grid.grid(padding=(0, 3, 0, 0))
    for column in range(len(table.header or rows[0])):
        numeric = table.header and all(not isinstance(row[column], str) for row in rows)
        grid.add_column(justify="right" if numeric else "left", overflow="fold")
    for row in [table.header, *rows] if table.header else rows:
        grid.add_row(*(Text(printable(cell_text(cell))) for cell in row))
    hidden = len(table.rows) - len(rows)
    more = f"... and {hidden:,} more" if hidden else ""
    notes = [more, table.note, f"... is what these share: {shared}" if shared else ""]
    out = io.StringIO()
    width = max(shutil.get_terminal_size((110, 24)).columns, 80)
    console = Console(file=out, width=width, color_system=None, force_jupyter=False)
    parts: list[Grid | Text] = [grid, *(Text(printable(note)) for note in notes if note)]
    for part in parts:
        console.print(Padding(part, (0, 0, 0, 2), expand=False))
    return "\n".join([printable(table.title), *map(str.rstrip, out.getvalue().splitlines())])
