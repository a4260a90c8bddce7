"""The command that writes a run folder's report."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from femrel.cli.command import Command, Output
from femrel.tables.table import Table


def _arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="what --out of run, sweep, design or compare wrote")
    add("--to", metavar="FILE", help="where to write the page; DIR/report.html by default")
    add("--run-code", action="store_true", help="run the study's Python file, for its drawings")


def _report(options: Namespace) -> Output:
    from femrel.reporting import write_report

    path, subject = write_report(options.folder, options.to, study=None, run_code=options.run_code)
    facts = {"file": str(path), "status": subject.status}
    table = Table("Wrote the report", list(facts.items()))
    return Output({**facts, "warnings": subject.warnings}, [table], subject.warnings)


COMMANDS = (Command("report", "write a folder's report, as one HTML page", _arguments, _report),)
