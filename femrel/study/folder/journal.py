"""The model's answers since the last checkpoint, so that a resumed run need not solve them again.

Answers are found by the exact bits of their inputs. A method is a function of its seed and its
responses, so running it again asks for the same ones; one that is missing is only solved again.
"""

from __future__ import annotations

import hashlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from femrel.execution.answers import Answers, Batch
from femrel.execution.backends import Backend
from femrel.execution.task import Task
from femrel.model import Events, Labels
from femrel.study.folder import records
from femrel.study.folder.files import AppendOnlyFile, warn

# Answers that come faster than this are cheaper to solve again than to keep.
_BYTES_A_SECOND, _FIRST_BYTES = 2e6, 2**20
MOST_BYTES = 2**29
# Inputs are only hashed, which costs far less than writing.
_HASHED_FOR_A_BYTE = 50


class Journal(Backend):
    """Stands before another backend, and keeps nothing until it is opened."""

    def __init__(self, path: Path, backend: Backend) -> None:
        self._path, self._backend = path, backend
        self._file: AppendOnlyFile | None = None
        # Where each chunk's record starts; and the chunks' sizes, by their first sample.
        self._offsets: dict[str, int] = {}
        self._sizes: dict[str, set[int]] = {}
        self._allowance: float = _FIRST_BYTES
        self._replaying = False
        # The time that the answers read back once took.
        self.seconds_saved = 0.0
        self.chunk_seconds = backend.chunk_seconds

    @property
    def width(self) -> int:  # type: ignore[override]
        return self._backend.width

    def start(self, task: Task) -> None:
        self._is_formula = task.is_formula
        self._backend.start(task)

    def open(self) -> None:
        self._file, end = AppendOnlyFile(self._path), 0
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            while body := records.read_record(file):
                record = records.outline(body)
                self._offsets[record["inputs"]], end = end, file.tell()
                self._sizes.setdefault(record["first"], set()).add(record["answers"]["size"])
        if end < self._file.size:
            warn(f"{self._path} is cut short or damaged; the samples after that are solved again")
        self._file.cut(end)

    def clear(self) -> None:
        if self._file:
            self._file.cut(0)
        self._offsets, self._sizes = {}, {}

    def clear_if_spent(self) -> None:
        """A checkpoint now covers what was written; but an earlier run may have got further."""
        if not self._replaying:
            self.clear()

    def known_size(self, batch: Batch, start: int) -> int | None:
        if self._sizes:
            sizes = self._sizes.get(_key(batch.take(slice(start, start + 1))), ())
            for size in sorted(sizes, reverse=True):
                if start + size <= batch.size and self._has(batch.take(slice(start, start + size))):
                    return size
        return None

    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        if self._file is None or self._is_formula:
            yield from self._backend.solve(batches)
            return
        # Workers look ahead, and a checkpoint may clear the journal before an answer's turn comes.
        recalled = ((batch, self._read(batch) if self._has(batch) else None) for batch in batches)
        for known, group in groupby(recalled, lambda pair: pair[1] is not None):
            self._replaying = known
            if known:
                yield from (answers for _, answers in group if answers)
            else:
                yield from self._solve_anew((batch for batch, _ in group), self._file)

    def _has(self, batch: Batch) -> bool:
        return bool(self._offsets) and _key(batch) in self._offsets

    def _read(self, batch: Batch) -> Answers:
        with self._path.open("rb") as file:
            file.seek(self._offsets[_key(batch)])
            answers = _answers(records.unpacked(records.read_record(file) or b"")["answers"])
        self.seconds_saved += answers.seconds / self.width
        return answers

    def _solve_anew(self, batches: Iterator[Batch], file: AppendOnlyFile) -> Iterator[Answers]:
        sent: deque[Batch] = deque()

        def noted() -> Iterator[Batch]:
            for batch in batches:
                sent.append(batch)
                yield batch

        for answers in self._backend.solve(noted()):
            batch = sent.popleft()
            self._allowance += answers.seconds / self.width * _BYTES_A_SECOND
            if self._allowance > 0 and file.size < MOST_BYTES:
                keys = {"inputs": _key(batch), "first": _key(batch.take(slice(1)))}
                record = records.packed({**keys, "answers": _plain(answers)})
                file.append(record)
                hashed = 8 * batch.size * len(batch.inputs)
                self._allowance -= len(record) + hashed / _HASHED_FOR_A_BYTE
            yield answers


def _key(batch: Batch) -> str:
    asked = f"{batch.size} {batch.search} {batch.gradient} {batch.strict} {' '.join(batch.inputs)}"
    digest = hashlib.sha256(asked.encode())
    for values in batch.inputs.values():
        digest.update(np.ascontiguousarray(values, "<f8").data)
    return digest.hexdigest()[:32]


def _plain(answers: Answers) -> dict[str, Any]:
    labels = {name: [list(x.names), x.codes] for name, x in answers.labels.items()}
    events = {name: [list(x.names), x.happened] for name, x in answers.events.items()}
    return {**vars(answers), "labels": labels, "events": events}


def _answers(data: dict[str, Any]) -> Answers:
    data["labels"] = {name: Labels(*pair) for name, pair in data["labels"].items()}
    data["events"] = {name: Events(*pair) for name, pair in data["events"].items()}
    return Answers(**data)
