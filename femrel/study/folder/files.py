"""The files of a run folder, and writing them so that a crash leaves the old or the new."""

from __future__ import annotations

import errno
import hashlib
import json
import logging
import os
import secrets
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from femrel.errors import FemrelError, InputError, shown, unreadable
from femrel.execution.backends.base import RunStoppedError

FORMAT = 2

MANIFEST = "run.json"
SERIES = "series.json"
DESIGN = "design.json"
RESULT = "result.json"
FAILED = "failed.csv"
UNSOLVED = "unsolved.jsonl"
CHECKPOINT = "checkpoint.bin"
JOURNAL = "journal.bin"
STUDY = "study"
LOGS = "logs"
LOCK = ".femrel-lock"

CHANGED = "it has changed since it was written"

_CHECKSUM = "checksum"
_UNFINISHED = ".femrel-part-"
# File managers leave these in any folder that they show.
_IGNORED = (".DS_Store", "Thumbs.db", "desktop.ini")
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_atomically(path: Path, data: bytes) -> None:
    part = path.with_name(_UNFINISHED + secrets.token_hex(8))
    try:
        with part.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        part.replace(path)
    except BaseException:
        with suppress(OSError):
            part.unlink()
        raise
    if sys.platform != "win32":
        # The new name must outlast a power cut too; not every file system can promise that.
        with suppress(OSError):
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    write_atomically(path, with_checksum(data, indent=1).encode() + b"\n")


def with_checksum(data: Mapping[str, Any], indent: int | None = None) -> str:
    checksum = _checksum_of_json(json.dumps(data, allow_nan=False))
    return json.dumps({**data, _CHECKSUM: checksum}, indent=indent)


def is_intact(text: str | bytes, data: dict[str, Any], *, required: bool) -> bool:
    """Whether the data that was read from this text matches its checksum, which it loses."""
    stated = data.pop(_CHECKSUM, None)
    return not required if stated is None else stated == _checksum_of_json(text)


def _checksum_of_json(text: str | bytes) -> str:
    """Of its values, with numbers as they are written, whatever the layout."""
    data = json.loads(text, parse_float=str)
    data.pop(_CHECKSUM, None)
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]


def checksum(path: Path) -> str | None:
    """None for a file that cannot be read. Line ends, which Git may change, do not count."""
    try:
        with path.open("rb") as file:
            if path.suffix == ".bin":
                return hashlib.file_digest(file, "sha256").hexdigest()[:16]
            return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()[:16]
    except (OSError, ValueError):
        return None


def read_json(
    path: Path, required: Mapping[str, type | tuple[type, ...]], folder_format: int = 1
) -> dict[str, Any]:
    """A table with these keys of these types. From format 2 on, it has a checksum."""
    try:
        data = json.loads(text := path.read_bytes())
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, RecursionError):
        raise damaged(path, "it is not JSON") from None
    if not isinstance(data, dict) or not isinstance(data.get("format"), int):
        raise damaged(path, "it names no format")
    if not 1 <= data["format"] <= FORMAT:
        cause = f"{path} has format {shown(data['format'])}, and this release reads {FORMAT}"
        raise InputError(f"{cause}; upgrade femrel")
    if not is_intact(text, data, required=max(data["format"], folder_format) > 1):
        raise damaged(path, CHANGED)
    for key, kind in required.items():
        if not isinstance(data.get(key, ...), kind):
            raise damaged(path, f"its {key} is missing or wrong")
    return data


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged, or not femrel's: {cause}")


def warn(text: str) -> None:
    """Said at once and not in the result, which is that of an undisturbed run."""
    logging.getLogger("femrel").warning("warning: %s", text)


def refusal(folder: Path, held: str) -> InputError:
    return InputError(f"{folder} holds {held}; name another folder, or delete that one")


def holds(folder: Path, marker: str) -> bool:
    """Whether the folder has this file of ours. If not, it must be empty or missing."""
    try:
        names = [path.name for path in folder.iterdir()]
    except FileNotFoundError:
        return False
    except (OSError, ValueError) as error:
        raise InputError(f"cannot use {folder}: {getattr(error, 'strerror', error)}") from None
    if marker in names:
        return True
    if MANIFEST in names or SERIES in names:
        kind = "a single run" if MANIFEST in names else "a sweep, a design or a comparison"
        raise InputError(f"{folder} holds {kind}; name another folder")
    if others := [x for x in names if x not in (LOCK, *_IGNORED) and not x.startswith(_UNFINISHED)]:
        cause = f"{folder} is not a run folder, and not empty (it holds {shown(min(others))})"
        raise InputError(f"{cause}; name a new folder")
    return False


def remove_unfinished(folder: Path) -> None:
    """Remove what a killed run was writing."""
    for path in folder.glob(f"{_UNFINISHED}*"):
        path.unlink(missing_ok=True)


@contextmanager
def writing(folder: Path, *, running: bool = True) -> Iterator[None]:
    """Before the run, a folder that cannot be written is bad input, unless the disk is full."""
    try:
        yield
    except OSError as error:
        cause = f"cannot write in {folder}: {error.strerror or error}"
        problem: FemrelError = InputError(cause)
        if running or error.errno in _FULL:
            problem = RunStoppedError(f"{cause}. When that is mended, the same command resumes")
        raise problem from None


class AppendOnlyFile:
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
