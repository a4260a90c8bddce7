"""Run the manual's examples, and check what they print: `python -m validation.examples [PAGE ...]`.

With `--rewrite`, the pages get what is printed. CONTRIBUTING.md says how a page marks its examples.
"""

from __future__ import annotations

import difflib
import io
import math
import os
import re
import shlex
import shutil
import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from femrel.cli import main as femrel
from validation.markdown import DOCS

PAGES = [
    DOCS.parent / "README.md",
    DOCS.parent / "CONTRIBUTING.md",
    *sorted(DOCS.rglob("*.md")),
    *sorted(DOCS.glob("*/*.ipynb")),
]
BLOCK = re.compile(
    r"(?:<!-- (?P<mark>not run|slow|within .*?) -->\n)?^```(?P<kind>\w*)\n(?P<text>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)
_FILE_NAME = re.compile(r"(?:#|\*\*) (\S+\.(?:toml|py|csv|inp))\n")
_NUMBER = re.compile(r"((?<![\w.])[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_DURATION = re.compile(r"[\d.,]+(?:e[-+]\d+)? [mµ]?s\b")
_LEFT_OUT = "..."
# Wider, it passes more of what another processor's rounding does to an adaptive method, and more
# real changes too.
_RELATIVE = 0.01


@dataclass(frozen=True)
class Printed:
    """What a page shows after an example, and what the example printed."""

    shown: str
    actual: str
    relative: float = _RELATIVE
    absolute: float = 0.0

    @property
    def agrees(self) -> bool:
        """The words are the same, and the numbers close. Times and spacing do not count."""
        shown, actual = (_NUMBER.split(_timeless(text)) for text in (self.shown, self.actual))
        return shown[::2] == actual[::2] and all(map(self._close, shown[1::2], actual[1::2]))

    @property
    def difference(self) -> str:
        lines = self.shown.splitlines(), self.actual.splitlines()
        return "\n".join(difflib.unified_diff(*lines, "the page", "printed", lineterm=""))

    def _close(self, shown: str, actual: str) -> bool:
        first, second = (Decimal(text.replace(",", "")) for text in (shown, actual))
        place = min(int(number.as_tuple().exponent) for number in (first, second))
        rounding = 1.5 * 10.0**place if "." in shown + actual else 0.0
        return math.isclose(
            first, second, rel_tol=self.relative, abs_tol=max(rounding, self.absolute)
        )


def _timeless(text: str) -> str:
    return " ".join(_DURATION.sub("(time)", text).split())


def missing_programs(page: Path) -> list[str]:
    needed = re.findall(r"^<!-- needs (\S+) -->", page.read_text("utf-8"), re.MULTILINE)
    return [program for program in needed if not shutil.which(program)]


def run_page(page: Path, folder: Path, *, slow: bool = False) -> tuple[list[Printed], str]:
    """Run a page's examples in a folder. Gives their outputs, and the page with those filled in."""
    text = page.read_text("utf-8")
    with chdir(folder), patch.dict(os.environ, COLUMNS="100"):
        if page.suffix == ".ipynb":
            return _run_notebook(text)
        found = list(_run_blocks(text, page.name, slow))
    for (start, end), printed in reversed(found):
        if _timeless(printed.shown) != _timeless(printed.actual):
            text = text[:start] + printed.actual + text[end:]
    return [printed for _, printed in found], text


def _run_blocks(page: str, name: str, slow: bool) -> Iterator[tuple[tuple[int, int], Printed]]:
    namespace = {"__name__": "example"}
    streams: list[tuple[str, str]] | None = []
    for block in BLOCK.finditer(page):
        mark, kind, text = block["mark"] or "", block["kind"], block["text"]
        if kind == "output":
            if streams is not None:
                actual = "\n".join(_excerpt(*pair, text) for pair in streams)
                yield block.span("text"), Printed(text, actual, **_tolerances(mark))
        elif mark == "slow" and not slow:
            streams = None
        elif mark == "not run":
            streams = []
        elif named := _FILE_NAME.match(text):
            Path(named[1]).write_text(text, "utf-8")
        elif kind == "python":
            streams = [_captured(exec, compile(text, name, "exec", dont_inherit=True), namespace)]
        elif kind == "sh":
            lines = re.findall(r"(?:^|\.venv/bin/)femrel (.*)", text.replace("\\\n", ""), re.M)
            streams = [_captured(_command, line) for line in lines]


def _tolerances(mark: str) -> dict[str, float]:
    """`within 5 %` is relative, and `within 1e-6` absolute."""
    return {
        "relative" if percent else "absolute": float(number) / (100 if percent else 1)
        for number, percent in re.findall(r"(\d[\d.e-]*)( %)?", mark)
    }


def _command(line: str) -> None:
    """It must exit with 0, or with the code that a comment `# exit 4` gives."""
    expected = re.search(r"# exit (\d+)", line)
    code = femrel(shlex.split(line, comments=True))
    if code != (int(expected[1]) if expected else 0):
        raise RuntimeError(f"femrel {line} exited with {code}")


def _captured(function: Any, *arguments: Any) -> tuple[str, str]:
    output, errors = io.StringIO(), io.StringIO()
    try:
        with redirect_stdout(output), redirect_stderr(errors):
            function(*arguments)
    except Exception as error:
        error.add_note(errors.getvalue())
        raise
    return output.getvalue(), errors.getvalue()


def _excerpt(output: str, errors: str, shown: str) -> str:
    """With `...`, a page has the first table, those whose titles it shows, and all warnings."""
    first, *others = output.strip("\n").split("\n\n")
    tables, lines = [first], shown.splitlines()
    titles = {_NUMBER.sub("", line) for line in lines}
    for table in others:
        if _LEFT_OUT not in lines or _NUMBER.sub("", table.partition("\n")[0]) in titles:
            tables.append(table)
        elif tables[-1] != _LEFT_OUT:
            tables.append(_LEFT_OUT)
    warnings = re.findall(r"^(?:warning|error): .*\n", errors, re.MULTILINE)
    return "\n\n".join(tables) + "\n" + "".join(warnings)


def _run_notebook(text: str) -> tuple[list[Printed], str]:
    import nbformat
    from nbclient import NotebookClient

    stored, fresh = nbformat.reads(text, 4), nbformat.reads(text, 4)
    inline = {**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    NotebookClient(fresh, record_timing=False, coalesce_streams=True).execute(env=inline)
    fresh.metadata = stored.metadata
    cells = zip(stored.cells, fresh.cells, strict=True)
    printed = [Printed(_cell_text(shown), _cell_text(actual)) for shown, actual in cells]
    return printed, nbformat.writes(fresh) + "\n"


def _cell_text(cell: Any) -> str:
    return "\n".join(
        _output_text(output.get("data") or {"text/plain": output.text})
        for output in cell.get("outputs", ())
        if output.get("name") != "stderr"
    )


def _output_text(data: dict[str, str]) -> str:
    if "text/html" in data:
        return re.sub(r"<style>.*?</style>|<[^>]*>", " ", data["text/html"], flags=re.DOTALL)
    return "a picture" if "image/png" in data else data["text/plain"]


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, metavar="PAGE")
    parser.add_argument("--rewrite", action="store_true", help="put the outputs into the pages")
    options, stale = parser.parse_args(), 0
    for page in options.pages:
        if missing := missing_programs(page):
            print(f"{page.name}: skipped, for want of {missing[0]}")
            continue
        start = time.process_time()
        with TemporaryDirectory() as folder:
            outputs, text = run_page(page, Path(folder), slow=True)
        differences = [printed.difference for printed in outputs if not printed.agrees]
        print(f"{page.name}: {time.process_time() - start:.1f} s", *differences, sep="\n")
        stale += len(differences)
        if options.rewrite:
            page.write_text(text, "utf-8")
    return int(stale > 0 and not options.rewrite)


if __name__ == "__main__":
    sys.exit(main())
