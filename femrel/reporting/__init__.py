"""One self-contained, printable page about a run."""

from __future__ import annotations

import os
from pathlib import Path

from femrel.errors import FemrelError, InputError
from femrel.parametric.tables import Tabulated
from femrel.reporting.page import page
from femrel.reporting.subject import Subject
from femrel.result import Result
from femrel.study.folder.files import damaged, write_atomically
from femrel.study.study import Study

_FILE_NAME = "report.html"


def report(
    source: Result | Tabulated | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    study: Study | None = None,
    run_code: bool = False,
) -> Path:
    """Write a report for a checking engineer, as one self-contained page that prints well.

    Parameters
    ----------
    source : Result, Sweep, Design, Comparison or path
        What to report on, or the folder that `out` kept it in.
    path : path, optional
        An .html file, or a folder for report.html. By default, the source's folder or the current.
    study : Study, optional
        Adds the inputs and drawings, where the source is no folder with its own copy of them.
    run_code : bool
        Lets a folder's Python file run, which it must for the model to draw itself.

    Returns
    -------
    pathlib.Path
        Where the page is.

    Examples
    --------
    >>> import femrel as fr
    >>> study = fr.load("beam-formula")
    >>> fr.report(study.run("form"), "beam.html", study=study).name
    'beam.html'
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
