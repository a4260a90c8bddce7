"""How well repeated runs hit a known probability."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import femrel as fr
from femrel.methods.base import Method
from validation.rare_events.problems import Problem

BUDGET = 20_000


@dataclass(frozen=True)
class Run:
    pf: float
    interval: tuple[float, float]
    evaluations: int
    refused: bool = False
    # Of the processor; the problems' own formulas take next to none.
    seconds: float = 0.0

    def covers(self, pf: float, factor: float = 1.0) -> bool:
        """Whether the interval comes within this factor of the true value."""
        return self.interval[0] / factor <= pf <= self.interval[1] * factor


@dataclass(frozen=True)
class Score:
    """The relative r.m.s. error, and the share of the intervals that cover the truth."""

    error: float
    coverage: float

    @classmethod
    def of(cls, runs: Sequence[Run], pf: float) -> Score:
        return cls(
            float(np.sqrt(np.mean([(run.pf / pf - 1) ** 2 for run in runs]))),
            float(np.mean([run.covers(pf) for run in runs])),
        )


def run_of(problem: Problem, method: Method, seed: int, *, hidden: bool = False) -> Run:
    try:
        result = problem.study(hidden=hidden).run(method, seed=seed, isolate=False)
    except fr.NoAnswerError as refusal:
        result = refusal.result
    return Run(result.pf, result.interval, result.evaluations, result.status != "ok")


def missed_targets(scores: Sequence[Score]) -> Iterator[str]:
    errors, coverages = np.array([(score.error, score.coverage) for score in scores]).T
    if np.count_nonzero(~(errors <= 0.1)) > 1:
        yield "the error exceeds 10 % on more than one problem"
    if not np.median(errors) <= 0.04:
        yield "the median error exceeds 4 %"
    if coverages.mean() < 0.93:
        yield "fewer than 93 % of all intervals cover the truth"
    if coverages.min() < 0.85:
        yield "fewer than 85 % of one problem's intervals cover the truth"


def missed_on_budget(runs: Sequence[Run], pf: float, error: float) -> Iterator[str]:
    answers = [run for run in runs if not run.refused]
    if len(answers) < 0.9 * len(runs):
        yield "fewer than nine runs in ten give an answer"
    if answers and not Score.of(answers, pf).error <= error:
        yield f"the error exceeds {100 * error:g} %"
    if max(run.seconds for run in runs) > 30:
        yield "a run takes more than 30 s"


def missed_coverage(problems: Sequence[tuple[Sequence[Run], float]]) -> Iterator[str]:
    """Each problem is its runs and its true pf. Only answers count."""
    answers = [[(run, pf) for run in runs if not run.refused] for runs, pf in problems]
    covered = [[run.covers(pf) for run, pf in some] for some in answers]
    if sum(map(sum, covered)) < 0.93 * sum(map(len, covered)):
        yield "fewer than 93 % of all intervals cover the truth"
    if any(sum(some) < 0.8 * len(some) for some in covered):
        yield "fewer than 80 % of one problem's intervals cover the truth"
    if not all(run.covers(pf, 3) for some in answers for run, pf in some):
        yield "an interval misses by a factor of 3"
