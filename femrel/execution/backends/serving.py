"""What runs inside a worker process."""

from __future__ import annotations

import atexit
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import femrel
from femrel.errors import FemrelError, InputError
from femrel.execution.answers import Answers, Batch
from femrel.execution.backends.base import RunStoppedError
from femrel.execution.backends.leaks import LeakWatch
from femrel.execution.backends.parcel import Parcel
from femrel.execution.calling import describe_exception
from femrel.execution.farewell import silence_the_end
from femrel.inputs.user_file import preload

# Calls that start within this share of the time limit are announced as one.
ANNOUNCE_EVERY = 0.05


@dataclass(frozen=True)
class Calling:
    """The model is about to be called, with this many samples."""

    size: int


@dataclass(frozen=True)
class Reply:
    answers: Answers | None = None
    error: FemrelError | None = None
    # The process has leaked, and should be replaced.
    worn: bool = False


def serve(connection: Connection, lifeline: Connection) -> None:
    """Answer parcels and batches until the connection closes."""
    atexit.register(silence_the_end)
    _leave_terminal()
    _die_with(lifeline)
    if sys.platform != "win32":
        os.set_inheritable(connection.fileno(), False)
    # A model may start processes of its own.
    multiprocessing.current_process().daemon = False
    server = _Server(connection)
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(server.reply_to(connection.recv()))


class _Server:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._pinned = ExitStack()
        self._leaks = LeakWatch()
        self._announced = (0, 0.0)

    def reply_to(self, request: Parcel | Batch) -> Reply:
        try:
            if isinstance(request, Parcel):
                self._load(request)
                return Reply()
            self._announced = (0, 0.0)
            answers = self._task.solve(request, self._announce if self._limit else nullcontext)
            return Reply(answers, worn=self._leaks.is_worn())
        except FemrelError as error:
            return Reply(error=error)
        except Exception as error:
            return Reply(error=RunStoppedError(f"a worker failed: {describe_exception(error)}"))
        finally:
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()

    def _load(self, parcel: Parcel) -> None:
        if parcel.version != femrel.__version__:
            raise InputError(f"a worker has femrel {femrel.__version__}, not {parcel.version}")
        self._pinned.close()
        self._pinned.enter_context(parcel.sources.pinned())
        self._limit = parcel.time_limit or 0.0
        preload()
        try:
            self._task = pickle.loads(parcel.task)
            self._task.prepare()
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = f"starting the model in a worker raised {describe_exception(error)}"
            raise InputError(cause, "model") from None

    def _announce(self, size: int) -> AbstractContextManager[Any]:
        now, (last_size, last_time) = time.monotonic(), self._announced
        if size != last_size or now - last_time > ANNOUNCE_EVERY * self._limit:
            self._announced = (size, now)
            self._connection.send(Calling(size))
        return nullcontext()


def _leave_terminal() -> None:
    """Ctrl-C is the parent's to handle; a process group lets it end what the model started too."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return
    os.setsid()
    # Ignoring it drops one that came while it was blocked, during start-up.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def _die_with(lifeline: Connection) -> None:
    """End when the parent's end of this pipe closes, however the parent died."""
    if sys.platform == "linux":
        import fcntl

        # The kernel itself sends the signal, so even C code that holds the GIL is stopped.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
