"""The tables of docs/methods.md: which runs each takes, and the targets that it must meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from validation.markdown import table
from validation.rare_events.costly import COSTLY
from validation.rare_events.held_out import held_out
from validation.rare_events.problems import PROBLEMS, Problem
from validation.rare_events.runs import (
    AUTO,
    HIDDEN,
    PYSTRA,
    RIVAL_FORM,
    RIVAL_SUBSET,
    SUBSET,
    Entry,
)
from validation.rare_events.scores import (
    BUDGET,
    Run,
    Score,
    missed_coverage,
    missed_on_budget,
    missed_targets,
)
from validation.rare_events.structural import structural

# The runs of an entry; a table's text and the targets that it missed.
Lookup = Callable[[Entry], list[Run]]
Written = tuple[str, list[str]]

_BUDGETS = (100, 300, 1_000, 2_000, 5_000, BUDGET)
_SMALL = 300
_AMPLE = (AUTO, HIDDEN, SUBSET, RIVAL_SUBSET)
_UNTUNED = [(name, budget) for budget in (_SMALL, BUDGET) for name in (HIDDEN, RIVAL_FORM)]
_held_out, _structural = cache(held_out), cache(structural)


@dataclass(frozen=True)
class Comparison:
    seeds: int
    entries: Callable[[], list[Entry]]
    write: Callable[[Lookup], Written]


def _ample(runs: Lookup) -> Written:
    parts, missed = [], []
    columns = {name: (name, BUDGET) for name in _AMPLE}
    for title, problems in (("Development problems", PROBLEMS), ("Held-out problems", _held_out())):
        parts.append(f"### {title}\n\n{_errors(problems, columns, runs)}")
        scores = [Score.of(runs((AUTO, problem, BUDGET)), problem.pf) for problem in problems]
        missed += [f"{title}: {target}" for target in missed_targets(scores)]
    return "\n\n".join(parts), missed


def _untuned(runs: Lookup) -> Written:
    labels = {HIDDEN: AUTO, RIVAL_FORM: "FORM-IS"}
    columns = {f"{labels[name]}, {budget:,}": (name, budget) for name, budget in _UNTUNED}
    return _errors(_held_out() + _structural(), columns, runs, answered_only=True), []


def _costly(runs: Lookup) -> Written:
    rows, missed = [], []
    for problem, budget, target in COSTLY:
        ours, theirs = (runs((name, problem, budget)) for name in (HIDDEN, PYSTRA))
        rival = ["not run", "", ""]
        if theirs:
            spent = np.mean([run.evaluations for run in theirs])
            cell = f"{_cell(theirs, problem)}, {len(theirs)} run{'s' * (len(theirs) > 1)}"
            rival = [cell, f"{spent:.0f}", _seconds(theirs)]
        own = [f"{budget:,}", _cell(ours, problem, answered_only=True), _seconds(ours)]
        rows.append([*_described(problem), *own, *rival])
        missed += [f"{problem.name}: {x}" for x in missed_on_budget(ours, problem.pf, target)]
    header = ["budget", AUTO, "its time", PYSTRA, "its evaluations", "its time"]
    return table(["problem", "variables", "pf", *header], rows), missed


def _coverage(runs: Lookup) -> Written:
    problems = [problem for problem, _, _ in COSTLY]
    columns, missed = [], []
    for budget in _BUDGETS:
        pairs = [(runs((HIDDEN, problem, budget)), problem.pf) for problem in problems]
        answers = [[run.covers(pf) for run in found if not run.refused] for found, pf in pairs]
        answers.append([covers for some in answers for covers in some])
        columns.append([f"{sum(x)} of {len(x)}" if x else "refused" for x in answers])
        missed += [f"{budget:,} evaluations: {x}" for x in missed_coverage(pairs)]
    names = [*(problem.name for problem in problems), "**all**"]
    header = ["problem", *(f"{budget:,}" for budget in _BUDGETS)]
    return table(header, zip(names, *columns, strict=True)), missed


def _errors(
    problems: Sequence[Problem],
    columns: dict[str, tuple[str, int]],
    runs: Lookup,
    answered_only: bool = False,
) -> str:
    def column(name: str, budget: int) -> Iterator[str]:
        pairs = [(runs((name, problem, budget)), problem) for problem in problems]
        yield from (_cell(found, problem, answered_only) for found, problem in pairs)
        counted = [(_counted(found, answered_only), problem.pf) for found, problem in pairs]
        errors = [Score.of(found, pf).error for found, pf in counted if found] or [np.nan]
        each = [(run.covers(pf), run.evaluations) for found, pf in counted for run in found]
        coverage, evaluations = np.mean(each, axis=0) if each else (np.nan, np.nan)
        yield from (_percent(x, 1) for x in (np.median(errors), max(errors), coverage))
        yield f"{evaluations:,.0f}"

    summaries = ("median error", "largest error", "coverage of all runs", "mean evaluations")
    heads = [*map(_described, problems), *([f"**{key}**", "", ""] for key in summaries)]
    cells = zip(heads, *(column(*entry) for entry in columns.values()), strict=True)
    return table(["problem", "variables", "pf", *columns], ([*head, *x] for head, *x in cells))


def _described(problem: Problem) -> list[str]:
    return [problem.name, str(len(problem.variables)), f"{problem.pf:.3e}"]


def _counted(runs: Sequence[Run], answered_only: bool) -> list[Run]:
    return [run for run in runs if not (answered_only and run.refused)]


def _cell(runs: Sequence[Run], problem: Problem, answered_only: bool = False) -> str:
    if not (counted := _counted(runs, answered_only)):
        return "refused" if runs else "not run"
    score, refusals = Score.of(counted, problem.pf), sum(run.refused for run in runs)
    refused = f", {refusals} refused" if refusals else ""
    return f"{_percent(score.error, 1)} ({_percent(score.coverage, 0)}){refused}"


def _seconds(runs: Sequence[Run]) -> str:
    return f"{np.median([run.seconds for run in runs]):.1f} s"


def _percent(share: float | np.floating, digits: int) -> str:
    return f"{100 * share:,.{digits}f} %"


# By the name of each one's place in the page.
COMPARISONS = {
    "rare-events": Comparison(
        100, lambda: [(x, p, BUDGET) for p in PROBLEMS + _held_out() for x in _AMPLE], _ample
    ),
    "costly": Comparison(
        20, lambda: [(x, p, budget) for p, budget, _ in COSTLY for x in (HIDDEN, PYSTRA)], _costly
    ),
    "coverage": Comparison(
        20, lambda: [(HIDDEN, p, budget) for p, _, _ in COSTLY for budget in _BUDGETS], _coverage
    ),
    "untuned": Comparison(
        20, lambda: [(x, p, n) for p in _held_out() + _structural() for x, n in _UNTUNED], _untuned
    ),
}
