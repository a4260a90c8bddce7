"""The command that runs a study."""

from __future__ import annotations

from argparse import Namespace

from femrel.cli.command import Command, Output
from femrel.cli.options import add_run_arguments, load_study_to_run, run_options


def _run(options: Namespace) -> Output:
    from femrel.result.tables import result_tables

    study = load_study_to_run(options)
    with run_options(options) as how:
        result = study.run(seed=options.seed, **how)
    return Output(result.to_dict(), result_tables(result), result.warnings)


COMMANDS = (Command("run", "estimate the probability of failure", add_run_arguments, _run),)
