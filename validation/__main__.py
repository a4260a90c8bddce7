"""Run the papers against the product, and write the validation page."""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from validation import references
from validation.markdown import DOCS
from validation.page import cells, write_page
from validation.section import Effort

PAPERS = ("biondini", "arch_tail", "hoshiya", "skowronek", "juan", "yang")
SECTIONS = {name: f"validation.papers.{name}" for name in PAPERS} | {
    module.name: f"validation.references.{module.name}"
    for module in iter_modules(references.__path__)
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"some of {', '.join(SECTIONS)}; writes no page")
    parser.add_argument("--quick", action="store_true", help="fewer samples; writes no page")
    parser.add_argument("--out", type=Path, help="write the page here, whatever was run")
    options = parser.parse_args(arguments)
    if strangers := set(options.papers) - set(SECTIONS):
        parser.error(f"unknown paper {min(strangers)}; choose from {', '.join(SECTIONS)}")
    sections = []
    for paper in options.papers or SECTIONS:
        section = import_module(SECTIONS[paper]).validate(Effort(options.quick))
        sections.append(section)
        print(f"{section.title}: {len(section.rows)} rows", flush=True)
        for row in section.rows:
            if options.papers or row.missed:
                print("  " + " | ".join(cells(row)), flush=True)
    if folder := options.out or (None if options.quick or options.papers else DOCS):
        print(f"Wrote {write_page(sections, folder)}")
    missed = sum(row.missed for section in sections for row in section.rows)
    print(f"{missed} rows missed")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
