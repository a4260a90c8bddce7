"""The answer of a sweep, a design or a comparison, kept beside the folders of its runs."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from femrel.parametric import Comparison, Design, Fragility, Sweep
from femrel.parametric.tables import Tabulated
from femrel.result import Result
from femrel.study.folder import files
from femrel.study.folder.series import write_beside_runs

_FILE = "answer.json"


def keep_answer(folder: str | os.PathLike[str] | None, answer: Tabulated) -> None:
    if folder is not None:
        write_beside_runs(Path(folder) / _FILE, {"answer": _encoded(answer)})


def kept_answer(folder: Path) -> Tabulated | None:
    """The last one finished in this folder, if it is such a folder."""
    if not os.path.isfile(folder / _FILE):  # noqa: PTH113 (unlike pathlib's, it never raises)
        return None
    return _decoded(files.read_json(folder / _FILE, {"answer": dict})["answer"])


def _encoded(value: Any) -> Any:
    """Each mapping names its own kind, so that no name of a user's can be taken for a marker."""
    if isinstance(value, Result):
        return {"Result": value.to_dict()}
    if is_dataclass(value):
        return {
            type(value).__name__: {x.name: _encoded(getattr(value, x.name)) for x in fields(value)}
        }
    if isinstance(value, Mapping):
        return {"dict": {key: _encoded(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encoded(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind in ("Result", "float"):
        return Result.from_dict(content) if kind == "Result" else float(content)
    classes: dict[str, Any] = {x.__name__: x for x in (Comparison, Design, Fragility, Sweep, dict)}
    return classes[kind](**{key: _decoded(item) for key, item in content.items()})
