"""A worker that outlives its processes, so that a crash or a hang costs one sample."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, field, replace

from femrel.execution.answers import Answers, Batch
from femrel.execution.backends.base import RunStoppedError
from femrel.execution.backends.payload import Payload
from femrel.execution.backends.process import EndedError, OverdueError, WorkerProcess
from femrel.execution.backends.server import ANNOUNCE_EVERY, Reply

ENDED = "the model's process ended"
OVERDUE = "the model passed the time limit"

_SINGLES_UP_TO, _PIECE = 1024, 128
# A restart costs about as much as sending this many samples one by one.
_ONE_BY_ONE_AFTER_A_CRASH = 2000
_BATCH_SLACK = 4


@dataclass
class Job:
    """One run's work, and what the workers have learnt of its model."""

    payload: Payload
    stop: threading.Event = field(default_factory=threading.Event)
    seconds_a_sample: float | None = None
    # Ways of crashing that were seen in a fresh process, and so are a sample's own doing.
    proven: set[str] = field(default_factory=set)
    # So many more samples go one by one, which finds a crash at the first try.
    one_by_one: int = 0

    def allowed(self, size: int) -> float:
        """A batch gets one sample's limit on top of its usual time; it is split if overdue."""
        limit = self.payload.time_limit or float("inf")
        usual = _BATCH_SLACK * size * (self.seconds_a_sample or 0.0)
        return min(size * limit, limit + usual) + ANNOUNCE_EVERY * limit


class Worker:
    def __init__(self) -> None:
        self._process: WorkerProcess | None = None
        self._loaded = ""
        self._fresh = True
        self._last_log = ""

    def load(self, job: Job) -> None:
        """Have a process ready with this job's model."""
        if self._loaded == job.payload.token:
            return
        try:
            self._ask(job, job.payload)
        except EndedError:
            try:
                self._ask(job, job.payload)
            except EndedError as end:
                raise RunStoppedError(f"a worker ended {end} while starting the model") from None
        self._loaded = job.payload.token

    def solve(self, job: Job, batch: Batch) -> Answers:
        self.load(job)
        payload, started = job.payload, time.perf_counter()
        if payload.time_limit and not payload.by_sample and job.seconds_a_sample is None:
            job.seconds_a_sample = 0.0
            self._solve_or_split(job, batch.take(slice(1)))
        if payload.by_sample and job.one_by_one > 0 and batch.size > 1:
            job.one_by_one -= batch.size
            answers = self._in_pieces(job, batch, 1)
        else:
            answers = self._solve_or_split(job, batch)
        return replace(answers, seconds=time.perf_counter() - started)

    def disconnect(self) -> None:
        if self._process:
            self._process.disconnect()

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process, self._loaded = None, ""

    def _solve_or_split(self, job: Job, batch: Batch, *, retried: bool = False) -> Answers:
        self.load(job)
        fresh, self._fresh = self._fresh, False
        try:
            reply = self._ask(job, batch)
        except OverdueError:
            reason = f"{OVERDUE} of {job.payload.time_limit:g} s"
        except EndedError as end:
            reason = f"{ENDED} {end}"
            # A kill, or a leak from earlier samples, is not this sample's fault.
            doubtful = batch.size == 1 and not fresh and reason not in job.proven
            if (end.from_outside or doubtful) and not retried:
                return self._solve_or_split(job, batch, retried=True)
            if batch.size == 1 and fresh:
                job.proven.add(reason)
        else:
            assert reply.answers is not None
            job.seconds_a_sample = reply.answers.seconds / max(reply.answers.solves, 1)
            if reply.restart:
                self.close()
            return reply.answers
        job.one_by_one = _ONE_BY_ONE_AFTER_A_CRASH
        if batch.size == 1:
            return Answers.unsolved(reason, self._last_log)
        return self._in_pieces(job, batch, 1 if batch.size <= _SINGLES_UP_TO else _PIECE)

    def _in_pieces(self, job: Job, batch: Batch, size: int) -> Answers:
        pieces = (batch.take(slice(start, start + size)) for start in range(0, batch.size, size))
        return Answers.join([self._solve_or_split(job, piece) for piece in pieces])

    def _ask(self, job: Job, request: Payload | Batch) -> Reply:
        if self._process is None:
            self._process, self._fresh = WorkerProcess(), True
        try:
            reply = self._process.ask(request, job.stop, job.allowed)
        except BaseException:
            self._process.kill()
            self._last_log = self._process.log
            self.close()
            raise
        if reply.error:
            self._loaded = ""
            raise reply.error
        return reply


class WorkerPool:
    """Workers, each lent to one thread at a time."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []

    def acquire(self) -> Worker:
        try:
            return self._idle.pop()
        except IndexError:
            return Worker()

    def release(self, worker: Worker) -> None:
        self._idle.append(worker)

    def solve(self, job: Job, batch: Batch) -> Answers:
        worker = self.acquire()
        try:
            return worker.solve(job, batch)
        finally:
            self.release(worker)

    def close(self) -> None:
        """End the idle workers."""
        workers = [self.acquire() for _ in range(len(self._idle))]
        for worker in workers:
            worker.disconnect()
        for worker in workers:
            worker.close()
