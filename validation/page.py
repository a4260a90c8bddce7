"""The validation's pages: one for each section, and the count of verdicts that opens them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from validation.markdown import replace_generated, table
from validation.section import VERDICTS, Case, Row, Section, Value

_HEADER = ("quantity", "published", "independent", "cross-check", "femrel", "verdict")


def write_page(name: str, section: Section, folder: Path) -> Path:
    """`folder` holds the manual."""
    page, pictures = folder / _address(name), folder / "figures" / "validation"
    for made in (page.parent, pictures):
        made.mkdir(parents=True, exist_ok=True)
    origin = (
        f"`python -m validation {name}` computes this page. The [overview](../validation.md) "
        "sums it up and explains the columns and verdicts."
    )
    parts = [f"# {section.title}", section.source, origin]
    for case in section.cases:
        parts += _case(case)
        for plot in case.plots:
            plot.draw().savefig(pictures / f"{plot.name}.png", dpi=90, metadata={"Software": None})
    page.write_text("\n\n".join(part for part in parts if part) + "\n", "utf-8")
    return page


def write_counts(names: Iterable[str], folder: Path) -> None:
    """Counted from the pages as they stand, so that one of them can be computed alone."""

    def counts(address: str) -> list[str]:
        title, *blocks = (folder / address).read_text("utf-8").split("\n\n")
        tables = (block.splitlines() for block in blocks if "| verdict |\n" in block)
        last = [line.split("|")[-2].strip() for lines in tables for line in lines]
        found = Counter(x for cell in last for x in VERDICTS if cell.startswith(x))
        return [f"[{title.lstrip('# ')}]({address})", *(str(found[x]) for x in VERDICTS)]

    written = [address for address in map(_address, names) if (folder / address).exists()]
    header = ["page", *(verdict.strip("*") for verdict in VERDICTS)]
    replace_generated(folder / "validation.md", "counts", table(header, map(counts, written)))


def cells(row: Row) -> list[str]:
    values = map(_number, (row.independent, row.cross_check, row.ours))
    return [row.quantity, _number(row.paper, with_error=False), *values, row.verdict]


def _address(name: str) -> str:
    return f"validation/{name.replace('_', '-')}.md"


def _case(case: Case) -> Iterator[str]:
    yield f"## {case.title}"
    yield case.text
    if case.rows:
        yield _without_empty_columns([cells(row) for row in case.rows])
    if case.inputs:
        rows = ((entry.name, entry.value, entry.ground) for entry in case.inputs)
        yield table(("reconstructed input", "value", "ground"), rows)
    for plot in case.plots:
        yield f"![{plot.caption}](../figures/validation/{plot.name}.png)\n\n*{plot.caption}*"


def _without_empty_columns(rows: Sequence[Sequence[str]]) -> str:
    columns = [column for column in zip(_HEADER, *rows, strict=True) if any(column[1:])]
    header, *kept = zip(*columns, strict=True)
    return table(header, kept)


def _number(value: Value | None, *, with_error: bool = True) -> str:
    if value is None:
        return ""
    if not (with_error and 0 < value.error < math.inf):
        return f"{value.value:.6g}"
    size = abs(value.value) or value.error
    digits = math.floor(math.log10(size)) - math.floor(math.log10(value.error)) + 2
    return f"{value.value:.{max(digits, 1)}g} ± {value.error:.2g}"
