"""What a folder says of the run in it."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from femrel.study.folder import files
from femrel.study.folder.files import FORMAT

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
    # By these the model is known again: its fingerprints, and its outputs at the means.
    identity: dict[str, str]
    nominal: dict[str, float | None]
    # The fingerprint of a script's model as the run left it, with its counters and caches.
    model_after: str | None = None
    # The one named limit state that was run, if not all were.
    limit_state: str | None = None
    failure: str | None = None
    # The release that wrote the journal and the checkpoint.
    release: str | None = None
    # Of the study's copies and, once the run has finished, of all other files.
    checksums: dict[str, str | None] = field(default_factory=dict)
    format: int = FORMAT

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        data = files.read_json(folder / files.MANIFEST, _KINDS)
        return cls(**{key.name: data[key.name] for key in fields(cls) if key.name in data})

    def write(self, folder: Path) -> None:
        files.write_json(folder / files.MANIFEST, {"format": self.format, **vars(self)})

    def damaged_files(self, folder: Path) -> dict[str, str]:
        """What is wrong with each, by name. Files that only save time, and logs, may be deleted."""
        found = {}
        for name, checksum in self.checksums.items():
            path = folder / name
            if path.is_file():
                if files.checksum(path) != checksum:
                    found[name] = f"{path} is damaged: {files.CHANGED}"
            elif name.partition("/")[0] not in (files.JOURNAL, files.CHECKPOINT, files.LOGS):
                found[name] = f"{path} is missing"
        return found
