"""Members cut wherever a load starts, stops or acts, so that the loads are polynomials.

Places are fractions of the member's length. The second plane of bending has -z for its transverse
axis, which makes it the same as the first, with its moments about y.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import factorial

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import Values, samples_last

# A load along the axis makes the axial force vary. Each step follows it to fourth order with two
# constant values; four steps are within 0.1 % for a column that buckles under its own weight.
_AXIAL_STEPS = 4


@dataclass(frozen=True)
class Segments:
    """Of members that have equally many. Arrays are `(segments, members, samples)`.

    - `axial`, `torque`, and `shears` by plane: the sum of the loads so far, less its mean over the
      member. Each is a list of derivatives at the segments' starts, empty if there is no load.
    - `couples`, by plane: the point moments at each segment's start, then at the member's end.
    - `variation`: the constant that stands for the axial force less its mean, if that varies.
    """

    members: Indices
    start: Array
    length: Array
    axial: list[Array]
    torque: list[Array]
    shears: list[list[Array]]
    couples: list[Array | None]
    variation: Array | None = None

    def cut(self, count: int) -> Segments:
        """Each segment as so many equal ones."""
        if count == 1:
            return self
        length = np.repeat(self.length / count, count, axis=0)
        offset = length * (np.arange(len(length)) % count)[:, None, None]

        def moved(derivatives: list[Array]) -> list[Array]:
            whole = [np.repeat(value, count, axis=0) for value in derivatives]
            return [_taylor(whole[order:], offset) for order in range(len(whole))]

        def spread(couples: Array) -> Array:
            places = np.zeros((len(length) + 1, *couples.shape[1:]))
            places[::count] = couples
            return places

        return Segments(
            self.members,
            np.repeat(self.start, count, axis=0) + offset,
            length,
            moved(self.axial),
            moved(self.torque),
            [moved(shear) for shear in self.shears],
            [None if couples is None else spread(couples) for couples in self.couples],
            None if self.variation is None else np.repeat(self.variation, count, axis=0),
        )

    def stepped(self) -> Segments:
        """With a `variation`: the commutator-free Magnus rule of fourth order."""
        halves = self.cut(2 * _AXIAL_STEPS)
        length, loads = halves.length, halves.axial or [np.zeros_like(halves.length)]
        is_second = (np.arange(len(length)) % 2)[:, None, None]
        outer = [_taylor(loads[order:], length * is_second) for order in (0, 1)]
        return replace(halves, variation=outer[1] * length * (2 * is_second - 1) / 3 - outer[0])


def axially_loaded(batch: Batch) -> Flags:
    """The members that have a load along their axis in any sample."""
    loaded = np.zeros(len(batch.layout.ends), bool)
    for kind in ("dead", "live"):
        loaded |= batch.local_member_loads(kind)[..., 0].any(axis=0)
        if batch.structure.span_loads:
            loads = batch.span_loads(kind)
            along = loads.first[..., 0].any(axis=0) | loads.last[..., 0].any(axis=0)
            loaded[loads.members[along]] = True
    return loaded


def cut_at_loads(batch: Batch, chosen: Flags, stepped: Flags) -> list[Segments]:
    """The chosen members in groups, under dead and live loads. Only places decide the cuts."""
    key = ("segments", chosen.tobytes(), stepped.tobytes())
    return batch.cached(key, lambda: _groups(_Loads(batch), chosen, stepped))


def _groups(loads: _Loads, chosen: Flags, stepped: Flags) -> list[Segments]:
    counts = np.bincount(loads.members, minlength=len(chosen))
    firsts, order = np.cumsum(counts) - counts, np.argsort(loads.members, kind="stable")
    keys, groups = 2 * counts + stepped, []
    for key in np.unique(keys[chosen]).tolist():
        members = np.flatnonzero(chosen & (keys == key))
        group = loads.segments(members, order[firsts[members] + np.arange(key // 2)[:, None]])
        groups.append(group.stepped() if key % 2 else group)
    return groups


class _Loads:
    """In local axes, by direction. A load per length is here one per fraction of the length."""

    def __init__(self, batch: Batch) -> None:
        layout, lengths = batch.layout, samples_last(batch.lengths)
        self._size = layout.space.dimensions
        # A bar passes all but its axial loads straight to its ends.
        self._bends = ~layout.is_bar[:, None]
        uniform = batch.local_member_loads("dead") + batch.local_member_loads("live")
        self._uniform = [samples_last(uniform[..., axis]) * lengths for axis in range(self._size)]
        self.members = np.zeros(0, np.intp)
        if not batch.structure.span_loads:
            return
        kinds = [batch.span_loads(kind) for kind in ("dead", "live")]
        self.members = np.concatenate([loads.members for loads in kinds])
        self._is_point = np.concatenate([loads.is_point for loads in kinds])[:, None]
        start, stop, first, last = (
            _joined([samples_last(getattr(loads, key)) for loads in kinds])
            for key in ("start", "stop", "first", "last")
        )
        lengths = lengths[self.members]
        self._start, self._stop = start / lengths, stop / lengths
        scale = np.where(self._is_point, 1.0, lengths)[:, None]
        self._first, self._last = first * scale, last * scale

    def segments(self, members: Indices, slots: Indices) -> Segments:
        """`slots[i, j]` is the i-th load of the j-th member."""
        start, length = np.zeros((1, 1, 1)), np.ones((1, 1, 1))
        if len(slots):
            places = _joined([self._start[slots], self._stop[slots]])
            edges = np.pad(np.sort(places, axis=0), ((1, 1), (0, 0), (0, 0)))
            edges[-1] = 1.0
            used = np.diff(edges, axis=0).any(axis=(1, 2))
            start, length = edges[:-1][used], np.diff(edges, axis=0)[used]
        planes = ((1, -1, 1.0), (2, 4, -1.0))[: self._size - 1]
        bends = self._bends[members]
        return Segments(
            members,
            start,
            length,
            axial=self._resultant(members, slots, start, 0, 1.0),
            torque=self._resultant(members, slots, start, 3, 1.0) if self._size == 3 else [],
            shears=[
                self._resultant(members, slots, start, y, sign * bends) for y, _, sign in planes
            ],
            couples=[self._couples(slots, start, about, bends) for _, about, _ in planes],
        )

    def _resultant(
        self, members: Indices, slots: Indices, places: Array, direction: int, sign: Values
    ) -> list[Array]:
        total = load = gradient = np.zeros((len(places), len(members), 1))
        if direction < self._size and (uniform := self._uniform[direction][members]).any():
            load = load + sign * uniform
            total = load * (places - 0.5)
        for slot in slots:
            first, last = (sign * sizes[slot, direction] for sizes in (self._first, self._last))
            if not (first.any() or last.any()):
                continue
            a, b, is_point = self._start[slot], self._stop[slot], self._is_point[slot]
            extent, inside = b - a, (places >= a) & (places < b)
            covered = np.clip(places - a, 0, extent)
            part = covered / np.where(extent > 0, extent, 1.0)
            mean = np.where(is_point, 1.0, extent) / 6
            of_first = (
                covered * (1 - part / 2) + (is_point & (places >= a)) - mean * (3 - 2 * a - b)
            )
            total = total + first * of_first + last * (covered * part / 2 - mean * (3 - a - 2 * b))
            if inside.any():
                load = load + first * (inside * (1 - part)) + last * (inside * part)
                gradient = gradient + (last - first) * (inside / np.where(extent > 0, extent, 1.0))
        derivatives = [total, load, gradient]
        while derivatives and not derivatives[-1].any():
            derivatives.pop()
        return derivatives

    def _couples(self, slots: Indices, places: Array, about: int, bends: Flags) -> Array | None:
        if not len(slots) or not (sizes := self._first[slots, about] * bends).any():
            return None
        places = np.concatenate([places, np.ones_like(places[:1])])[:, None]
        return np.diff((sizes * (places >= self._start[slots])).sum(axis=1), axis=0, prepend=0.0)


def _joined(parts: list[Array]) -> Array:
    parts = [part for part in parts if len(part)]
    if len(parts) == 1:
        return parts[0]
    samples = max(part.shape[-1] for part in parts)
    return np.concatenate([np.broadcast_to(part, (*part.shape[:-1], samples)) for part in parts])


def _taylor(derivatives: list[Array], offset: Array) -> Array:
    terms = (value * offset**order / factorial(order) for order, value in enumerate(derivatives))
    return sum(terms, np.zeros_like(offset))
