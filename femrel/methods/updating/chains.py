"""Sequential Monte Carlo from the prior to the posterior, and on into its failure regions.

Measurements come in by tempering and events by nested thresholds, as in subset simulation. The
chains only find where to sample: their own estimate of a probability is a cross-check.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.sample import effective_size
from femrel.methods.updating.density import LinearFit, fitted, linearised_posterior, subspace
from femrel.methods.updating.terms import Event, Measurement, Term, TermEvaluator
from femrel.model import Array

# Smaller steps between levels lose fewer modes, but there are more of them.
_KEPT_BY_THRESHOLD, _KEPT_BY_TEMPERING = 0.17, 0.3
_CHAIN_LENGTH = 6
_ACCEPTANCE = 0.35
_MOST_LEVELS = 60


@dataclass(frozen=True)
class Population:
    """Weighted points of the prior times each term's factor at its level."""

    points: Array
    weights: Array
    values: Mapping[Term, Array]
    levels: Mapping[Term, float]
    # The logarithm of the product's integral, as the chains estimate it.
    log_mass: float = 0.0
    # The levels that led here.
    depth: int = 0

    @classmethod
    def at(cls, points: Array) -> Population:
        return cls(points, np.ones(len(points)), {}, {})

    @property
    def has_arrived(self) -> bool:
        return all(level == term.final for term, level in self.levels.items())

    def log_factor(self, levels: Mapping[Term, float]) -> Array:
        factors = (term.log_factor(self.values[term], level) for term, level in levels.items())
        return sum(factors, np.zeros(len(self.points)))

    def take(self, rows: np.ndarray) -> Population:
        values = {term: value[rows] for term, value in self.values.items()}
        return replace(self, points=self.points[rows], weights=self.weights[rows], values=values)

    def reweighted(self, levels: Mapping[Term, float]) -> Population:
        """The same points, standing for other levels; without weight if none of them can."""
        before = {term: level for term, level in self.levels.items() if term in levels}
        logs = self.log_factor(levels)
        np.subtract(logs, self.log_factor(before), out=logs, where=np.isfinite(logs))
        largest = logs.max()
        weights = np.exp(logs - largest) if largest > -np.inf else np.zeros(len(logs))
        log_mass = self.log_mass + largest + math.log(weights.mean() or 1.0)
        return replace(self, weights=weights, levels={**self.levels, **levels}, log_mass=log_mass)


class Chains:
    """Spends `size` points on a level, and stops when the budget is down to `reserve`."""

    def __init__(
        self, terms: TermEvaluator, size: int, reserve: int, random: np.random.Generator
    ) -> None:
        self._terms, self.size, self._reserve, self._random = terms, size, reserve, random
        self._dimension = terms.evaluator.joint.dimension
        self._fits: dict[Term, LinearFit] = {}
        # For moves around the fitted mixture, and around the linearised posterior.
        self._strides = [0.6, 0.5]

    def conditioned(
        self, population: Population, terms: Sequence[Term], most_levels: int = _MOST_LEVELS
    ) -> Population:
        """The population given one event or several measurements, as far as it gets."""
        distinct, rows = np.unique(population.points, axis=0, return_inverse=True)
        values = {term: x[rows.ravel()] for term, x in self._read(distinct, terms).items()}
        start = {term: 0.0 if isinstance(term, Measurement) else math.inf for term in terms}
        population = replace(
            population,
            values={**population.values, **values},
            levels={**population.levels, **start},
        )
        for _ in range(most_levels):
            level = self._next_level(population, terms)
            if population.has_arrived or level == population.levels[terms[0]]:
                break
            weighted = population.reweighted(dict.fromkeys(terms, level))
            cost = self.size * self._terms.cost(population.levels)
            if not weighted.weights.any() or self._terms.remaining - cost < self._reserve:
                break
            population = self._moved(weighted)
        return population

    def affords(self, levels: int) -> bool:
        return self._terms.remaining - levels * self.size > 1.5 * self._reserve

    def density(self, population: Population) -> Mixture:
        directions = [self._fits[term].slopes for term in population.levels]
        directions.append(self._clear_mean(population))
        basis = subspace(self._dimension, directions)
        return fitted(
            population.points, population.weights, basis, self._linearised(population), self._random
        )

    def _linearised(self, population: Population) -> Mixture:
        measured = (
            (x, level) for x, level in population.levels.items() if isinstance(x, Measurement)
        )
        return linearised_posterior(
            self._dimension, [(self._fits[x], level) for x, level in measured]
        )

    def _clear_mean(self, population: Population) -> Array:
        """It finds a direction that regression misses, as for a margin that only jumps."""
        mean = np.average(population.points, axis=0, weights=population.weights)
        noise = _CHAIN_LENGTH * self._dimension / effective_size(population.weights)
        return mean * (mean @ mean > 3 * noise)

    def _next_level(self, population: Population, terms: Sequence[Term]) -> float:
        term, level = terms[0], population.levels[terms[0]]
        if isinstance(term, Event):
            scores = np.nan_to_num(population.values[term], nan=-np.inf if term.failure else np.inf)
            threshold = float(np.quantile(scores, _KEPT_BY_THRESHOLD, method="lower"))
            # On a plateau, the next level is whatever lies below it.
            if np.mean(scores <= threshold) > 0.9 and threshold > 0:
                threshold = (
                    scores[scores < threshold].max(initial=-np.inf)
                    if scores.min() < threshold
                    else level
                )
            return max(threshold, 0.0)
        possible = np.isfinite(population.log_factor(dict.fromkeys(terms, 1.0))).sum()

        def surplus(log_step: float) -> float:
            weighted = population.reweighted(dict.fromkeys(terms, level + math.exp(log_step)))
            return effective_size(weighted.weights) - _KEPT_BY_TEMPERING * possible

        if level == 1 or surplus(most := math.log(1 - level)) >= 0:
            return 1.0
        return level + math.exp(brentq(surplus, -600, most, xtol=0.01))

    def _moved(self, weighted: Population) -> Population:
        """Chains from points drawn by weight; every state that they pass through is kept."""
        mixture, count = self.density(weighted).with_widened(0.05), self.size // _CHAIN_LENGTH
        picks = (np.arange(count) + self._random.random()) / count
        shares = np.cumsum(weighted.weights / weighted.weights.sum())
        state = weighted.take(np.searchsorted(shares, picks * shares[-1], side="right"))
        states, seen = [], []
        for step in range(_CHAIN_LENGTH):
            state, read = self._step(state, mixture, step % 3)
            states.append(state)
            seen.append(read)
        for term in state.levels:
            offered = np.vstack([points for points, _ in seen])
            self._fits[term] = LinearFit.of(offered, np.vstack([read[term][1] for _, read in seen]))
        points = np.vstack([one.points for one in states])
        values = {
            term: np.concatenate([one.values[term] for one in states]) for term in state.levels
        }
        return replace(
            state, points=points, weights=np.ones(len(points)), values=values, depth=state.depth + 1
        )

    def _step(
        self, state: Population, mixture: Mixture, kind: int
    ) -> tuple[Population, tuple[Array, dict[Term, tuple[Array, Array]]]]:
        """Preconditioned Crank-Nicolson around the mixture (0) or the linearised posterior (1).

        The third kind of step draws afresh from the mixture.
        """
        random, count = self._random, len(state.points)
        if kind == 1:
            mixture = self._linearised(state)
        if kind == 2:
            points = mixture.place(random.random(count), np.empty((count, 0)), random)
        else:
            logs = mixture.log_terms(state.points)
            chosen = np.argmax(logs + random.gumbel(size=logs.shape), axis=0)
            picks = (np.cumsum(mixture.shares) - mixture.shares / 2)[chosen]
            centres = np.array([one.mean for one in mixture.components])[chosen]
            noise = mixture.place(picks, np.empty((count, 0)), random) - centres
            stride = np.minimum(self._strides[kind] * np.exp(random.normal(0, 0.4, (count, 1))), 1)
            points = centres + np.sqrt(1 - stride**2) * (state.points - centres) + stride * noise
        read = self._terms.read(points, state.levels)
        offer = replace(state, points=points, values={term: x for term, (x, _) in read.items()})
        old, new = (
            x.log_factor(state.levels) - mixture.log_ratio(x.points) for x in (state, offer)
        )
        taken = np.log(random.random(count)) < new - old
        if kind < 2:
            grown = self._strides[kind] * math.exp(2 * (taken.mean() - _ACCEPTANCE))
            self._strides[kind] = min(grown, 1.5)
        values = {term: np.where(taken, offer.values[term], x) for term, x in state.values.items()}
        moved = replace(state, points=np.where(taken[:, None], points, state.points), values=values)
        return moved, (points, read)

    def _read(self, points: Array, terms: Sequence[Term]) -> dict[Term, Array]:
        read = self._terms.read(points, terms)
        for term, (_, features) in read.items():
            self._fits[term] = LinearFit.of(points, features)
        return {term: value for term, (value, _) in read.items()}
