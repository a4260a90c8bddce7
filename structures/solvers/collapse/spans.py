"""The sections at which members are checked, and what their own loads cause there.

A member is divided into segments where a load on it starts, stops or acts. Along a segment each
section force is a polynomial: a cubic under a linearly varying load, and otherwise a parabola.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from femrel.expressions import Expression
from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import Table

# The section forces, in the order of every array here.
FORCES = ("N", "Mz", "My", "T")
_NO_LENGTH = 1e-12


class Spans:
    """Segments are numbered along each member in turn. Section `2 s` starts segment `s`, and
    section `2 s + 1` ends it; the two sides of a point load are two sections.

    - `members[segment]`; `first[member]`, its first segment, with one more entry for the total.
    - `is_loaded`, `is_spread`, `is_cubic`, by member: it has some load, one per length, and one
      that varies along it.
    """

    def __init__(self, layout: Layout) -> None:
        structure, count = layout.structure, len(layout.ends)
        self.is_loaded, self.is_spread, self.is_cubic = np.zeros((3, count), bool)
        self.is_spread[[load.index for load in structure.loads if load.on == "member"]] = True
        breaks: dict[int, dict[Expression, None]] = defaultdict(dict)
        for load in structure.span_loads:
            self.is_loaded[load.member] = True
            self.is_spread[load.member] |= not load.is_point
            self.is_cubic[load.member] |= load.first != load.last
            has_start = load.is_point or load.start.names or load.start.evaluate({}) != 0
            places = load.start if has_start else None, None if load.is_point else load.stop
            breaks[load.member] |= dict.fromkeys(filter(None, places))
        self.is_loaded |= self.is_spread
        counts = [len(breaks.get(member, ())) + 1 for member in range(count)]
        self.members = np.repeat(np.arange(count), counts)
        self.first = np.cumsum([0, *counts])
        self._inner = np.flatnonzero(np.diff(self.members) == 0)
        self._breaks = Table(place for member in sorted(breaks) for place in breaks[member])

    def distances(self, batch: Batch) -> Array:
        """Of each section from its member's start: `(sections, samples)`."""
        lengths = batch.lengths.T[self.members]
        breaks = np.clip(batch.values(self._breaks).T, 0, lengths[self._inner])
        # Random positions may come in any order.
        owners = np.broadcast_to(self.members[self._inner, None], breaks.shape)
        breaks = np.take_along_axis(breaks, np.lexsort((breaks, owners), axis=0), axis=0)
        distances = np.zeros((len(lengths), 2, breaks.shape[1]))
        distances[:, 1] = lengths
        distances[self._inner, 1] = distances[self._inner + 1, 0] = breaks
        return distances.reshape(-1, breaks.shape[1])

    def effects(self, batch: Batch, kind: str, distances: Array) -> Array:
        """What the `dead` or `live` loads cause in simple spans: `(forces, 4 segments, samples)`.

        Each segment has the terms of a curve: its start, end, bulge and skew.
        """
        start, end = distances[::2], distances[1::2]
        parts = [self._of_uniform_loads(batch, kind, start, end)]
        if any(load.kind == kind for load in batch.structure.span_loads):
            parts.append(self._of_span_loads(batch, kind, start, end))
        total = sum(parts[1:], parts[0])
        return total.reshape(len(FORCES), -1, total.shape[-1])

    def _of_uniform_loads(self, batch: Batch, kind: str, start: Array, end: Array) -> Array:
        spread, axes = batch.member_loads(kind).T, batch.axes.T
        # Component by component, since einsum is slow over axes of length 2 or 3.
        span = range(len(spread))
        loads = [np.take(sum(axes[j, i] * spread[j] for j in span), self.members, 0) for i in span]
        lengths = batch.lengths.T[self.members]
        effects = np.zeros((len(FORCES), len(start), 4, max(start.shape[1], loads[0].shape[1])))
        effects[0, :, 0], effects[0, :, 1] = (loads[0] * (lengths / 2 - x) for x in (start, end))
        arms = start * (lengths - start) / 2, end * (lengths - end) / 2, (end - start) ** 2 / 8
        for force, sign in ((1, -1.0), (2, 1.0))[: len(loads) - 1]:
            for term, arm in enumerate(arms):
                effects[force, :, term] = sign * loads[force] * arm
        return effects

    def _of_span_loads(self, batch: Batch, kind: str, start: Array, end: Array) -> Array:
        """From the section forces at each segment's ends and third points."""
        loads, shares = batch.span_loads(kind), statics.span_load_shares(batch, kind)
        third = (end - start) / 3
        at = np.stack([start, start + third, end - third, end], axis=1)
        # The resultant of all that acts before each place, about that place.
        held = -shares[:, self.members, 0].T[:, :, None]
        size, width = batch.layout.space.dimensions, len(held)
        resultants = held * np.ones_like(at)
        levers = resultants[:size] * at
        for index, member in enumerate(loads.members):
            own = slice(self.first[member], self.first[member + 1])
            first, last = (x[:, index].T[:, None, None] for x in (loads.first, loads.last))
            past, extent = (
                at[own] - loads.start[:, index],
                loads.stop[:, index] - loads.start[:, index],
            )
            if loads.is_point[index]:
                is_past = np.concatenate([past[:, :3] >= 0, past[:, 3:] > 0], axis=1)
                total, lever = first * is_past, first * is_past * past
            else:
                covered = np.clip(past, 0, extent)
                rise = (last - first) * covered / np.where(extent > 0, extent, 1.0)
                total = covered * (first + rise / 2)
                lever = total * past - covered**2 * (first / 2 + rise / 3)
            resultants[:, own] += total
            levers[:, own] += lever[:size]
        values = np.zeros((len(FORCES), *resultants.shape[1:]))
        values[0], values[1] = -resultants[0], levers[1] - resultants[width - 1]
        if size == 3:
            values[2], values[3] = -levers[2] - resultants[4], -resultants[3]
        a, b, c, d = np.moveaxis(values, 2, 0)
        has_length = third > _NO_LENGTH * end
        bulge, skew = 9 / 16 * (b + c - a - d), 27 / 16 * (c - b - (d - a) / 3)
        return np.stack([a, d, bulge * has_length, skew * has_length], axis=2)
