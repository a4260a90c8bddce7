"""Keeping workers from reading each other's files.

Each works in a copy of the current folder. A model may still write elsewhere, as beside its own
file; that is watched for, so that the pool can solve one chunk at a time instead.
"""

from __future__ import annotations

import os
import re
import shutil
import stat
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any

# More would slow each worker's start. The smallest files are copied, and the rest are linked.
_MOST_BYTES, _MOST_ENTRIES = 128 * 2**20, 2_000
_NEVER_COPIED = re.compile(r"\.(git|hg|svn|venv|\w+_cache)|__pycache__|femrel-(worker|sample)-.*")
_NOT_FILES = re.compile(r"^/(dev|proc|sys)/|[/\\]__pycache__[/\\]")
# A file's time may lag the clock by a tick.
_CLOCK_SLACK_SECONDS = 0.02


class WorkingFolder:
    """There is one for each worker process, since an audit hook cannot be removed."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch.resolve()
        self._root = self._scratch / "copy"
        self._is_hooked = self._is_watched = False
        self._since = 0.0
        self._links: set[Path] = set()
        self._temporary: set[Path] = set()
        self._outside: set[str] = set()

    def enter(self, folder: Path, *, watched: bool, copied: bool) -> None:
        self._is_watched, self._links = False, set()
        os.chdir(folder)
        shutil.rmtree(self._root, ignore_errors=True)
        if copied:
            # Where links are not allowed, the worker stays in the folder, and is still watched.
            with suppress(OSError):
                os.chdir(self._copy(folder))
        if watched and not self._is_hooked:
            sys.addaudithook(self._on_event)
            self._is_hooked = True
        self._is_watched, self._since = watched, time.time() - _CLOCK_SLACK_SECONDS

    def written_outside(self) -> tuple[str, ...]:
        """The files outside the worker's own that the model has written since it was last asked."""
        for link in self._links:
            self._note(link, os.O_RDONLY)
        found, self._outside = tuple(sorted(self._outside)), set()
        return found

    def _copy(self, folder: Path) -> Path:
        def copy_of(path: Path) -> Path:
            return self._root.joinpath(*path.parts[1:])

        copy_of(folder).mkdir(parents=True)
        # So that a path such as ../data leads where it did.
        for parent in folder.parents:
            for path in islice(parent.glob("*"), _MOST_ENTRIES):
                with suppress(OSError):
                    copy_of(path).symlink_to(path)
        room: float = _MOST_BYTES
        for size, path in sorted(_entries(folder)):
            copy_of(path).parent.mkdir(parents=True, exist_ok=True)
            if size < 0:
                copy_of(path).mkdir(exist_ok=True)
            elif (room := room - size) < 0 or not _copied(path, copy_of(path)):
                with suppress(OSError) if _NEVER_COPIED.fullmatch(path.name) else nullcontext():
                    copy_of(path).symlink_to(path)
                self._links |= {copy_of(path)} if size < float("inf") else set()
        return copy_of(folder)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            if self._is_watched and not isinstance(arguments[0], int):
                path, flags = Path(os.fsdecode(arguments[0])), arguments[2]
                if flags & os.O_TRUNC and self._links and path.absolute() in self._links:
                    # The new file takes the link's place, and spares the user's.
                    path.unlink(missing_ok=True)
                self._note(path, flags)
        elif (
            event in ("tempfile.mkdtemp", "tempfile.mkstemp")
            and len(self._temporary) < _MOST_ENTRIES
        ):
            self._temporary.add(Path(os.fsdecode(arguments[0])).resolve())

    def _note(self, path: Path, flags: int) -> None:
        """A file counts if it is overwritten, or read after a change; a log that grows does not."""
        with suppress(OSError, ValueError, RuntimeError):
            if flags & os.O_TRUNC or (not flags & os.O_WRONLY and self._has_changed(path)):
                real = path.resolve()
                is_own = real.is_relative_to(self._scratch) or self._temporary & {
                    real,
                    *real.parents,
                }
                has_process_id = re.search(rf"(?<!\d){os.getpid()}(?!\d)", str(real))
                if not (is_own or has_process_id or _NOT_FILES.search(str(real))):
                    self._outside.add(str(real))

    def _has_changed(self, path: Path) -> bool:
        status = path.stat()
        return stat.S_ISREG(status.st_mode) and self._since <= status.st_mtime <= time.time() + 60


def _entries(folder: Path) -> Iterator[tuple[float, Path]]:
    """Each path with its size: -1 for a folder to make, and infinity for what is only linked."""
    waiting, count = deque([folder]), 0
    while waiting:
        paths = sorted((parent := waiting.popleft()).glob("*"))
        is_too_full = count + len(paths) > _MOST_ENTRIES or parent / "pyvenv.cfg" in paths
        if parent != folder:
            yield float("inf") if is_too_full else -1, parent
            if is_too_full:
                continue
        count += len(paths)
        for path in paths:
            with suppress(OSError):
                if path.is_file():
                    yield path.stat().st_size, path
                elif path.is_dir() and not (
                    path.is_symlink() or _NEVER_COPIED.fullmatch(path.name)
                ):
                    waiting.append(path)
                else:
                    yield float("inf"), path


def _copied(path: Path, copy: Path) -> bool:
    try:
        shutil.copy2(path, copy)
    except OSError:
        copy.unlink(missing_ok=True)
        return False
    return True
