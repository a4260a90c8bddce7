"""The unsolved samples, written as they come; and the failed ones, as a table."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from femrel.errors import unreadable
from femrel.execution.responses import Responses
from femrel.plain import plain
from femrel.study.folder.files import AppendOnlyFile, damaged
from femrel.tables.csv_export import write_csv

MOST_BYTES = 2**26
_KINDS = ("inputs", "outputs")
_KEYS = {"index": int, "reason": str, "inputs": dict}


class UnsolvedSamples:
    """A line of JSON for each, until the file is full; the result counts them all."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def record(self, first: int, responses: Responses) -> None:
        lines, room = [], MOST_BYTES - self._file.size
        for row in sorted(responses.reasons) if room > 0 else ():
            inputs = {name: values.item(row) for name, values in responses.inputs.items()}
            entry = {"index": first + row, "reason": responses.reasons[row], "inputs": inputs}
            lines.append(json.dumps(plain(entry)) + "\n")
            if (room := room - len(lines[-1])) <= 0:
                break
        if lines:
            self._file.append("".join(lines).encode())

    def mark(self) -> int:
        self._file.sync()
        return self._file.size

    def reaches(self, mark: int) -> bool:
        return AppendOnlyFile(self._path).size >= mark

    def go_back_to(self, mark: int | None) -> None:
        self._file = AppendOnlyFile(self._path)
        self._file.cut(mark or 0)


def read_unsolved(path: Path) -> Iterator[dict[str, Any]]:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, start=1):
                if entry := _sample_in(line):
                    yield entry
                # A killed run may have left half a line, but only at the end.
                elif line.strip() and line.endswith("\n"):
                    raise damaged(path, f"line {number} is not a sample")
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
