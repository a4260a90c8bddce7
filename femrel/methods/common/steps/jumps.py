"""Jumps of the margin, found by evaluating it.

Over a segment, the margin's midpoint departs from the chord by half of any jump, however short the
segment is. A curve's departure falls fourfold with each halving, and a kink's twofold. So halving
every segment that departs, as in adaptive quadrature, leaves only those that hold a jump.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from femrel.methods.common.performance import Mask, PerformanceFunction
from femrel.methods.common.steps.declared import Declared, Jump
from femrel.model import Array

# Departures, in standard deviations of the margin. A smaller tolerance finds smaller jumps, and
# spends more on smooth curves. A variable that has no slope has no curve to spend it on.
_TOLERANCE, _FLAT_TOLERANCE = 0.05, 1e-3
# On a short segment, this share of the change across it is put down to curvature as well.
_SHORT, _CURVATURE = 2.0, 0.15
_SHORTEST, _ROUNDING = 1e-4, 1e-8
# Margins are cut off this far beyond failure or safety, so that a pole is no jump.
_CUT_OFF = 5.0
# Farther out than this, a jump towards safety is too rare to matter.
_RARE = 2.5
# Points for the margin's spread, for combinations of flat variables, and of conditions.
_SPREAD_POINTS, _CORNERS, _MIXES = 24, 10, 8


class JumpSearch:
    def __init__(
        self,
        performance: PerformanceFunction,
        declared: Declared,
        reach: float,
        random: np.random.Generator,
    ) -> None:
        self._performance, self._declared = performance, declared
        self._reach, self._random = reach, random
        dimension = performance.dimension
        typical = performance.evaluate(random.standard_normal((_SPREAD_POINTS, dimension)))
        self._spreads = np.maximum(typical.spreads, 1e-100)
        self._medians = np.median(self._scaled(typical.margins), axis=0)
        # Off the medians, where a step might switch on a load that is zero.
        self._base = random.choice([-1, 1], dimension) * random.uniform(0.3, 0.6, dimension)

    def at_conditions(self) -> Iterator[Jump]:
        """A condition may act only together with others, so each is tried beside mixes of them."""
        declared = self._declared
        switches = [x for test in declared.conditions for x in declared.switches(test, self._base)]
        for switch in switches:
            others = [x for x in switches if abs(x.direction @ switch.direction) < 1e-6]
            moves = np.array([self._move_across(other) for other in others] or [0 * self._base])
            chosen = self._random.random((_MIXES if others else 1, len(moves))) < 0.5
            chosen[0], chosen[1:2] = False, True
            ends = switch.ends + (chosen @ moves)[:, None]
            sizes = np.abs(self._changes(ends)).max(axis=1)
            if sizes.max() > _FLAT_TOLERANCE:
                yield self._classified(replace(switch, ends=ends[sizes.argmax()]))

    def along_variables(self, is_known: Callable[[Array], bool]) -> Iterator[Jump]:
        jumps, is_flat = self._scan(self._base, is_known)
        yield from jumps
        if is_flat.any() and (corner := self._harmful_corner(is_flat)) is not None:
            yield from self._scan(corner, is_known)[0]

    def _harmful_corner(self, is_flat: Mask) -> Array | None:
        """A point where variables that do nothing alone do harm, together or beside the others."""
        directions = self._declared.directions
        signs = self._random.choice([-1.0, 1.0], (_CORNERS, len(is_flat)))
        # With these reflections, a flat variable meets each sloping one in all four ways.
        signs = np.vstack([signs, signs * np.where(is_flat, -1, 1)])
        signs = np.vstack([signs, -signs])
        aside = self._base + _RARE * signs[:, ~is_flat] @ directions[~is_flat]
        corners = aside + self._reach * signs[:, is_flat] @ directions[is_flat]
        falls = self._changes(np.stack([corners, aside], axis=1)).max(axis=1)
        return corners[falls.argmax()] if falls.max() > _FLAT_TOLERANCE else None

    def _scan(self, base: Array, is_known: Callable[[Array], bool]) -> tuple[list[Jump], Mask]:
        """The jumps on each variable's line through the base, and which variables do nothing."""
        directions = self._declared.directions
        self._performance.require(5 * len(base))
        feet = base - (directions @ base)[:, None] * directions

        def points(lines: np.ndarray, scores: Array) -> Array:
            return feet[lines] + scores[:, None] * directions[lines]

        # Three scores and their margins for each segment: at first, the two halves of every line.
        lines, grid = np.arange(len(base)), self._reach * np.linspace(-1, 1, 5)
        first = np.stack([self._margins(points(lines, np.full(len(lines), t))) for t in grid], 1)
        still = (np.abs(np.diff(first, axis=1)) < _ROUNDING).all(axis=2).sum(axis=1)
        tolerances = np.where(still > 1, _FLAT_TOLERANCE, _TOLERANCE)
        scores = np.repeat([grid[:3], grid[2:]], len(lines), axis=0)
        lines, margins = np.tile(lines, 2), np.vstack([first[:, :3], first[:, 2:]])
        while True:
            width = scores[0, 2] - scores[0, 0]
            kept = _departs(scores, margins, tolerances[lines], width < _SHORT)
            lines = np.tile(lines[kept], 2)
            scores = np.vstack([scores[kept, :2], scores[kept, 1:]])
            margins = np.vstack([margins[kept, :2], margins[kept, 1:]])
            # A half over which the margin hardly changes holds no jump.
            changes = np.abs(margins[:, 1] - margins[:, 0]).max(axis=1, initial=0)
            kept = ~(changes <= tolerances[lines]) if width < _SHORT else np.ones(len(lines), bool)
            lines, scores, margins = lines[kept], scores[kept], margins[kept]
            if width < _SHORTEST or not len(lines):
                break
            middles = scores.mean(axis=1)
            scores = np.insert(scores, 1, middles, axis=1)
            margins = np.insert(margins, 1, self._margins(points(lines, middles)), axis=1)
        jumps = []
        for line, pair in zip(lines, scores, strict=True):
            if not is_known(ends := points(np.array([line, line]), pair)):
                name = self._declared.joint.names[line]
                value = self._declared.joint.from_normal(ends)[name].mean()
                sides = f"{name} < {value:.4g}", f"{name} > {value:.4g}"
                jumps.append(self._classified(Jump(ends, directions[line], (name,), sides)))
        return jumps, still == 4

    def _classified(self, jump: Jump) -> Jump:
        """With its size, and whether it stays in place when the other coordinates move."""
        aside = 0.1 * self._random.standard_normal((2, len(self._base)))
        aside -= np.outer(aside @ jump.direction, jump.direction)
        changes = self._changes(jump.ends + np.vstack([0 * aside[0], aside])[:, None])
        here, *moved = changes[:, np.abs(changes[0]).argmax()]
        is_plane = bool(here) and all(change / here > 0.1 for change in moved)
        return replace(jump, size=abs(here), is_plane=is_plane)

    def _move_across(self, switch: Jump) -> Array:
        gap = switch.position - self._base @ switch.direction
        return (gap + np.copysign(0.5, gap)) * switch.direction

    def _changes(self, ends: Array) -> Array:
        """A row for each pair of points: how much each part's margin changes between them."""
        margins = self._margins(ends.reshape(-1, ends.shape[-1]))
        return np.nan_to_num(margins[1::2] - margins[::2])

    def _margins(self, points: Array) -> Array:
        margins = self._scaled(self._performance.evaluate(points).margins)
        low, high = np.fmin(self._medians, 0) - _CUT_OFF, np.fmax(self._medians, 0) + _CUT_OFF
        return np.clip(margins, low, high)

    def _scaled(self, margins: Array) -> Array:
        return np.clip(margins, -1e150, 1e150) / self._spreads


def _departs(scores: Array, margins: Array, tolerances: Array, is_short: bool) -> Any:
    """Which segments may hold a jump that matters."""
    change = margins[:, 2] - margins[:, 0]
    departure = np.abs(margins[:, 1] - margins[:, 0] - change / 2)
    if not is_short:
        # Where the model has no value at some points, a step may lie among the others.
        is_partial = np.isnan(margins).any(axis=1) & ~np.isnan(margins).all(axis=1)
        return np.any((departure > tolerances[:, None]) | is_partial, axis=1)
    harms = (change * scores[:, 1:2] < 0) | (np.abs(scores).min(axis=1) < _RARE)[:, None]
    return (harms & (departure > tolerances[:, None] + _CURVATURE * np.abs(change))).any(axis=1)
