"""The command that solves a kept sample again."""

from __future__ import annotations

import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from femrel.cli.command import Command, Output
from femrel.cli.options import add_isolation_arguments, isolation_options
from femrel.cli.streams import say
from femrel.errors import InputError, NoAnswerError
from femrel.tables.table import Table

if TYPE_CHECKING:
    from femrel.study.folder.stored import StoredRun
    from femrel.study.study import Study

_MOST_LISTED = 1_000


def _arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="a folder that `femrel run --out` wrote")
    add("index", metavar="INDEX", nargs="?", type=int, help="left out, the samples are listed")
    add("--study", metavar="FILE", help="use this study, and not the folder's copy")
    add("--solver", help="another solver for the model")
    add("--traceback", action="store_true", help="call the model here, and show where it raises")
    keep = "keep the folder in which a script or program runs; sample-INDEX by default"
    add("--keep", metavar="FOLDER", nargs="?", const="", help=keep)
    add_isolation_arguments(parser)


def _replay(options: Namespace) -> Output:
    from femrel.study.folder.stored import stored_run
    from femrel.study.replay import inputs_of

    run = stored_run(options.folder)
    if options.index is None:
        return _listing(run)
    kept, study = run.sample(options.index), _study(run, options)
    inputs, outputs, reason = inputs_of(kept), {}, ""
    if options.traceback:
        _show_traceback(study, inputs)
    folder = f"sample-{options.index}" if options.keep == "" else options.keep
    try:
        outputs = run.replay(options.index, study, keep=folder, **isolation_options(options))
    except NoAnswerError as error:
        reason = str(error)
    failed = None
    if not reason and study.limit_state and not study.has_life_cycles:
        failed = bool(study.limit_state.evaluate({**study.nominal, **inputs, **outputs})[1])
    now = "unsolved" if reason else {True: "failed", False: "safe", None: "solved"}[failed]
    data = {"index": options.index, "inputs": inputs, "outputs": outputs, "failed": failed}
    data |= {"kept": kept} | ({"error": reason} if reason else {})
    places = {"folder": folder} if folder else {}
    if run.log(options.index) is not None:
        places["log"] = str(run.path / "logs" / f"{options.index}.log")
    data |= places
    before = kept.get("outputs", {})
    rows = [(name, _full(before.get(name)), _full(value)) for name, value in outputs.items()]
    tables = [
        Table(
            f"Sample {options.index}",
            [("in the run", _verdict(kept)), ("now", now), *places.items()],
        ),
        Table("Inputs", [(name, _full(value)) for name, value in inputs.items()]),
        Table("Outputs", rows, ("output", "in the run", "now")),
    ]
    return Output(data, [table for table in tables if table.rows], run.damage, trouble=reason)


def _study(run: StoredRun, options: Namespace) -> Study:
    study = run.study(run_code=True) if options.study is None else run.as_run(options.study)
    return study.with_solver(options.solver) if options.solver else study


def _listing(run: StoredRun) -> Output:
    data = {
        "unsolved": list(islice(run.unsolved_samples(), _MOST_LISTED)),
        "failed": list(run.failed_samples()),
    }
    reasons = [(str(x["index"]), x["reason"]) for x in data["unsolved"]]
    indices = ", ".join(str(x["index"]) for x in data["failed"][:20])
    more = f", ... ({len(data['failed']):,} in failed.csv)" if len(data["failed"]) > 20 else ""
    facts = [("finished", run.finished), ("failed", indices + more or "none kept")]
    unsolved = Table("Unsolved samples", reasons, ("index", "reason"), brief=20)
    return Output(
        data, [Table(f"Samples in {run.path}", facts), *[unsolved] * bool(reasons)], run.damage
    )


def _show_traceback(study: Study, inputs: Mapping[str, float]) -> None:
    if study.task.model is None or study.system is not None:
        raise InputError("needs a model, and a study without components", "--traceback")
    study.task.prepare()
    try:
        with study.task.in_sample_folder():
            study.task.model.response({**study.nominal, **inputs})
    except (Exception, SystemExit):
        for line in traceback.format_exc().splitlines():
            say(line)


def _verdict(kept: Mapping[str, Any]) -> str:
    return f"unsolved: {kept['reason']}" if "reason" in kept else "failed"


def _full(value: float | None) -> str:
    return "-" if value is None else repr(value)


COMMANDS = (Command("replay", "solve a kept sample again, alone", _arguments, _replay),)
