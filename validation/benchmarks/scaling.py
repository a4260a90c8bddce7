"""How the command grows with the work, and what it costs before any work."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import femrel as fr
from validation.benchmarks.timing import Figure, Race

_COMPILED = ("portal-frame", "arch-bridge", "colonnade", "tower-truss", "truss-16")
_FIRST_RUN_TARGETS = {"portal-frame": 5, "arch-bridge": 5}


def _femrel(*words: str, **environment: str) -> tuple[float, float]:
    """A command's wall-clock seconds and its peak memory in MB."""
    command, started = [sys.executable, "-m", "femrel", *words], time.perf_counter()
    quiet, variables = subprocess.DEVNULL, os.environ | environment
    with subprocess.Popen(command, env=variables, stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"femrel {' '.join(words)} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - started, megabytes


def _first_runs() -> Iterator[Figure]:
    """Each study with an empty cache of compiled code, and then again."""
    kept = again = 0
    for study in _COMPILED:
        with tempfile.TemporaryDirectory() as cache:
            seconds, stamps = [], []
            for _ in range(2):
                seconds.append(_femrel("run", study, NUMBA_CACHE_DIR=cache)[0])
                stamps.append({(x, x.stat().st_mtime_ns) for x in Path(cache).rglob("*.nb[ci]")})
        kept, again = kept + len(stamps[0]), again + len(stamps[1] - stamps[0])
        work, (first, second) = f"the first `femrel run {study}`", seconds
        target = _FIRST_RUN_TARGETS.get(study)
        yield Figure(work, "a second run", first / second, target, True, cost=(first, second))
    if not kept:
        raise RuntimeError("the first runs cached no compiled code")
    yield Figure("a second run: code compiled again", "", again, 0, at_most=True, unit=" files")


def _growth() -> Figure:
    study = fr.load("beam")
    race = Race(
        "`beam`, 1e7 samples",
        "1e6 samples",
        lambda samples: study.run(samples=10 * samples, seed=1),
        lambda samples: study.run(samples=samples, seed=1),
        target=11,
        at_most=True,
        samples=1_000_000,
    )
    return replace(race.measure(seconds=0), cost=None)


def benchmarks() -> Iterator[Figure]:
    # First, while this process is small: a child's peak includes its parent's memory.
    _, peak = _femrel("run", "beam", "--samples", "1e8")
    yield Figure("`beam`, 1e8 samples: peak memory", "", peak, 500, at_most=True, unit=" MB")
    yield _growth()
    start_up = min(_femrel("--help")[0] for _ in range(5))
    yield Figure("`femrel --help`", "", start_up, 0.5, at_most=True, unit=" s")
    yield from _first_runs()
