"""Where to sample: at the posterior, and at the failures of every period.

Markov chains find these at a few times, where a sample costs one solve and not a life cycle.
They ignore survival and the times between, which whole life cycles then make up for.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from femrel.lifetime.simulation.model_logic import TIME
from femrel.lifetime.weighted.trajectories import Trajectories, TrajectorySampler
from femrel.methods.common.weighted.mixture import GaussianComponent, Mixture
from femrel.methods.common.weighted.sample import WeightedSample
from femrel.methods.updating.chains import Chains, Population
from femrel.methods.updating.density import heavy_tailed
from femrel.methods.updating.terms import Event, Term, TermEvaluator
from femrel.model import Array

# The points of a level of the chains: more find more regions, for more solves and fitting.
_SMALLEST_LEVEL, _LARGEST_LEVEL = 120, 1_200
# The chains take about this share of the life cycles' solves, in about so many levels.
_CHAINS, _USUAL_LEVELS = 0.1, 40
# Enough for a failure at beta 9, and for a test that fails once in a million.
_MOST_LEVELS, _LEVELS_FOR_RISK = 26, 8
_WIDE_SPREAD, _MOST_STRETCHED = 3.0, 16
# Wide samples cost this many levels, and count if they add this share to the chains' failures.
_WIDE_LEVELS, _NEGLIGIBLE = 10, 0.01
_FEWEST_TO_FIT = 10


@dataclass
class _Target:
    share: float
    population: Population
    density: Mixture


class ProposalSearch:
    def __init__(
        self, sampler: TrajectorySampler, budget: int, random: np.random.Generator
    ) -> None:
        self._sampler, self._model, self._random = sampler, sampler.model, random
        solves = 2 * budget * len(sampler.loads.checks)
        size = int(np.clip(_CHAINS * solves / _USUAL_LEVELS, _SMALLEST_LEVEL, _LARGEST_LEVEL))
        self._terms = TermEvaluator(self._model, 2**62)
        self._chains = Chains(self._terms, size, 0, random)
        self._dimension = dimension = self._model.joint.dimension
        prior = Population.at(random.standard_normal((size, dimension)))
        self._others = [_Target(0.12, prior, Mixture.centred(dimension))]
        given = self._given_tests(prior)
        density = self._density(given) if given.levels else Mixture.centred(dimension)
        self._posterior = _Target(0.15, given, density)
        to_come = sampler.loads.checks[sampler.first_to_come :]
        self._failures = list(self._failing(given, self._telling_times(to_come), 0.6))
        if self._model.study.observations:
            self._others += self._failing(prior, sampler.loads.checks[[0, -1]], 0.2)

    @property
    def likelihood(self) -> float:
        """Roughly, of the tests' outcomes."""
        return math.exp(max(self._posterior.population.log_mass, -300))

    @property
    def proposal(self) -> Mixture:
        targets = [self._posterior, *self._failures, *self._others]
        return Mixture.blend(*((one.share, one.density) for one in targets), *self._defences())

    def refit(self, points: Array, found: Trajectories, weights: Array) -> None:
        """A step of cross-entropy: half of each target's share goes to what life cycles show."""
        first, outcomes = self._sampler.first_to_come, found.posterior
        # The unsolved ones set the intervals' upper ends, and count as one more check.
        failed = np.vstack([outcomes.failed[first:], outcomes.unsolved.sum(axis=0)]) * weights
        totals = failed.sum(axis=1, keepdims=True)
        # This density makes the sum of the checks' squared relative errors least.
        shares = np.linalg.norm(failed / np.where(totals > 0, totals, 1), axis=0)
        last = max(self._failures, key=lambda one: one.population.log_mass, default=self._posterior)
        if fitted := self._fitted(last.population, points, shares):
            total = sum(one.share for one in self._failures)
            self._failures = [replace(x, share=x.share * 0.3 / total) for x in self._failures]
            self._failures.append(_Target(0.3, last.population, fitted))
        if self._model.study.observations:
            known = self._posterior
            if fitted := self._fitted(known.population, points, found.likelihood * weights):
                known.density = Mixture.blend((1, known.density), (1, fitted))

    def _given_tests(self, population: Population) -> Population:
        """The chains' posterior. On the way, each test's risk becomes a target."""
        for term, time in self._sampler.timeline.tests.items():
            term, before = self._at(term, time), population
            if isinstance(term, Event):
                failed = self._chains.conditioned(
                    before, [replace(term, failure=True)], _LEVELS_FOR_RISK
                )
                shown = (one for one in (failed, before) if one.depth)
                self._others += [_Target(0.05, one, self._density(one)) for one in shown]
            population = self._chains.conditioned(before, [term])
        return population

    def _at(self, term: Term, time: float) -> Term:
        """A point's loads are those of a failure to come, so a test gets average ones."""
        assert term.test is not None
        nominal = self._model.joint.nominal
        loads = {name: nominal[name] for name in self._sampler.loads.intervals}
        return replace(
            term, test=replace(term.test, with_={TIME: time, **loads, **term.test.with_})
        )

    def _telling_times(self, checks: Array) -> Array:
        """The first, middle and last, and that at which the mean structure is weakest."""
        nominal = self._model.joint.nominal
        means = {name: np.full(len(checks), mean) for name, mean in nominal.items()}
        margins = np.nan_to_num(self._model.evaluate_test(means, {TIME: checks}).margin, nan=np.inf)
        return checks[[0, len(checks) // 2, -1, -1 - int(margins[::-1].argmin())]]

    def _failing(self, start: Population, times: Array, share: float) -> Iterator[_Target]:
        limit_state, read = self._model.study.limit_state, self._model.study.names_read
        # If time makes no difference, a second search still finds a region that the first lost.
        distinct = np.unique(times if read is None or TIME in read else times[[0, -1]])
        assert limit_state is not None
        for time in distinct:
            self._model.set_time(time)
            failure = Event(limit_state, "limit_state.failure")
            reached = self._chains.conditioned(start, [failure], _MOST_LEVELS)
            if reached.has_arrived and reached.depth == start.depth:
                continue
            known = self._density(reached) if reached.has_arrived else None
            if known:
                yield _Target(share / len(distinct), reached, known)
            if missed := self._missed(reached, known):
                yield _Target(share / len(distinct), reached, missed)

    def _missed(self, reached: Population, known: Mixture | None) -> Mixture | None:
        """The failures that wide samples find and the chains did not, if they matter."""
        wide = Mixture.blend(*self._defences())
        points = wide.draw(_WIDE_LEVELS * self._chains.size, self._random)
        levels = {term: term.final for term in reached.levels}
        values = {term: x for term, (x, _) in self._terms.read(points, levels).items()}
        log_ratio = wide.log_ratio(points)
        logs = replace(reached, points=points, values=values).log_factor(levels) - log_ratio
        weights = np.exp(logs) * (known.log_ratio(points) < log_ratio if known else 1)
        if known and weights.mean() < _NEGLIGIBLE * math.exp(reached.log_mass):
            return None
        return self._fitted(reached, points, weights)

    def _density(self, population: Population) -> Mixture:
        return heavy_tailed(self._chains.density(population))

    def _fitted(self, like: Population, points: Array, weights: Array) -> Mixture | None:
        if np.count_nonzero(kept := weights > 0) < _FEWEST_TO_FIT:
            return None
        sample = WeightedSample.tempered(points[kept], np.log(weights[kept]))
        return self._density(replace(like, points=sample.points, weights=sample.weights))

    def _defences(self) -> Iterator[tuple[float, Mixture]]:
        """Wide densities, through which a failure that the margin does not point to shows up.

        A rare load or defect is a step in one variable, which each get a density of their own.
        """
        joint, density = self._model.joint, self._posterior.density
        usual = density.components[int(density.shares.argmax())]
        wide = min(1 + 8 / self._dimension, _WIDE_SPREAD)
        yield 0.05, Mixture.centred(self._dimension, wide)
        names = [*dict.fromkeys([*joint.step_names, *self._sampler.loads.intervals])]
        if stretched := [_stretched(usual, joint.names.index(x)) for x in names[:_MOST_STRETCHED]]:
            yield 0.08, Mixture.of(stretched, np.ones(len(stretched)))


def _stretched(component: GaussianComponent, column: int) -> GaussianComponent:
    """The same density, but wide along one variable."""
    direction = np.eye(1, len(component.mean), column)
    _, sizes, axes = np.linalg.svd(np.vstack([component.axes, direction]), full_matrices=False)
    basis = axes[sizes > 1e-8]
    own, added = basis @ component.axes.T, basis @ direction.T
    covariance = component.rest**2 * np.eye(len(basis)) + _WIDE_SPREAD**2 * added @ added.T
    covariance += own * (component.spreads**2 - component.rest**2) @ own.T
    variances, turned = np.linalg.eigh(covariance)
    return replace(component, axes=turned.T @ basis, spreads=np.sqrt(np.maximum(variances, 1e-14)))
