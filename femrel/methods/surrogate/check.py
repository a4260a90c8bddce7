"""The metamodel's pf, corrected by the true model at randomly chosen points of the population.

This is the difference estimator of survey sampling, with the metamodel as control variate: it is
unbiased however wrong the metamodel is, and precise when it is right.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from femrel.methods.common.performance import Mask
from femrel.methods.surrogate.population import Population
from femrel.model import Array

# Shares of the check: where the sign is in doubt, where failure is predicted, anywhere in the
# population, and where the model may give no answer. The middle two guard against overconfidence.
_SHARES = (0.8, 0.08, 0.12, 0.3)
# Above this pf, a growing share follows the variables' own density, where one surprise would
# otherwise outweigh the estimate.
_COMMON, _MOST_PLAIN = 0.01, 0.5
# At kinks, errors have heavy tails: this share of them is taken to be so many times larger.
_OUTLIERS, _OUTLYING, _MOST_ADDED = 0.1, (3.0, 2.2, 1.6), 0.1


@dataclass(frozen=True)
class Check:
    """`inclusion` is each point's chance of being among the `rows` to evaluate."""

    population: Population
    inclusion: Array
    rows: np.ndarray

    @classmethod
    def of(
        cls, population: Population, size: int, scale: float, random: np.random.Generator
    ) -> Check:
        weights, unsolved = population.weights, population.only_unsolved(scale)
        failure = heavy_tailed(population, scale)
        densities = (
            weights * np.sqrt(failure * (1 - failure)),
            weights * failure,
            np.ones(len(weights)),
            weights * np.sqrt(unsolved),
        )
        plain = np.clip(10 * (weights @ failure - _COMMON), 0, _MOST_PLAIN)
        pairs = zip((*_SHARES, float(plain)), (*densities, weights), strict=True)
        odds = np.sum([share * x / x.sum() for share, x in pairs if x.any()], axis=0)
        inclusion = _inclusion(odds, size)
        # A systematic sample in the order of the scores, which stratifies it.
        order = np.argsort(population.prediction.scores, kind="stable")
        passed = np.floor(np.cumsum(inclusion[order]) + random.random())
        return cls(population, inclusion, order[np.diff(passed, prepend=0) > 0][:size])

    def corrected(self, predicted: Array, outcomes: Mask, chances: Array) -> tuple[float, float]:
        """The probability of an outcome that was `predicted` for the points, and its error.

        Few rows may all agree by luck, so the standard error is at least what the outcome's
        `chances` at all the points would make it.
        """
        weights, rows = self.population.weights, self.rows
        sizes = weights / self.inclusion
        terms = (outcomes - predicted[rows]) * sizes[rows]
        squares = chances * (1 - chances) + (chances - predicted) ** 2
        expected = weights @ (squares * sizes)
        # Points that are hardly ever chosen shift the estimate by their probability, no more.
        for _ in range(10):
            expected = weights @ (squares * np.minimum(sizes, 1.5 * math.sqrt(expected)))
        of_check = max(terms @ terms, expected)
        # The rarer side is the one that the population measures well.
        side = float(weights @ predicted > 0.5)
        masses = weights * (predicted - side)
        of_population = len(weights) * np.var(masses)
        return float(side + masses.sum() + terms.sum()), math.sqrt(of_check + of_population)


def heavy_tailed(population: Population, scale: float) -> Array:
    """The points' chances of failure, with room for errors far beyond the usual."""
    usual = population.failure(scale)
    for factor in _OUTLYING:
        more = _OUTLIERS * (population.failure(factor * scale) - usual)
        # A band that is wide already would reach the body of the distribution, and swamp pf.
        if population.weights @ more <= _MOST_ADDED * (population.weights @ usual):
            return usual + more
    return usual


def _inclusion(odds: Array, size: int) -> Array:
    """Probabilities in proportion to the odds that sum to `size`, as far as none exceeds one."""
    inclusion = np.zeros(len(odds))
    while True:
        free = inclusion < 1
        inclusion[free] = odds[free] * (size - np.count_nonzero(~free)) / odds[free].sum()
        if inclusion.max() <= 1:
            return inclusion
        np.minimum(inclusion, 1, out=inclusion)
