"""The arguments that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import femrel
from femrel.cli.progress import Progress
from femrel.errors import InputError, listed

if TYPE_CHECKING:
    from femrel.execution.options import RunOptions
    from femrel.study.study import Study


def number(text: str) -> float:
    """A whole number if it is written as one."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def typed(text: str) -> Any:
    """A parameter's value as typed: a number, true or false, or a word."""
    try:
        return number(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.strip().lower(), text.strip())


def assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    """What a repeated NAME=VALUE flag says."""
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"expected NAME=VALUE, got {text!r}", flag)
        if found.setdefault(name.strip(), value) != value:
            raise InputError("is given twice", f"{flag} {name.strip()}")
    return found


def add_study_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file, or a bundled study's name")
    parser.add_argument("--solver", help="another solver for the model")
    parser.add_argument("--failure", metavar="CONDITION", help="another failure condition")
    parser.add_argument("--limit-state", metavar="NAME", help="only this named limit state")
    parser.add_argument(
        "--set", action="append", default=[], metavar="K=V", help="change a parameter; repeatable"
    )


def add_run_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add = parser.add_argument
    add("--method", help="auto, monte-carlo, form, sorm, importance, subset, surrogate, ...")
    add("--samples", type=number, metavar="N", help="the budget of model evaluations")
    add("--seed", type=int, help="fixes the samples; drawn and reported if left out")
    add("--sampling", help="Monte Carlo's plan: plain, latin-hypercube or sobol")
    add("--target-cov", type=float, metavar="COV", help="stop at this c.o.v. of pf")
    fit = "fit these to each output, as in normal,lognormal"
    add("--fit", action="append", metavar="FAMILIES", help=fit)
    add("--out", metavar="DIR", help="keep the run in this folder, or resume it from there")
    add("--report", metavar="FILE", help="write the report, as one HTML page")
    add("--workers", type=int, metavar="N", help="solve in this many local processes")
    add("--scheduler", metavar="ADDRESS", help="solve on a Dask cluster")
    add_isolation_arguments(parser)


def add_isolation_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    isolate = "solve in another process; the default for OpenSees and for your own models"
    add("--isolate", action=BooleanOptionalAction, help=isolate)
    add("--time-limit", type=float, metavar="SECONDS", help="give up on a sample after this long")


def load_study(options: Namespace) -> Study:
    parameters = {name: typed(text) for name, text in assignments(options.set, "--set").items()}
    study = femrel.load(options.study, parameters=parameters, solver=options.solver)
    if options.failure is not None:
        study = study.with_failure(options.failure)
    return study if options.limit_state is None else study.with_limit_state(options.limit_state)


def write_asked_report(options: Namespace, answer: Any, study: Study) -> None:
    if options.report is not None:
        femrel.report(options.out or answer, options.report, study=study)


def load_study_to_run(options: Namespace) -> Study:
    # Before the run, which may be long.
    if (page := options.report) is not None and not (
        page.lower().endswith((".html", ".htm")) and Path(page).parent.is_dir()
    ):
        raise InputError("expected a name that ends in .html, in a folder that exists", "--report")
    study, fit = load_study(options), options.fit and ",".join(options.fit).split(",")
    settings = {"sampling": options.sampling, "target_cov": options.target_cov, "fit": fit}
    with _keys_as_flags():
        study = study.with_method(options.method)
        for key, value in settings.items():
            if value is not None and not hasattr(study.method, key):
                raise InputError(f"is for {_methods_with(key)}, not for {study.method.name}", key)
        return study.with_method(samples=options.samples, **settings)


def _methods_with(key: str) -> str:
    from femrel.methods.registry import method_named, registered_methods

    return listed(name for name in sorted(registered_methods()) if hasattr(method_named(name), key))


def isolation_options(options: Namespace, *more: str) -> RunOptions:
    from femrel.execution.options import checked_options

    given: Any = {key: getattr(options, key) for key in ("time_limit", *more)}
    given["isolate"] = "auto" if options.isolate is None else options.isolate
    with _keys_as_flags():
        return checked_options(given)


@contextmanager
def _keys_as_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not error.file:
            flag = "method" if error.key == "name" else error.key.replace("_", "-")
            error.key = f"--{flag}" if flag else "command line"
        raise


@contextmanager
def run_options(options: Namespace) -> Iterator[RunOptions]:
    how = isolation_options(options, "workers", "scheduler", "out")
    with Progress() as how["progress"]:
        yield how
