"""Variables that act by a step, which neither a gradient nor a Markov chain is led towards.

Discrete variables and the conditions in formulas are read off. Within a model, steps are found by
evaluating it. A step that is a plane in standard normal space bounds a stratum; any other is named
in a warning.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from femrel.errors import listed
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.steps.declared import Declared, Jump
from femrel.methods.common.steps.jumps import JumpSearch
from femrel.methods.common.strata import Interval, Step, Stratum, intervals_between, likeliest_first
from femrel.model import Array

# A step this much farther out than beta adds less than 1 % to pf.
BEYOND_BETA = 1.5
# A line that meets a jump at a slant overstates its distance; this allows for some of that.
_OVERSTATED = 1.3
_PERPENDICULAR = 1e-6
# A smaller jump, in standard deviations of the margin, changes pf too little for a warning.
_NOTABLE = 0.2


@dataclass
class _Axis:
    direction: Array
    names: tuple[str, ...]
    steps: list[Step] = field(default_factory=list)


class Steps:
    """Those of discrete variables are known from the start; `search` looks for the others."""

    def __init__(self, performance: PerformanceFunction) -> None:
        self._performance, self._declared = performance, Declared(performance)
        self._axes: list[_Axis] = []
        # Jumps that bound no stratum.
        self._others: list[Jump] = []
        self._is_complete = True
        for jump in self._declared.atoms():
            self._add(jump)

    def __len__(self) -> int:
        return sum(len(axis.steps) for axis in self._axes)

    @property
    def names(self) -> str:
        return listed(dict.fromkeys(name for axis in self._axes for name in axis.names))

    def search(self, reach: float, random: np.random.Generator, *, scan: bool = True) -> None:
        """Test the formulas' conditions and `scan` each variable, as far out as `reach`."""
        scan &= self._declared.may_hide_steps
        if not (scan or self._declared.conditions):
            return
        self._is_complete = False
        with self._performance.allowance(self._performance.remaining):
            search = JumpSearch(self._performance, self._declared, reach, random)
            for jump in search.at_conditions():
                self._add(jump)
            for jump in search.along_variables(self._separates) if scan else ():
                self._add(jump)
            self._is_complete = True

    def strata(self, least_ratio: float = 1.0) -> Iterator[tuple[Stratum, float]]:
        """As `likeliest_first`; a step counts if one side is `least_ratio` times as likely."""
        axes = [_intervals(axis, least_ratio) for axis in self._axes]
        return likeliest_first([intervals for intervals in axes if len(intervals) > 1])

    def unaccounted(self, beta: float) -> list[Jump]:
        """The jumps that bound no stratum, and could change a pf with this beta."""
        reach = _OVERSTATED * (abs(beta) + BEYOND_BETA)
        near = (x for x in self._others if x.size > _NOTABLE and not abs(x.position) > reach)
        return [jump for jump in near if not self._separates(jump.ends)]

    def warnings(self, jumps: list[Jump], consequence: str) -> Iterator[str]:
        if names := dict.fromkeys(name for jump in jumps for name in jump.names):
            yield (
                f"The margin changes by a step with {listed(names)}. {consequence}, so pf may be "
                'far too low. The method "auto" does not need a continuous margin.'
            )
        if not self._is_complete:
            yield "The budget left no room to look for variables that act by a step."

    def _add(self, jump: Jump) -> None:
        if self._separates(jump.ends):
            return
        cosines = np.array([axis.direction @ jump.direction for axis in self._axes])
        is_parallel = np.abs(cosines) > 1 - _PERPENDICULAR**2 / 2 - 1e-15
        if not jump.is_plane or np.any(~is_parallel & (np.abs(cosines) > _PERPENDICULAR)):
            self._others.append(jump)
            return
        if not is_parallel.any():
            self._axes.append(_Axis(jump.direction, jump.names))
        axis = self._axes[int(is_parallel.argmax()) if is_parallel.any() else -1]
        below, above = (jump.ends @ axis.direction).tolist()
        step = Step(below, above, jump.sides)
        axis.steps.append(step if below < above else Step(above, below, jump.sides[::-1]))

    def _separates(self, ends: Array) -> bool:
        """Whether a known step lies between the two points."""
        for axis in self._axes:
            low, high = sorted(ends @ axis.direction)
            if any(low <= step.above and step.below <= high for step in axis.steps):
                return True
        return False


def _intervals(axis: _Axis, least_ratio: float) -> list[Interval]:
    intervals = intervals_between(axis.direction, axis.steps)
    kept = [
        one.before
        for one, other in pairwise(intervals)
        if max(one.probability, other.probability)
        >= least_ratio * min(one.probability, other.probability)
    ]
    return intervals_between(axis.direction, kept)
