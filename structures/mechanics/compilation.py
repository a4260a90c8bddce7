"""Says why a solver's first use is slow."""

from __future__ import annotations

import logging
from functools import cache
from typing import Any


@cache
def announce_compilation() -> None:
    """Numba reports only what it did not find in its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, compilation: Any) -> None:
            if compilation.data["dispatcher"].py_func.__module__.startswith("structures."):
                _say_once()

        def on_end(self, compilation: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


@cache
def _say_once() -> None:
    logging.getLogger("structures").warning(
        "compiling the solver, once for this installation: up to half a minute"
    )
