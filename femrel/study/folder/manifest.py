"""What a folder says of the run in it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femrel.study.folder.files import FORMAT, MANIFEST, read_json, write_json

_KINDS: dict[str, Any] = {
    **dict.fromkeys(("seed", "budget"), int),
    **dict.fromkeys(("versions", "description", "identity", "nominal", "parameters"), dict),
    **dict.fromkeys(("command", "study_file", "solver", "model_after"), (str, type(None))),
    "files": list,
}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    seed: int
    budget: int
    command: str | None
    # Those that the run began with.
    versions: dict[str, str]
    description: dict[str, Any]
    # The copies under `study/`; the study file among them, and what was changed after reading it.
    files: list[str]
    study_file: str | None
    parameters: dict[str, Any]
    solver: str | None
    # By these a study is known again: its parts' fingerprints, and its outputs at the means.
    identity: dict[str, str]
    nominal: dict[str, float | None]
    # The fingerprint of a script's model as the run left it, with its counters and caches.
    model_after: str | None = None

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        data = read_json(folder / MANIFEST, _KINDS)
        return cls(**{key: data[key] for key in _KINDS})

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format": FORMAT, **vars(self)})
