"""The search for failure regions by wide samples and design points, and how much it has missed."""

from __future__ import annotations

import math

import numpy as np

from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.search import NEGLIGIBLE, DesignPointSearch
from femrel.methods.common.design_points.sqp import Sqp
from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.common.weighted.pool import SPREADS, SamplePool, WideSampler
from femrel.model import Array

# Shares of the budget: for a search, and for all the searches of a large system.
_SEARCH, _ALL_MODES = 0.1, 0.4
_RECAPTURES = 50
_PATIENCE = 3
# How far outside the known regions a wide failed sample, or a typical one, starts a search.
_UNEXPLAINED, _JUST_OUTSIDE = 0.5, 0.15
# In fewer dimensions, the proposal's own wide part reaches every region.
_MANY_VARIABLES = 7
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
        with self.performance.allowance(self._allowed):
            for evaluated in (direct, *self.wide.rounds):
                self.search.from_samples(evaluated, _PATIENCE, _UNEXPLAINED)
        with self.performance.allowance(self._allowed):
            self.search.from_neighbours()
        dimension = self.performance.dimension
        if self.search.found and 2 * dimension < self._allowed / 2:
            # One weak member alone is a way to fail that wide samples of many variables blur.
            with self.performance.allowance(self._allowed):
                axes = (self.search.nearest + 1.5) * np.eye(dimension)
                ends = self.performance.evaluate(np.vstack([axes, -axes]))
                self.search.from_samples(ends, _PATIENCE, _UNEXPLAINED)
                self.search.from_flat_variables(ends, _PATIENCE)
        if dimension >= _MANY_VARIABLES and self._modes >= _MANY_MODES:
            self._count_modes()

    def from_points(self, failed: Array, most: float = math.inf) -> bool:
        """Whether these typical failures led to new design points that matter."""
        known = self._modes
        with self.performance.allowance(min(self._allowed, most)):
            self.search.from_points(failed, _PATIENCE, _JUST_OUTSIDE)
        return self._modes > known

    @property
    def _allowed(self) -> float:
        return min(_SEARCH * self._budget, self.performance.remaining / 4)

    def _count_modes(self) -> None:
        """Capture and recapture: fresh failures outside the known regions tell of unknown ones."""
        search, self.unseen = self.search, 0.5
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
