"""From one start to the nearest point of a region, by sequential quadratic programming.

The first step is that of Hasofer, Lind, Rackwitz and Fiessler. Later ones learn the curvature
(BFGS), and a line search on an exact penalty keeps all of them honest.
"""

from __future__ import annotations

import math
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
        return _norm(self.point)

    @property
    def gaps(self) -> Array:
        """How far the point is outside each plane."""
        return self.offsets - self.normals @ self.point

    @property
    def aside(self) -> float:
        """How far the point is from where the planes come nearest to the origin."""
        return _errors(self.point, self.gaps, self.normals)[1]

    def depth(self, points: Array) -> Array:
        """How far inside the linearised region the points lie; negative outside."""
        return (points @ self.normals.T - self.offsets).min(axis=1)


class _Linearisation:
    """A domain's margins at a point, as planes."""

    def __init__(self, domain: Domain, point: Array, excess: Array, rows: Array) -> None:
        self.domain, self.point, self.excess, self.rows = domain, point, excess, rows
        self.is_defined = bool(np.isfinite(excess).all() and np.isfinite(rows).all())
        if not self.is_defined:
            rows = np.nan_to_num(rows, posinf=0, neginf=0)
        with np.errstate(over="ignore", invalid="ignore"):
            self.lengths = np.maximum(np.hypot.reduce(rows, axis=1, initial=0), 1e-150)
            self.normals = rows / -self.lengths[:, None]
            # How far the point is outside each plane.
            self.gaps = np.minimum(np.maximum(excess / self.lengths, -1e6), 1e6)

    def ended(self, outcome: Outcome) -> DesignPoint:
        offsets = self.normals @ self.point + self.gaps
        return DesignPoint(self.domain, outcome, self.point, self.normals, offsets, self.lengths)


@dataclass(frozen=True)
class Sqp:
    """A `rough` search also stops when a whole step ends on the limit state."""

    gradient: Gradient
    tolerance: float
    iterations: int
    rough: bool = False

    def run(
        self, domain: Domain, start: Evaluations, slopes: Array, known: Array, reach: float
    ) -> DesignPoint:
        """From the first point of `start`, whose `slopes` are given; stop near a `known` point."""
        point, excess, parts = start.points[0], domain.excess(start)[0], list(domain.parts)
        inverse, penalties = np.eye(len(point)), np.zeros(len(parts))
        rows = domain.sign * slopes[parts]
        for _ in range(self.iterations):
            here = _Linearisation(domain, point, excess, rows)
            if not here.is_defined:
                return here.ended(Outcome.UNDEFINED)
            if here.lengths.min() <= 1e-150 and np.any((excess >= 0) & ~rows.any(axis=1)):
                return here.ended(Outcome.FLAT)
            gap, aside = _errors(point, here.gaps, here.normals)
            if max(10 * gap, aside) <= self.tolerance:
                return here.ended(Outcome.CONVERGED)
            step, multipliers = _step(here, inverse)
            penalties = np.maximum(2 * multipliers, penalties / 2 + multipliers)
            there = self._line_search(here, step, penalties)
            if there is None:
                return here.ended(self._why_stopped(here, gap, aside))
            point, excess = there.points[0], domain.excess(there)[0]
            if ending := self._ending(here, step, point, excess, known, reach):
                return _Linearisation(domain, point, excess, rows).ended(ending)
            rows, move = domain.sign * self.gradient.at(there)[parts], point - here.point
            with np.errstate(invalid="ignore", over="ignore"):
                inverse = _updated(inverse, move, move + multipliers @ (rows - here.rows))
        return _Linearisation(domain, point, excess, rows).ended(Outcome.SLOW)

    def _line_search(
        self, here: _Linearisation, step: Array, penalties: Array
    ) -> Evaluations | None:
        def merit(point: Array, excess: Array) -> float:
            if not np.isfinite(excess).all():
                return np.inf
            return float(point @ point / 2 + penalties @ np.maximum(excess, 0))

        def trial(point: Array) -> tuple[Evaluations, Array, float]:
            excess = here.domain.excess(there := self.gradient.evaluate(point))[0]
            return there, excess, merit(point, excess)

        before, stride = merit(here.point, here.excess), max(_FIRST_STRIDE, _norm(here.point))
        share = stride / max(_norm(step), stride)
        for _ in range(_BACKTRACKS):
            there, excess, after = trial(here.point + share * step)
            if share == 1 and before <= after < np.inf:
                # Curvature alone may spoil a good step: try it again, back on the limit state.
                back = np.linalg.lstsq(here.rows, np.maximum(excess, 0))[0]
                if 0 < _norm(back) < _norm(step):
                    there, _, after = trial(here.point + step - back)
            if after < before:
                return there
            share *= 0.4
        return None

    def _ending(
        self,
        here: _Linearisation,
        step: Array,
        point: Array,
        excess: Array,
        known: Array,
        reach: float,
    ) -> Outcome | None:
        if len(known) and are_same(known, point).any():
            return Outcome.KNOWN
        if _norm(point) > reach and excess.max() > 0:
            return Outcome.REMOTE
        if not self.rough or not np.array_equal(point, here.point + step):
            return None
        gap = _Linearisation(here.domain, point, excess, here.rows).gaps.max()
        return Outcome.CONVERGED if abs(gap) <= self.tolerance / 10 else None

    def _why_stopped(self, here: _Linearisation, gap: float, aside: float) -> Outcome:
        if gap <= max(self.tolerance, _SLACK_GAP) and aside <= _SLACK_ANGLE * _norm(here.point):
            return Outcome.CONVERGED
        return Outcome.REMOTE if here.gaps.max() > FARTHEST else Outcome.STUCK


def are_same(points: Array, point: Array) -> Mask:
    """Design points this close stand for the same failure mode."""
    return ((points - point) ** 2).sum(axis=1) < (0.05 * (1 + _norm(point))) ** 2


def multipliers_of(point: Array, normals: Array) -> Array:
    """The non-negative mix of unit normals that comes nearest to the point."""
    if len(normals) < 2:
        return np.maximum(normals @ point, 0)
    from scipy.optimize import nnls

    return nnls(normals.T, point)[0]


def _norm(vector: np.ndarray) -> float:
    return math.hypot(*vector.tolist())


def _errors(point: Array, gaps: Array, normals: Array) -> tuple[float, float]:
    """How far the point is from lying on the limit state, and along its normal."""
    if len(gaps) > 1:
        active = gaps >= min(gaps.max(), 0) - 1e-3
        gaps, normals = gaps[active], normals[active]
    return float(np.abs(gaps).max()), _norm(point - multipliers_of(point, normals) @ normals)


def _step(here: _Linearisation, inverse: Array) -> tuple[Array, Array]:
    """The quadratic program's step and multipliers, from its dual."""
    bent = here.normals @ inverse
    matrix, wanted = bent @ here.normals.T, here.gaps + bent @ here.point
    # The ridge gives parallel or contradictory planes an answer.
    ridge = 1e-10 * np.abs(inverse).max()
    if len(wanted) == 1:
        forces = np.maximum(wanted, 0) / (matrix[0] + ridge)
    else:
        from scipy.optimize import nnls

        factor = np.linalg.cholesky(matrix + ridge * np.eye(len(wanted)))
        forces = nnls(factor.T, np.linalg.solve(factor, wanted))[0]
    return forces @ bent - inverse @ here.point, forces / here.lengths


def _updated(inverse: Array, move: Array, turn: Array) -> Array:
    """BFGS on the inverse. Where the surface bends too much to trust, it starts afresh."""
    moved, turned = _norm(move), _norm(turn)
    found = move @ turn if turned <= 1e3 * moved else 0.0
    if found <= 1e-2 * moved * turned or not found >= 0.02 * moved**2 > 0:
        return np.eye(len(move))
    image = inverse @ turn
    half = move[:, None] * ((1 + turn @ image / found) / 2 * move - image)
    return inverse + (half + half.T) / found
