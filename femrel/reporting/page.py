"""The report's sections, the answer first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from femrel.parametric import Design
from femrel.parametric.series import point_text
from femrel.reporting.figures import Picture, pictures
from femrel.reporting.inputs import facts, input_tables, model_tables
from femrel.reporting.methods import assumptions, method_notes, method_table
from femrel.reporting.record import files_table, listings, unsolved_table
from femrel.reporting.style import STYLE
from femrel.reporting.subject import Subject
from femrel.result import ANSWERED
from femrel.result.assessment_tables import evidence_tables, verdict_table
from femrel.result.tables import result_tables
from femrel.result.verdict import MET, NOT_MET, UNDECIDED
from femrel.tables.html import prose_html, table_html, text_html, warnings_html
from femrel.tables.table import Table

# Even if some text were let through as markup, the page could run and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_RANKED_ROWS = 30
_MOST_ROWS = 2_000
_MOST_UNBROKEN_ROWS = 15
_VERDICTS: dict[str | None, str] = {
    MET: "Every target is met.",
    NOT_MET: "A target is not met.",
    UNDECIDED: "Whether every target is met is undecided.",
}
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
    result, description, series = subject.result, subject.description, subject.series
    first, *others = result_tables(result)
    opening = [verdict_table(result), *evidence_tables(result)]
    others = [table for table in others if table not in opening]
    # The facts that follow the answer say what it means: by what time, and how approximate.
    meaning = list(takewhile(lambda table: not table.header, others))
    meaning = [] if "limit_states" in result.details else meaning
    details = [replace(first, title="The run"), *others[len(meaning) :], unsolved_table(result)]
    # Of a sweep or a comparison, no one run is the answer.
    is_one_run = series is None or isinstance(series, Design)
    answer = [
        *(series.tables() if series else ()),
        *([*opening[:1], *meaning] if is_one_run else ()),
    ]
    yield "Verdict" if "verdict" in result.details else "Answer", _answer(subject, answer)
    yield "Assumptions", _list(assumptions(result, description))
    structure, figures = pictures(subject)
    yield (
        "Inputs",
        _leading_run(subject)
        + _figures(structure, 1)
        + _text(subject.why_undrawn)
        + _inputs(subject),
    )
    yield "Evidence", _tables(opening[1:] if is_one_run else opening[1:2])
    yield "Method", "".join(map(_text, method_notes(result))) + _tables([method_table(result)])
    yield "Results in detail", _tables(details) if is_one_run else ""
    yield "Figures", _figures(figures, len(structure) + 1)
    yield "Versions", _tables([facts("", result.versions)])
    yield (
        "To repeat this run",
        f'{_leading_run(subject)}{_repeat(subject)}<p class="signatures">{_SIGNATURES}</p>',
    )
    yield "Appendix: the model's data", _tables(model_tables(description)) if description else ""
    for name, text in listings(subject):
        yield f"Appendix: {text_html(name)}", _code(text)


def _answer(subject: Subject, tables: Sequence[Table]) -> str:
    banner, result = "", subject.result
    if subject.status != ANSWERED:
        ended, numbers = ("A run", "that run") if subject.series else ("This run", "this page")
        banner = (
            f'<p class="untrusted">{ended} ended without a trustworthy answer '
            f"({text_html(subject.status)}). Do not design with any number of {numbers}.</p>\n"
        )
    elif subject.series is None and (words := _VERDICTS.get(result.details.get("verdict"))):
        words += " Read the warnings below." * bool(subject.warnings)
        banner = f'<p class="verdict {result.verdict.replace(" ", "-")}">{words}</p>\n'
    warnings = warnings_html(subject.warnings) or _text("There were no warnings.")
    return f'{banner}<div class="answer">{_tables(tables[:1])}</div>{_tables(tables[1:])}{warnings}'


def _leading_run(subject: Subject) -> str:
    return (
        _text(f"This is for the run with {point_text(subject.series.leading[0])}.")
        if subject.series
        else ""
    )


def _list(sentences: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{prose_html(sentence)}</li>' for sentence in sentences)}</ul>\n"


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


def _figures(found: Iterable[Picture], first: int) -> str:
    parts = []
    for number, picture in enumerate(found, start=first):
        caption = text_html(picture.caption)
        image = f'<img alt="{caption}" src="{picture.address}">' if picture.address else ""
        parts.append(
            f"<figure>{image}<figcaption>Figure {number}. {caption}</figcaption></figure>\n"
        )
    return "".join(parts)


def _text(text: str) -> str:
    return f"<p>{prose_html(text)}</p>\n" if text else ""


def _code(text: str) -> str:
    lines = text.replace("\r\n", "\n").expandtabs(4).strip("\n")
    return f"<pre>{text_html(lines)}</pre>\n" if lines else ""
