"""Whether two studies are the same, so that one may go on with the other's samples."""

from __future__ import annotations

import math
import posixpath
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import femrel
from femrel.distributions.keys import LABELS
from femrel.execution.task import Task
from femrel.inputs.recipe import Recipe
from femrel.inputs.user_code import SourceFile, Sources
from femrel.methods.base import Method
from femrel.plain import plain
from femrel.study.folder.digest import Fingerprint, digest
from femrel.study.folder.manifest import Manifest

# The moments follow from the variables. The method and the model have rules of their own.
_NOT_DECLARED = ("moments", "method", "model")
_EMPTY: tuple[Any, ...] = (None, "", [], {})
_SAME_OUTPUT = 1e-6
_PYTHON = "{}.{}".format(*sys.version_info)


def declared_identity(description: Mapping[str, Any], method: Method) -> dict[str, str]:
    """A fingerprint of each part of a study but its budget and its model.

    A key that is empty or has its default counts as absent, so a release may add keys.
    """
    defaults = {key.name: plain(key.default) for key in fields(method)}
    given = description.get("method", {}).items()
    parts = {name: part for name, part in description.items() if name not in _NOT_DECLARED}
    # A unit or a description changes no sample.
    parts["variables"] = {
        name: {key: x for key, x in keys.items() if key not in LABELS}
        for name, keys in parts.get("variables", {}).items()
    }
    parts["method"] = {key: x for key, x in given if key != "samples" and x != defaults.get(key)}
    return {name: digest(part) for name, part in _without_empty(parts).items()}


def changed_parts(ours: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    return [part for part in {**ours, **theirs} if ours.get(part) != theirs.get(part)]


def _without_empty(value: Any) -> Any:
    if isinstance(value, Mapping):
        items = ((key, _without_empty(item)) for key, item in value.items())
        return {key: item for key, item in items if item not in _EMPTY}
    return list(map(_without_empty, value)) if isinstance(value, list) else value


class ModelIdentity:
    """A model's fingerprints: one for this version of Python, and one for any other."""

    def __init__(self, task: Task) -> None:
        exact = Fingerprint(None if isinstance(task.source, Recipe) else tempfile.gettempdir())
        portable = Fingerprint(exact.scratch, portable=True)
        self.fingerprints = {
            "python": _PYTHON,
            "model": _fingerprint(task, exact),
            "portable": _fingerprint(task, portable),
        }
        # The Python files that they took from disk, as those were then.
        self.files = exact.files
        self._depends_on_release = exact.depends_on_release

    def matches(self, earlier: Manifest) -> bool:
        theirs = earlier.identity
        python = theirs.get("python") or earlier.versions.get("python", "").rpartition(".")[0]
        if self.fingerprints["model"] in (theirs.get("model"), earlier.model_after):
            return True
        if python != _PYTHON and self.fingerprints["portable"] == theirs.get("portable"):
            return True
        # Where fingerprints cannot be compared, the outputs at the means still are; and no sample
        # of another release is used again.
        incomparable = self._depends_on_release or (python != _PYTHON and "portable" not in theirs)
        return incomparable and earlier.release != femrel.__version__


def _fingerprint(task: Task, fingerprint: Fingerprint) -> str:
    if not isinstance(task.source, Recipe):
        return fingerprint.of(task.source)
    # The solver in use, whether it is named or the default.
    settings = {key: x for key, x in task.source.settings.items() if key.lower() != "solver"}
    solver = getattr(task.model, "solver", task.source.settings.get("solver"))
    data, sources = dict(task.files.contents if task.files else {}), task.sources
    if task.files and (names := task.files.code):
        folder = posixpath.dirname(names[0]) or "."
        dotted = (posixpath.relpath(x, folder).removesuffix(".py").replace("/", ".") for x in names)
        modules = (
            SourceFile(module.removesuffix(".__init__"), name, data.pop(name))
            for module, name in zip(dotted, names, strict=True)
        )
        sources = Sources(tuple(modules))
    code = Sources((*sources.files, *sources.imported_from_elsewhere().files))
    return fingerprint.of([task.source.use, solver, settings, code, *([data] if data else [])])


def changed_output(before: Mapping[str, Any], now: Mapping[str, float]) -> str | None:
    """An output at the means that has changed, as when a model reads a file that was edited."""
    for name, value in now.items():
        old = before.get(name)
        if old is None or not math.isfinite(value):
            continue
        if not math.isclose(old, value, rel_tol=_SAME_OUTPUT, abs_tol=1e-12):
            return f"{name} at the means was {old:.9g}, and is now {value:.9g}"
    return None
