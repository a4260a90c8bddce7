"""The commands that run a study many times."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import femrel
from femrel.cli.command import Command, Output
from femrel.cli.options import (
    add_run_arguments,
    assignments,
    load_study_to_run,
    run_options,
    typed,
    write_asked_report,
)
from femrel.errors import FemrelError, InputError, as_count, as_number, located

if TYPE_CHECKING:
    from femrel.result import Result

_POINTS_IN_A_RANGE = 11


def _untrusted(runs: Sequence[Result]) -> str:
    from femrel.result import ANSWERED

    count = sum(run.status != ANSWERED for run in runs)
    return f"{count} of {len(runs)} runs have no trustworthy answer" if count else ""


def _compare_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument(
        "--solvers", required=True, metavar="A,B", help="the first is the reference"
    )


def _compare(options: Namespace) -> Output:
    study, solvers = load_study_to_run(options), [x.strip() for x in options.solvers.split(",")]
    with run_options(options) as how:
        found = femrel.compare(study, solvers, seed=options.seed, **how)
    write_asked_report(options, found, study)
    return Output(found.to_dict(), found.tables(), found.warnings, _untrusted(found.runs))


def _sweep_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    add = parser.add_argument
    values = (
        f"A,B,C or LOW:HIGH:COUNT (COUNT is {_POINTS_IN_A_RANGE} if left out); repeat for a grid"
    )
    add("--vary", action="append", required=True, metavar="K=VALUES", help=values)
    add("--fragility", action="store_true", help="fit a lognormal curve over the first parameter")
    add("--csv", metavar="FILE", help="write the table")
    add("--plot", metavar="FILE", help="write a plot (.png, .svg or .pdf)")
    add("--plot-of", choices=("beta", "pf"), help="beta, or pf for a fragility curve")


def _values(text: str) -> list[Any]:
    from femrel.parametric.sweeps import MAX_POINTS

    if ":" not in text:
        return [typed(word) for word in text.split(",")]
    words = [typed(word) for word in text.split(":")]
    if len(words) > 3:
        raise InputError(f"expected LOW:HIGH:COUNT, got {text!r}")
    low, high = map(as_number, words[:2])
    with located("COUNT of LOW:HIGH:COUNT"):
        count = as_count([*words, _POINTS_IN_A_RANGE][2], least=2, most=MAX_POINTS)
    # Rounded, so that 0.1:0.2 has 0.13 and not 0.13000000000000003.
    values = [float(f"{low + (high - low) * i / (count - 1):.12g}") for i in range(count)]
    whole = all(math.isfinite(value) and value.is_integer() for value in values)
    return [int(value) for value in values] if whole else values


def _sweep(options: Namespace) -> Output:
    from femrel.parametric.stored import keep_answer

    vary: dict[str, list[Any]] = {}
    for name, text in assignments(options.vary, "--vary").items():
        with located(f"--vary {name}"):
            vary[name] = _values(text)
    for flag, file in (("--csv", options.csv), ("--plot", options.plot)):
        if file and not Path(file).parent.is_dir():
            raise InputError(f"there is no folder {Path(file).parent}", flag)
    if options.plot:
        femrel.plots.check_target(options.plot)
    study = load_study_to_run(options)
    with run_options(options) as how:
        found = femrel.sweep(study, vary, seed=options.seed, **how)
    if options.out:
        found.to_csv(Path(options.out) / "sweep.csv")
    if options.csv:
        found.to_csv(options.csv)
    trouble = _untrusted(found.runs)
    try:
        found = found.with_fragility() if options.fragility else found
    except FemrelError as error:
        # The runs are worth showing even if no curve fits them.
        trouble = str(error)
    if found.curves:
        keep_answer(options.out, found)
    write_asked_report(options, found, study)
    if options.plot:
        quantity = options.plot_of or ("pf" if options.fragility else "beta")
        femrel.plots.save(femrel.plots.sweep(found, quantity), options.plot)
    return Output(found.to_dict(), found.tables(), found.warnings, trouble)


def _design_arguments(parser: ArgumentParser) -> None:
    add_run_arguments(parser)
    parser.add_argument("--vary", required=True, metavar="K=LOW:HIGH", help="the range to search")
    parser.add_argument(
        "--beta", type=float, help="the target; by default, all that the study declares"
    )


def _design(options: Namespace) -> Output:
    ((name, text),) = assignments([options.vary], "--vary").items()
    if text.count(":") != 1:
        raise InputError(f"expected {name}=LOW:HIGH, got {options.vary!r}", "--vary")
    study, ends = load_study_to_run(options), tuple(map(typed, text.split(":")))
    with run_options(options) as how:
        found = femrel.design(study, {name: ends}, beta=options.beta, seed=options.seed, **how)
    write_asked_report(options, found, study)
    return Output(found.to_dict(), found.tables(), found.warnings)


COMMANDS = (
    Command(
        "compare", "run the same samples through several solvers", _compare_arguments, _compare
    ),
    Command("sweep", "run over a list, range or grid of parameters", _sweep_arguments, _sweep),
    Command("design", "find the parameter value that reaches a beta", _design_arguments, _design),
)
