"""Subset simulation: nested regions, each sampled by Markov chains from the one before.

The chains are Papaioannou's adaptive conditional sampling, which keeps its acceptance rate in any
dimension. Every sample remembers its chain and its first ancestor, for the error estimate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_ndtr, ndtri

from femrel.methods.common.performance import Evaluations, Mask, PerformanceFunction
from femrel.model import Array
from femrel.statistics.intervals import LognormalEstimate, binomial_interval

SMALLEST_LEVEL = 50
_ACCEPTANCE = 0.4
_MOST_NUMBERS = 2**23
_MOST_THINNING = 10
_MOST_LEVELS_AHEAD = 16
_SMALLEST_PROBABILITY = 1e-100


def largest_level(dimension: int) -> int:
    return max(_MOST_NUMBERS // (dimension + 4), 1_000)


@dataclass(frozen=True)
class Population:
    """Unsolved samples score as low as failed ones, so that the chains cover them too."""

    points: Array
    scores: Array
    failed: Mask
    roots: np.ndarray
    chains: np.ndarray

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def possibly_failed(self) -> Mask:
        return self.scores == -np.inf

    def take(self, rows: np.ndarray) -> Population:
        return Population(*(getattr(self, field.name)[rows] for field in fields(self)))

    def variance_of(self, hits: Mask) -> float:
        """The squared c.o.v. of the share of hits, with each chain as one draw (Au and Beck)."""
        return float(np.sum(np.bincount(self.chains, hits / hits.sum() - 1 / len(self)) ** 2))


class SubsetSimulation:
    def __init__(
        self,
        performance: PerformanceFunction,
        first: Evaluations,
        random: np.random.Generator,
        fraction: float = 0.1,
    ) -> None:
        self.performance, self._random, self._fraction = performance, random, fraction
        self._spreads = first.spreads
        self._first, self._spent = first, len(first.points)
        self.population = self._population_of(first)
        # The probability of the region that the population samples.
        self.probability = 1.0
        self.history: list[dict[str, float]] = []
        self._variance, self._stride = 0.0, 0.6

    def run_levels(self) -> None:
        """Go down until failure is common, the margin is flat, or the budget is spent."""
        while (threshold := self._threshold()) > -np.inf:
            hits = self.population.scores <= threshold
            size = int(self.performance.remaining / (1 + 1.2 * self._levels_ahead(threshold)))
            size = max(size, SMALLEST_LEVEL)
            if hits.all() or size > self.performance.remaining:
                return
            if self.probability < _SMALLEST_PROBABILITY:
                return
            self._variance += self.population.variance_of(hits)
            self.probability *= float(hits.mean())
            self.population = self._next_level(self.population.take(hits), threshold, size)
            self.history.append(
                {
                    "probability": self.probability,
                    "threshold": threshold,
                    "evaluations": self.performance.evaluator.evaluations,
                }
            )

    def spend_the_rest(self) -> None:
        """Let the chains of the last level run on."""
        last = self.population
        ends = last.take(np.arange(len(last))[-(last.chains.max() + 1) :])
        if self.history and self.performance.remaining >= len(ends):
            more = self._run(ends, self.history[-1]["threshold"], self.performance.remaining)
            self.population = _joined([last, *more])

    def share(self, hits: Mask) -> LognormalEstimate:
        """The probability of these samples of the last level.

        Samples with different first ancestors are independent, so the ancestors' shares of the
        hits give a variance that holds the correlation within chains and between levels alike.
        """
        if not hits.any():
            return LognormalEstimate(0.0, math.inf, 0.0)
        shares = np.bincount(self.population.roots[hits]) / hits.sum()
        coancestry = float(shares @ shares)
        by_ancestors = -math.log1p(-min(max(coancestry - 1 / len(self._first.points), 0), 0.9))
        by_chains = self._variance + self.population.variance_of(hits)
        variance = max(by_ancestors, by_chains, 1 / len(hits) ** 2)
        return LognormalEstimate(self.probability * float(hits.mean()), variance, 1 / coancestry)

    def upper_bound(self) -> float:
        """The upper end of the interval of pf, with the unsolved samples taken for failed."""
        last = self.population
        if last.possibly_failed.any():
            shares = [
                self.share(hits) for hits in (last.possibly_failed, last.failed) if hits.any()
            ]
            return max(share.interval()[1] for share in shares)
        chains = len(np.unique(last.chains))
        return self.share(~last.possibly_failed).interval()[1] * binomial_interval(0, chains)[1]

    def foreseen_error(self, evaluations: int) -> float:
        """The relative error of a fresh descent with this budget."""
        variance = self.share(self.population.failed).variance
        return math.sqrt(variance * self._spent / evaluations)

    def restarted(self) -> SubsetSimulation:
        return SubsetSimulation(self.performance, self._first, self._random, self._fraction)

    def _population_of(self, evaluated: Evaluations) -> Population:
        each = np.arange(len(evaluated.points))
        scores = self.performance.scores(evaluated, self._spreads)
        return Population(evaluated.points, scores, evaluated.failed, each, each)

    def _threshold(self) -> float:
        scores = self.population.scores
        rank = max(round(self._fraction * len(scores)), 1) - 1
        threshold = float(np.partition(scores, rank)[rank])
        # On a plateau, the next level is whatever lies below it.
        if np.mean(scores <= threshold) > (1 + self._fraction) / 2:
            return float(scores[scores < threshold].max(initial=scores.min()))
        return threshold

    def _levels_ahead(self, threshold: float) -> float:
        """A guess, from how the margin has been falling with beta."""
        median = float(np.quantile(self.population.scores, 0.5, method="higher"))
        outer, inner = -ndtri(self.probability * np.array([0.5, self._fraction]))
        if not threshold < median < np.inf:
            return 3.0
        beta = inner + min(threshold / (median - threshold), 1e3) * (inner - outer)
        ahead = (log_ndtr(-beta) - log_ndtr(-inner)) / math.log(self._fraction)
        return float(np.clip(ahead, 0.5, _MOST_LEVELS_AHEAD))

    def _next_level(self, seeds: Population, threshold: float, evaluations: int) -> Population:
        size = min(evaluations, largest_level(self.performance.dimension))
        count = min(len(seeds), max(int(2 * self._fraction * size), 1))
        state = seeds.take(np.sort(self._random.permutation(len(seeds))[:count]))
        return _joined(self._run(state, threshold, evaluations))

    def _run(self, state: Population, threshold: float, evaluations: int) -> list[Population]:
        """Successive states of the chains; only every few, where memory would not hold all."""
        size = min(evaluations, largest_level(self.performance.dimension))
        thinning = min(evaluations // size, _MOST_THINNING)
        states = []
        for step in range(size // len(state) * thinning):
            state = self._moved(state, threshold, step)
            self._spent += len(state)
            if (step + 1) % thinning == 0:
                states.append(state)
        return states

    def _moved(self, state: Population, threshold: float, step: int) -> Population:
        # Strides differ, because regions do: no single one suits them all.
        strides = np.minimum(self._stride * np.exp(self._random.normal(0, 0.4, (len(state), 1))), 1)
        noise = self._random.standard_normal(state.points.shape)
        candidate = self._population_of(
            self.performance.evaluate(np.sqrt(1 - strides**2) * state.points + strides * noise)
        )
        taken = candidate.scores <= threshold
        self._stride = min(
            self._stride * math.exp((taken.mean() - _ACCEPTANCE) / math.sqrt(step + 1)), 2
        )
        return Population(
            np.where(taken[:, None], candidate.points, state.points),
            np.where(taken, candidate.scores, state.scores),
            np.where(taken, candidate.failed, state.failed),
            state.roots,
            candidate.chains,
        )


def _joined(states: list[Population]) -> Population:
    columns = ([getattr(state, field.name) for state in states] for field in fields(Population))
    return Population(*map(np.concatenate, columns))
