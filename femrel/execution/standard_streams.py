"""A process's standard output and error, at the level of file descriptors."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path


def flush_streams() -> None:
    """Python's and C's."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


@contextmanager
def redirected(descriptor: int, to: int) -> Iterator[None]:
    flush_streams()
    saved = os.dup(descriptor)
    os.dup2(to, descriptor)
    try:
        yield
    finally:
        flush_streams()
        os.dup2(saved, descriptor)
        os.close(saved)


@contextmanager
def printing_to(path: Path) -> Iterator[None]:
    """Whatever Python, C or another program prints inside goes to this file."""
    with (
        path.open("a", buffering=1, encoding="utf-8", errors="replace") as log,
        redirected(1, log.fileno()),
        redirected(2, log.fileno()),
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        yield


def silence_at_exit() -> None:
    """Drop what libraries say as they are unloaded, such as OpenSees' "Process 0 Terminating".

    Register it with `atexit` before any model is loaded, so that it runs last.
    """
    flush_streams()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
