"""A study file to a study."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from femrel.errors import known_keys, located
from femrel.inputs.parameters import changed_parameters
from femrel.inputs.recipe import with_solver
from femrel.inputs.sheets import Sheets
from femrel.inputs.source import Source
from femrel.reading.text import decode, guess_warning, read_bytes
from femrel.reading.toml import parse_toml
from femrel.study.bundled import find_study
from femrel.study.keys import TABLES, absolute, study_keys
from femrel.study.study import Study


def load(
    study: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    solver: str | None = None,
) -> Study:
    """Read a study file, or the bundled study of that name.

    Parameters
    ----------
    study : path or str
        A TOML file, or one of the names of `bundled_studies`.
    parameters : dict, optional
        Other values for some of its parameters.
    solver : str, optional
        Another solver for its model.

    Returns
    -------
    Study

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.load("steel-beam", parameters={"span": 10}).check()["moment"], 1)
    217.5
    """
    path, name = find_study(study), os.fspath(study)
    data, files = read_bytes(path), Sheets(path.parent)
    with located(file=name):
        text, guessed = decode(data)
        if guessed:
            files.warnings.append(guess_warning(path.name, 'start it with "# encoding: ..."'))
        document = known_keys(parse_toml(text), TABLES)
        with located("parameters"):
            changed = changed_parameters(document.get("parameters", {}), parameters or {})
        keys = study_keys(document | {"parameters": changed}, files)
        keys["model"] = with_solver(keys.get("model"), solver)
    code = [keys["model"].file] if keys["model"] and keys["model"].file else []
    used = tuple(absolute(file) for file in (*files.files, *code))
    source = Source(name, absolute(path), text, used)
    return Study(**keys, source=source, file_warnings=tuple(files.warnings))
