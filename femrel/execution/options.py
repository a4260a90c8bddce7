"""How a run is carried out."""

from __future__ import annotations

import os
import secrets
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypedDict, cast

from femrel.errors import InputError, as_count, as_number, as_text, known_keys, shown

if TYPE_CHECKING:
    from femrel.execution.responses import Responses

_WORKERS_FOR_A_CORE = 4
_WORKERS_ALWAYS_ALLOWED = 32


class RunOptions(TypedDict, total=False):
    """None of these changes a run's result, unless a sample crashes or passes the time limit."""

    # Local processes; more than one implies `isolate`.
    workers: int | None
    # Solve in another process; "auto" does so unless the model says `isolate = False`.
    isolate: bool | Literal["auto"] | None
    # Seconds for one call of the model on one sample; implies `isolate`.
    time_limit: float | None
    # The folder that keeps the run, and from which it resumes.
    out: str | os.PathLike[str] | None
    # A Dask scheduler's address, or a `distributed.Client`.
    scheduler: str | None
    client: Any
    # Called with the evaluations done and the budget; its `start`, if any, with the method first.
    progress: Callable[[int, int], None] | None
    # Called with each block of responses that the run counts.
    observe: Callable[[Responses], None] | None


def checked_seed(seed: int | None) -> int | None:
    return None if seed is None else as_count(seed, "seed", least=0)


def seed_or_new(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else seed


def checked_options(options: RunOptions) -> RunOptions:
    """The options that are given, or an error for one that is wrong or contradicts another."""
    spelt = known_keys(options, RunOptions.__annotations__)
    given = {key: value for key, value in spelt.items() if value is not None}
    if "workers" in given:
        most = max(_WORKERS_FOR_A_CORE * (os.cpu_count() or 1), _WORKERS_ALWAYS_ALLOWED)
        given["workers"] = as_count(given["workers"], "workers", most=most)
    if "time_limit" in given:
        given["time_limit"] = as_number(given["time_limit"], "time_limit")
        if given["time_limit"] <= 0:
            raise InputError(f"must be positive, got {given['time_limit']:g}", "time_limit")
    if not isinstance(isolate := given.get("isolate", "auto"), bool) and isolate != "auto":
        raise InputError(f'expected True, False or "auto", got {shown(isolate)}', "isolate")
    if not isinstance(out := given.get("out", "."), str | os.PathLike) or out == "":
        raise InputError(f"expected a folder's path, got {shown(out)}", "out")
    if not as_text(given.get("scheduler", "?"), "scheduler").strip():
        raise InputError("expected an address, such as tcp://host:8786", "scheduler")
    _refuse_contradictions(given)
    return cast(RunOptions, given)


def _refuse_contradictions(given: dict[str, Any]) -> None:
    places: list[str] = [key for key in ("scheduler", "client") if key in given]
    places += ["workers"] if given.get("workers", 1) > 1 else []
    if len(places) > 1:
        raise InputError(f"give {places[0]} or {places[1]}, not both")
    if given.get("isolate") is False and "time_limit" in given:
        raise InputError("only an isolated model can be stopped at a limit", "time_limit")
