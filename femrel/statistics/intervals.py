"""95 % intervals of a probability."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

TAIL = 0.025
Z95 = float(-ndtri(TAIL))
# Below this count, the scatter between replicates says too little to beat the binomial.
_FEWEST_FOR_REPLICATES = 50


def beta_of(pf: float) -> float:
    """The reliability index of a failure probability."""
    return float(-ndtri(pf)) + 0.0


def binomial_interval(hits: float, trials: float, unknown: float = 0) -> tuple[float, float]:
    """Clopper and Pearson's exact interval, widened to cover the `unknown` trials either way."""
    most = hits + unknown
    low = betaincinv(hits, trials - hits + 1, TAIL) if hits > 0 else 0.0
    high = betaincinv(most + 1, trials - most, 1 - TAIL) if most < trials else 1.0
    return float(low), float(high)


def effective_trials(hits: ArrayLike, trials: ArrayLike) -> float:
    """How many independent trials a stratified plan is worth, from independent replicates.

    This is Korn and Graubard's effective sample size. Counts are whole numbers, so replicates
    that happen to agree are not taken for exact.
    """
    counts, sizes = np.asarray(hits, float), np.asarray(trials, float)
    total = float(sizes.sum())
    p = counts.sum() / total
    if p in (0, 1) or sizes.min() == 0:
        return total
    scatter = max(float(np.sum((counts - p * sizes) ** 2)) / (counts.size - 1), 0.25)
    variance = counts.size * scatter / total**2
    worth = float(p * (1 - p) / variance * (Z95 / stdtrit(counts.size - 1, 1 - TAIL)) ** 2)
    return worth if min(p, 1 - p) * total >= _FEWEST_FOR_REPLICATES else min(worth, total)


@dataclass(frozen=True)
class LognormalEstimate:
    """A probability, the variance of its logarithm, and the independent lineages behind it."""

    probability: float
    variance: float
    lineages: float

    def interval(self, tail: float = TAIL) -> tuple[float, float]:
        if not self.probability:
            return 0.0, 1.0
        reach = stdtrit(max(self.lineages - 1, 2), 1 - tail) * math.sqrt(self.variance)
        # The estimate is unbiased, so its logarithm is too low by half the variance.
        high = math.log(self.probability) + self.variance / 2 + reach
        return self.probability * math.exp(-reach), math.exp(min(high, 0))
