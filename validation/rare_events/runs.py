"""Every contestant's runs, each made once and kept in a file if one is named."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TypeAlias

import femrel as fr
from validation.rare_events import rivals
from validation.rare_events.problems import Problem
from validation.rare_events.scores import Run, run_of

AUTO, HIDDEN, SUBSET = "auto", "auto, formula hidden", "subset"
RIVAL_SUBSET, RIVAL_FORM, PYSTRA = "OpenTURNS subset", "OpenTURNS FORM-IS", "Pystra"
CONTESTANTS: dict[str, Callable[[Problem, int, int], Run]] = {
    AUTO: lambda problem, budget, seed: run_of(problem, fr.Auto(samples=budget), seed),
    HIDDEN: lambda problem, budget, seed: run_of(
        problem, fr.Auto(samples=budget), seed, hidden=True
    ),
    SUBSET: lambda problem, budget, seed: run_of(problem, fr.Subset(samples=budget), seed),
    RIVAL_SUBSET: rivals.openturns_subset,
    RIVAL_FORM: rivals.openturns_form_importance,
    PYSTRA: rivals.pystra_active_learning,
}
# A contestant, a problem and a budget.
Entry: TypeAlias = tuple[str, Problem, int]


class Runs:
    """Pystra needs Python 3.12, so one file may gather the runs of several interpreters."""

    def __init__(self, file: Path | None, workers: int) -> None:
        self._file, self._workers = file, workers
        lines = file.read_text("utf-8").splitlines() if file and file.exists() else []
        self._runs = {tuple(key): Run(**run) for key, run in map(json.loads, lines)}

    def make(self, entries: Iterable[Entry], seeds: int) -> None:
        """Make the missing runs of the contestants that are installed, seed after seed."""
        entries = [entry for entry in entries if _is_installed(entry[0])]
        wanted = [(*entry, seed) for seed in range(seeds) for entry in entries]
        missing = [job for job in wanted if _key(*job) not in self._runs]
        with ProcessPoolExecutor(self._workers) as pool:
            for job, run in zip(missing, pool.map(_timed, missing), strict=True):
                self._runs[_key(*job)] = run
                if self._file:
                    with self._file.open("a", encoding="utf-8") as file:
                        print(json.dumps([_key(*job), asdict(run)]), file=file)

    def of(self, entry: Entry, seeds: int) -> list[Run]:
        keys = (_key(*entry, seed) for seed in range(seeds))
        return [self._runs[key] for key in keys if key in self._runs]


def _key(contestant: str, problem: Problem, budget: int, seed: int) -> tuple[str | int, ...]:
    return contestant, problem.name, budget, seed


def _is_installed(contestant: str) -> bool:
    return contestant in (AUTO, HIDDEN, SUBSET) or bool(find_spec(contestant.split()[0].lower()))


def _timed(job: tuple[str, Problem, int, int]) -> Run:
    started = time.process_time()
    run = CONTESTANTS[job[0]](*job[1:])
    return replace(run, seconds=time.process_time() - started)
