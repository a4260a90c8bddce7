"""A small importance sample around the design points, which tests the approximation."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from femrel.methods.common.design_points.search import DesignPointSearch
from femrel.methods.common.performance import Evaluations
from femrel.methods.common.weighted.estimate import WeightedTally
from femrel.methods.common.weighted.mixture import Mixture, unit_normals_at

# Ratios of the approximate pf to the sampled one: worth more samples, and worth a warning.
_SUSPICIOUS, _FAR_OFF = 1.25, 1.5
_MOST_ROUNDS = 4
_EXPECTED_HITS = 5


class Check:
    def __init__(self, search: DesignPointSearch, size: int, random: np.random.Generator) -> None:
        self._search, self._size, self._random = search, size, random
        centres = [] if search.around_origin else [x.point for x in search.found]
        self._proposal = unit_normals_at(centres) or Mixture.centred(search.performance.dimension)
        self._tally = WeightedTally(float(ndtr(-search.nearest)) + 1e-300 if centres else 1.0)
        self._usual_weight = 1.0
        # Whether the planes foretold the verdict of every solved sample.
        self._is_predicted = not search.around_origin

    def draw(self) -> Evaluations:
        performance = self._search.performance
        evaluated = performance.evaluate(self._proposal.draw(self._size, self._random))
        points, responses = evaluated.points, evaluated.responses
        self._tally.add(points, responses, self._proposal, performance.evaluator.joint)
        weights = np.exp(-self._proposal.log_ratio(points))
        self._usual_weight = max(float(np.median(weights)), 1e-300)
        surprises = (self._search.depth(points) >= 0) != evaluated.failed
        self._is_predicted &= not surprises[responses.solved].any()
        return evaluated

    def objection(self, pf: float) -> str:
        """What the samples hold against this pf. While they leave a doubt, more are drawn."""
        tally, performance = self._tally, self._search.performance
        with performance.allowance((_MOST_ROUNDS - 1) * self._size):
            while self._differs(pf, _SUSPICIOUS):
                self.draw()
        if not self._differs(pf, _FAR_OFF):
            return ""
        samples = f"{tally.samples:,} samples around the design points"
        low, high = tally.interval
        if not tally.possibly_failed.hits:
            is_clear = tally.samples * pf / self._usual_weight > _EXPECTED_HITS
            return f"none of {samples} failed, so pf is much lower" if is_clear else ""
        if low / _SUSPICIOUS <= pf <= high * _SUSPICIOUS:
            return ""
        return f"{samples} put pf at {low:.1e} to {high:.1e} (95 %)"

    def _differs(self, pf: float, ratio: float) -> bool:
        return not self._is_predicted and (
            pf < self._tally.pf / ratio or pf > self._tally.pf * ratio
        )
