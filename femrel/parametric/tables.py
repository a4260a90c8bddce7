"""Many runs as tables, a row for each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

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
