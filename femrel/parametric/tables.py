"""Many runs as tables, a row for each."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from femrel.plain import nan_for_none
from femrel.result import ANSWERED, Result
from femrel.tables.table import Table, interval_text, probability_text
from femrel.tables.terminal import as_text

ANSWER_HEADER = ("pf", "95 % interval", "beta", "evaluations", "unsolved")


class Tabulated(ABC):
    """Shown as tables, in a terminal and in a notebook."""

    @abstractmethod
    def tables(self) -> list[Table]: ...

    @property
    @abstractmethod
    def warnings(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def leading(self) -> tuple[Mapping[str, Any], Result]:
        """The run whose inputs a report shows, after what was changed for it."""

    def __str__(self) -> str:
        return as_text(self.tables())

    def _repr_html_(self) -> str:
        from femrel.tables.html import as_html

        return as_html(self.tables(), self.warnings)


def answer_cells(result: Result) -> tuple[Any, ...]:
    pf, beta = probability_text(result.pf), f"{result.beta:.3f}"
    if result.status != ANSWERED:
        pf, beta = result.status, "-"
    elif result.pf == 0 and result.interval[1] > 0:
        pf, beta = "no failure seen", f"above {result.beta_interval[0]:.3f}"
    elif result.pf == 1 and result.interval[0] < 1:
        pf, beta = "all failed", f"below {result.beta_interval[1]:.3f}"
    return pf, interval_text(result.interval), beta, result.evaluations, result.unsolved


def runs_table(
    title: str, header: Sequence[str], labels: Sequence[Sequence[str]], runs: Sequence[Result]
) -> Table:
    """A row for each run, after its labels; with the betas that its targets refer to."""
    more = [_assessment(run) for run in runs]
    columns = tuple(dict.fromkeys(column for cells in more for column in cells))
    rows = [
        (*label, *answer_cells(run), *map(cells.get, columns))
        for label, run, cells in zip(labels, runs, more, strict=True)
    ]
    return Table(title, rows, (*header, *ANSWER_HEADER, *columns))


def _assessment(run: Result) -> dict[str, str]:
    named = run.details.get("limit_states", ())
    cells = {f"beta, {name}": answer_cells(governing(run.limit_state(name)))[2] for name in named}
    if "governing" in run.details:
        cells[f"beta {run.governing['period']}"] = answer_cells(governing(run))[2]
    return cells | ({"verdict": run.verdict} if "verdict" in run.details else {})


def governing(run: Result) -> Result:
    """The run with the figures of its target's reference period, in a study with time."""
    if not (own := run.details.get("governing")):
        return run
    interval = nan_for_none(own["interval"][0]), nan_for_none(own["interval"][1])
    return replace(run, pf=nan_for_none(own["pf"]), beta=math.nan, interval=interval)


def labelled_warnings(runs: Mapping[str, Result]) -> tuple[str, ...]:
    """Each run's warnings under its label; one that all runs share is said once."""
    said: dict[str, list[str]] = {}
    for label, result in runs.items():
        for warning in result.warnings:
            said.setdefault(warning, []).append(label)
    return tuple(
        warning if len(labels) == len(runs) else f"{'; '.join(labels)}: {warning}"
        for warning, labels in said.items()
    )
