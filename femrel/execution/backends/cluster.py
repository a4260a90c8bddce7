"""A Dask cluster.

Each Dask thread drives a worker process of ours. So a crash or a time limit costs one sample
there too, a model never shares a process with another thread, and Dask's own workers stay clean.
"""

from __future__ import annotations

import logging
import pickle
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from femrel.errors import InputError, shown
from femrel.execution.answers import Answers, Batch
from femrel.execution.backends.base import Pooled, RunStoppedError
from femrel.execution.backends.payload import Payload
from femrel.execution.backends.worker import Job, Worker, WorkerPool
from femrel.execution.task import Task

_jobs: dict[str, tuple[Job, WorkerPool]] = {}
_lock = threading.RLock()

CONNECT_SECONDS = 10.0
_COUNT_EVERY_SECONDS = 2.0


class Cluster(Pooled):
    chunk_seconds = 0.5

    def __init__(self, address: str | None, client: Any, time_limit: float | None) -> None:
        super().__init__()
        self._address, self._client, self._time_limit = address, client, time_limit
        self._closing = ExitStack()
        self._counted = 0.0
        self._has_warned = False

    def start(self, task: Task) -> None:
        self._dask = _import_distributed()
        payload = Payload.of(task, self._time_limit, shared=True)
        if self._address is not None:
            self._client = self._connect(self._address)
            self._closing.callback(self._client.close)
        elif not isinstance(self._client, self._dask.Client) or self._client.status != "running":
            raise InputError(f"expected an open Dask client, got {shown(self._client)}", "client")
        self._closing.callback(self._end, payload.token)
        # As a task's result, the payload reaches workers that join later, and survives any of them.
        self._payload = self._client.submit(pickle.loads, _pack(payload), pure=False)
        self._count_threads()
        # Workers start together; one that fails to says so when it gets a chunk.
        loading = [self._call(_load) for _ in range(self.width)]
        while running := [future for future in loading if not future.done()]:
            self._wait_for_any(running)

    def solve(self, batches: Iterable[Batch]) -> Iterator[Answers]:
        try:
            yield from super().solve(batches)
        except (CancelledError, OSError, self._dask.client.ClosedClientError) as error:
            cause = str(error).partition("\n")[0]
            raise RunStoppedError(f"the Dask scheduler was lost or dropped work: {cause}") from None
        except (self._dask.KilledWorker, ImportError) as error:
            raise RunStoppedError(f"Dask's workers could not do the work: {error}") from None

    def close(self) -> None:
        self._closing.close()

    def _connect(self, address: str) -> Any:
        try:
            return self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = f"cannot reach a Dask scheduler at {address}: {error}"
            raise InputError(cause, "scheduler") from None

    def _call(self, function: Any, *arguments: Any) -> Any:
        return self._client.submit(function, self._payload, *arguments, pure=False)

    def _submit(self, batch: Batch) -> Any:
        return self._call(_solve, _pack(batch))

    def _wait_for_any(self, futures: list[Any]) -> None:
        if self._client.status != "running":
            raise RunStoppedError("the connection to the Dask scheduler was lost")
        with self._client.as_current(), suppress(TimeoutError, CancelledError):
            self._dask.wait(futures, timeout=0.5, return_when="FIRST_COMPLETED")
        if time.monotonic() - self._counted > _COUNT_EVERY_SECONDS:
            self._count_threads()

    def _count_threads(self) -> None:
        with suppress(OSError, RuntimeError):
            threads = sum(self._client.nthreads().values())
            if not threads and not self._has_warned:
                logging.getLogger("femrel").warning("The Dask scheduler has no workers; waiting.")
            self.width, self._has_warned = max(threads, 1), not threads
        self._counted = time.monotonic()

    def _abandon(self, futures: list[Any]) -> None:
        for future in futures:
            future.release()

    def _end(self, token: str) -> None:
        self._payload = None
        if self._client.status == "running":
            # If this fails, workers end the job when the scheduler drops its payload.
            with suppress(Exception):
                self._client.run(_end, token, on_error="ignore")


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        cause = 'Dask is not installed; install it with: pip install "femrel[dask]"'
        raise InputError(cause, "scheduler") from None
    return distributed


def _pack(value: object) -> bytes:
    """Dask looks inside dataclasses for its own objects, and rebuilds them; bytes it leaves."""
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


# These run inside Dask's workers.


def _load(payload: Payload) -> None:
    with _worker_for(payload) as (job, worker):
        worker.load(job)


def _solve(payload: Payload, batch: bytes) -> Answers:
    with _worker_for(payload) as (job, worker):
        return worker.solve(job, pickle.loads(batch))


def _end(token: str) -> None:
    with _lock:
        job, pool = _jobs.pop(token, (None, None))
    if job and pool:
        job.stop.set()
        pool.close()


@contextmanager
def _worker_for(payload: Payload) -> Iterator[tuple[Job, Worker]]:
    with _lock:
        if payload.token not in _jobs:
            # The job has a copy, so that the original goes when a dead client's data is dropped.
            _jobs[payload.token] = Job(replace(payload)), WorkerPool()
            weakref.finalize(payload, _end, payload.token)
        job, pool = _jobs[payload.token]
    worker = pool.acquire()
    try:
        yield job, worker
    finally:
        pool.release(worker)
        if job.stop.is_set():
            pool.close()
