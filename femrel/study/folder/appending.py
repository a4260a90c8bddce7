"""A file that only grows, and can be cut back to a length that is known to be good."""

from __future__ import annotations

import os
from pathlib import Path

from femrel.study.folder.files import writing


class GrowingFile:
    """Nothing is buffered, so what was appended survives the process; the file comes with it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = path.stat().st_size if path.exists() else 0

    def append(self, data: bytes) -> None:
        with writing(self.path.parent), self.path.open("ab") as file:
            file.write(data)
        self.size += len(data)

    def cut(self, size: int) -> None:
        with writing(self.path.parent):
            if not size:
                self.path.unlink(missing_ok=True)
            elif size < self.size:
                os.truncate(self.path, size)
        self.size = size

    def sync(self) -> None:
        """Make it survive a power cut too."""
        if self.size:
            with writing(self.path.parent), self.path.open("ab") as file:
                os.fsync(file.fileno())
