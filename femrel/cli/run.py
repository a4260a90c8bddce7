"""The command that runs a study."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from femrel.cli.command import Command, Output
from femrel.cli.options import add_run_arguments, load_study_to_run, run_options, write_asked_report
from femrel.errors import InputError


def _arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    codes = "exit with 4 if a target_beta is not met, and with 5 if that is undecided"
    parser.add_argument("--details", action="store_true", help="print every table, in full")
    parser.add_argument("--require-target", action="store_true", help=codes)


def _run(options: Namespace) -> Output:
    from femrel.result.tables import result_tables, summary_tables

    study = load_study_to_run(options)
    if options.require_target and not study.has_target:
        raise InputError("the study has no target_beta", "--require-target")
    with run_options(options) as how:
        result = study.run(seed=options.seed, **how)
    write_asked_report(options, result, study)
    verdict = result.verdict if options.require_target else ""
    tables = result_tables(result) if options.details else summary_tables(result)
    return Output(result.to_dict(), tables, result.warnings, verdict=verdict, whole=options.details)


COMMANDS = (Command("run", "estimate the probability of failure", _arguments, _run),)
