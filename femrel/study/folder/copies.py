"""A study's own files, copied into the run folder, and the command that repeats the run."""

from __future__ import annotations

import os
import posixpath
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrel.errors import InputError, split_keys
from femrel.execution.options import RunOptions
from femrel.inputs.recipe import Recipe
from femrel.methods.registry import changed_method, evaluated_settings, read_method
from femrel.reading.text import read_bytes
from femrel.reading.toml import parse_toml

if TYPE_CHECKING:
    from femrel.study.study import Study

_FLAGS = ("samples", "sampling", "target_cov", "fit")


def study_files(study: Study) -> dict[str, bytes]:
    """By path from the folder that they all share. The study file, if there is one, is first."""
    files: dict[Path, bytes] = {}
    if source := study.source:
        # The text is decoded already; a mark overrules any encoding that its first line names.
        declared = "coding" in source.text.partition("\n")[0]
        files[source.path] = source.text.encode("utf-8-sig" if declared else "utf-8")
        for path in source.files:
            with suppress(InputError):
                files[path] = read_bytes(path)
    files |= {Path(os.path.normpath(x.path)): x.text for x in study.task.sources.files}
    if listed := study.task.files:
        files |= {listed.origins[name]: data for name, data in listed.contents.items()}
    near = [path for path in files if path.anchor == next(iter(files)).anchor]
    root = os.path.commonpath([path.parent for path in near]) if near else ""
    return {path.relative_to(root).as_posix(): files[path] for path in near}


def empty_folders(study: Study, names: Iterable[str]) -> list[str]:
    """Those that the model writes in, for its copy. The study file is the first name."""
    if not (study.source and study.task.files):
        return []
    home = posixpath.dirname(next(iter(names)))
    folders = (posixpath.normpath(posixpath.join(home, x)) for x in study.task.files.folders)
    return [folder for folder in folders if not folder.startswith("..")]


def named_solver(study: Study) -> str | None:
    settings = study.model.settings if isinstance(study.model, Recipe) else {}
    return split_keys(settings, ["solver"])[0].get("solver")


def command(study: Study, seed: int, options: RunOptions) -> str | None:
    """None for a study from a script, or with settings that no flag can give."""
    if study.source is None:
        return None
    written = split_keys(parse_toml(study.source.text), ("parameters", "model", "method"))[0]
    words = ["femrel", "run", study.source.name]
    for name, value in study.parameters.items():
        if value != written.get("parameters", {}).get(name):
            words += ["--set", f"{name}={str(value).lower() if isinstance(value, bool) else value}"]
    solver = named_solver(study)
    if solver and solver != split_keys(written.get("model", {}), ["solver"])[0].get("solver"):
        words += ["--solver", solver]
    if study.changed_failure:
        words.append(f"--failure={study.changed_failure}")
    if study.chosen_limit_state:
        words += ["--limit-state", study.chosen_limit_state]
    try:
        words += _method_flags(study, written.get("method", {}))
    except InputError:
        return None
    if limit := options.get("time_limit"):
        words += ["--time-limit", f"{limit:g}"]
    return shlex.join([*words, "--seed", str(seed)])


def _method_flags(study: Study, table: Mapping[str, Any]) -> Iterator[str]:
    default = "life-cycle" if study.system else "auto" if study.evidence else "monte-carlo"
    method = read_method({**table, **evaluated_settings(table, study.parameter_values)}, default)
    wanted = study.method.describe()
    if method.name != study.method.name:
        method = changed_method(method, study.method.name)
        yield from ("--method", method.name)
    given = method.describe()
    for key in {**given, **wanted}:
        value = study.method.budget if key == "samples" else wanted.get(key)
        if given.get(key) == wanted.get(key):
            continue
        if key not in _FLAGS or value is None:
            raise InputError(f"no flag gives {key}")
        yield f"--{key.replace('_', '-')}"
        yield ",".join(value) if isinstance(value, list) else str(value)
