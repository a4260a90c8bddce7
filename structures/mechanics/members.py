"""The members of a batch: their stiffness and fixed-end forces in natural coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import Values, dot, is_zero, samples_last
from structures.mechanics.beam_column import (
    BeamColumns,
    Flexure,
    Symmetric,
    condense,
    cuts_needed,
)
from structures.mechanics.segments import Segments, axially_loaded, cut_at_loads

# Beyond this k * L a tie is a string. Its EI is raised to stay here, which bounds the work.
_MOST_TENSION = 1000.0


@dataclass
class MemberMatrices:
    """Parts of the members' matrices and force vectors, each with its coordinates and members.

    `count` is how many critical loads or frequencies are passed with the nodes held, and
    `logarithm` is that of the size of a smooth function which is 0 at each; both by sample.
    """

    stiffness: list[tuple[tuple[int, int], Indices | slice, Values]] = field(default_factory=list)
    forces: list[tuple[tuple[Indices, int], Values]] = field(default_factory=list)
    count: Values = 0
    logarithm: Values = 0.0

    def add(
        self, coordinates: tuple[int, ...], members: Indices | slice, matrix: Symmetric
    ) -> None:
        for (i, j), value in matrix.items():
            if not is_zero(value):
                self.stiffness.append(((coordinates[i], coordinates[j]), members, value))

    def add_inertia(self, count: Values, logarithm: Values) -> None:
        """Of each member."""
        self.count = self.count + np.atleast_2d(count).sum(axis=0)
        self.logarithm = self.logarithm + np.atleast_2d(logarithm).sum(axis=0)


@dataclass(frozen=True)
class Group:
    """Members with equally many segments. `is_tie` marks the bars that tension keeps straight."""

    segments: Segments
    lengths: Array
    planes: list[Flexure]
    is_tie: Flags

    def axial_forces(self, means: Array) -> Array:
        """The tension in each segment, given its mean in every member of the frame."""
        variation = self.segments.variation
        axial = means[None, self.segments.members]
        return axial if variation is None else axial + variation

    def beam_columns(
        self, axial: Array | None, *, loaded: bool = True
    ) -> tuple[Segments, Iterator[tuple[Flexure, BeamColumns]]]:
        """The segments, cut as finely as the axial forces need, and the solution in each plane."""
        segments, planes = self.segments, self.planes
        if axial is not None:
            planes = [self._in_tension(plane, axial) for plane in planes]
            segments = segments.cut(
                max(cuts_needed(x, self.lengths, axial, segments.length) for x in planes)
            )
            if len(segments.length) > len(axial):
                axial = np.repeat(axial, len(segments.length) // len(axial), axis=0)
        return segments, (
            (plane, BeamColumns(segments, index, plane, self.lengths, axial, loaded=loaded))
            for index, plane in enumerate(planes)
        )

    def _in_tension(self, plane: Flexure, axial: Array) -> Flexure:
        if self.is_tie.any():
            bends = ~self.is_tie[:, None] | (axial.min(axis=0) < 0)
            plane = replace(plane, flexibility=plane.flexibility * bends)
        if axial.max() * self.lengths.max() * plane.flexibility.max() <= _MOST_TENSION**2:
            return plane
        excess = (axial.max(axis=0) * self.lengths * plane.flexibility / _MOST_TENSION**2).clip(1)
        return replace(
            plane,
            stiffness=plane.stiffness * excess,
            flexibility=plane.flexibility / excess,
            ends=[end and (end[0], end[1] * excess) for end in plane.ends],
        )


@dataclass(frozen=True)
class Members:
    """Arrays are `(members, samples)`. `stretching` and `twisting` are EA / L and GJ / L, the
    latter in series with its end springs. Bars that cannot bend are in no group."""

    lengths: Array
    stretching: Array
    twisting: Array | None
    groups: list[Group]

    @classmethod
    def of(cls, batch: Batch, stepped: Flags | None = None) -> Members:
        """`stepped` marks the members whose axial force varies, in a second-order analysis."""
        layout, lengths = batch.layout, samples_last(batch.lengths)
        bends = np.asarray(layout.carries[:, 1:5].any(axis=1))
        if stepped is not None:
            has_inertia = np.isfinite([layout.given(key).constants for key in ("Iy", "Iz")])
            bends |= has_inertia.any(axis=0) & (layout.one_way <= 0)
        stretching = product(batch, "E", "A") / lengths
        twisting = None
        if layout.space.dimensions == 3:
            twisting = product(batch, "G", "J") / lengths
            if layout.is_semi_rigid.any():
                twisting = twisting / (1 + twisting * joint_flexibility(batch, 3).sum(axis=1))
        return cls(lengths, stretching, twisting, grouped(batch, bends, stepped))

    def axial_forces(self, means: Array) -> list[Array]:
        return [group.axial_forces(means) for group in self.groups]

    def matrices(
        self, means: Array | None = None, axial: list[Array] | None = None, *, loaded: bool = True
    ) -> MemberMatrices:
        """Of first order, or under the given mean tensions and those of each group's segments."""
        found, everyone = MemberMatrices(), slice(None)
        planes = geometry.BENDING[2 if self.twisting is None else 3]
        found.add((0,), everyone, {(0, 0): self.stretching})
        if self.twisting is not None:
            found.add((5,), everyone, {(0, 0): self.twisting})
        if means is not None:
            string = means * self.lengths
            for _, _, chord, _ in planes:
                found.add((chord,), everyone, {(0, 0): string})
        for group, tension in zip_longest(self.groups, axial or ()):
            members, solutions = (
                group.segments.members,
                group.beam_columns(tension, loaded=loaded)[1],
            )
            for coordinates, (plane, clamped) in zip(planes, solutions, strict=True):
                matrix, forces = clamped.matrix(), clamped.fixed_end_forces()
                pivots = [condense(matrix, forces, i, x) for i, x in enumerate(plane.ends) if x]
                if means is not None:
                    found.add_inertia(*clamped.inertia())
                    for pivot in pivots:
                        found.add_inertia(pivot < 0, np.log(np.abs(pivot)))
                found.add(
                    coordinates, members, {k: dot((x, plane.stiffness)) for k, x in matrix.items()}
                )
                pairs = zip(coordinates, forces, strict=False)
                found.forces += [((members, i), force) for i, force in pairs if not is_zero(force)]
        return found


def stepped_members(batch: Batch, *, second_order: bool) -> Flags | None:
    return axially_loaded(batch) if second_order else None


def grouped(batch: Batch, chosen: Flags, stepped: Flags | None) -> list[Group]:
    if not chosen.any():
        return []
    layout, lengths = batch.layout, samples_last(batch.lengths)
    is_tie = layout.is_bar & (layout.given("bow").constants == 0)
    return [
        Group(
            segments,
            lengths[segments.members],
            [flexure(batch, plane, segments.members) for plane in range(len(segments.shears))],
            is_tie[segments.members],
        )
        for segments in cut_at_loads(
            batch, chosen, np.zeros_like(chosen) if stepped is None else stepped
        )
    ]


def flexure(batch: Batch, plane: int, members: Indices, bends: Flags | None = None) -> Flexure:
    """Of some members. If `bends` is given, those that it does not mark stay straight."""
    layout, lengths = batch.layout, batch.lengths.T[members]
    inertia, area, rotation = (("Iz", "Asy", -1), ("Iy", "Asz", 4))[plane]
    stiffness = product(batch, "E", inertia, members=members) / lengths
    if bends is not None:
        stiffness = stiffness * bends[members, None]
    flexibility = np.divide(1, stiffness, out=np.zeros_like(stiffness), where=stiffness > 0)
    shear: Values = 0.0
    if np.isfinite(layout.given(area).constants[members]).any():
        rigidity = product(batch, "G", area, members=members) * lengths
        shear = stiffness / np.where(rigidity > 0, rigidity, np.inf)
    ends: list[tuple[Values, Values] | None] = []
    for end in (0, 1):
        rigid = layout.carries[members, 1 + 2 * plane + end, None] * 1.0
        flexible = 1 - rigid
        if layout.is_semi_rigid[members].any():
            flexible = flexible + stiffness * joint_flexibility(batch, rotation)[members, end]
        ends.append((rigid, flexible) if flexible.any() else None)
    is_bowed = plane == 0 and layout.given("bow").constants[members].any()
    bow = batch.by_entry(layout.given("bow"), members) if is_bowed else None
    return Flexure(stiffness, flexibility, shear, ends, bow)


def product(batch: Batch, *keys: str, members: Indices | slice = slice(None)) -> Array:
    """Of two properties, such as E A: `(members, samples)`. 0 if one is missing, or the member."""
    first, second = (batch.by_entry(batch.layout.given(key), members, missing=0.0) for key in keys)
    if batch.present.all():
        return first * second
    return first * second * batch.present.T[members]


def joint_flexibility(batch: Batch, direction: int) -> Array:
    """Of the end springs: `(members, 2, samples)`."""
    return 1 / samples_last(batch.end_springs[..., direction])
