"""A study file's tables as the keywords of `Study`, whether a file or a script gives them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

from femrel.errors import InputError, as_table, as_text, known_keys, located, split_keys
from femrel.inputs import requirements
from femrel.inputs.parameters import parameter_values
from femrel.inputs.recipe import Recipe
from femrel.inputs.sheets import Sheets, refers_to_sheet
from femrel.inputs.variable_reader import read_correlations, read_variables
from femrel.methods.registry import evaluated_settings, read_method

_LIFETIME_TABLES = ("components", "system", "dependence")
TABLES = (
    *("title", "parameters", "variables", "correlation", "model", "outputs"),
    *("limit_state", "limit_states", "evidence", "method", *_LIFETIME_TABLES),
)

_Class = TypeVar("_Class", bound=type)


def study_keys(document: Mapping[str, Any], files: Sheets) -> dict[str, Any]:
    """The keywords for the tables that the document has, and its method."""
    keys: dict[str, Any] = {}
    if "title" in document:
        keys["title"] = as_text(document["title"], "title")
    if "variables" in document:
        keys["variables"] = read_variables(document["variables"], files)
    if "correlation" in document:
        keys["correlation"] = read_correlations(document["correlation"], files)
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("parameters", "outputs", "limit_states"), as_table),
        "evidence": files.substitute,
        "model": lambda table: _model(table, files),
    }
    for name, read in readers.items():
        if name in document:
            with located(name):
                keys[name] = read(document[name])
    with located("limit_state"):
        known = (*requirements.KEYS, "dominant", "dominant_kind")
        keys |= known_keys(document.get("limit_state", {}), known)
    if tables := {name: document[name] for name in _LIFETIME_TABLES if name in document}:
        from femrel.lifetime.description.reader import read_system

        keys["system"] = read_system(tables, files)
    with located("parameters"):
        parameters = parameter_values(keys.get("parameters", {}))
    with located("method"):
        default = "life-cycle" if tables else "auto" if keys.get("evidence") else "monte-carlo"
        table = as_table(document.get("method", {}))
        numbers = evaluated_settings(table, parameters)
        keys["method"] = read_method({**table, **numbers}, default)
        if numbers:
            keys["method_expressions"] = {key: table[key] for key in numbers}
    return keys


def takes_tables(study_class: _Class) -> _Class:
    """Let the class take any of a study file's tables as a dictionary, beside its own objects."""
    initialise = vars(study_class)["__init__"]

    @wraps(initialise)
    def with_tables(self: object, **given: Any) -> None:
        initialise(self, **_script_keys(given))

    study_class.__init__ = with_tables  # type: ignore[misc]
    return study_class


def absolute(path: Path) -> Path:
    """Links are not followed, so that a stored copy keeps the name that the study uses."""
    return Path(os.path.normpath(path.absolute()))


def _script_keys(given: dict[str, Any]) -> dict[str, Any]:
    if isinstance(given.get("method"), str):
        given["method"] = {"name": given["method"]}
    document = {name: given.pop(name) for name in TABLES if _is_table(name, given.get(name))}
    if not document:
        return given
    if document.keys() & {"components", "dependence"} and given.get("system") is not None:
        raise InputError("give these inside the System, or the system as a table too", "components")
    document |= {name: given.pop(name) for name in ("evidence", "parameters") if name in given}
    files = Sheets(Path.cwd())
    keys = study_keys(document, files)
    if "method" in document:
        given.pop("method_expressions", None)
    for key in keys.keys() & given.keys() - {"method"}:
        raise InputError(f"the key {key!r} is given twice", "limit_state")
    return keys | given | {"file_warnings": (*given.get("file_warnings", ()), *files.warnings)}


def _is_table(name: str, value: object) -> bool:
    """Whether a script's keyword holds something that has to be read as a file's table is."""
    if name in ("limit_state", "components", "dependence"):
        return value is not None
    if name == "variables" and isinstance(value, Mapping):
        return any(isinstance(item, Mapping | str | Path) for item in value.values())
    listed = value if isinstance(value, list | tuple) else [value]
    tables = [x for x in listed if isinstance(x, Mapping) and not hasattr(x, "response")]
    if name == "evidence":
        return any(refers_to_sheet(item) for table in tables for item in table.values())
    return name in ("correlation", "model", "method", "system") and bool(tables)


def _model(table: object, files: Sheets) -> Recipe:
    own, settings = split_keys(table, ["use"])
    use = as_text(known_keys(own, ["use"], ["use"])["use"], "use")
    as_written = Recipe(use).file is not None
    substituted = {}
    for key, value in settings.items():
        with located(key):
            substituted[key] = files.substitute(value, as_written=as_written)
    return Recipe(use, substituted, absolute(files.folder))
