"""A process's standard output and error, at the level of file descriptors."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress


def flush_c_streams() -> None:
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


def silence_at_exit() -> None:
    """Drop what libraries say as they are unloaded, such as OpenSees' "Process 0 Terminating".

    Register it with `atexit` before any model is loaded, so that it runs last.
    """
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    flush_c_streams()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
