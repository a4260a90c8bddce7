"""A study file to a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from femrel.errors import as_table, as_text, known_keys, located, split_keys
from femrel.inputs import requirements
from femrel.inputs.parameters import changed_parameters
from femrel.inputs.recipe import Recipe, with_solver
from femrel.inputs.sheets import Sheets
from femrel.inputs.source import Source
from femrel.inputs.variable_reader import read_correlations, read_variables
from femrel.methods.registry import read_method
from femrel.reading.text import decode, guess_warning, read_bytes
from femrel.reading.toml import parse_toml
from femrel.study.bundled import find_study
from femrel.study.study import Study

_LIFETIME_TABLES = ("components", "system", "dependence")
_TABLES = (
    *("title", "parameters", "variables", "correlation", "model", "outputs"),
    *("limit_state", "limit_states", "evidence", "method", *_LIFETIME_TABLES),
)


def load(
    study: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    solver: str | None = None,
) -> Study:
    """The study in a file, or the bundled one of that name, with any changes made first."""
    path, name = find_study(study), os.fspath(study)
    data, files = read_bytes(path), Sheets(path.parent)
    with located(file=name):
        text, guessed = decode(data)
        if guessed:
            files.warnings.append(guess_warning(path.name, 'start it with "# encoding: ..."'))
        keys = _study_keys(known_keys(parse_toml(text), _TABLES), files)
        with located("parameters"):
            keys["parameters"] = changed_parameters(keys["parameters"], parameters or {})
        keys["model"] = with_solver(keys["model"], solver)
    code = [keys["model"].file] if keys["model"] and keys["model"].file else []
    used = tuple(_absolute(file) for file in (*files.files, *code))
    return Study(**keys, source=Source(name, _absolute(path), text, used, tuple(files.warnings)))


def _absolute(path: Path) -> Path:
    """Links are not followed, so that a stored copy keeps the name that the study uses."""
    return Path(os.path.normpath(path.absolute()))


def _study_keys(document: dict[str, Any], files: Sheets) -> dict[str, Any]:
    keys: dict[str, Any] = {"title": as_text(document.get("title", ""), "title")}
    for name in ("parameters", "outputs", "limit_states"):
        with located(name):
            keys[name] = as_table(document.get(name, {}))
    keys["variables"] = read_variables(document.get("variables", {}), files)
    keys["correlation"] = read_correlations(document.get("correlation", []), files)
    keys["evidence"] = document.get("evidence", ())
    with located("model"):
        keys["model"] = _model(document["model"], files) if "model" in document else None
    with located("limit_state"):
        keys |= known_keys(
            document.get("limit_state", {}), (*requirements.KEYS, "dominant", "dominant_kind")
        )
    if tables := {name: document[name] for name in _LIFETIME_TABLES if name in document}:
        from femrel.lifetime.description.reader import read_system

        keys["system"] = read_system(tables, files)
    with located("method"):
        default = "life-cycle" if tables else "auto" if keys["evidence"] else "monte-carlo"
        keys["method"] = read_method(document.get("method", {}), default)
    return keys


def _model(table: object, files: Sheets) -> Recipe:
    own, settings = split_keys(table, ["use"])
    use = as_text(known_keys(own, ["use"], ["use"])["use"], "use")
    substituted = {}
    for key, value in settings.items():
        with located(key):
            substituted[key] = files.substitute(value)
    return Recipe(use, substituted, _absolute(files.folder))
