"""What runs inside a worker process."""

from __future__ import annotations

import atexit
import mmap
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import femrel
from femrel.errors import FemrelError, InputError
from femrel.execution.answers import Answers, Batch
from femrel.execution.backends.base import RunStoppedError
from femrel.execution.backends.payload import Payload
from femrel.execution.backends.working_folder import WorkingFolder
from femrel.execution.standard_streams import silence_at_exit
from femrel.inputs.external.files import ModelFiles
from femrel.inputs.user_code import describe_exception
from femrel.inputs.user_file import preload

_MOST_GROWTH_BYTES = 256 * 2**20
_MOST_NEW_FILES = 128
# Age bounds the leaks that are not measured, at a cost of 1 % in start-ups.
_LEAST_AGE_SECONDS = 120.0
_AGE_IN_START_UPS = 100
_LOOK_EVERY_SECONDS = 0.02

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
    restart: bool = False


def serve(connection: Connection, liveness: Connection, scratch: Path) -> None:
    """Answer payloads and batches until the connection closes."""
    atexit.register(silence_at_exit)
    _leave_terminal()
    _exit_with_parent(liveness)
    if sys.platform != "win32":
        os.set_inheritable(connection.fileno(), False)
    # A model may start processes of its own.
    multiprocessing.current_process().daemon = False
    server = _Server(connection, scratch)
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(server.reply_to(connection.recv()))


class _Server:
    def __init__(self, connection: Connection, scratch: Path) -> None:
        ModelFiles.scratch = scratch
        self._connection = connection
        self._folder, self._first_folder = WorkingFolder(scratch), Path.cwd()
        self._pinned = ExitStack()
        self._leaks = LeakMonitor()
        self._announced = (0, 0.0)

    def reply_to(self, request: Payload | Batch) -> Reply:
        try:
            if isinstance(request, Payload):
                self._load(request)
                return Reply()
            self._announced = (0, 0.0)
            answers = self._task.solve(request, self._announce if self._limit else nullcontext)
            answers = replace(answers, written_outside=self._folder.written_outside())
            return Reply(answers, restart=self._leaks.needs_restart())
        except FemrelError as error:
            return Reply(error=error)
        except Exception as error:
            return Reply(error=RunStoppedError(f"a worker failed: {describe_exception(error)}"))
        finally:
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()

    def _load(self, payload: Payload) -> None:
        if payload.version != femrel.__version__:
            raise InputError(f"a worker has femrel {femrel.__version__}, not {payload.version}")
        self._pinned.close()
        self._pinned.enter_context(payload.sources.pinned())
        self._limit = payload.time_limit or 0.0
        # A cluster's machine may not have the folder.
        folder = Path(payload.folder)
        self._folder.enter(
            folder if folder.is_dir() else self._first_folder,
            watched=payload.watched,
            copied=payload.copied,
        )
        preload()
        try:
            self._task = pickle.loads(payload.task)
            self._task.prepare()
            # What a model writes once, as it starts, is no sample's.
            self._folder.written_outside()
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


def _exit_with_parent(liveness: Connection) -> None:
    """End when the parent's end of this pipe closes, however the parent died."""
    if sys.platform == "linux":
        import fcntl

        # The kernel itself sends the signal, so even C code that holds the GIL is stopped.
        fcntl.fcntl(liveness, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(liveness, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(liveness, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        with suppress(EOFError, OSError):
            liveness.recv()
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class LeakMonitor:
    """Growth counts from the end of the first chunk, by which a model has loaded what it needs."""

    def __init__(self) -> None:
        self._started = self._looked = time.monotonic()
        self._first: tuple[int, int] | None = None
        self._most_age = _LEAST_AGE_SECONDS

    def needs_restart(self) -> bool:
        now = time.monotonic()
        if self._first is None:
            self._first = _memory(), _open_files()
            self._most_age = max(self._most_age, _AGE_IN_START_UPS * (now - self._started))
        if now - self._looked < _LOOK_EVERY_SECONDS:
            return False
        self._looked = now
        return (
            now - self._started > self._most_age
            or _memory() - self._first[0] > _MOST_GROWTH_BYTES
            or _open_files() - self._first[1] > _MOST_NEW_FILES
        )


def _memory() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


def _open_files() -> int:
    try:
        return len(list(Path("/dev/fd").iterdir()))
    except FileNotFoundError:
        return 0
    except OSError:
        # Not even this one could be opened.
        return 2**31
