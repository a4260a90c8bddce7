"""Run the papers and other references against the product, and write the validation's pages."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from validation import references
from validation.markdown import DOCS
from validation.page import cells, write_counts, write_page
from validation.section import Effort

PAPERS = ("biondini", "hoshiya", "skowronek", "juan", "yang")
SECTIONS = {name: f"validation.papers.{name}" for name in PAPERS} | {
    module.name: f"validation.references.{module.name}"
    for module in iter_modules(references.__path__)
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("pages", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer samples; leaves docs/ alone")
    parser.add_argument("--out", type=Path, help="write the pages here instead, even if quick")
    options = parser.parse_args(arguments)
    if strangers := set(options.pages) - set(SECTIONS):
        parser.error(f"unknown page {min(strangers)}; choose from {', '.join(SECTIONS)}")
    folder, missed = options.out or (None if options.quick else DOCS), 0
    for name in options.pages or SECTIONS:
        started = time.process_time()
        section = import_module(SECTIONS[name]).validate(Effort(options.quick))
        seconds = time.process_time() - started
        print(f"{section.title}: {len(section.rows)} rows in {seconds:.0f} s", flush=True)
        for row in section.rows:
            missed += row.missed
            if options.pages or row.missed:
                print("  " + " | ".join(cells(row)), flush=True)
        if folder:
            print(f"Wrote {write_page(name, section, folder)}", flush=True)
    if folder and (folder / "validation.md").exists():
        write_counts(SECTIONS, folder)
    print(f"{missed} rows missed")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
