"""Run the rare-event problems over many seeds, and write the figures into docs/methods.md."""

from __future__ import annotations

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from validation.markdown import DOCS, machine, replace_generated
from validation.rare_events.runs import Runs
from validation.rare_events.tables import COMPARISONS


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m validation.rare_events", description=__doc__)
    add = parser.add_argument
    add("--table", action="append", choices=COMPARISONS, help="only this table; repeatable")
    add("--seeds", type=int, help="another number of seeds; writes the page only with --write")
    add("--write", action="store_true", help="write the page, whatever the number of seeds")
    add("--runs", type=Path, help="a file that keeps the runs, so that none is made twice")
    add("--workers", type=int, default=1, help="processes; no figure changes")
    options = parser.parse_args(arguments)
    if options.workers < 1 or (options.seeds is not None and options.seeds < 1):
        parser.error("--seeds and --workers must be at least 1")
    writes = options.write or options.seeds is None
    if writes and not find_spec("openturns"):
        parser.error("the page needs OpenTURNS: pip install -e '.[bench]', or give --seeds")
    runs, missed = Runs(options.runs, options.workers), []
    for name in options.table or COMPARISONS:
        comparison = COMPARISONS[name]
        seeds = options.seeds or comparison.seeds
        runs.make(comparison.entries(), seeds)
        text, misses = comparison.write(partial(runs.of, seeds=seeds))
        print(text, end="\n\n", flush=True)
        missed += misses
        if writes:
            where = machine(["femrel", "numpy", "scipy", "openturns"])
            note = f"Measured with {seeds} seeds on {where}."
            replace_generated(DOCS / "methods.md", name, f"{text}\n\n{note}")
    print(*missed, f"{len(missed)} targets missed", sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
