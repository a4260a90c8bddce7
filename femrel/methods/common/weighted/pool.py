"""The failed and unsolved points of all rounds, weighted as draws from all their proposals."""

from __future__ import annotations

import numpy as np

from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.common.weighted.mixture import Mixture, log_sum
from femrel.methods.common.weighted.sample import WeightedSample, effective_size
from femrel.model import Array

# Unsolved points set the interval's upper end only, so they get a lesser part of a proposal.
_MOST_UNSOLVED = 0.3
SPREADS = (1.6, 2.4, 3.6, 5.4, 8.0)
# A round of wide samples takes this share of the budget: more finds rarer regions.
_WIDE_SHARE, _FEWEST_WIDE = 0.015, 40


class SamplePool:
    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.failed = np.empty(0, bool)
        # Each point's term of the estimate of pf.
        self.log_weights = np.empty(0)
        self._rounds: list[tuple[int, Mixture]] = []

    @property
    def pf(self) -> float:
        return float(np.exp(self.log_weights[self.failed]).sum())

    @property
    def size(self) -> float:
        """How many independent failures the points are worth."""
        logs = self.log_weights[self.failed]
        return effective_size(np.exp(logs - logs.max(initial=-np.inf)))

    def add(self, proposal: Mixture, evaluated: Evaluations) -> None:
        count, new = len(evaluated.points), evaluated.points[evaluated.possibly_failed]
        self._rounds.append((count, proposal))
        old = np.logaddexp(-self.log_weights, np.log(count) + proposal.log_ratio(self.points))
        terms = np.array([np.log(n) + mixture.log_ratio(new) for n, mixture in self._rounds])
        self.log_weights = -np.concatenate([old, log_sum(terms)])
        self.points = np.vstack([self.points, new])
        self.failed = np.concatenate([self.failed, evaluated.failed[evaluated.possibly_failed]])

    def sample(self) -> WeightedSample:
        return WeightedSample.tempered(self.points, self._capped())

    def _capped(self) -> Array:
        logs = self.log_weights
        if self.failed.all() or not self.failed.any():
            return logs
        odds = log_sum(logs[~self.failed]) - log_sum(logs[self.failed])
        return np.where(self.failed, logs, logs - max(odds - np.log(_MOST_UNSOLVED), 0))


class WideSampler:
    """Scaled-sigma sampling: normal samples about the origin, which go into the pool."""

    def __init__(
        self,
        performance: PerformanceFunction,
        pool: SamplePool,
        budget: int,
        random: np.random.Generator,
    ) -> None:
        self._performance, self._pool, self._random = performance, pool, random
        self._count = int(max(_WIDE_SHARE * budget, min(_FEWEST_WIDE, budget / 16), 1))
        self.spread = SPREADS[0]
        self.rounds: list[Evaluations] = []

    def widen(self, beta: float = np.inf) -> None:
        """Ever wider samples, until they reach well beyond the nearest failure, or `beta`."""
        with self._performance.allowance(self._performance.remaining / 4):
            for spread in SPREADS:
                self.spread = spread
                self.rounds.append(self.draw())
                nearest = min(self._performance.nearest_failure, beta)
                if self.rounds[-1].failed.mean() > 0.25 or 1.5 * spread > nearest + 1:
                    break

    def draw(self) -> Evaluations:
        wide = Mixture.centred(self._performance.dimension, self.spread)
        evaluated = self._performance.evaluate(wide.draw(self._count, self._random))
        self._pool.add(wide, evaluated)
        return evaluated
