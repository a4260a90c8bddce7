"""Forces, displacements and stresses along members, exact for the loads in their spans."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, reduce
from itertools import product as combinations

import numpy as np

from femrel.model import Array, BatchResponse, Labels
from structures.frame import geometry, statics
from structures.frame.batch import Batch
from structures.frame.description import Output
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import Values, dot, samples_last
from structures.mechanics.beam_column import BeamColumns, Flexure
from structures.mechanics.members import Group, grouped, joint_flexibility, product, stepped_members
from structures.mechanics.polynomials import Polynomial, greatest, of_members

# Members within this share of the extreme tie, and the first of them governs.
_TIE = 1e-9


def response(
    batch: Batch,
    fields: Mapping[str, Array],
    reasons: Mapping[int, str],
    added: Mapping[str, Array] | None = None,
    *,
    second_order: bool = False,
) -> BatchResponse:
    """Every output, from whole arrays of `displacement`, `reaction` and end `force`.

    The `natural` forces may stand in for the end forces along members. Samples that have a reason
    are NaN, in the `added` outputs too.
    """
    values = statics.pick_outputs(batch, dict(fields))
    labels: dict[str, Labels] = {}
    if any(output.members for output in batch.structure.outputs):
        natural = fields.get("natural")
        natural = statics.natural_forces(batch, fields["force"]) if natural is None else natural
        along, labels = from_natural_forces(
            batch, natural, fields.get("displacement"), second_order
        )
        values |= along
    values = {**(added or {}), **{x.name: values[x.name] for x in batch.structure.outputs}}
    for column in values.values():
        column[list(reasons)] = np.nan
    return BatchResponse(values, reasons=reasons, labels=labels)


def span_outputs(
    batch: Batch, end_forces: Array, displacements: Array | None = None
) -> tuple[dict[str, Array], dict[str, Labels]]:
    """The first-order outputs along members, and the members that govern their extremes."""
    return from_natural_forces(batch, statics.natural_forces(batch, end_forces), displacements)


def diagram(
    batch: Batch,
    end_forces: Array,
    displacements: Array,
    kind: str,
    component: int,
    places: Array,
    *,
    second_order: bool = False,
) -> Array:
    """A `span force` or a `span displacement` of a batch of one: `(members, places)`.

    The places are fractions of the length, the same for all members or a row for each.
    """
    chosen = np.ones(len(batch.layout.ends), bool)
    natural = statics.natural_forces(batch, end_forces[None])
    values = np.zeros((len(chosen), np.shape(places)[-1]))
    for spans in _spans(batch, chosen, natural, displacements[None], second_order):
        members, field = spans.members, spans.field(kind, component)
        wanted = np.broadcast_to(np.clip(places, 0, 1), values.shape)[members]
        values[members] = spans.at(field, np.arange(len(members)), wanted)
    return values


def _spans(
    batch: Batch, chosen: Flags, natural: Array, displacements: Array | None, second_order: bool
) -> list[_Spans]:
    forces, rotations = np.moveaxis(natural, 0, -1), None
    if second_order and displacements is not None:
        width = geometry.BENDING[batch.layout.space.dimensions][-1][2] + 1
        moved = batch.in_node_axes(displacements)
        rotations = samples_last(statics.natural_deformations(batch, moved, width))
    groups = grouped(batch, chosen, stepped_members(batch, second_order=second_order))
    return [_Spans(batch, group, forces, displacements, rotations) for group in groups]


def from_natural_forces(
    batch: Batch, natural: Array, displacements: Array | None, second_order: bool = False
) -> tuple[dict[str, Array], dict[str, Labels]]:
    """`span_outputs`, from `(samples, members, natural coordinates)`."""
    outputs = [output for output in batch.structure.outputs if output.members]
    chosen = np.zeros(len(batch.layout.ends), bool)
    chosen[[member for output in outputs for member in output.members]] = True
    values, labels = {}, {}
    with np.errstate(all="ignore"):
        groups = _spans(batch, chosen, natural, displacements, second_order)
        for output in outputs:
            members = np.sort(output.members)
            found = np.empty((len(members), batch.size))
            for spans in groups:
                if len(which := np.flatnonzero(np.isin(spans.members, members))):
                    found[members.searchsorted(spans.members[which])] = spans.value(output, which)
            if len(members) == 1:
                values[output.name] = found[0]
                continue
            values[output.name], governing = _governing(batch, output, members, found)
            labels[f"member that governs {output.name}"] = governing
    return values, labels


def _governing(
    batch: Batch, output: Output, members: Indices, found: Array
) -> tuple[Array, Labels]:
    sign = -1.0 if output.extreme == "min" else 1.0
    sizes = np.where(batch.present.T[members], sign * found, -np.inf)
    best = sizes.max(axis=0)
    codes = (sizes >= best - _TIE * np.abs(best)).argmax(axis=0)
    names = [batch.structure.members[index].name for index in members]
    return np.where(best == -np.inf, 0.0, sign * best), Labels(names, codes)


class _Spans:
    """One group's results as polynomials. `rotations`, the natural ones, mean second order."""

    def __init__(
        self,
        batch: Batch,
        group: Group,
        forces: Array,
        displacements: Array | None,
        rotations: Array | None,
    ) -> None:
        self._batch, self._lengths, self.members = batch, group.lengths, group.segments.members
        self._planes = geometry.BENDING[batch.layout.space.dimensions]
        self._forces, self._displacements = forces[self.members], displacements
        self._rotations = None if rotations is None else rotations[self.members]
        # Unsolved samples are NaN, which must not decide how finely the others are cut.
        self._axial = None if rotations is None else group.axial_forces(np.nan_to_num(forces[:, 0]))
        self._segments, self._solutions = group.beam_columns(self._axial)

    def value(self, output: Output, which: Indices) -> Array:
        """`(members, samples)`, for some of the group's members."""
        if output.kind == "stress":
            parts = [part.of_members(which) for part in self._stresses]
        else:
            parts = [self.field(output.kind, output.component).of_members(which)]
        if output.at is None:
            low, high = self._extremes(parts, which)
        else:
            places = np.clip(self._batch.value(output.at) / self._lengths[which], 0, 1)
            middle, *bending = (self.at(part, which, places) for part in parts)
            spread: Values = sum(map(np.abs, bending))
            if len(bending) == 2:
                spread = np.where(self._is_round[which, None], np.hypot(*bending), spread)
            low, high = middle - spread, middle + spread
        if output.extreme == "abs":
            return np.maximum(high, -low)
        return low if output.extreme == "min" else high

    def at(self, field: Polynomial, which: Indices, places: Array) -> Array:
        """Just past a point load, but just before one at the member's end."""
        start, length = (
            of_members(x, which) for x in (self._segments.start, self._segments.length)
        )
        values = field((places - start) / np.where(length > 0, length, 1.0))
        values, reached = np.broadcast_arrays(values, (start <= places) & (length > 0))
        last = len(reached) - 1 - reached[::-1].argmax(axis=0)
        return np.take_along_axis(values, last[None], axis=0)[0]

    def _extremes(self, parts: list[Polynomial], which: Indices) -> tuple[Array, Array]:
        line, *bending = parts
        is_round = self._is_round[which, None] & (len(bending) == 2)
        low = high = np.zeros(())
        if not is_round.all():
            corners = combinations(*((part, part * -1.0) for part in bending))
            lows, highs = zip(*(sum(corner, line).extremes() for corner in corners), strict=True)
            low, high = reduce(np.minimum, lows), reduce(np.maximum, highs)
        if is_round.any():
            low = np.where(is_round, -greatest(line * -1.0, *bending), low)
            high = np.where(is_round, greatest(line, *bending), high)
        used = of_members(self._segments.length, which) > 0
        if not (used.all() and np.ndim(low) == 3):
            low, high = np.where(used, low, np.inf), np.where(used, high, -np.inf)
        return low.min(axis=0), high.max(axis=0)

    @cached_property
    def _is_round(self) -> Flags:
        shapes = (self._batch.structure.members[index].shape for index in self.members)
        return np.array([shape is not None and shape.is_round for shape in shapes])

    def field(self, kind: str, component: int) -> Polynomial:
        size = len(self._planes) + 1
        if kind == "span displacement":
            return self._movement(component, size)
        # The second plane's own transverse axis is -z, and its moments sag towards -y.
        if component == 0:
            return self._resultant(0, self._segments.axial)
        if component < size:
            return self._shear(component - 1) * (1.0, -1.0)[component - 1]
        if component == 3:
            return self._resultant(5, self._segments.torque)
        return self._moment(1) * -1.0 if component == 4 else self._moment(0)

    def _resultant(self, coordinate: int, loads: list[Array]) -> Polynomial:
        mean = Polynomial([self._forces[:, coordinate]])
        return mean + Polynomial.taylor(loads, self._segments.length) * -1.0

    def _shear(self, plane: int) -> Polynomial:
        start, end, chord, _ = self._planes[plane]
        moment, couples = (
            self._forces[:, start] + self._forces[:, end],
            self._segments.couples[plane],
        )
        if chord < self._forces.shape[1]:
            moment = moment - self._forces[:, chord]
        if couples is not None:
            moment = moment + couples.sum(axis=0)
        loads = Polynomial.taylor(self._segments.shears[plane], self._segments.length)
        return Polynomial([moment / self._lengths]) + loads

    def _moment(self, plane: int) -> Polynomial:
        """To first order it follows from statics, without the deflection."""
        if self._axial is not None:
            return self._bending[plane][2]
        first, couples = -self._forces[:, self._planes[plane][0]], self._segments.couples[plane]
        steps = Polynomial([first if couples is None else first - couples[:-1].cumsum(axis=0)])
        return steps + self._shear(plane).integral(self._segments.length, self._lengths)

    @cached_property
    def _stresses(self) -> list[Polynomial]:
        """That of the axial force, then those of the moments in the extreme fibres."""
        area, *moduli = (
            self._batch.by_entry(self._batch.layout.given(key), self.members)
            for key in ("A", "Wz", "Wy")[: len(self._planes) + 1]
        )
        bending = (self._moment(plane) * (1 / modulus) for plane, modulus in enumerate(moduli))
        return [self._resultant(0, self._segments.axial) * (1 / area), *bending]

    @cached_property
    def _bending(self) -> list[tuple[Flexure, Polynomial, Polynomial, Polynomial]]:
        """By plane, with the rotation, the moment and the deflection."""
        return [
            (flexure, *clamped.along(*self._end_rotations(coordinates, flexure, clamped)))
            for coordinates, (flexure, clamped) in zip(self._planes, self._solutions, strict=True)
        ]

    def _end_rotations(
        self, coordinates: tuple[int, ...], flexure: Flexure, clamped: BeamColumns
    ) -> tuple[Values, Values, Values]:
        """Of the member's own ends, inside its joints, and of its chord.

        They follow from the end moments, exactly however stiff the member is. But at the Euler load
        the moments do not fix them, so in compression the nodes' rotations are weighed in.
        """
        matrix, held = clamped.matrix(), clamped.fixed_end_forces()
        moments = [self._forces[:, i] for i in coordinates[:2]]
        sides = [dot((1.0, moments[end]), (-1.0, held[end])) for end in (0, 1)]
        chord: Values = 0.0
        if self._rotations is not None and self._axial is not None:
            chord = self._rotations[:, coordinates[2]] * flexure.stiffness
            weight = 7.3 * (self._axial.min(axis=0) * self._lengths * flexure.flexibility).clip(
                None, 0
            )
            for end, joint in enumerate(flexure.ends):
                rigid, flexible = joint or (1.0, 0.0)
                known = (
                    self._rotations[:, coordinates[end]] * flexure.stiffness
                    - flexible * moments[end]
                )
                sides[end] = sides[end] - matrix[end, 2] * chord - rigid * weight * known
                matrix[end, end] = matrix[end, end] - rigid * weight
        a, b, d = matrix[0, 0], matrix[0, 1], matrix[1, 1]
        inverse = 1 / (a * d - b * b)
        start = dot((d * inverse, sides[0]), (-b * inverse, sides[1]))
        return start, dot((a * inverse, sides[1]), (-b * inverse, sides[0])), chord

    def _movement(self, component: int, size: int) -> Polynomial:
        """In a global direction."""
        assert self._displacements is not None
        batch, segments = self._batch, self._segments
        axes = samples_last(batch.axes[:, self.members])
        start, end = (
            samples_last(self._displacements[:, nodes])
            for nodes in batch.layout.ends[self.members].T
        )
        across = [axes[:, 1], -axes[:, -1]][: size - 1]
        if component < size:
            rise = (end - start)[:, component]
            line = Polynomial([start[:, component] + rise * segments.start, rise * segments.length])
            if segments.axial:
                strain = Polynomial.taylor(segments.axial, segments.length) * -self._per("E", "A")
                line += strain.integral(segments.length) * axes[:, 0, component]
            for axis, (flexure, _, _, deflection) in zip(across, self._bending, strict=True):
                line += deflection * (self._lengths * flexure.flexibility * axis[:, component])
            return line
        turns = [
            Polynomial([((end - start)[:, :size] * axis).sum(axis=1) / self._lengths])
            + rotation * flexure.flexibility
            for axis, (flexure, rotation, _, _) in zip(across, self._bending, strict=True)
        ]
        if size == 2:
            return turns[0]
        local = (self._twist((start[:, 3:] * axes[:, 0]).sum(axis=1)), turns[1], turns[0])
        return sum(
            (turn * axes[:, i, component - 3] for i, turn in enumerate(local)), Polynomial([])
        )

    def _twist(self, of_node: Array) -> Polynomial:
        torque = self._resultant(5, self._segments.torque)
        if self._batch.layout.is_semi_rigid.any():
            shares = sum(statics.span_load_shares(self._batch, kind) for kind in ("dead", "live"))
            first = self._forces[:, 5] + np.asarray(shares)[:, self.members, 0, 3].T
            of_node = of_node + first * joint_flexibility(self._batch, 3)[self.members, 0]
        return Polynomial([of_node]) + (torque * self._per("G", "J")).integral(
            self._segments.length
        )

    def _per(self, *keys: str) -> Array:
        """The length over a rigidity."""
        rigidity = product(self._batch, *keys, members=self.members)
        return self._lengths / np.where(rigidity > 0, rigidity, np.inf)
