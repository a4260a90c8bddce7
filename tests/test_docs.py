"""The examples in the manual run as they are printed, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from femrel.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, code) for skipped, kind, code in blocks if not skipped]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda x: x.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for program in re.findall(r"<!-- needs (\S+) -->", page.read_text("utf-8")):
        if not shutil.which(program):
            pytest.skip(f"needs {program}")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for kind, code in examples(page):
        if named := re.match(r"(?:#|\*\*) (\S+\.(?:toml|py|csv|inp))\n", code):
            Path(named.group(1)).write_text(code, "utf-8")
        elif kind == "python":
            exec(compile(code, page.name, "exec", dont_inherit=True), namespace)
        elif kind == "sh":
            for line in re.findall(r"(?:^|\.venv/bin/)femrel (.*)", code, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0, line


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
