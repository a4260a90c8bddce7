"""Where a study came from."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Source:
    # The path or the bundled name, as the user gave it.
    name: str
    path: Path
    text: str
    # The CSV and Python files that the study names.
    files: tuple[Path, ...] = ()
