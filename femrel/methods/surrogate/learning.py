"""Active learning: fit, sample the metamodel, evaluate where it is in doubt, and again."""

from __future__ import annotations

import math

import numpy as np

from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.surrogate import design
from femrel.methods.surrogate.metamodel import Metamodel
from femrel.methods.surrogate.population import Population, PopulationSampler, drawn
from femrel.model import Array
from femrel.statistics.intervals import beta_of

# Of the evaluations for learning: the first design, and the screening far out.
_INITIAL, _SCREENING = 0.12, 0.2
_SMALLEST_BATCH, _BATCH_GROWTH = 8, 0.2
# One point in so many of a batch fills the space, to find regions that the metamodel denies.
_SPACE_FILLING = 8
_FILLING_FOR_A_VARIABLE = 25
# A region this far beyond beta adds about 1 % to pf.
_BEYOND, _SMALLEST_RADIUS = 1.2, 3.5
# How far out the model is asked at first, and how much farther with each batch.
_REACH, _REACH_GROWTH = 6.0, 2.0
# The points whose errors calibrate the standard deviations: fewer follow the fit more closely.
_RECENT = 16
# Limits of the factor on the standard deviations; with a larger one, doubt swamps the search.
_SMALLEST_SCALE, _LARGEST_SCALE = 0.6, 2.5
# The ratio of the probabilities of "may fail" and "fails" at which a metamodel is of no use.
_USELESS = 30.0
# So many fits in a row of no use end the learning.
_PATIENCE = 4
# Of pf: what may be unsolved is worth evaluations from this share on.
_NOTABLE = 0.02


class MisfitError(Exception):
    """Says why the metamodel is of no use."""


class ActiveLearning:
    """Spends at most `budget` evaluations, after the `direct` ones."""

    population: Population

    def __init__(
        self,
        performance: PerformanceFunction,
        direct: Evaluations,
        budget: int,
        batch: int | None,
        random: np.random.Generator,
    ) -> None:
        self._performance, self._batch, self._random = performance, batch, random
        self._budget = self._left = budget
        self.metamodel = Metamodel(performance, random)
        self.metamodel.add(direct)
        self.sampler = PopulationSampler(performance, self.metamodel, random)
        # After each fit: the evaluations so far, the metamodel's pf, and its bounds.
        self.history: list[tuple[int, float, float, float]] = []
        self._residuals: list[float] = []
        self._towards_failure, self._reach = np.zeros(performance.dimension), _REACH
        self._is_screened = False

    @property
    def final_scale(self) -> float:
        """The factor on the standard deviations to check with; a check can prove a small one."""
        return min(max(1.2 * self._error_ratio, _SMALLEST_SCALE), _LARGEST_SCALE)

    def run(self, target_cov: float, checks: int, is_thrifty: bool) -> None:
        """Stop early if so many checks promise the target, or if there is no progress.

        Unless it is thrifty, half of what an early stop leaves goes to looking for other regions.
        """
        self._start()
        lost = 0
        while True:
            self._fit()
            is_settled = self.population.doubt(self._scale) < target_cov * math.sqrt(checks)
            is_settled = is_settled and not self._unsolved_edge().any()
            is_many = self._performance.dimension > design.FEW_VARIABLES
            is_lost = not self.history[-1][3] or (is_many and not self._is_sharp(self._scale))
            lost = lost + 1 if is_lost else 0
            if not self._left or lost >= _PATIENCE or (is_settled and self._is_screened):
                break
            is_half_way = self._left < self._budget * (0.5 + _SCREENING / 2)
            if not self._is_screened and (is_settled or is_half_way):
                self._screen(is_settled, is_thrifty)
            else:
                self._enrich()
        if not self.history[-1][3]:
            raise MisfitError(
                "The surrogate finds no failure; the limit state may be out of reach."
            )
        if not self._is_sharp(self.final_scale):
            raise MisfitError(
                f"After {len(self.metamodel.points):,} evaluations the surrogate does not fit: for "
                f"all it can tell, pf may be as high as {self.history[-1][3]:.1g}, or far lower. "
                "Many variables, steps, noise and separate failure regions have this effect."
            )

    @property
    def _error_ratio(self) -> float:
        """The latest points' errors over the standard deviations that were predicted for them."""
        return math.sqrt(np.mean(np.square(self._residuals))) if self._residuals else 1.0

    @property
    def _scale(self) -> float:
        return min(max(self._error_ratio, 1.0), _LARGEST_SCALE)

    @property
    def _radius(self) -> float:
        beta = beta_of(min(max(self.history[-1][1], 1e-300), 0.5))
        return min(max(beta + _BEYOND, _SMALLEST_RADIUS), self._reach)

    def _is_sharp(self, scale: float) -> bool:
        """Whether what may fail is not vastly more than what is predicted to.

        If it is, pf rests on the tails of the metamodel's error, of which few points say nothing.
        """
        fails, _, maybe = self.population.bounds(scale)
        return maybe < _USELESS * fails

    def _unsolved_edge(self) -> Array:
        """Masses towards the far side of where answers may end; none if that hardly matters."""
        population = self.population
        unsolved = population.only_unsolved(self._scale)
        masses = population.weights * unsolved**3 * (population.prediction.unsolved < 1)
        return masses * (population.weights @ unsolved > _NOTABLE * self.history[-1][1])

    def _start(self) -> None:
        dimension = self._performance.dimension
        count = max(dimension + 2, min(int(_INITIAL * self._budget), 10 * dimension))
        self._evaluate(design.initial_design(dimension, count, self._random))
        if self.metamodel.solved.mean() < 0.5:
            raise MisfitError("Most of the first samples were not solved, so no surrogate fits.")
        if self.metamodel.is_flat:
            raise MisfitError(
                "The margin takes too few values for a surrogate: write failure as a continuous "
                "measure, such as a load factor, if you can."
            )

    def _fit(self) -> None:
        self.metamodel.fit(self._towards_failure)
        self.population = population = self.sampler.adapted(self._scale)
        evaluations = self._performance.evaluator.evaluations
        self.history.append((evaluations, *population.bounds(self._scale)))
        if (masses := population.weights * population.failure(self._scale)).any():
            self._towards_failure = masses @ population.points / masses.sum()

    def _screen(self, is_settled: bool, is_thrifty: bool) -> None:
        """One variable alone may open a way to fail that nothing near the known regions shows."""
        dimension, radius = self._performance.dimension, self._radius
        most = int(_SCREENING * self._budget)
        if is_thrifty:
            most = min(most, 2 * dimension + _SMALLEST_BATCH)
        elif is_settled:
            most = max(most, self._left // 2)
        points = design.screening_design(dimension, most, radius)
        if dimension <= design.FEW_VARIABLES:
            count = min(most - len(points), _FILLING_FOR_A_VARIABLE * dimension)
            known = np.vstack([self.metamodel.points, points])
            points = np.vstack([points, design.space_filling(known, count, radius, self._random)])
        self._evaluate(points)
        self._is_screened = True

    def _enrich(self) -> None:
        metamodel, population, random = self.metamodel, self.population, self._random
        size = self._batch or max(_SMALLEST_BATCH, int(_BATCH_GROWTH * len(metamodel.points)))
        size = self._left if self._left < 1.5 * size and not self._batch else min(size, self._left)
        edges = population.points[drawn(self._unsolved_edge(), size // 2, random)]
        is_filling = self._performance.dimension <= design.FEW_VARIABLES
        count = size - len(edges) - is_filling * (size // _SPACE_FILLING)
        doubtful = design.enrichment(metamodel, population, count, self._scale, random)
        # A model may have no answer, or no meaning, where an early metamodel puts failure.
        doubtful *= self._reach / max(float(np.linalg.norm(self._towards_failure)), self._reach)
        points = np.vstack([doubtful, edges])
        known = np.vstack([metamodel.points, points])
        filling = design.space_filling(known, size - len(points), self._radius, random)
        points = np.vstack([points, filling])
        prediction = metamodel.predict(points)
        residuals = metamodel.residuals(self._evaluate(points), prediction)[: len(doubtful)]
        self._residuals += residuals[~np.isnan(residuals)].tolist()
        del self._residuals[: -max(_RECENT, len(doubtful))]
        self._reach += _REACH_GROWTH

    def _evaluate(self, points: Array) -> Evaluations:
        evaluated = self._performance.evaluate(points[: self._left])
        self._left -= len(evaluated.points)
        self.metamodel.add(evaluated)
        return evaluated
