"""Standard output holds the answer alone; all else goes to standard error."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO

from femrel.execution.standard_streams import redirected
from femrel.tables.terminal import printable

# The time that Ctrl-C leaves for an orderly end.
_INTERRUPT_SECONDS = 0.8


def write_answer(text: str) -> None:
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str) -> None:
    _write(sys.stderr, printable(text))


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send what models print, from Python or from C, to standard error."""
    with redirected(1, to=2), redirect_stdout(sys.stderr):
        yield


def give_up_stdout() -> None:
    """What libraries print as the process ends must not follow the answer."""
    with suppress(OSError):
        os.dup2(2, 1)


@contextmanager
def prompt_interrupts(answer: str, message: str, code: int) -> Iterator[None]:
    """If Ctrl-C has not ended the block in time, as inside compiled code, end the process.

    Run folders and workers allow for that as they do for a kill.
    """
    stdout, stderr = os.dup(1), os.dup(2)
    hearing, telling = socket.socketpair()
    telling.setblocking(False)
    ended = threading.Event()

    def watch() -> None:
        while signals := hearing.recv(64):
            if signal.SIGINT in signals and not ended.wait(_INTERRUPT_SECONDS):
                # A progress bar hides the cursor.
                cursor = "\n\x1b[?25h" if os.isatty(stderr) else ""
                with suppress(OSError):
                    os.write(stderr, f"{cursor}{message}\n".encode())
                    os.write(stdout, answer.encode())
                os._exit(code)

    earlier = signal.set_wakeup_fd(telling.fileno(), warn_on_full_buffer=False)
    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(earlier)
        # Unlike closing, this also reaches the copies that a model's forks hold.
        telling.shutdown(socket.SHUT_WR)
        thread.join()
        telling.close()
        hearing.close()
        os.close(stdout)
        os.close(stderr)
