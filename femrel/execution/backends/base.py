"""What every backend does, the one in this process, and what pools of workers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from femrel.errors import FemrelError
from femrel.execution.answers import Answers, Batch
from femrel.execution.task import Task

# Chunks for each worker: unfinished, and in all while one slow chunk holds up the rest.
_QUEUED, _MOST_AHEAD = 2, 64
_MOST_NUMBERS_AHEAD = 2**26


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

    @abstractmethod
    def _submit(self, batch: Batch) -> Any: ...

    @abstractmethod
    def _wait_for_any(self, futures: list[Any]) -> None: ...

    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        coming = iter(batches)
        pending: deque[Any] = deque()
        most = _MOST_AHEAD * self.width
        try:
            while True:
                running = [future for future in pending if not future.done()]
                # While the head is ready, workers outrun the method: more would only pile up.
                held_up = bool(running) and running[0] is pending[0]
                ahead = len(running) if held_up and len(pending) < most else len(pending)
                if ahead < _QUEUED * self.width and (batch := next(coming, None)):
                    fitting = _MOST_NUMBERS_AHEAD // (batch.size * len(batch.inputs) + 1)
                    most = min(_MOST_AHEAD * self.width, fitting)
                    pending.append(self._submit(batch))
                elif held_up:
                    self._wait_for_any(running)
                elif pending:
                    yield pending.popleft().result()
                else:
                    return
        finally:
            self._abandon(list(pending))

    def _abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()
