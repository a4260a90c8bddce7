"""The studies that installed packages bring."""

from __future__ import annotations

import os
import re
from importlib import resources
from importlib.metadata import entry_points
from pathlib import Path

from femrel.errors import InputError, keyword, unknown
from femrel.inputs.user_code import load_entry

STUDIES = "femrel.studies"


def bundled_studies() -> dict[str, Path]:
    """The file of each bundled study, by the name under which `load` finds it.

    Returns
    -------
    dict of pathlib.Path

    Examples
    --------
    >>> import femrel as fr
    >>> fr.bundled_studies()["portal-frame"].name
    'portal-frame.toml'
    """
    folders = [
        Path(str(resources.files(load_entry(entry)))) for entry in entry_points(group=STUDIES)
    ]
    return dict(sorted((path.stem, path) for folder in folders for path in folder.glob("*.toml")))


def bundled_study(name: str) -> Path:
    studies = bundled_studies()
    return studies[keyword(name, studies, "study")]


def find_study(name: str | os.PathLike[str]) -> Path:
    """The file at this path, or else the bundled study of this name."""
    path = Path(name)
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112 (they never raise)
        return path
    # A missing "beam.toml" is a slip, not a request for the bundled beam.
    if re.fullmatch(r"[\w -]+", str(name)):
        try:
            return bundled_study(str(name))
        except InputError:
            pass
    if os.path.isdir(name):  # noqa: PTH112
        raise InputError(f"{name} is a folder; name the study file in it")
    folder = path.parent if os.path.isdir(path.parent) else Path()  # noqa: PTH112
    known = [*map(str, folder.glob("*.toml")), *bundled_studies()]
    raise unknown("file or bundled study", str(name), known)
