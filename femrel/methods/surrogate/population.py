"""Importance sampling on the metamodel: weighted points wherever it may fail."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from femrel.limit_state import LimitState
from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.search import NEGLIGIBLE, DesignPointSearch
from femrel.methods.common.design_points.sqp import DesignPoint, Sqp
from femrel.methods.common.parts import Member
from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.weighted.mixture import GaussianComponent, Mixture, unit_normals_at
from femrel.methods.common.weighted.pool import SPREADS
from femrel.methods.common.weighted.sample import WeightedSample, effective_size
from femrel.methods.importance import proposal as proposals
from femrel.methods.surrogate.metamodel import Metamodel, Prediction
from femrel.model import Array

# So many standard deviations from zero, a margin's sign counts as known. More would spend the
# budget on the body of the distribution, whose least doubt outweighs a small pf.
CERTAIN = 2.5
# The points of a round, and their effective number that ends the rounds.
_ROUND, _ENOUGH, _MOST_ROUNDS = 2_000, 150, 3
# The gradients that a search for design points may take, in all.
_SEARCH_STEPS = 180
# How many single failed or unsolved points get a density of their own.
_STRAYS = 5
_MOST_STRAY_UNSOLVED = 0.1


@dataclass(frozen=True)
class Population:
    """The sum of `weights` over any set of the points estimates its probability."""

    points: Array
    weights: Array
    prediction: Prediction
    # Among the true model's evaluations so far.
    unsolved_share: float

    def scores(self, scale: float) -> Array:
        """The margins in standard deviations, if the errors are `scale` times the predicted ones.

        That was measured near the limit state. Elsewhere the standard deviations are larger
        already, and are raised no further than those near it.
        """
        factors = np.clip(scale / self._relative_stds, 1, scale) if scale > 1 else scale
        return self.prediction.scores / factors

    @cached_property
    def solved(self) -> Array:
        """Each point's chance of an answer. A model that gave none somewhere may do so anywhere."""
        floor = min(self.unsolved_share, _MOST_STRAY_UNSOLVED)
        return np.clip(1 - self.prediction.unsolved, floor, 1 - floor)

    def failure_if_solved(self, scale: float) -> Array:
        tail = ndtr(-CERTAIN)
        return np.clip((ndtr(-self.scores(scale)) - tail) / (1 - 2 * tail), 0, 1)

    def failure(self, scale: float) -> Array:
        """Each point's chance of being solved and failed."""
        return self.failure_if_solved(scale) * self.solved

    def only_unsolved(self, scale: float) -> Array:
        """Each point's chance of being unsolved, where it would not have failed."""
        return self.prediction.unsolved * (1 - self.failure_if_solved(scale))

    def pf(self, scale: float) -> float:
        return float(self.weights @ self.failure(scale))

    def bounds(self, scale: float) -> tuple[float, float, float]:
        """The probabilities that the metamodel fails, surely fails, and may fail."""
        scores = self.scores(scale)
        fails, surely, maybe = (self.weights @ (scores < x) for x in (0, -CERTAIN, CERTAIN))
        return min(float(fails), 1.0), min(float(surely), 1.0), min(float(maybe), 1.0)

    def doubt(self, scale: float) -> float:
        """The c.o.v. of pf after one evaluation of the best possible check."""
        failure, pf = self.failure(scale), self.pf(scale)
        return float(self.weights @ np.sqrt(failure * (1 - failure)) / pf) if pf else math.inf

    def relative_variance(self, scale: float) -> float:
        """The squared c.o.v. of pf from one point drawn as these were."""
        return len(self.weights) / max(effective_size(self.weights * self.failure(scale)), 1) - 1

    @cached_property
    def _relative_stds(self) -> Array:
        prediction = self.prediction
        stds = prediction.stds[np.arange(len(self.weights)), prediction.deciding]
        if not (near := np.abs(prediction.scores) < 1).any():
            return np.ones(len(stds))
        weights = self.weights[near] + 1e-300
        return stds / np.quantile(stds[near], 0.9, weights=weights, method="inverted_cdf")


class PopulationSampler:
    """Draws from a mixture that follows the metamodel from one fit to the next."""

    def __init__(
        self, performance: PerformanceFunction, metamodel: Metamodel, random: np.random.Generator
    ) -> None:
        self._metamodel, self._random, self._dimension = metamodel, random, performance.dimension
        study, prefix = performance.evaluator.study, "margin"
        while any(name.startswith(prefix) for name in (*study.joint.names, *study.constants)):
            prefix += "_"
        self._names = [f"{prefix}{part}" for part in range(len(performance.parts.comparisons))]
        limit_state = LimitState.of(self._condition(performance.parts.logic))
        self._evaluator = performance.evaluator.approximated(self._margins, limit_state)
        self._spreads = (1.0, *SPREADS[:3])
        self._centres: list[Array] = []
        self._fitted: Mixture | None = None

    def adapted(self, scale: float) -> Population:
        """Rounds of cross-entropy, until the proposal covers where the metamodel may fail."""
        search = self._search()
        found = [x for x in (*search.found, *search.unconverged) if x.domain.sign > 0]
        self._centres = [x.point for x in found if x.distance < search.nearest + NEGLIGIBLE]
        for _ in range(_MOST_ROUNDS):
            population = self.draw(_ROUND)
            targets = population.weights * np.sqrt(population.failure(scale))
            if np.count_nonzero(rows := targets > 0) < 2:
                break
            sample = WeightedSample.tempered(population.points[rows], np.log(targets[rows]))
            self._fitted = proposals.fitted(sample, unit_normals_at(self._centres), self._random)
            if effective_size(targets) > _ENOUGH:
                break
        return population

    def draw(self, size: int) -> Population:
        wide = [GaussianComponent.round(np.zeros(self._dimension), x) for x in self._spreads]
        proposal = Mixture.blend(
            (1.0, self._fitted and self._fitted.with_widened(0.2)),
            (0.3, unit_normals_at(self._centres)),
            (0.05, unit_normals_at([-centre for centre in self._centres])),
            (0.1, self._at_stray_failures()),
            (0.25, Mixture.of(wide, np.ones(len(wide)))),
            (0.5, self._towards_unsolved()),
        )
        points = proposal.draw(size, self._random)
        weights = np.exp(-proposal.log_ratio(points)) / size
        unsolved_share = float(np.mean(~self._metamodel.solved))
        return Population(points, weights, self._metamodel.predict(points), unsolved_share)

    def design_points(self, population: Population) -> list[DesignPoint]:
        """Those of the metamodel, searched from the medians and from typical failures."""
        masses = population.weights * (population.prediction.scores < 0)
        failed = population.points[drawn(masses, 100, self._random)]
        search = self._search()
        with search.performance.allowance(search.performance.remaining / 2):
            search.from_points(failed, 2, 0.5)
        found = sorted(search.found, key=lambda design: design.distance)
        with search.performance.allowance(search.performance.remaining):
            found[:1] = map(search.refined, found[:1])
        # Those of minor modes would mislead, as where the main one is a discrete variable's.
        if len(failed) and np.mean(search.depth(failed) > -1) < 0.5:
            return []
        return [design for design in found if design.distance < search.nearest + NEGLIGIBLE]

    def _search(self) -> DesignPointSearch:
        """A search for the design points of the metamodel's mean, made from the medians."""
        budget = self._evaluator.evaluations + _SEARCH_STEPS * (self._dimension + 4)
        performance = PerformanceFunction(self._evaluator, budget)
        sqp = Sqp(Gradient(performance, 1e-3), 0.02, 15, rough=True)
        search = DesignPointSearch(sqp, self._random)
        with performance.allowance(performance.remaining / 3):
            search.set_domains()
            search.from_origin()
        return search

    def _at_stray_failures(self) -> Mixture | None:
        """Unit normals at the true model's failures that the fitted mixture covers worst."""
        failed = self._metamodel.points[self._metamodel.failed]
        if self._fitted is None or not len(failed):
            return None
        strays = failed[np.argsort(self._fitted.log_ratio(failed), kind="stable")[:_STRAYS]]
        return Mixture.of(map(GaussianComponent.round, strays), np.ones(len(strays)))

    def _towards_unsolved(self) -> Mixture | None:
        unsolved = self._metamodel.points[~self._metamodel.solved]
        if not len(unsolved):
            return None
        nearest = unsolved[np.argsort(np.linalg.norm(unsolved, axis=1))[:_STRAYS]]
        centres = np.vstack([share * nearest for share in (0.0, 0.5, 1.0)])
        return Mixture.of(map(GaussianComponent.round, centres), np.ones(len(centres)))

    def _margins(self, points: Array) -> dict[str, Array]:
        return dict(zip(self._names, self._metamodel.margins(points)[0].T, strict=True))

    def _condition(self, member: Member) -> str:
        if isinstance(member, int):
            return f"{self._names[member]} < 0"
        return f"({f' {member.operator} '.join(map(self._condition, member.members))})"


def drawn(masses: Array, count: int, random: np.random.Generator) -> np.ndarray:
    """Up to `count` different rows, with chances in proportion to their masses."""
    rows = np.flatnonzero(masses > 0)
    keys = np.log(random.exponential(size=len(rows))) - np.log(masses[rows])
    return rows[np.argsort(keys, kind="stable")[:count]]
