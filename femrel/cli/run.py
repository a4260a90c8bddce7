"""The command that runs a study."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from femrel.cli.command import Command, Output
from femrel.cli.options import add_run_arguments, load_study_to_run, run_options
from femrel.errors import InputError


def _arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    codes = "exit with 4 if a target_beta is not met, and with 5 if that is undecided"
    parser.add_argument("--require-target", action="store_true", help=codes)


def _run(options: Namespace) -> Output:
    from femrel.result.tables import result_tables

    study = load_study_to_run(options)
    if options.require_target and not study.has_target:
        raise InputError("the study has no target_beta", "--require-target")
    with run_options(options) as how:
        result = study.run(seed=options.seed, **how)
    verdict = result.verdict if options.require_target else ""
    return Output(result.to_dict(), result_tables(result), result.warnings, verdict=verdict)


COMMANDS = (Command("run", "estimate the probability of failure", _arguments, _run),)
