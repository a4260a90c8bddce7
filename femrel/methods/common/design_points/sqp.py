"""From one start to the nearest point of a region, by sequential quadratic programming.

The first step is that of Hasofer, Lind, Rackwitz and Fiessler. Later ones learn the curvature
(BFGS), and a line search on an exact penalty keeps all of them honest.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.performance import Evaluations, Mask
from femrel.model import Array

# The standard normal tail beyond this is too small for a float.
FARTHEST = 37.0
_FIRST_STRIDE = 4.0
_BACKTRACKS = 12
# A search that noise or a slight kink stops counts as converged this near to the limit state and
# to its normal. Beta is then within 0.001 and 0.02 % of its least value.
_SLACK_GAP, _SLACK_ANGLE = 1e-3, 0.02


class Outcome(Enum):
    CONVERGED = "converged"
    KNOWN = "came to a known design point"
    REMOTE = "found no failure within reach"
    FLAT = "found the margin flat, so it has no direction to follow"
    UNDEFINED = "met a margin that is unsolved or infinite"
    STUCK = "could not go on, as at a kink, a jump or noise in the margin"
    SLOW = "ran out of iterations"


@dataclass(frozen=True)
class Domain:
    """The region where these parts all fail; with `sign` -1, where the one part does not."""

    parts: tuple[int, ...]
    sign: int = 1

    def excess(self, evaluated: Evaluations) -> Array:
        return self.sign * evaluated.margins[:, self.parts]

    def reached(self, evaluated: Evaluations) -> Mask:
        failed = evaluated.indicators[:, self.parts].all(axis=1)
        return (failed if self.sign > 0 else ~failed) & evaluated.responses.solved


@dataclass(frozen=True)
class DesignPoint:
    """Where a search ended. Nearby, the domain is `normals @ u >= offsets`."""

    domain: Domain
    outcome: Outcome
    point: Array
    normals: Array
    offsets: Array
    # The lengths of the parts' gradients.
    gradient_norms: Array

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(self.point))

    @property
    def gaps(self) -> Array:
        """How far the point is outside each plane."""
        return self.offsets - self.normals @ self.point

    @property
    def aside(self) -> float:
        """How far the point is from where the planes come nearest to the origin."""
        return _errors(self.point, self.gaps, -self.normals)[1]

    def depth(self, points: Array) -> Array:
        """How far inside the linearised region the points lie; negative outside."""
        return (points @ self.normals.T - self.offsets).min(axis=1)


@dataclass(frozen=True)
class Sqp:
    """A `rough` descent also stops when a whole step lands on the limit state."""

    gradient: Gradient
    tolerance: float
    iterations: int
    rough: bool = False

    def run(
        self, domain: Domain, here: Evaluations, slopes: Array, known: Array, reach: float
    ) -> DesignPoint:
        """Start at the point read, whose `slopes` are given; stop near any `known` point."""
        inverse, penalties = np.eye(here.points.shape[1]), np.zeros(len(domain.parts))
        for _ in range(self.iterations):
            point, excess = here.points[0], domain.excess(here)[0]
            rows = domain.sign * slopes[list(domain.parts)]
            if defect := _defect(excess, rows):
                return _linearised(domain, defect, point, excess, rows)
            gap, aside = _errors(point, excess, rows)
            if max(10 * gap, aside) <= self.tolerance:
                return _linearised(domain, Outcome.CONVERGED, point, excess, rows)
            step, multipliers = _step(point, excess, rows, inverse)
            penalties = np.maximum(2 * multipliers, (penalties + 2 * multipliers) / 2)
            there = self._line_search(domain, here, step, penalties, rows)
            if there is None:
                return _linearised(
                    domain, self._why_stopped(point, excess, rows), point, excess, rows
                )
            if ending := self._ending(domain, there, point + step, rows, known, reach):
                return _linearised(domain, ending, there.points[0], domain.excess(there)[0], rows)
            here, slopes = there, self.gradient.at(there)
            move = here.points[0] - point
            turn = move + multipliers @ (domain.sign * slopes[list(domain.parts)] - rows)
            inverse = _updated(inverse, move, turn)
        return _linearised(domain, Outcome.SLOW, here.points[0], domain.excess(here)[0], rows)

    def _line_search(
        self, domain: Domain, here: Evaluations, step: Array, penalties: Array, rows: Array
    ) -> Evaluations | None:
        def merit(evaluated: Evaluations) -> float:
            excess, point = domain.excess(evaluated)[0], evaluated.points[0]
            if not np.isfinite(excess).all():
                return np.inf
            return point @ point / 2 + penalties @ np.maximum(excess, 0)

        point, performance, before = here.points[0], self.gradient.performance, merit(here)
        stride = max(_FIRST_STRIDE, float(np.linalg.norm(point)))
        share = stride / max(float(np.linalg.norm(step)), stride)
        for _ in range(_BACKTRACKS):
            there = performance.evaluate(point + share * step)
            if share == 1 and before <= merit(there) < np.inf:
                # Curvature alone may spoil a good step: try it again, back on the limit state.
                back = np.linalg.lstsq(rows, np.maximum(domain.excess(there)[0], 0))[0]
                if 0 < np.linalg.norm(back) < np.linalg.norm(step):
                    there = performance.evaluate(point + step - back)
            if merit(there) < before:
                return there
            share *= 0.4
        return None

    def _ending(
        self,
        domain: Domain,
        there: Evaluations,
        aim: Array,
        rows: Array,
        known: Array,
        reach: float,
    ) -> Outcome | None:
        point = there.points[0]
        if are_same(known, point).any():
            return Outcome.KNOWN
        gap = _gaps(domain.excess(there)[0], rows).max()
        if np.linalg.norm(point) > reach and gap > 0:
            return Outcome.REMOTE
        arrived = abs(gap) <= self.tolerance / 10 and np.array_equal(point, aim)
        return Outcome.CONVERGED if self.rough and arrived else None

    def _why_stopped(self, point: Array, excess: Array, rows: Array) -> Outcome:
        gap, aside = _errors(point, excess, rows)
        if gap <= max(self.tolerance, _SLACK_GAP) and aside <= _SLACK_ANGLE * np.linalg.norm(point):
            return Outcome.CONVERGED
        return Outcome.REMOTE if _gaps(excess, rows).max() > FARTHEST else Outcome.STUCK


def are_same(points: Array, point: Array) -> Mask:
    """Design points this close stand for the same failure mode."""
    return np.linalg.norm(points - point, axis=1) < 0.05 * (1 + np.linalg.norm(point))


def multipliers_of(point: Array, normals: Array) -> Array:
    """The non-negative mix of the normals that comes nearest to the point."""
    from scipy.optimize import nnls

    return nnls(normals.T, point)[0] if len(normals) else np.zeros(0)


def _lengths(rows: Array) -> Array:
    return np.maximum(np.linalg.norm(rows, axis=1), 1e-150)


def _gaps(excess: Array, rows: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(excess / _lengths(rows), -1e6, 1e6)


def _linearised(
    domain: Domain, outcome: Outcome, point: Array, excess: Array, rows: Array
) -> DesignPoint:
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    normals = -rows / _lengths(rows)[:, None]
    offsets = normals @ point + _gaps(excess, rows)
    return DesignPoint(domain, outcome, point, normals, offsets, _lengths(rows))


def _defect(excess: Array, rows: Array) -> Outcome | None:
    if not (np.isfinite(excess).all() and np.isfinite(rows).all()):
        return Outcome.UNDEFINED
    if np.any((excess >= 0) & ~rows.any(axis=1)):
        return Outcome.FLAT
    return None


def _errors(point: Array, excess: Array, rows: Array) -> tuple[float, float]:
    """How far the point is from lying on the limit state, and along its normal."""
    gaps = _gaps(excess, rows)
    active = gaps >= min(gaps.max(), 0) - 1e-3
    normals = -rows[active] / _lengths(rows[active])[:, None]
    aside = point - multipliers_of(point, normals) @ normals
    return float(np.abs(gaps[active]).max()), float(np.linalg.norm(aside))


def _step(point: Array, excess: Array, rows: Array, inverse: Array) -> tuple[Array, Array]:
    """The quadratic program's step and multipliers, from its dual."""
    from scipy.optimize import nnls

    units = rows / _lengths(rows)[:, None]
    bent = units @ inverse
    # The ridge gives parallel or contradictory planes an answer.
    factor = np.linalg.cholesky(bent @ units.T + 1e-10 * np.abs(inverse).max() * np.eye(len(rows)))
    forces = nnls(factor.T, np.linalg.solve(factor, _gaps(excess, rows) - bent @ point))[0]
    return -inverse @ point - forces @ bent, forces / _lengths(rows)


def _updated(inverse: Array, move: Array, turn: Array) -> Array:
    """BFGS on the inverse. Where the surface bends too much to trust, it starts afresh."""
    if not np.isfinite(turn).all() or np.linalg.norm(turn) > 1e3 * np.linalg.norm(move):
        return np.eye(len(move))
    image = inverse @ turn
    expected, found = turn @ image, move @ turn
    if found <= 1e-2 * np.linalg.norm(move) * np.linalg.norm(turn) or found < 0.02 * move @ move:
        return np.eye(len(move))
    cross = np.outer(move, image)
    return inverse + ((1 + expected / found) * np.outer(move, move) - cross - cross.T) / found
