"""Timing two ways of doing the same work, side by side."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from statistics import median
from typing import TYPE_CHECKING, TypeAlias

import femrel as fr

if TYPE_CHECKING:
    from femrel.study.study import Study

# Does the whole work, sampling included, for this many samples.
Workload: TypeAlias = Callable[[int], object]

# The median of three rides out one disturbed round, and the whole benchmark takes ten minutes.
ROUNDS = 3
_FEWEST_SAMPLES = 2


def processor_time() -> float:
    """With that of ended child processes, so that work handed to one is not free."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def monte_carlo(study: Study) -> Workload:
    return lambda samples: study.run(fr.MonteCarlo(samples=samples), seed=1)


@dataclass(frozen=True)
class Figure:
    """One row of the speed page. `cost` holds seconds a sample: ours, then the baseline's."""

    work: str
    against: str
    value: float
    target: float | None
    at_most: bool = False
    unit: str = "x"
    cost: tuple[float, float] | None = None

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.value <= self.target if self.at_most else self.value >= self.target


@dataclass(frozen=True)
class Race:
    """We should be `target` times faster; with `at_most`, at most `target` times slower."""

    work: str
    against: str
    ours: Workload
    baseline: Workload
    target: float | None
    at_most: bool = False
    # The same fixed count for both, where the claim is about one; otherwise sized by time.
    samples: int | None = None
    # A fixed count for our side alone, where the baseline would take too long over it.
    our_samples: int | None = None
    # Processor time suits work on one core; workers need the wall clock.
    clock: Callable[[], float] = processor_time

    def measure(self, seconds: float) -> Figure:
        """The median of alternating rounds, each about `seconds` long, after a warm-up."""
        counts = ((self.ours, self.our_samples or self.samples), (self.baseline, self.samples))
        sides = [(side, self._sized(side, count, seconds)) for side, count in counts]
        rounds = [[self._time(side, n) / n for side, n in sides] for _ in range(ROUNDS)]
        ours, baseline = map(median, zip(*rounds, strict=True))
        ratio = ours / baseline if self.at_most else baseline / ours
        return Figure(
            self.work, self.against, ratio, self.target, self.at_most, cost=(ours, baseline)
        )

    def _time(self, workload: Workload, samples: int) -> float:
        started = self.clock()
        workload(samples)
        return self.clock() - started

    def _sized(self, workload: Workload, count: int | None, seconds: float) -> int:
        """The samples that take `seconds` beyond a run's fixed cost, which says nothing of them."""
        samples = _FEWEST_SAMPLES
        workload(samples)
        if count:
            return count
        fixed = self._time(workload, samples)
        while True:
            samples *= 4
            # A long time is confirmed by a second, since the first may include compiling.
            if self._time(workload, samples) - fixed < seconds / 5:
                continue
            if (taken := self._time(workload, samples) - fixed) >= seconds / 5:
                return max(int((samples - _FEWEST_SAMPLES) * seconds / taken), 4 * _FEWEST_SAMPLES)


def measured(group: str, seconds: float) -> list[Figure]:
    entries = import_module(f"validation.benchmarks.{group}").benchmarks()
    return [entry.measure(seconds) if isinstance(entry, Race) else entry for entry in entries]
