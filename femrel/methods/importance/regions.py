"""The search for failure regions by wide samples and design points, and how much it has missed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.search import NEGLIGIBLE, DesignPointSearch
from femrel.methods.common.design_points.sqp import Sqp
from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.common.weighted.pool import SPREADS, SamplePool, WideSampler
from femrel.methods.importance import members
from femrel.model import Array

# Shares of the budget: for a search, and for all the searches of a large system.
_SEARCH, _ALL_MODES = 0.1, 0.4
_RECAPTURES = 50
_PATIENCE = 3
# How far outside the known regions a wide failed sample, or a typical one, starts a search.
_UNEXPLAINED, _JUST_OUTSIDE = 0.5, 0.15
# In fewer dimensions, the proposal's own wide part reaches every region, given the evaluations.
MANY_VARIABLES, _FEW_EVALUATIONS = 7, 1_000
MANY_UNSEEN = 0.3
# A known mode governs where the margin falls along its normal at least this share as fast as at
# its design point. Less would pass more strongly correlated modes for one.
_SAME_MODE = 0.85
_MOST_TESTED, _STEP = 12, 0.1
_MANY_MODES, _MOST_MODES = 4, 300


class RegionSearch:
    def __init__(
        self,
        performance: PerformanceFunction,
        pool: SamplePool,
        budget: int,
        random: np.random.Generator,
    ) -> None:
        self.performance, self._budget = performance, budget
        self.search = DesignPointSearch(
            Sqp(Gradient(performance, 1e-3), 0.02, 25, rough=True), random
        )
        self.wide = WideSampler(performance, pool, budget, random)
        # The share of the failure modes that is probably still unknown, in a system of many.
        self.unseen = 0.0
        self._rounds: list[Evaluations] = []
        self._has_tried_members = False

    @property
    def centres(self) -> list[Array]:
        """The design points that matter, and the near failures from which none was found."""
        points = [design.point for design in self.search.found if design.domain.sign > 0]
        if not points:
            return []
        points += [
            x for x in self.search.boundary_points if np.linalg.norm(x) < self.search.nearest + 1
        ]
        reach = np.linalg.norm(points, axis=1).min() + NEGLIGIBLE
        return [point for point in points if np.linalg.norm(point) < reach]

    @property
    def _modes(self) -> int:
        return sum(design.distance < self.search.nearest + 1 for design in self.search.found)

    def from_origin(self) -> None:
        """With a small budget, this is the best use of up to half of it."""
        least = min(15 * (self.search.sqp.gradient.cost + 2), self._budget / 2)
        with self.performance.allowance(max(self._allowed, least)):
            self.search.set_domains()
            self.search.from_origin()

    def from_samples(self, direct: Evaluations) -> None:
        """Search from failed samples and near known points, and judge what is still unknown."""
        search, dimension, rounds = self.search, self.performance.dimension, self._rounds
        rounds += [direct, *self.wide.rounds]

        def from_failures() -> None:
            for evaluated in rounds:
                search.from_samples(evaluated, _PATIENCE, _UNEXPLAINED)

        is_small = self._budget < _FEW_EVALUATIONS
        may_miss = is_small or dimension >= MANY_VARIABLES
        if not self._finishes(from_failures) and search.found and may_miss:
            self.unseen = self._share_of_other_modes()
            if self._found_members():
                return
        known = self._modes
        if not self._finishes(search.from_neighbours) and may_miss:
            # Modes were still turning up when the search had to stop.
            self.unseen = max(self.unseen, (self._modes - known) / (self._modes + 1))
        tries_axes = search.found and 2 * dimension < self._allowed / 2
        if tries_axes and not self._finishes(self._from_axes) and is_small:
            self.unseen = max(self.unseen, self._share_of_other_modes())
        if is_small and self._modes > max(len(search.domains), 1):
            # Where so few samples met several modes, the rule of succession expects another.
            self.unseen = max(self.unseen, 1 / (self._modes + 2))
        if dimension >= MANY_VARIABLES and self._modes >= _MANY_MODES:
            self._count_modes()
            self._found_members()
        nearest = min(map(np.linalg.norm, self.centres), default=0.0)
        if is_small and self.performance.nearest_failure < nearest - _UNEXPLAINED:
            # The region that matters most is not among the known ones.
            self.unseen = max(self.unseen, 0.9)

    def from_points(self, failed: Array, most: float = math.inf) -> bool:
        """Whether these typical failures led to new design points that matter."""
        known = self._modes
        with self.performance.allowance(min(self._allowed, most)):
            self.search.from_points(failed, _PATIENCE, _JUST_OUTSIDE)
        return self._modes > known

    @property
    def _allowed(self) -> float:
        return min(_SEARCH * self._budget, self.performance.remaining / 4)

    def _from_axes(self) -> None:
        """One weak member alone is a way to fail that wide samples of many variables blur."""
        axes = (self.search.nearest + 1.5) * np.eye(self.performance.dimension)
        self._rounds.insert(0, ends := self.performance.evaluate(np.vstack([axes, -axes])))
        self.search.from_samples(ends, _PATIENCE, _UNEXPLAINED)
        self.search.from_flat_variables(ends, _PATIENCE)

    def _finishes(self, search: Callable[[], None]) -> bool:
        """Run the search; whether it ended before its allowance did."""
        with self.performance.allowance(self._allowed):
            search()
            return True
        return False

    def _share_of_other_modes(self) -> float:
        """The share of the failed samples at which no known mode governs.

        One outside the known planes may only show their curvature. A step along the nearest
        plane's normal tells which it is, for one evaluation in place of a search.
        """
        # The wider a sample, the more regions it lies in at once.
        counts = np.cumsum([x.failed.sum() for x in self._rounds])
        rounds, found = self._rounds[: np.searchsorted(counts, _MOST_TESTED) + 1], self.search.found
        points = np.vstack([x.points[x.failed] for x in rounds])
        margins = np.vstack([x.margins[x.failed] for x in rounds])
        outside = np.flatnonzero(self.search.depth(points) < -_UNEXPLAINED)
        rows = outside[: min(_MOST_TESTED, self.performance.remaining // 4)]
        if not len(rows):
            return len(outside) / (len(points) + 2)
        nearest = [found[i] for i in np.argmax([x.depth(points[rows]) for x in found], axis=0)]
        stepped = self.performance.evaluate(points[rows] + [_STEP * x.normals[0] for x in nearest])
        others = 0
        for design, change in zip(nearest, stepped.margins - margins[rows], strict=True):
            fall = -design.domain.sign * change[design.domain.parts[0]] / _STEP
            others += not fall > _SAME_MODE * design.gradient_norms[0]
        # One more, since a sample that lies in a known region as well hides the other.
        return (others / len(rows) * len(outside) + bool(others)) / (len(points) + 2)

    def _found_members(self) -> bool:
        """Whether many modes were unknown, and members like the known ones account for them."""
        allowed, known = self.performance.remaining / 2, len(self.search.found)
        is_affordable = members.COST * self.performance.dimension < allowed
        if self._has_tried_members or self.unseen < MANY_UNSEEN or known < 2 or not is_affordable:
            return False
        self._has_tried_members = True
        self.search.found += members.like_members(self.search)
        if len(self.search.found) > known:
            self.unseen = self._share_of_other_modes()
        return self.unseen < MANY_UNSEEN / 3

    def _count_modes(self) -> None:
        """Capture and recapture: fresh failures outside the known regions tell of unknown ones."""
        search, self.unseen = self.search, max(self.unseen, 0.5)
        # At this spread a failed sample seldom lies in two regions, where one would hide the other.
        self.wide.spread = max(search.nearest / math.sqrt(2 * math.log(self._modes)), 1.2)
        with self.performance.allowance(
            self.performance.remaining - (1 - _ALL_MODES) * self._budget
        ):
            explained = 0
            while explained < _RECAPTURES:
                samples, known = self.wide.draw(), self._modes
                failed = samples.points[samples.failed]
                unexplained = np.count_nonzero(search.depth(failed) < -_UNEXPLAINED)
                self.unseen = (unexplained + 1) / (len(failed) + 2)
                missing = known * self.unseen / (1 - self.unseen)
                cost = missing * (2 * search.sqp.gradient.cost + 10)
                is_feasible = known + missing < _MOST_MODES and cost < self.performance.remaining
                if unexplained > 2 and self.unseen > 0.3 and not is_feasible:
                    return
                search.from_samples(samples, _PATIENCE, _UNEXPLAINED)
                explained = 0 if self._modes > known else explained + len(failed)
                if explained:
                    self.unseen = 1 / (explained + 2)
                if samples.failed.mean() < 0.1:
                    self.wide.spread = min(1.2 * self.wide.spread, SPREADS[-1])
