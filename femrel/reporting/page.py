"""The report's sections, the answer first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from femrel.reporting.figures import Picture, pictures
from femrel.reporting.inputs import facts, input_tables, model_tables
from femrel.reporting.methods import method_notes, method_table
from femrel.reporting.record import files_table, listings, unsolved_table
from femrel.reporting.style import STYLE
from femrel.reporting.subject import Subject
from femrel.result import ANSWERED
from femrel.result.tables import result_tables
from femrel.tables.html import table_html, text_html, warnings_html
from femrel.tables.table import Table

# Even if some text were let through as markup, the page could run and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_RANKED_ROWS = 30
_MOST_ROWS = 2_000
_MOST_UNBROKEN_ROWS = 15
_SIGNATURES = "".join(f"<span>{role}</span>" for role in ("Prepared by", "Checked by", "Date"))


def page(subject: Subject) -> str:
    title = text_html(subject.result.title or "Untitled study")
    sections = "".join(
        f"<section><h2>{number}. {heading}</h2>\n{body}</section>\n"
        for number, (heading, body) in enumerate((s for s in _sections(subject) if s[1]), start=1)
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body class="femrel">
<header><p class="kind">Reliability report</p><h1>{title}</h1></header>
{sections}</body>
</html>
"""


def _sections(subject: Subject) -> Iterator[tuple[str, str]]:
    result, description = subject.result, subject.description
    first, *others = result_tables(result)
    # The facts that follow the answer say what it means: by what time, and how approximate.
    meaning = list(takewhile(lambda table: not table.header, others))
    yield "Answer", _answer(subject, [replace(first, title=""), *meaning])
    yield "Inputs", _inputs(subject)
    yield "Method", "".join(map(_text, method_notes(result))) + _tables([method_table(result)])
    yield "Results in detail", _tables([*others[len(meaning) :], unsolved_table(result)])
    yield "Figures", _figures(pictures(result, subject.study)) + _text(subject.why_undrawn)
    yield "Versions", _tables([facts("", result.versions)])
    yield "To repeat this run", f'{_repeat(subject)}<p class="signatures">{_SIGNATURES}</p>'
    yield "Appendix: the model's data", _tables(model_tables(description)) if description else ""
    for name, text in listings(subject):
        yield f"Appendix: {text_html(name)}", _code(text)


def _answer(subject: Subject, tables: Sequence[Table]) -> str:
    banner, status = "", subject.result.status
    if status != ANSWERED:
        banner = (
            '<p class="untrusted">This run ended without a trustworthy answer '
            f"({text_html(status)}). Do not design with any number on this page.</p>\n"
        )
    warnings = warnings_html(subject.warnings) or _text("The run gave no warnings.")
    return f'{banner}<div class="answer">{_tables(tables[:1])}</div>{_tables(tables[1:])}{warnings}'


def _inputs(subject: Subject) -> str:
    if subject.description is not None:
        return _tables(input_tables(subject.description))
    missing = _text("The study was not given, so its inputs are missing.")
    return missing + _tables([facts("Parameters", subject.result.parameters)])


def _repeat(subject: Subject) -> str:
    advice = f"Run the study from a script by the method above, with seed={subject.result.seed}."
    how = _code(subject.command) if subject.command else _text(advice)
    return how + _tables([files_table(subject)])


def _tables(tables: Iterable[Table]) -> str:
    parts = []
    for table in tables:
        most = max(table.brief, _MOST_RANKED_ROWS) if table.brief else _MOST_ROWS
        short = " short" if len(table.rows) <= _MOST_UNBROKEN_ROWS else ""
        if table.rows:
            parts.append(f'<div class="tables{short}">{table_html(table, most)}</div>\n')
    return "".join(parts)


def _figures(found: Iterable[Picture]) -> str:
    parts = []
    for number, picture in enumerate(found, start=1):
        caption = text_html(picture.caption)
        image = f'<img alt="{caption}" src="{picture.address}">' if picture.address else ""
        parts.append(
            f"<figure>{image}<figcaption>Figure {number}. {caption}</figcaption></figure>\n"
        )
    return "".join(parts)


def _text(text: str) -> str:
    return f"<p>{text_html(text)}</p>\n" if text else ""


def _code(text: str) -> str:
    lines = text.replace("\r\n", "\n").expandtabs(4).strip("\n")
    return f"<pre>{text_html(lines)}</pre>\n" if lines else ""
