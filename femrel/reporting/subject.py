"""All that is known of the run that a report is about."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from femrel.errors import InputError, shown
from femrel.inputs.external.files import read_data
from femrel.inputs.recipe import Recipe
from femrel.parametric import Comparison
from femrel.parametric.series import folder_name
from femrel.parametric.stored import kept_answer
from femrel.parametric.tables import Tabulated
from femrel.plain import plain
from femrel.result import ANSWERED, Result
from femrel.study.description import describe
from femrel.study.folder.copies import command, study_files
from femrel.study.folder.files import STUDY
from femrel.study.folder.stored import StoredRun, stored_run
from femrel.study.study import Study

_DECLARED = (
    "parameters",
    "variables",
    "correlation",
    "model",
    "outputs",
    "limit_state",
    "system",
    "limit_states",
    "evidence",
)
_NEEDS_CODE = "The model's Python file was not run; with --run-code, it draws itself if it can."
_NEEDS_STUDY = "The model is not drawn: it was made in a script, which can pass it as `study`."


@dataclass(frozen=True)
class Subject:
    result: Result
    description: Mapping[str, Any] | None = None
    # For drawings.
    study: Study | None = None
    # The study's own files by name; if there is a study file, it is the first.
    files: Mapping[str, bytes] = field(default_factory=dict)
    has_study_file: bool = False
    command: str | None = None
    folder: Path | None = None
    # Warnings about the folder, which the run knew nothing of.
    notices: tuple[str, ...] = ()
    why_undrawn: str = ""
    # A sweep, design or comparison; `result` and all else are then of its leading run.
    series: Tabulated | None = None

    @classmethod
    def of(cls, source: object, study: Study | None = None, *, run_code: bool = False) -> Subject:
        if study is not None and not isinstance(study, Study):
            raise InputError(f"expected a study, got {shown(study)}", "study")
        folder = Path(source) if isinstance(source, str | os.PathLike) else None
        if isinstance(series := kept_answer(folder) if folder else source, Tabulated):
            return cls._of_series(series, folder, study, run_code=run_code)
        if isinstance(source, Result):
            subject = cls._of_result(source, study)
        elif folder:
            subject = cls._of_folder(folder, study, run_code=run_code)
        else:
            raise InputError(
                f"expected a result, a parametric study or a folder, got {shown(source)}"
            )
        if study is not None:
            _check_belonging(subject.result, study)
        return subject

    @classmethod
    def _of_series(
        cls, series: Tabulated, folder: Path | None, study: Study | None, *, run_code: bool
    ) -> Subject:
        point, result = series.leading
        if study and isinstance(series, Comparison):
            study = study.with_solver(point["solver"])
        elif study:
            study = study.with_parameters(**point)
        leading = cls.of(
            folder / folder_name(point) if folder else result, study, run_code=run_code
        )
        return replace(leading, series=series, folder=folder)

    @classmethod
    def _of_result(cls, result: Result, study: Study | None) -> Subject:
        if study is None:
            return cls(result)
        try:
            repeat = command(study.with_method(result.settings), result.seed, {})
        except InputError:
            # A script's own method has no name that a command knows.
            repeat = None
        has_file = study.source is not None
        return cls(result, describe(study), study, study_files(study), has_file, repeat)

    @classmethod
    def _of_folder(cls, folder: Path, study: Study | None, *, run_code: bool) -> Subject:
        run = stored_run(folder)
        result, notices, undrawn = run.result, [f"{x}." for x in run.damage], ""
        files = {p.relative_to(folder / STUDY).as_posix(): read_data(p) for p in run.files}
        has_study_file = run.has_study_file
        if not run.finished:
            notices.append("A longer run was begun in this folder; this is the last finished one.")
        if study is None and has_study_file and (run_code or not _runs_code(run)):
            try:
                study = _unchanged_study(run, run_code=run_code)
            except InputError as error:
                notices.append(f"The folder's copy of the study is not what was run: {error}.")
        elif study is None and run.description["model"]:
            undrawn = _NEEDS_CODE if has_study_file else _NEEDS_STUDY
        return cls(
            *(result, run.description, study, files, has_study_file),
            command=run.command,
            folder=folder,
            notices=tuple(notices),
            why_undrawn=undrawn,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*(self.series or self.result).warnings, *self.notices)

    @property
    def status(self) -> str:
        runs = getattr(self.series, "runs", [self.result])
        return next((run.status for run in runs if run.status != ANSWERED), ANSWERED)


def _runs_code(run: StoredRun) -> bool:
    model = run.description["model"]
    return bool(model and Recipe(model["use"]).runs_code)


def _unchanged_study(run: StoredRun, *, run_code: bool) -> Study:
    """A drawing of an edited copy would show another structure than the one that was analysed."""
    study = run.unverified_study(run_code=run_code)
    now = describe(study)
    for part in _DECLARED:
        if (now[part] or None) != (run.description.get(part) or None):
            raise InputError(f"there is a change in its {part.replace('_', ' ')}")
    return study


def _check_belonging(result: Result, study: Study) -> None:
    """A page with one study's inputs and another's answer would be worse than none."""
    solver = getattr(study.task.model, "solver", None)
    for name, ours, theirs in (
        ("title", result.title, study.title),
        ("failure", result.failure, study.failure_text),
        ("parameters", plain(result.parameters), plain(study.parameters)),
        ("solver", result.solver, solver),
    ):
        if ours != theirs:
            cause = f"not the result's own: its {name} is {shown(theirs)}, not {shown(ours)}"
            raise InputError(cause, "study")
