"""Compilation by Numba, with a cache on disk that never outlives the code that it was made from.

Numba checks only the file of the cached function, although the functions and constants that it
takes from other files are compiled into it. So a digest of all of them goes into the cache's name.
"""

from __future__ import annotations

import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from numba import njit
from numba.core import caching, event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def cached_jit(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `numba.njit(cache=True, **options)`, for every kernel of this package."""

    def decorate(function: Function) -> Function:
        function.__qualname__ += f"_{source_digest(function.__module__)}"
        dispatcher = njit(nogil=True, **_OPTIONS, **options)(function)
        # With no folder to write to, each process compiles for itself.
        with suppress(RuntimeError):
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate


def inner_jit(**options: Any) -> Callable[[Function], Function]:
    """A decorator for what a kernel calls. Any other caller gets the plain Python function.

    It compiles much sooner than a kernel. It must not allocate, since reference counts, which cost
    more than the arithmetic of a small frame, are switched off.
    """
    return register_jitable(_nrt=False, **_OPTIONS, **options)


@cache
def source_digest(module: str) -> str:
    """Of a module's source and numbers, and of those of each module that it takes code from."""
    package, digest = module.partition(".")[0], hashlib.sha256()
    names = [module]
    for name in names:
        digest.update(_source(sys.modules[name]))
        for key, value in list(vars(sys.modules[name]).items()):
            origin = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
            if isinstance(value, (int, float, tuple)):
                digest.update(f"{key}={value!r}".encode())
            elif str(origin).partition(".")[0] == package and origin not in names:
                names.append(origin)
    return digest.hexdigest()[:12]


def _source(module: Any) -> bytes:
    """Through its loader, which also reads from an archive. A frozen program has no source."""
    with suppress(OSError, AttributeError):
        return module.__loader__.get_data(module.__file__)
    return b""


class _Cache(caching.FunctionCache):
    """A full disk or a damaged file costs a compilation, and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _Announcer(event.Listener):
    """Says why a solver's first use is slow. Numba reports only what its cache did not hold."""

    has_spoken = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if module.startswith("structures.") and not self.has_spoken:
            self.has_spoken = True
            logging.getLogger("structures").warning(
                "compiling the solver, once for this installation: up to half a minute"
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
