"""Weighted sums of failure and survival, and the probabilities that they give."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaincinv

from femrel.lifetime.results.curves import Curve
from femrel.lifetime.weighted.trajectories import Outcomes
from femrel.model import Array
from femrel.statistics.intervals import TAIL

# Below this many equal samples' worth, and a tenth of their number, a few weights carry a sum.
_ENOUGH_EFFECTIVE = 100


class WeightSums:
    """A row of weights for each of several events."""

    def __init__(self, count: int) -> None:
        self.total, self.squares, self.largest, self.hits = np.zeros((4, count))

    def add(self, weights: Array) -> None:
        self.total += weights.sum(axis=1)
        self.squares += np.einsum("ij,ij->i", weights, weights)
        np.maximum(self.largest, weights.max(axis=1), out=self.largest)
        self.hits += np.count_nonzero(weights, axis=1)

    @property
    def effective(self) -> Array:
        return _ratio(self.total**2, self.squares)

    @property
    def is_uneven(self) -> np.ndarray:
        return self.effective < np.minimum(_ENOUGH_EFFECTIVE, self.hits / 10)


class Odds:
    """Of failing in each of several spans of checks, against standing at its end.

    An unsolved life cycle may have failed in any span that ends after it was lost, or stood.
    """

    def __init__(self, starts: np.ndarray, ends: np.ndarray) -> None:
        self.starts, self.ends = starts, np.maximum(ends, starts)
        self.failed, self.possibly_failed, self.standing = (WeightSums(len(ends)) for _ in range(3))
        self._products = np.zeros(len(ends))

    def add(self, failed_before: Array, unsolved_before: Array | None, standing: Array) -> None:
        """The first two are cumulative: row i sums the checks before check i."""
        failed = failed_before[self.ends] - failed_before[self.starts]
        standing = standing[np.maximum(self.ends - 1, 0)]
        self.failed.add(failed)
        self.standing.add(standing)
        lost = 0 if unsolved_before is None else unsolved_before[self.ends]
        self.possibly_failed.add(failed + lost)
        self._products += np.einsum("ij,ij->i", failed, standing)

    @property
    def estimate(self) -> Array:
        return _ratio(self.failed.total, self.failed.total + self.standing.total)

    @property
    def variance(self) -> Array:
        """The squared c.o.v. of the odds, by the delta method."""
        return self._variance(self.failed)

    def bounds(self, unseen: float, tail: float = TAIL) -> tuple[Array, Array]:
        """Fay and Feuer's gamma interval for the rarer outcome, as probabilities of failure.

        Where nothing failed, a failure that was just missed would weigh `unseen`.
        """
        failed, possibly, standing = self.failed, self.possibly_failed, self.standing
        survival = _gamma_bounds(standing, self.variance, standing.largest.max(), tail)
        is_rare = failed.total <= standing.total
        least = _gamma_bounds(failed, self.variance, unseen, tail)[0]
        most = _gamma_bounds(possibly, self._variance(possibly), unseen, tail)[1]
        least, most = np.where(is_rare, [least, most], [failed.total, possibly.total])
        fewest, greatest = np.where(is_rare, standing.total, survival)
        lost = possibly.total - failed.total
        return _ratio(least, least + greatest + lost), _ratio(most, most + fewest, 1.0)

    def _variance(self, failed: WeightSums) -> Array:
        own = _ratio(1, failed.effective) + _ratio(1, self.standing.effective)
        shared = _ratio(self._products, failed.total * self.standing.total)
        return np.maximum(own - 2 * shared, 1e-12)


@dataclass
class SurvivalTally:
    """The product-limit estimate from check `first` on, with the error of each of the `spans`.

    `spans` has by name the times at which they end, and their length.
    """

    checks: Array
    first: int
    spans: Mapping[str, tuple[Array, float]]
    odds: dict[str, Odds] = field(init=False)

    def __post_init__(self) -> None:
        self._failed, self._standing = np.zeros((2, len(self.checks)))
        self.odds = {}
        for name, (times, length) in self.spans.items():
            # The check at time zero, if there is one, belongs to the first span.
            begin = np.where(times > length * (1 + 1e-9), times - length * (1 - 1e-9), -1.0)
            starts, ends = np.searchsorted(self.checks, [begin, times], "right")
            self.odds[name] = Odds(np.maximum(starts, self.first), ends)

    def add(self, outcomes: Outcomes) -> None:
        self._failed += outcomes.failed.sum(axis=1)
        self._standing += outcomes.standing.sum(axis=1)
        failed = _sums_before(outcomes.failed, self.first)
        unsolved = _sums_before(outcomes.unsolved, 0) if outcomes.unsolved.any() else None
        for odds in self.odds.values():
            odds.add(failed, unsolved, outcomes.standing)

    def curve(self, name: str, unseen: float, tail: float = TAIL) -> Curve:
        """The probability of failure in each span, given survival to its start."""
        odds = self.odds[name]
        # A hazard of one would leave the later spans undefined.
        hazards = np.minimum(_ratio(self._failed, self._failed + self._standing), 1 - 1e-16)
        logs = np.log1p(-hazards)
        # Summed for each span, since a difference of running sums would lose a small one.
        sums = np.add.reduceat(np.r_[logs, 0], np.c_[odds.starts, odds.ends].ravel())[::2]
        is_open = odds.ends > odds.starts
        pf = np.where(is_open, -np.expm1(sums), 0.0) + 0.0
        rough, (low, high) = odds.estimate, odds.bounds(unseen, tail)
        # The interval is that of the span's own sums, moved to the product.
        scale = _ratio(pf * (1 - rough), rough * (1 - pf), 1.0)
        low, high = (_ratio(x * scale, x * scale + 1 - x) * is_open for x in (low, high))
        return Curve(self.spans[name][0], pf, np.minimum(low, pf), np.maximum(high, pf))


def _sums_before(weights: Array, first: int) -> Array:
    sums = np.zeros((len(weights) + 1, weights.shape[1]))
    for row in range(first, len(weights)):
        np.add(sums[row], weights[row], out=sums[row + 1])
    return sums


def _gamma_bounds(sums: WeightSums, variance: Array, unseen: float, tail: float) -> Array:
    """Of the totals. The upper one allows for one more largest weight; if uneven, for four."""
    more = _ratio(sums.largest, sums.total) * np.where(sums.is_uneven, 4, 1)
    low = gammaincinv(1 / variance, tail) * variance
    mean, spread = 1 + more, variance + more**2
    high = gammaincinv(mean**2 / spread, 1 - tail) * spread / mean
    nothing = -math.log(tail) * unseen
    return np.array([sums.total * low, np.where(sums.total > 0, sums.total * high, nothing)])


def _ratio(above: Array | float, below: Array, otherwise: float = 0.0) -> Array:
    return np.divide(above, below, out=np.full(np.shape(below), otherwise), where=below > 0)
