"""The search that FORM and SORM share: many starts, then a small sample that checks the result."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from femrel.methods.common.design_points.search import NEGLIGIBLE, DesignPointSearch, neighbours
from femrel.methods.common.design_points.sqp import DesignPoint, Outcome, Sqp, are_same
from femrel.methods.common.performance import Evaluations
from femrel.methods.form.check import Check
from femrel.model import Array

_BLIND_RADII = (2.0, 4.0, 8.0, 16.0)
_PATIENCE = 2
_MOST_CHECKS = 6
# More and longer plain steps spare the full search more often, but may leap over a design point.
_PLAIN_STEPS, _LONGEST_STEP = 16, 6.0
# A failed sample this far outside every known region may belong to another.
_UNEXPLAINED = 0.5
_NEARER = _ROUGH = 0.02


class Multistart:
    def __init__(self, sqp: Sqp, random: np.random.Generator) -> None:
        self.search = DesignPointSearch(sqp, random)
        self.performance = self.search.performance
        self.is_complete = False
        self._check: Check | None = None
        # Whether even the last check led to further design points.
        self._is_endless = False
        self._random = random

    @property
    def design_points(self) -> list[DesignPoint]:
        return sorted(self.search.found, key=lambda design: design.distance)

    def run(self, starts: int, check: int) -> None:
        search = self.search
        with self.performance.allowance(self.performance.remaining):
            search.set_domains()
            search.from_origin()
            if starts > 1:
                self._from_all_around(starts - 1)
            if check and search.found:
                self._checked(check, searching=starts > 1)
            self.is_complete = True

    def refusal(self) -> str:
        """Why the design points cannot be trusted, if they cannot."""
        search = self.search
        if not search.found:
            if not self.is_complete:
                return "The budget ran out before the search reached a design point."
            outcome = Counter(design.outcome for design in search.unconverged).most_common(1)[0][0]
            return f"No design point was found: the search {outcome.value}."
        nearest = self.performance.nearest_failure
        if not search.around_origin and nearest < search.nearest - _NEARER:
            return (
                f"A failure was seen at beta {nearest:.3f}, nearer than any design point "
                f"({search.nearest:.3f}), but no search converged there."
            )
        if any(
            not any(any(search.of(domain)) for domain in domains)
            for domains in search.around_origin
        ):
            return "The medians fail, and the search found no edge of that failure region."
        return ""

    def uniform_pf(self) -> float:
        """0 or 1 if the search met only safe points, or only failed ones; otherwise NaN."""
        if not self.is_complete or self.search.found:
            return math.nan
        if self.search.around_origin:
            return 1.0
        return 0.0 if math.isinf(self.performance.nearest_failure) else math.nan

    def warnings(self, pf: float, factors: Sequence[float]) -> Iterator[str]:
        if not self.is_complete:
            yield "The budget ended the search early: there may be more design points."
        aside = self.design_points[0].aside
        if aside > max(self.search.sqp.tolerance, _ROUGH):
            yield (
                f"A slight kink or noise in the margin leaves the design point uncertain by "
                f"{aside:.2g} standard deviations. That hardly changes beta."
            )
        if design := next(self._unfinished(), None):
            yield (
                f"A search {design.outcome.value}, at beta {design.distance:.3f}: "
                "a failure mode may be missing."
            )
        if self._is_endless:
            yield (
                f"Each of {_MOST_CHECKS} checks led to further design points, so more are likely "
                'and pf may be far too low. The method "auto" does not need them all.'
            )
        pairs = zip(self.design_points, factors, strict=True)
        if self._check and math.isfinite(pf) and (objection := self._check.objection(pf, pairs)):
            yield (
                f"The approximation is poor here: {objection}. "
                'The method "auto" does not approximate.'
            )

    def _unfinished(self) -> Iterator[DesignPoint]:
        search = self.search
        constants = self.performance.evaluator.study.constants.keys()
        for design in search.unconverged:
            parts = (self.performance.parts.comparisons[part] for part in design.domain.parts)
            if any(constants >= set(part.names) for part in parts):
                continue
            # Within another part's region, as beyond buckling, this part adds nothing.
            others = (x for x in search.found if x.domain != design.domain and x.domain.sign > 0)
            if any(other.depth(design.point[None])[0] > -_NEARER for other in others):
                continue
            is_unknown = not any(search.of(design.domain))
            is_blind = design.outcome in (Outcome.FLAT, Outcome.UNDEFINED)
            is_near = design.distance < search.nearest + 1 and abs(design.gaps).max() < 0.1
            is_covered = search.depth(design.point[None], design.domain)[0] > -_UNEXPLAINED
            if (is_unknown and is_blind) or (is_near and not is_covered):
                yield design

    def _from_all_around(self, starts: int) -> None:
        search = self.search
        for radius in _BLIND_RADII:
            if not search.found:
                search.from_samples(self._sphere(radius), _PATIENCE)
        radius = search.nearest if search.found else _BLIND_RADII[0]
        points = max(radius, 1) * self._directions(starts)
        if search.found:
            # Most often, another design point lies opposite the first.
            points[0] = 0.05 * points[0] - self.design_points[0].point
            sphere = self._sphere(search.nearest + NEGLIGIBLE)
            if self._all_lead_back(points, sphere):
                search.from_flat_variables(sphere, _PATIENCE)
                return
        nearest = search.nearest
        for point in points:
            search.from_point(search.sqp.gradient.evaluate(point))
        if search.found:
            sphere = (
                sphere if search.nearest == nearest else self._sphere(search.nearest + NEGLIGIBLE)
            )
            search.from_samples(sphere, _PATIENCE, _NEARER)
            search.from_neighbours()
            search.from_flat_variables(sphere, _PATIENCE)

    def _all_lead_back(self, starts: Array, sphere: Evaluations) -> bool:
        """Whether every start of the full search comes to a formula's one design point.

        Plain Hasofer-Lind-Rackwitz-Fiessler steps tell that for all starts at once, in a fraction
        of the time. If any start goes elsewhere or does not settle, the full search decides.
        """
        search, gradient = self.search, self.search.sqp.gradient
        design, is_simple = search.found[0], len(self.performance.parts.comparisons) == 1
        if not (gradient.is_eager and is_simple and len(search.found) == 1 == design.domain.sign):
            return False
        unexplained = sphere.points[sphere.failed & (design.depth(sphere.points) < -_NEARER)]
        points = np.vstack([starts, unexplained, neighbours(design)])
        count = len(points)
        for _ in range(
            min(_PLAIN_STEPS, self.performance.remaining // (2 * count * len(gradient.stencil)))
        ):
            stencils = (points[:, None] + gradient.stencil).reshape(-1, points.shape[1])
            margins = self.performance.evaluate(stencils).margins.reshape(len(points), -1)
            with np.errstate(all="ignore"):
                slopes = (margins[:, 1:] - margins[:, :1]) / gradient.step
                scales = ((slopes * points).sum(axis=1) - margins[:, 0]) / (slopes**2).sum(axis=1)
                moves = scales[:, None] * slopes - points
                lengths = np.sqrt((moves**2).sum(axis=1, keepdims=True))
                points = points + moves * np.minimum(_LONGEST_STEP / lengths, 1)
            points = points[~are_same(points, design.point)]
            if not len(points) or not np.isfinite(points).all():
                break
        is_alone = not len(points) and self.performance.nearest_failure > design.distance - _NEARER
        search.searches += count * is_alone
        return is_alone

    def _sphere(self, radius: float) -> Evaluations:
        """Both ends of every axis, and some directions between them."""
        axes = np.eye(self.performance.dimension)
        return self.performance.evaluate(radius * np.vstack([axes, -axes, self._directions(24)]))

    def _directions(self, count: int) -> Array:
        points = self._random.standard_normal((count, self.performance.dimension))
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    def _checked(self, size: int, *, searching: bool) -> None:
        """A check that leads to further design points gives way to one around all of them."""
        search = self.search
        for _ in range(_MOST_CHECKS):
            known, check = len(search.found), Check(search, size, self._random)
            evaluated = check.draw()
            if searching:
                search.from_samples(evaluated, _PATIENCE, _UNEXPLAINED)
            if len(search.found) == known:
                self._check = check
                return
        self._is_endless = True
