"""A method's state, saved now and then, from which it goes on."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from femrel.study.folder import records
from femrel.study.folder.files import UNSOLVED, warn, write_atomically, writing
from femrel.study.folder.journal import Journal
from femrel.study.folder.samples import UnsolvedSamples

EVERY_SECONDS = 1.0
# However large the state or slow the disk, checkpoints take at most 2 % of a run.
_WAIT_IN_WRITES = 50
_AGAIN = "the run starts from its first sample"


class Checkpoints:
    """A checkpoint only saves time: without a sound one, a run starts at its first sample."""

    def __init__(self, path: Path, journal: Journal, unsolved: UnsolvedSamples) -> None:
        self._path, self._journal, self._unsolved = path, journal, unsolved
        self._state: dict[str, Any] | None = None
        self._seconds_before, self._started = 0.0, time.perf_counter()
        self._due = float("inf")

    @property
    def seconds(self) -> float:
        """The time that the run has taken, in all its starts."""
        now = time.perf_counter() - self._started
        return self._seconds_before + self._journal.seconds_saved + now

    def open(self) -> None:
        saved = self._read()
        if saved and self._unsolved.go_back_to(saved["unsolved"]):
            self._state, self._seconds_before = saved["state"], saved["seconds"]
        else:
            if saved:
                warn(f"{self._path.with_name(UNSOLVED)} is damaged; {_AGAIN}")
            self.clear()
        self._started = time.perf_counter()
        self._due = self._started + EVERY_SECONDS

    def clear(self) -> None:
        """Start from the first sample, and save no states."""
        self._path.unlink(missing_ok=True)
        self._unsolved.clear()
        self._started = time.perf_counter()

    def load(self) -> dict[str, Any] | None:
        return self._state

    def offer(self, state: Callable[[], dict[str, Any]]) -> None:
        if (now := time.perf_counter()) < self._due:
            return
        saved = {
            "seconds": self.seconds,
            "unsolved": self._unsolved.mark(),
            "state": state(),
        }
        with writing(self._path.parent):
            write_atomically(self._path, records.packed(saved))
        self._journal.clear_if_spent()
        ended = time.perf_counter()
        self._due = ended + EVERY_SECONDS * max(1, _WAIT_IN_WRITES * (ended - now))

    def _read(self) -> dict[str, Any]:
        try:
            with self._path.open("rb") as file:
                body = records.read_record(file)
        except FileNotFoundError:
            return {}
        if not body:
            warn(f"{self._path} is damaged; {_AGAIN}")
        return records.unpacked(body) if body else {}
