"""Imports OpenSeesPy on machines where a plain import fails."""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import importlib.util
import os
import platform
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from femrel.errors import InputError


@cache
def preload() -> None:
    """Let a later `import openseespy.opensees` work on a Linux that has no BLAS of its own.

    Some wheels ship a BLAS that their LAPACK cannot find unless it is loaded already.
    """
    spec = importlib.util.find_spec("openseespylinux") if sys.platform == "linux" else None
    for folder in (spec and spec.submodule_search_locations) or ():
        # If this fails, the import itself says what is wrong.
        with contextlib.suppress(OSError):
            ctypes.CDLL(str(Path(folder, "lib", "libblas.so.3")))


def import_opensees() -> Any:
    """The module `openseespy.opensees`, also where a plain import fails for want of a BLAS.

    Returns
    -------
    module

    Raises
    ------
    InputError
        With the cause, if OpenSeesPy cannot be had on this machine.

    Examples
    --------
    >>> from structures import import_opensees
    >>> ops = import_opensees()
    >>> ops.wipe()
    """
    preload()
    try:
        return importlib.import_module("openseespy.opensees")
    except (ImportError, RuntimeError, OSError) as error:
        cause: BaseException = error
        while cause.__context__ is not None:
            cause = cause.__context__
        raise InputError(
            f"OpenSeesPy cannot be imported on this machine ({platform.system()}, "
            f"{platform.machine()}, Python {platform.python_version()}): {cause}. It has binaries "
            "for Linux on x86-64, for macOS on ARM, and for Windows on x86-64 with Python 3.12 "
            "only. Other solvers do not need it"
        ) from error


@contextlib.contextmanager
def quiet_opensees() -> Iterator[Any]:
    """The module, silent about the steps that are meant to fail, and wiped afterwards."""
    ops = import_opensees()
    ops.logFile(os.devnull, "-noEcho")
    try:
        yield ops
    finally:
        ops.wipe()
        ops.logFile(os.devnull)
