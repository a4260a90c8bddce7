"""Finds the samples that no solver should see, and says what is wrong with each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from femrel.expressions import Expression
from structures.frame.batch import Batch
from structures.frame.description import Structure
from structures.frame.read_sections import written_key
from structures.frame.table import factored, stacked

_SHORTEST_SHARE = 1e-12
# A place may be off its member by this share of the length, as a typed 1.414214 is off a diagonal.
_OVERHANG = 1e-6


class FaultFinder:
    """With `elastic`, moduli and section properties must be positive.

    With `flexure`, so must the second moments of members that are pinned at both ends.
    """

    def __init__(self, structure: Structure, *, elastic: bool, flexure: bool = False) -> None:
        self._finite: dict[Expression, str] = {}
        self._positive: dict[tuple[Expression, float], list[tuple[int, str]]] = {}
        for _, place, expressions in structure.expressions():
            for expression in (x for x in expressions if x.names):
                reason = f"{place}: {expression} is not a finite number"
                self._finite.setdefault(factored(expression)[1], reason)
        for index, member in enumerate(structure.members if elastic else ()):
            inertias = [key for key in ("Iy", "Iz") if flexure and key in member.properties]
            for key in dict.fromkeys((*member.stiffness_keys, *inertias)):
                if member.properties[key].names:
                    constant, rest = factored(member.properties[key])
                    self._positive.setdefault((rest, np.sign(constant)), []).append((index, key))

    def __call__(self, batch: Batch) -> dict[int, str]:
        """The reason for each faulty sample, by its row."""
        reasons: dict[int, str] = {}
        for faulty, reason in self._faults(batch):
            for row in np.flatnonzero(np.broadcast_to(faulty, batch.size)):
                reasons.setdefault(int(row), reason)
        return reasons

    def _faults(self, batch: Batch) -> Iterator[tuple[Any, str]]:
        for condition in batch.structure.conditions:
            yield batch.value(condition.holds) == 0, f"{condition.place}: {condition.fault}"
        finite = np.isfinite(stacked([batch.value(expression) for expression in self._finite]))
        yield from compress(zip(~finite, self._finite.values(), strict=True), (~finite).sum(axis=1))
        values = stacked([batch.value(expression) for expression, _ in self._positive])
        negative = values * np.array([sign for _, sign in self._positive])[:, None] <= 0
        for faulty, uses in compress(
            zip(negative, self._positive.values(), strict=True), negative.any(axis=1)
        ):
            for index, key in uses:
                name = batch.structure.members[index].name
                reason = f"member {name!r}: {written_key(key, batch.layout.space)} is not positive"
                yield faulty & batch.present[:, index], reason
        if batch.layout.coordinates.distinct or batch.layout.orientations.distinct:
            for faulty, name, cause in shape_faults(batch):
                yield faulty, f"member {name!r} {cause}"
        for faulty, place, cause in span_faults(batch):
            yield faulty, f"{place}: {cause}"


def shape_faults(batch: Batch) -> Iterator[tuple[Any, str, str]]:
    """The samples, the member and the cause, for each member that has no length or no axes."""
    with np.errstate(all="ignore"):
        extent = np.fmax.reduce(batch.lengths, axis=1, keepdims=True)
        tests = {"has zero length": batch.lengths <= _SHORTEST_SHARE * extent}
        if batch.layout.oriented.any():
            given = batch.values(batch.layout.orientations).reshape(-1, len(batch.layout.ends), 3)
            defined = np.isfinite(batch.lengths + given.sum(axis=2))
            tests["lies along its orientation"] = np.isnan(batch.axes[:, :, 1, 0]) & defined
    for cause, faulty in tests.items():
        for index in np.flatnonzero(faulty.any(axis=0)):
            yield faulty[:, index], batch.structure.members[index].name, cause


def span_faults(batch: Batch) -> Iterator[tuple[Any, str, str]]:
    """The samples, the key and the cause, for each load or output that its member cannot take."""
    structure = batch.structure
    for load in structure.span_loads:
        keys = {"at": load.start} if load.is_point else {"from": load.start, "to": load.stop}
        for key, distance in keys.items():
            if distance:
                yield from _off_member(batch, load.member, distance, f"{load.key}.{key}")
        if load.stop and not load.is_point:
            backwards = batch.value(load.start) > batch.value(load.stop)
            if np.any(backwards):
                yield backwards, load.key, "'from' is beyond 'to'"
    for output in structure.outputs:
        if output.at:
            for member in output.members:
                yield from _off_member(batch, member, output.at, f"outputs.{output.name}.at")
    if structure.space.dimensions == 3:
        yield from _unresisted_torques(batch)


def _off_member(
    batch: Batch, member: int, distance: Expression, key: str
) -> Iterator[tuple[Any, str, str]]:
    lengths = batch.lengths[:, member]
    faulty = np.abs(batch.value(distance) - lengths / 2) > (0.5 + _OVERHANG) * lengths
    if faulty.any():
        name = batch.structure.members[member].name
        fixed = f", which is {lengths[0]:.7g} long" if len(lengths) == 1 else ""
        yield faulty, key, f"{distance} is off member {name!r}{fixed}"


def _unresisted_torques(batch: Batch) -> Iterator[tuple[Any, str, str]]:
    for load in batch.structure.span_loads:
        member = batch.structure.members[load.member]
        if any(load.first[3:]) and not member.carries[5]:
            moments = stacked([batch.value(size) if size else 0.0 for size in load.first[3:]]).T
            torque = (
                moments[:, 0]
                if load.is_local
                else (moments * batch.axes[:, load.member, 0]).sum(axis=1)
            )
            if (faulty := np.abs(torque) > _OVERHANG * np.abs(moments).max(axis=1)).any():
                cause = f"member {member.name!r} is released in torsion; put the torque on a node"
                yield faulty, load.key, cause
