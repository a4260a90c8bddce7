"""Whether two studies are the same, so that one may go on with the other's samples."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from femrel.inputs.recipe import Recipe
from femrel.inputs.user_code import SourceFile
from femrel.study.folder.digest import digest

if TYPE_CHECKING:
    from femrel.study.study import Study

_DECLARED = ("title", "parameters", "variables", "correlation", "outputs", "limit_state", "system")
_SAME_OUTPUT = 1e-6


def identity(study: Study, description: Mapping[str, Any]) -> dict[str, str]:
    """A fingerprint of each part of the study but its budget."""
    method = {key: value for key, value in description["method"].items() if key != "samples"}
    parts = {name: digest(description[name]) for name in _DECLARED}
    return {**parts, "method": digest(method), "model": model_identity(study)}


def model_files(study: Study) -> set[SourceFile]:
    """The Python files that the model's fingerprint takes from disk, as they are now."""
    files = set(study.task.sources.imported_from_elsewhere().files)
    if not isinstance(study.task.source, Recipe):
        digest(study.task.source, files=files)
    return files


def model_identity(study: Study) -> str:
    task = study.task
    if not isinstance(task.source, Recipe):
        return digest(task.source, scratch=tempfile.gettempdir())
    # The solver in use, whether it is named or the default.
    settings = {key: x for key, x in task.source.settings.items() if key.lower() != "solver"}
    solver = getattr(task.model, "solver", task.source.settings.get("solver"))
    code = task.sources.code() | task.sources.imported_from_elsewhere().code()
    return digest([task.source.use, solver, settings, code])


def changed_output(before: Mapping[str, Any], now: Mapping[str, float]) -> str | None:
    """An output at the means that has changed, as when a model reads a file that was edited."""
    for name, value in now.items():
        old = before.get(name)
        if old is None or not math.isfinite(value):
            continue
        if not math.isclose(old, value, rel_tol=_SAME_OUTPUT, abs_tol=1e-12):
            return f"{name} at the means was {old:.9g}, and is now {value:.9g}"
    return None
