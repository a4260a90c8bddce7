"""The search that FORM and SORM share: many starts, then a small sample that checks the result."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from femrel.methods.common.design_points.search import NEGLIGIBLE, DesignPointSearch
from femrel.methods.common.design_points.sqp import DesignPoint, Outcome, Sqp
from femrel.methods.common.performance import Evaluations
from femrel.methods.form.check import Check
from femrel.model import Array

_BLIND_RADII = (2.0, 4.0, 8.0, 16.0)
_PATIENCE = 2
_MOST_CHECKS = 6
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

    def warnings(self, pf: float) -> Iterator[str]:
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
        if self._check and math.isfinite(pf) and (objection := self._check.objection(pf)):
            yield (
                f"The approximation is poor here: {objection}. "
                'The method "auto" does not approximate.'
            )
        if self.performance.evaluator.ledger.unsolved:
            yield (
                "The approximation takes no account of where the model is unsolved. "
                'The method "auto" bounds what that could add to pf.'
            )

    def _unfinished(self) -> Iterator[DesignPoint]:
        search = self.search
        constants = self.performance.evaluator.study.constants.keys()
        for design in search.unconverged:
            parts = (self.performance.parts.comparisons[part] for part in design.domain.parts)
            if any(constants >= set(part.names) for part in parts):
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
        for index, point in enumerate(max(radius, 1) * self._directions(starts)):
            # Most often, another design point lies opposite the first.
            opposite = search.found and not index
            start = self.performance.evaluate(
                -self.design_points[0].point + 0.05 * point if opposite else point
            )
            search.from_point(start)
        if search.found:
            sphere = self._sphere(search.nearest + NEGLIGIBLE)
            search.from_samples(sphere, _PATIENCE, _NEARER)
            search.from_neighbours()
            search.from_flat_variables(sphere, _PATIENCE)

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
