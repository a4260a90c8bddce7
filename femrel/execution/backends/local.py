"""Worker processes on this machine."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar

from femrel.execution.answers import Answers, Batch
from femrel.execution.backends.base import Pooled
from femrel.execution.backends.payload import Payload
from femrel.execution.backends.worker import Job, WorkerPool
from femrel.execution.task import Task

_kept: ContextVar[WorkerPool | None] = ContextVar("kept", default=None)


@contextmanager
def workers_kept() -> Iterator[None]:
    """The runs inside share their worker processes, which end with the block."""
    if _kept.get():
        yield
        return
    with closing(WorkerPool()) as pool:
        token = _kept.set(pool)
        try:
            yield
        finally:
            _kept.reset(token)


class LocalWorkers(Pooled):
    """A thread for each worker only waits on its process; the model runs in the process."""

    def __init__(self, workers: int, time_limit: float | None) -> None:
        super().__init__()
        self.width = workers
        self._time_limit = time_limit
        self._closing = ExitStack()

    def start(self, task: Task) -> None:
        self._job = Job(Payload.of(task, self._time_limit, shared=self.width > 1))
        self._pool = _kept.get() or self._closing.enter_context(closing(WorkerPool()))
        self._threads = ThreadPoolExecutor(self.width, "femrel-worker")
        self._closing.callback(self._threads.shutdown, cancel_futures=True)
        self._closing.callback(self._job.stop.set)
        workers = [self._pool.acquire() for _ in range(self.width)]
        try:
            for loading in [self._threads.submit(worker.load, self._job) for worker in workers]:
                loading.result()
        finally:
            for worker in workers:
                self._pool.release(worker)

    def close(self) -> None:
        self._closing.close()

    def _submit(self, batch: Batch) -> Future[Answers]:
        return self._threads.submit(self._pool.solve, self._job, batch)

    def _wait_for_any(self, futures: list[Future[Answers]]) -> None:
        # Windows delivers Ctrl-C only between waits.
        wait(futures, timeout=0.5, return_when=FIRST_COMPLETED)
