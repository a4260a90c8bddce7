"""Searching one parameter's range for a target beta, each value tried being a whole run."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from femrel.errors import InputError, NoAnswerError
from femrel.parametric.series import Series, study_at
from femrel.parametric.tables import answer_cells, governing
from femrel.result import ANSWERED, Result
from femrel.result.verdict import target_of
from femrel.study.study import Study

_MOST_STEPS = 40
_NARROWEST = 1e-7
# Beta is matched to this, or to a tenth of its own uncertainty if that is larger.
_BETA_TOLERANCE = 1e-4
# How far beta may stray between runs of a method that has no measure of its error.
_WOBBLE = 0.02


class Check(NamedTuple):
    """A limit state's name, if it has one, its result and its target."""

    name: str
    run: Result
    target: float

    def __str__(self) -> str:
        return f"beta {self.target:g}{self.name and f' in {self.name}'}"


@dataclass
class Search:
    """Without a `target`, it is for all the targets that the study declares."""

    study: Study
    name: str
    target: float | None
    series: Series
    runs: dict[float, Result] = field(default_factory=dict)

    def result(self, value: float) -> Result:
        if value not in self.runs:
            point = {self.name: value}
            run = self.series.run(study_at(self.study, point), point)
            if run.status != ANSWERED:
                raise NoAnswerError(f"at {self.name}={value:g}: {run.warnings[0]}", run)
            if len({each.details.get("pf_time") for each in (run, *self.runs.values())}) > 1:
                cause = "give a horizon or times, so that every beta refers to the same time"
                raise InputError(cause, "method")
            self.runs[value] = run
        return self.runs[value]

    def checks(self, value: float) -> list[Check]:
        """Each beta that has a target: the run's own, or those that the study declares."""
        run = self.result(value)
        if self.target is not None:
            return [Check("", run, self.target)]
        parts = {"": run} | {
            name: run.limit_state(name) for name in run.details.get("limit_states", ())
        }
        targets = {name: target_of(part.details) for name, part in parts.items()}
        return [
            Check(name, governing(parts[name]), x) for name, x in targets.items() if x is not None
        ]

    def worst(self, value: float) -> Check:
        return min(self.checks(value), key=lambda check: check.run.beta - check.target)

    def miss(self, value: float) -> float:
        """By how much the worst beta exceeds its target."""
        check = self.worst(value)
        # A declared target is aimed at from above, so that the run found has the verdict "met".
        return check.run.beta - check.target - _BETA_TOLERANCE * (self.target is None)

    def miss_interval(self, value: float) -> tuple[float, float]:
        ends = [np.subtract(check.run.beta_interval, check.target) for check in self.checks(value)]
        low, high = np.min(ends, axis=0)
        return float(low), float(high)

    def _half_width(self, value: float) -> float:
        low, high = self.miss_interval(value)
        return (high - low) / 2 if math.isfinite(high - low) else 0.0

    def takes_whole_numbers(self, low: float, high: float) -> bool:
        for end in (low, high):
            study_at(self.study, {self.name: int(end) if end.is_integer() else end})
        try:
            self.study.with_parameters(**{self.name: (low + high) // 2 + 0.5})
        except InputError:
            return low.is_integer() and high.is_integer()
        return False

    def unresolved(self, value: float) -> str:
        return (
            f"{self.result(value).evaluations:,} samples are too few to tell whether "
            f'{self.name}={value:g} reaches {self.worst(value)}; use more, or the method "auto"'
        )

    def require_bracket(self, low: float, high: float) -> None:
        if self.miss(low) * self.miss(high) > 0:
            betas = (
                f"{answer_cells(self.worst(x).run)[2]} at {self.name}={x:g}" for x in (low, high)
            )
            raise NoAnswerError(
                f"the range does not bracket {self.worst(low)}: beta is {' and '.join(betas)}; "
                f"{self._remedy(low, high)}"
            )
        for end in (low, high):
            least, most = self.miss_interval(end)
            if math.isinf(self.miss(end)) and least < 0 < most:
                raise NoAnswerError(self.unresolved(end), self.result(end))

    def _remedy(self, low: float, high: float) -> str:
        if self.miss(low) == self.miss(high) and math.isfinite(self.miss(low)):
            return f"does anything depend on {self.name}?"
        if any(
            self.miss(end) == math.inf and self.miss_interval(end)[0] < 0 for end in (low, high)
        ):
            return 'use more samples, or the method "auto"'
        return "widen or move the range, or sweep it if beta may turn inside it"

    def jumps_at(self, value: float) -> bool:
        """Whether the nearest that the search came is still clearly off the target."""
        return abs(self.miss(value)) > max(self._half_width(value), 100 * _BETA_TOLERANCE)

    def turns(self) -> bool:
        """Whether beta is seen both to rise and to fall, by more than its error."""
        spans = [
            (self.miss(value) - _WOBBLE, self.miss(value) + _WOBBLE)
            if math.isnan(run.interval[0])
            else self.miss_interval(value)
            for value, run in sorted(self.runs.items())
        ]
        pairs = list(combinations(spans, 2))
        return any(a[1] < b[0] for a, b in pairs) and any(b[1] < a[0] for a, b in pairs)

    def root(self, low: float, high: float) -> float:
        """Regula falsi with the Illinois rule, and bisection while a beta is infinite."""
        ends, misses, last = [low, high], [self.miss(low), self.miss(high)], None
        for _ in range(_MOST_STEPS):
            for end in ends:
                if abs(self.miss(end)) <= max(_BETA_TOLERANCE, self._half_width(end) / 10):
                    return end
            if ends[1] - ends[0] <= _NARROWEST * max(map(abs, ends)):
                break
            share = misses[0] / (misses[0] - misses[1]) if math.isfinite(sum(misses)) else 0.5
            value = float(f"{ends[0] + share * (ends[1] - ends[0]):.10g}")
            side = int(self.miss(value) * self.miss(ends[1]) > 0)
            if side == last:
                misses[1 - side] /= 2
            ends[side], misses[side], last = value, self.miss(value), side
        return max(ends, key=self.miss)

    def whole_root(self, low: int, high: int) -> int:
        ends = [low, high]
        while ends[1] - ends[0] > 1:
            middle = sum(ends) // 2
            ends[(self.miss(middle) >= 0) == (self.miss(ends[1]) >= 0)] = middle
        return max(ends, key=self.miss)

    def reach(self, value: float, end: float, *, whole: bool) -> float:
        """How far towards `end` the target stays inside the interval of beta."""
        rising = self.miss(end) > self.miss(self._other(end))

        def clearance(x: float) -> float:
            least, most = self.miss_interval(x)
            return least if rising else -most

        if clearance(end) <= 0:
            return math.copysign(math.inf, end - self._other(end))
        inside, outside = value, end
        if whole:
            step = 1 if end > value else -1
            while clearance(inside) <= 0 and (rising or clearance(inside + step) <= 0):
                inside += step
            return inside
        if clearance(value) >= 0:
            return value
        # A few secant steps suffice: the interval's ends need far less precision than the value.
        for _ in range(3):
            between = [x for x in self.runs if (x - inside) * (x - outside) <= 0]
            outside = min((x for x in between if clearance(x) > 0), key=lambda x: abs(x - value))
            nearer = (x for x in between if abs(x - value) < abs(outside - value))
            inside = max(nearer, key=lambda x: abs(x - value))
            share = clearance(inside) / (clearance(inside) - clearance(outside))
            guess = float(f"{inside + share * (outside - inside):.10g}")
            if abs(clearance(guess)) <= self._half_width(guess) / 5:
                break
        return guess

    def _other(self, end: float) -> float:
        return min(self.runs) if end == max(self.runs) else max(self.runs)
