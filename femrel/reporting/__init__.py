"""One self-contained, printable page about a run."""

from __future__ import annotations

import os
from pathlib import Path

from femrel.errors import FemrelError, InputError
from femrel.reporting.page import page
from femrel.reporting.subject import Subject
from femrel.result import Result
from femrel.study.folder.files import damaged, write_atomically
from femrel.study.study import Study

_FILE_NAME = "report.html"


def report(
    source: Result | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    study: Study | None = None,
    run_code: bool = False,
) -> Path:
    """Write the report of a run folder or of a result, and return where it is.

    `study` adds a result's inputs and drawings. A folder has its own copy of the study, but one
    that names a Python file is drawn only with `run_code`, which runs that file.
    """
    return write_report(source, path, study=study, run_code=run_code)[0]


def write_report(
    source: object, path: str | os.PathLike[str] | None, *, study: Study | None, run_code: bool
) -> tuple[Path, Subject]:
    try:
        subject = Subject.of(source, study, run_code=run_code)
        text = page(subject)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        if isinstance(error, FemrelError) or not isinstance(source, str | os.PathLike):
            raise
        # A folder's files are checked for their main keys only, and anyone may have edited them.
        raise damaged(Path(source), f"{type(error).__name__}: {error}") from error
    return _write(text, Path(subject.folder or "" if path is None else path)), subject


def _write(text: str, target: Path) -> Path:
    try:
        target = target / _FILE_NAME if target.is_dir() else target
        if target.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"the report's name must end in .html, unlike {target}")
        write_atomically(target, text.encode("utf-8", "backslashreplace"))
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    return target
