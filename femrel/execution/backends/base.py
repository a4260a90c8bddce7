"""What every backend does, the one in this process, and what pools of workers share."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from femrel.errors import FemrelError
from femrel.execution.answers import Answers, Batch
from femrel.execution.task import Task

# Chunks for each worker: unfinished, and in all while one slow chunk holds up the rest.
_QUEUED, _MOST_AHEAD = 2, 64
_MOST_NUMBERS_AHEAD = 2**26
_FILES_REMEMBERED = 1_000


class RunStoppedError(FemrelError):
    """The machinery failed, not the analysis; no method should take this for its own outcome."""


class Backend(ABC):
    # How many chunks are solved at once, and how long one should take.
    width: int = 1
    chunk_seconds: float = 0.1

    @abstractmethod
    def start(self, task: Task) -> None:
        """Get ready to solve this task; called before the clock starts."""

    @abstractmethod
    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        """The answers in order. A backend may read ahead, and be abandoned half-way."""

    def known_size(self, batch: Batch, start: int) -> int | None:
        """The size of a chunk from this row on whose answers are known already."""
        return None

    def close(self) -> None:  # noqa: B027 (most backends hold nothing)
        """End all that `start` began, even if it failed."""


class InProcess(Backend):
    def start(self, task: Task) -> None:
        task.prepare()
        self._task = task

    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        return map(self._task.solve, batches)


class Pooled(Backend):
    """Futures are the standard library's or Dask's."""

    def __init__(self) -> None:
        self._one_at_a_time, self._shares_files = True, False
        self._written: deque[str] = deque(maxlen=_FILES_REMEMBERED)

    @abstractmethod
    def _submit(self, batch: Batch) -> Any: ...

    @abstractmethod
    def _wait_for_any(self, futures: list[Any]) -> None: ...

    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        coming = iter(batches)
        pending: deque[Any] = deque()
        sent: deque[Batch] = deque()
        most = _MOST_AHEAD * self.width
        try:
            while True:
                running = [future for future in pending if not future.done()]
                # While the head is ready, workers outrun the method: more would only pile up.
                held_up = bool(running) and running[0] is pending[0]
                ahead = len(running) if held_up and len(pending) < most else len(pending)
                room = 1 if self._one_at_a_time else _QUEUED * self.width
                if ahead < room and (batch := next(coming, None)):
                    fitting = _MOST_NUMBERS_AHEAD // (batch.size * len(batch.inputs) + 1)
                    most = min(_MOST_AHEAD * self.width, fitting)
                    pending.append(self._submit(batch))
                    sent.append(batch)
                elif held_up:
                    self._wait_for_any(running)
                elif not pending:
                    return
                elif self._is_sound(answers := pending.popleft().result()):
                    sent.popleft()
                    yield answers
                else:
                    while running := [future for future in pending if not future.done()]:
                        self._wait_for_any(running)
                    coming, pending, sent = chain(sent, coming), deque(), deque()
        finally:
            self._abandon(list(pending))

    def _is_sound(self, answers: Answers) -> bool:
        """Whether no other worker can have written this chunk's files meanwhile.

        A file that two chunks wrote is shared. After the first that writes any, the next runs
        alone too, which shows whether its names are new each time.
        """
        was_alone, written = self._one_at_a_time, answers.written_outside
        if not self._shares_files and (shared := set(written).intersection(self._written)):
            self._shares_files = True
            logging.getLogger("femrel").warning(
                "warning: the model writes %s, which all workers share, so they take turns. To use "
                "them at once, write it in the current folder, of which each has its own copy.",
                min(shared),
            )
        self._one_at_a_time = self._shares_files or bool(written and not self._written)
        self._written.extend(written)
        return was_alone or not self._one_at_a_time

    def _abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()
