"""One worker process, as its parent sees it."""

from __future__ import annotations

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from pathlib import Path

from femrel.execution.answers import Batch
from femrel.execution.backends.base import RunStoppedError
from femrel.execution.backends.payload import Payload
from femrel.execution.backends.server import Calling, Reply, serve
from femrel.inputs.external.command import how_ended
from femrel.inputs.external.files import SAMPLE_PREFIX, log_in

_POLL_SECONDS = 0.05
_EXIT_SECONDS = 2.0
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
# A fixed hash seed keeps a model that loops over a set the same in every worker.
_ENVIRONMENT = {"PYTHONHASHSEED": "0", "VECLIB_MAXIMUM_THREADS": "1"} | {
    f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD
}
# Starting a process polls all the others, which must not race with reading an exit code.
_children = threading.Lock()


class OverdueError(Exception):
    """A call of the model took longer than it was allowed."""


class EndedError(Exception):
    """The process ended by itself, or was killed by someone else."""

    def __init__(self, code: int) -> None:
        name = signal.Signals(-code).name if -code in set(signal.Signals) else None
        super().__init__(how_ended(code))
        self.from_outside = name in ("SIGKILL", "SIGTERM", "SIGHUP")


class WorkerProcess:
    """loky starts it: a clean interpreter that does not run the user's script again.

    loky's own executor is of no use here, since one crash breaks it for all its workers.
    """

    def __init__(self) -> None:
        from loky.backend import get_context, resource_tracker

        # What the model had printed, if the process ended inside a sample's folder.
        self.log = ""
        environment = {key: x for key, x in _ENVIRONMENT.items() if key not in os.environ}
        try:
            with _children, _starting():
                self._scratch = Path(tempfile.mkdtemp(prefix="femrel-worker-"))
                # The tracker removes it even if this process is killed.
                resource_tracker.register(str(self._scratch), "folder")
                self._connection, theirs = multiprocessing.Pipe()
                liveness, self._liveness = multiprocessing.Pipe(duplex=False)
                self._process = get_context("loky").Process(
                    target=serve,
                    args=(theirs, liveness, self._scratch),
                    env=environment,
                    daemon=True,
                )
                self._process.start()
        except OSError as error:
            raise RunStoppedError(f"cannot start a worker: {error.strerror}") from None
        theirs.close()
        liveness.close()

    def ask(
        self, request: Payload | Batch, stop: threading.Event, allowed: Callable[[int], float]
    ) -> Reply:
        """The reply. `allowed` gives the seconds for a call of the model on so many samples."""
        deadline = float("inf")
        try:
            self._connection.send(request)
            while not stop.is_set():
                if self._connection.poll(_POLL_SECONDS):
                    if not isinstance(message := self._connection.recv(), Calling):
                        return message
                    deadline = time.monotonic() + allowed(message.size)
                elif time.monotonic() > deadline:
                    raise OverdueError
                elif self._exit_code() is not None:
                    break
            else:
                raise CancelledError
        except (EOFError, OSError):
            wait([self._process.sentinel], _EXIT_SECONDS)
        raise EndedError(self.kill())

    def disconnect(self) -> None:
        """Let an idle process exit by itself, flushing its files."""
        self._connection.close()

    def close(self) -> None:
        self.disconnect()
        if not self._liveness.closed:
            wait([self._process.sentinel], _EXIT_SECONDS)
        self.kill()

    def kill(self) -> int:
        """End the process and all that it started; its exit code."""
        with _children:
            if not self._liveness.closed:
                if sys.platform != "win32":
                    with suppress(OSError):
                        os.killpg(self._process.pid, signal.SIGKILL)
                # It has no group of its own yet while it starts.
                self._process.terminate()
                self._process.join()
                self._connection.close()
                self._liveness.close()
                self._remove_scratch()
            return self._process.exitcode or 0

    def _remove_scratch(self) -> None:
        from loky.backend import resource_tracker

        self.log = "".join(map(log_in, self._scratch.glob(f"{SAMPLE_PREFIX}*")))
        shutil.rmtree(self._scratch, ignore_errors=True)
        resource_tracker.unregister(str(self._scratch), "folder")

    def _exit_code(self) -> int | None:
        with _children:
            return self._process.exitcode


@contextmanager
def _starting() -> Iterator[None]:
    """Let even a daemon, as Dask's workers are, start a child; and keep Ctrl-C from the child."""
    parent = multiprocessing.current_process()
    daemon, parent.daemon = parent.daemon, False
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        from loky.backend import resource_tracker as loky_tracker

        # Starting these would unblock the signal again.
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        parent.daemon = daemon
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
