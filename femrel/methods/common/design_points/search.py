"""Every design point that several starts can find."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from femrel.methods.common.design_points.sqp import (
    FARTHEST,
    DesignPoint,
    Domain,
    Outcome,
    Sqp,
    are_same,
)
from femrel.methods.common.performance import Evaluations
from femrel.model import Array

# A region this much farther out than the nearest adds less than 1 % to pf.
NEGLIGIBLE = 2.5
# Off the origin, so that symmetry can neither hide the gradient nor hold a search on a saddle.
_JITTER = 0.05
_BISECTIONS = 5
_REFINED = 0.01
_ACROSS = 0.01
_OUTSIDE = 0.5
_ROUGH_SHARE, _ROUGH_GAP = 0.35, 1.5
_LEAST_DRIVE, _FAVOURABLE, _TAKEN_OVER, _MOST_MISSES = 0.15, 3.0, 0.65, 3
_MOST_UNEXPLAINED, _MOST_VARIED = 30, 16
_PART_WAY = (0.2, 0.5, 0.8)


class DesignPointSearch:
    """What it has found stays valid when the budget ends a search half-way."""

    def __init__(self, sqp: Sqp, random: np.random.Generator) -> None:
        self.sqp = sqp
        self.performance = sqp.gradient.performance
        self.domains: list[Domain] = []
        # The domains that bound each cut set in which the origin lies.
        self.around_origin: list[list[Domain]] = []
        self.found: list[DesignPoint] = []
        self.unconverged: list[DesignPoint] = []
        # Failed points at the edge of a region, that no design point accounts for.
        self.boundary_points: list[Array] = []
        self.searches = 0
        self._random = random
        self._margins_at_origin = np.empty(0)

    @property
    def nearest(self) -> float:
        return min((design.distance for design in self.found), default=np.inf)

    def set_domains(self) -> None:
        origin = self.performance.evaluate(np.zeros(self.performance.dimension))
        self._margins_at_origin, indicators = origin.margins[0], origin.indicators[0]
        for parts in self.performance.parts.cut_sets:
            if indicators[list(parts)].all():
                self.around_origin.append([Domain((part,), -1) for part in parts])
            else:
                self.domains.append(Domain(parts))
        self.domains += dict.fromkeys(
            domain for domains in self.around_origin for domain in domains
        )

    def from_origin(self) -> None:
        direction = self._random.standard_normal(self.performance.dimension)
        self.from_point(self.sqp.gradient.evaluate(_JITTER * direction / np.linalg.norm(direction)))

    def from_point(self, start: Evaluations) -> None:
        """Search for every domain from this one point, the nearest domain first."""
        slopes = self.sqp.gradient.at(start)

        def first_guess(domain: Domain) -> float:
            gradient_norms = np.linalg.norm(slopes[list(domain.parts)], axis=1)
            with np.errstate(all="ignore"):
                return float(
                    np.nan_to_num(domain.excess(start)[0] / gradient_norms, nan=np.inf).max()
                )

        for domain in (
            sorted(self.domains, key=first_guess) if len(self.domains) > 1 else self.domains
        ):
            self._search(domain, start, slopes)

    def from_samples(self, samples: Evaluations, patience: int, allowed: float = 0.0) -> None:
        """Start at samples in a domain that lie more than `allowed` outside all that is known."""
        for domain in self.domains:
            waiting, misses = samples.points[domain.reached(samples)], 0
            while misses < patience and len(waiting):
                outside = -self.depth(waiting, domain)
                if outside.max() <= allowed:
                    break
                # The least explained first; with nothing known, the nearest.
                pick = np.argmax(np.minimum(outside, 1e3) / np.linalg.norm(waiting, axis=1))
                misses = 0 if self.from_inside(domain, waiting[pick]) else misses + 1
                waiting = np.delete(waiting, pick, axis=0)

    def from_points(self, failed: Array, patience: int, allowed: float) -> None:
        """As `from_samples`, for the least explained of many failed points."""
        unexplained = np.unique(failed[self.depth(failed) < -allowed], axis=0)
        if len(unexplained):
            mixed = self._random.permutation(len(unexplained))[: 4 * _MOST_UNEXPLAINED]
            picks = mixed[
                np.argsort(self.depth(unexplained[mixed]), kind="stable")[:_MOST_UNEXPLAINED]
            ]
            self.from_samples(self.performance.evaluate(unexplained[picks]), patience, allowed)

    def from_neighbours(self) -> None:
        """Make each variable that drives a design point favourable, and see what fails next.

        If the margin gains much less than the known planes say, another mode has taken over.
        """
        misses = 0
        # The list grows meanwhile.
        for design in islice(self.found, _MOST_VARIED):
            if len(design.offsets) > 1 or design.distance > self.nearest + 1:
                continue
            points, domain = neighbours(design), design.domain
            if not len(points):
                continue
            gains = (
                domain.excess(self.performance.evaluate(points))[:, 0] / design.gradient_norms[0]
            )
            for row in np.argsort(gains / -design.depth(points), kind="stable"):
                if gains[row] < _TAKEN_OVER * -self.depth(points[row, None], domain)[0]:
                    start = self.performance.evaluate(points[row])
                    is_new = self._search(domain, start, self.sqp.gradient.at(start))
                    misses = 0 if is_new else misses + 1
                if misses == _MOST_MISSES:
                    return

    def from_flat_variables(self, ends: Evaluations, patience: int) -> None:
        """Join the nearest design point with each variable that has no slope, yet harms far out.

        Such a variable, as an accidental load, acts by a step, and may not fail anything alone.
        `ends` are points on the axes; any others among them are passed over.
        """
        if self.around_origin or not self.found:
            return
        nearest = min(self.found, key=lambda design: design.distance)
        has_slope = np.vstack([design.normals for design in self.found]).any(axis=0)
        if has_slope.all():
            return
        is_flat = ~ends.points[:, has_slope].any(axis=1) & ~ends.failed
        harms = (ends.margins < self._margins_at_origin)[:, nearest.domain.parts].any(axis=1)
        if len(steps := ends.points[is_flat & harms]):
            joined = np.vstack([steps + share * nearest.point * has_slope for share in _PART_WAY])
            self.from_samples(self.performance.evaluate(joined), patience, _OUTSIDE)

    def from_inside(self, domain: Domain, point: Array) -> bool:
        """Search from the boundary, towards the origin: deep inside, margins mislead."""
        low, high = 0.0, 1.0
        start = self.performance.evaluate(point)
        for _ in range(_BISECTIONS):
            trial = self.performance.evaluate(point * (low + high) / 2)
            if domain.reached(trial)[0]:
                start, high = trial, (low + high) / 2
            else:
                low = (low + high) / 2
        matters = self._search(domain, start, self.sqp.gradient.at(start))
        if domain.sign > 0 and self.depth(start.points)[0] < -_OUTSIDE:
            self.boundary_points.append(start.points[0])
        return matters

    def refined(self, design: DesignPoint) -> DesignPoint:
        """A rough design point, converged well enough for partial factors if that can be done."""
        sqp = replace(self.sqp, tolerance=_REFINED, rough=False)
        here, nothing = self.performance.evaluate(design.point), np.empty((0, len(design.point)))
        better = sqp.run(design.domain, here, sqp.gradient.at(here), nothing, FARTHEST)
        return better if better.outcome is Outcome.CONVERGED else design

    def depth(self, points: Array, domain: Domain | None = None) -> Array:
        """How far inside the known linearised regions, of one domain or all, the points lie."""
        depths = [design.depth(points) for design in (self.of(domain) if domain else self.found)]
        return np.max(depths, axis=0) if depths else np.full(len(points), -np.inf)

    def of(self, domain: Domain) -> Iterator[DesignPoint]:
        return (design for design in self.found if design.domain == domain)

    def _search(self, domain: Domain, start: Evaluations, slopes: Array) -> bool:
        """Whether the search found a new design point that matters."""
        self.searches += 1
        known = np.array([other.point for other in self.of(domain)]).reshape(
            -1, self.performance.dimension
        )
        reach = min(self.nearest + 2 * NEGLIGIBLE, FARTHEST)
        design = self.sqp.run(domain, start, slopes, known, reach)
        if design.outcome is Outcome.KNOWN or are_same(known, design.point).any():
            return False
        # On a surface that bends around the origin, rough searches stop far apart in one region.
        gaps = np.linalg.norm(known - design.point, axis=1)
        if self.sqp.rough and np.any(gaps < min(_ROUGH_SHARE * design.distance, _ROUGH_GAP)):
            return False
        if design.outcome is Outcome.CONVERGED and not self._lies_on_limit_state(design):
            design = replace(design, outcome=Outcome.STUCK)
        if design.outcome is not Outcome.CONVERGED:
            self.unconverged.append(design)
            return False
        matters = design.distance**2 < self.nearest**2 + 10
        self.found.append(design)
        return matters

    def _lies_on_limit_state(self, design: DesignPoint) -> bool:
        """The verdict must change across the point, and the margin as its gradient says."""
        if self.sqp.rough or self._changes_across(design, _ACROSS):
            return True
        # A thin region, or a pole as at buckling, may lie within that distance.
        return self.sqp.gradient.step < _ACROSS / 10 and self._changes_across(design, _ACROSS / 10)

    def _changes_across(self, design: DesignPoint, distance: float) -> bool:
        active = design.gaps > -distance / 2
        normals = design.normals[active]
        inward = (
            normals[0] if len(normals) == 1 else np.linalg.lstsq(normals, np.ones(len(normals)))[0]
        )
        across = distance + self.sqp.tolerance
        sides = self.performance.evaluate(design.point + np.outer([across, -across], inward))
        inside, outside = design.domain.reached(sides)
        with np.errstate(all="ignore"):
            rise = np.diff(design.domain.excess(sides), axis=0)[0]
            change = rise / (2 * across * design.gradient_norms)
        # Over so short a step, a rounded output gives a wrong gradient that looks converged.
        is_short = self.sqp.gradient.step < _ACROSS
        agrees = abs(change[active] - 1) < 0.05 if is_short else change[active] > 0.1
        return bool(inside and not outside and agrees.all())


def neighbours(design: DesignPoint) -> Array:
    """A plane's design point with each variable that drives it made favourable, in turn."""
    normal = design.normals[0]
    drivers = np.flatnonzero(np.abs(normal) > _LEAST_DRIVE)
    points = np.tile(design.point, (len(drivers), 1))
    points[np.arange(len(drivers)), drivers] = -_FAVOURABLE * np.sign(normal[drivers])
    return points
