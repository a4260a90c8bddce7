"""The unsolved samples, written as they come; and the failed ones, as a table."""

from __future__ import annotations

import io
import json
import shutil
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from femrel.errors import unreadable
from femrel.execution.responses import Responses
from femrel.plain import plain
from femrel.study.folder import files
from femrel.tables.csv_export import write_csv

MOST_BYTES = 2**26
MOST_LOGS = 1_000
_KINDS = ("inputs", "outputs")
_KEYS = {"index": int, "reason": str, "inputs": dict}


class UnsolvedSamples:
    """A line of JSON and any log for each, up to a limit; the result counts them all."""

    def __init__(self, folder: Path) -> None:
        self._path, self._logs = folder / files.UNSOLVED, folder / files.LOGS
        self._file: files.AppendOnlyFile
        self._count = self._crc = 0

    def record(self, first: int, responses: Responses) -> None:
        lines, room = [], MOST_BYTES - self._file.size
        for row in sorted(responses.reasons) if room > 0 else ():
            inputs = {name: values.item(row) for name, values in responses.inputs.items()}
            entry = {"index": first + row, "reason": responses.reasons[row], "inputs": inputs}
            lines.append(files.with_checksum(plain(entry)) + "\n")
            if row in responses.logs and self._count + len(lines) <= MOST_LOGS:
                with files.writing(self._path.parent):
                    self._logs.mkdir(exist_ok=True)
                    log = responses.logs[row].encode("utf-8", "replace")
                    (self._logs / f"{first + row}.log").write_bytes(log)
            if (room := room - len(lines[-1])) <= 0:
                break
        if lines:
            self._file.append(data := "".join(lines).encode())
            self._count, self._crc = self._count + len(lines), zlib.crc32(data, self._crc)

    def mark(self) -> list[int]:
        """The file's length and checksum."""
        self._file.sync()
        return [self._file.size, self._crc]

    def go_back_to(self, mark: Sequence[int]) -> bool:
        """Cut the file to that length, if it is sound so far."""
        size, self._crc = mark
        self._file = files.AppendOnlyFile(self._path)
        data = self._path.read_bytes()[:size] if size and self._file.size else b""
        if [len(data), zlib.crc32(data)] != [size, self._crc]:
            return False
        self._file.cut(size)
        self._count = data.count(b"\n")
        return True

    def clear(self) -> None:
        self.go_back_to([0, 0])
        shutil.rmtree(self._logs, ignore_errors=True)


def read_unsolved(path: Path, folder_format: int) -> Iterator[dict[str, Any]]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, start=1):
                if entry := _sample_in(line):
                    if not files.is_intact(line, entry, required=folder_format > 1):
                        raise files.damaged(path, f"line {number} has changed")
                    yield entry
                # A killed run may have left half a line, but only at the end.
                elif line.strip() and line.endswith("\n"):
                    raise files.damaged(path, f"line {number} is not a sample")
    except FileNotFoundError:
        return
    except OSError as error:
        raise unreadable(path, error) from None


def _sample_in(line: str) -> dict[str, Any] | None:
    with suppress(ValueError, RecursionError):
        entry = json.loads(line)
        if isinstance(entry, dict) and all(isinstance(entry.get(k), t) for k, t in _KEYS.items()):
            return entry
    return None


def failed_table(samples: Sequence[Mapping[str, Any]]) -> bytes:
    columns = list(
        dict.fromkeys((kind, name) for x in samples for kind in _KINDS for name in x[kind])
    )
    rows = ([x["index"], *(x[kind].get(name) for kind, name in columns)] for x in samples)
    text = io.StringIO(newline="")
    write_csv(text, ["index", *(name for _, name in columns)], rows)
    return text.getvalue().encode("utf-8", "backslashreplace")
