"""A small importance sample around the design points, which tests the approximation.

Hardly any such sample falls into a thin region, so that is tested by line sampling instead.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr

from femrel.distributions.laws import mass_between
from femrel.methods.common.design_points.search import DesignPointSearch
from femrel.methods.common.design_points.sqp import DesignPoint
from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.common.weighted.estimate import WeightedSum, WeightedTally
from femrel.methods.common.weighted.mixture import Mixture, unit_normals_at
from femrel.methods.form.approximation import probability_alone
from femrel.model import Array

# Ratios of the approximate pf to the sampled one: worth more samples, and worth a warning.
_SUSPICIOUS, _FAR_OFF = 1.25, 1.5
_MOST_ROUNDS = 4
_EXPECTED_HITS = 5
# A region is thin if it holds less than this share of the samples around its design point.
_THIN = 0.25
_NOTABLE = 0.1
# Where a line's margins are evaluated, about the design point, and where they are interpolated.
_NODES, _FINE = np.array([-2.0, -0.7, 0.7, 2.0]), np.linspace(-2.5, 3.5, 61)


class Check:
    def __init__(self, search: DesignPointSearch, size: int, random: np.random.Generator) -> None:
        self._search, self._size, self._random = search, size, random
        centres = [] if search.around_origin else [x.point for x in search.found]
        self._proposal = unit_normals_at(centres) or Mixture.centred(search.performance.dimension)
        self._tally = WeightedTally(float(ndtr(-search.nearest)) + 1e-300 if centres else 1.0)
        self._latest = np.empty((0, search.performance.dimension))
        # Whether the planes foretold the verdict of every solved sample.
        self._is_predicted = not search.around_origin

    def draw(self, rounds: int = 1) -> Evaluations:
        performance = self._search.performance
        evaluated = performance.evaluate(self._proposal.draw(rounds * self._size, self._random))
        points, responses = evaluated.points, evaluated.responses
        self._tally.add(points, responses, self._proposal, performance.evaluator.joint)
        self._latest = points
        surprises = (self._search.depth(points) >= 0) != evaluated.failed
        self._is_predicted &= not surprises[responses.solved].any()
        return evaluated

    def objection(self, pf: float, factors: Iterable[tuple[DesignPoint, float]]) -> str:
        """What speaks against this pf, which has these factors on its design points' own."""
        tested = 0.0
        for design, factor in factors:
            if len(design.offsets) > 1 and self._is_thin(design):
                alone = probability_alone(design, factor)
                if alone > _NOTABLE * pf and (objection := self._line_sampled(design, alone)):
                    return objection
                tested += alone
        # Too few failures among the samples say nothing against a thin region.
        return "" if tested > pf / 2 and self._tally.pf < pf else self._sampled(pf)

    def _sampled(self, pf: float) -> str:
        """While the samples leave a doubt, more are drawn."""
        tally, performance = self._tally, self._search.performance
        with performance.allowance((_MOST_ROUNDS - 1) * self._size):
            while self._differs(pf, _SUSPICIOUS):
                self.draw(_MOST_ROUNDS - 1 if self._search.sqp.gradient.is_eager else 1)
        if not self._differs(pf, _FAR_OFF):
            return ""
        samples = f"{tally.samples:,} samples around the design points"
        low, high = tally.interval
        if not tally.possibly_failed.hits:
            usual_weight = max(np.median(np.exp(-self._proposal.log_ratio(self._latest))), 1e-300)
            is_clear = tally.samples * pf / usual_weight > _EXPECTED_HITS
            return f"none of {samples} failed, so pf is much lower" if is_clear else ""
        if low / _SUSPICIOUS <= pf <= high * _SUSPICIOUS:
            return ""
        return f"{samples} put pf at {low:.1e} to {high:.1e} (95 %)"

    def _is_thin(self, design: DesignPoint) -> bool:
        around = design.point + self._random.standard_normal((400, len(design.point)))
        return bool(np.mean(design.depth(around) >= 0) < _THIN)

    def _line_sampled(self, design: DesignPoint, pf: float) -> str:
        performance, ratios, lines = self._search.performance, WeightedSum(), 0
        with performance.allowance(_MOST_ROUNDS * len(_NODES) * self._size):
            while not lines or not 1 / _SUSPICIOUS < ratios.total / lines < _SUSPICIOUS:
                found = _line_probabilities(design, performance, self._size, self._random) / pf
                ratios.add(found[found > 0], np.flatnonzero(found > 0) % len(ratios.sums))
                lines += len(found)
        thin = "the failure region is thin, and"
        if not lines:
            return f"{thin} the budget left no room to test it"
        if not ratios.hits:
            return f"{thin} none of {lines:,} lines across it met a failure, so pf is much lower"
        low, high = (end / lines for end in ratios.interval())
        if 1 / _FAR_OFF < ratios.total / lines < _FAR_OFF or low < 1 < high:
            return ""
        ends = f"{low * pf:.1e} to {high * pf:.1e}"
        return f"{thin} {lines:,} lines across it put its pf at {ends} (95 %)"

    def _differs(self, pf: float, ratio: float) -> bool:
        return not self._is_predicted and (
            pf < self._tally.pf / ratio or pf > self._tally.pf * ratio
        )


def _line_probabilities(
    design: DesignPoint, performance: PerformanceFunction, count: int, random: np.random.Generator
) -> Array:
    """The weighted probability of the domain on random lines across its least likely plane."""
    normal = design.normals[design.offsets.argmax()]
    along = float(design.point @ normal)
    centre, noise = design.point - along * normal, random.standard_normal((count, len(normal)))
    noise -= np.outer(noise @ normal, normal)
    points = (design.point + noise)[:, None] + np.outer(_NODES, normal)
    margins = design.domain.excess(performance.evaluate(points.reshape(-1, len(normal))))
    cubic = np.vander(_FINE, len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
    with np.errstate(all="ignore"):
        fine = cubic @ margins.reshape(count, len(_NODES), -1)
        first, last = fine[:, :-1], fine[:, 1:]
        # On each short piece of a line, the stretch on which every part's margin is negative.
        root = np.clip(first / (first - last), 0, 1)
        start = np.where(first <= 0, 0, np.where(last <= 0, root, 1)).max(axis=2)
        end = np.where(last <= 0, 1, np.where(first <= 0, root, 0)).min(axis=2)
    low, high = (along + _FINE[:-1] + share * np.diff(_FINE) for share in (start, end))
    masses = np.maximum(mass_between(low, high), 0).sum(axis=1)
    return masses * np.exp(-noise @ centre - centre @ centre / 2)
