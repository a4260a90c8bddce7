"""Tables and warnings as HTML, for notebooks and the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from femrel.tables.table import FIGURE, Table, cell_text
from femrel.tables.terminal import printable

# No text colours, so that a notebook's dark theme works too.
TABLE_STYLE = """
.femrel table { border-collapse: collapse; margin: 0 0 1.1em; table-layout: auto; }
.femrel caption { caption-side: top; text-align: left; font-weight: 600; padding: .3em 0;
  color: inherit; min-width: 18em; }
.femrel th, .femrel td { text-align: left; vertical-align: top; padding: .2em 1.2em .2em 0;
  border-bottom: 1px solid #8884; white-space: pre-wrap; overflow-wrap: break-word; }
.femrel th { font-weight: 600; }
.femrel thead th { border-bottom: 1px solid #888; vertical-align: bottom; }
.femrel tbody th { font-weight: normal; }
.femrel .number { text-align: right; font-variant-numeric: tabular-nums; }
.femrel td.number, .femrel .figure { white-space: nowrap; }
.femrel .long { overflow-wrap: anywhere; min-width: 9em; }
.femrel .note { font-size: .9em; margin: -.8em 0 1.2em; }
.femrel .warning { border-left: 4px solid #e69f00; background: #e69f0020; padding: .4em .8em;
  margin: 0 0 .6em; overflow-wrap: anywhere; }
"""
# Notebooks would typeset whatever stands between two dollar signs.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_LONGEST_UNBROKEN = 24


def as_html(tables: Iterable[Table], warnings: Iterable[str] = ()) -> str:
    """A fragment for `_repr_html_`: the warnings, then each table's `brief` rows."""
    body = warnings_html(warnings) + "".join(table_html(table, table.brief) for table in tables)
    return f'<div class="femrel {_NO_MATHS}"><style>{TABLE_STYLE}</style>\n{body}</div>'


def text_html(text: str) -> str:
    """Users' text, which stays text."""
    return escape(printable(text))


def prose_html(text: str) -> str:
    """As `text_html`, for where lines may break: never inside a number or a range."""
    pieces, text, end = [], printable(text), 0
    for figure in FIGURE.finditer(text):
        # A browser breaks only at spaces and hyphens.
        if " " in figure[0] or "e-" in figure[0]:
            pieces += [
                escape(text[end : figure.start()]),
                f'<span class="figure">{figure[0]}</span>',
            ]
            end = figure.end()
    return "".join([*pieces, escape(text[end:])])


def warnings_html(warnings: Iterable[str]) -> str:
    return "".join(
        f'<p class="warning"><strong>Warning.</strong> {prose_html(warning)}</p>\n'
        for warning in dict.fromkeys(warnings)
    )


def table_html(table: Table, most_rows: int | None = None) -> str:
    rows = table.rows[:most_rows]
    numeric = [
        bool(table.header) and not any(isinstance(cell, str) for cell in column)
        for column in zip(*rows, strict=True)
    ] or [False] * len(table.header)
    caption = f"<caption>{text_html(table.title)}</caption>" if table.title else ""
    head = f"<thead>{_row(table.header, numeric, 'th', 'th')}</thead>" if table.header else ""
    body = "".join(_row(row, numeric, "td" if table.header else "th", "td") for row in rows)
    hidden = len(table.rows) - len(rows)
    note = " ".join(filter(None, [f"... and {hidden:,} more." if hidden else "", table.note]))
    below = f'<p class="note">{prose_html(note)}</p>\n' if note else ""
    return f"<table>{caption}{head}<tbody>\n{body}</tbody></table>\n{below}"


def _row(cells: Sequence[Any], numeric: Sequence[bool], first_tag: str, tag: str) -> str:
    parts = []
    for column, text in enumerate(map(cell_text, cells)):
        is_long = any(len(word) > _LONGEST_UNBROKEN for word in text.split())
        kind = ' class="long"' if is_long else ' class="number"' if numeric[column] else ""
        name = tag if column else first_tag
        parts.append(f"<{name}{kind}>{prose_html(text)}</{name}>")
    return f"<tr>{''.join(parts)}</tr>\n"
