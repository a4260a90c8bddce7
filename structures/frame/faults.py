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


class FaultFinder:
    """With `elastic`, moduli and section properties must be positive."""

    def __init__(self, structure: Structure, *, elastic: bool) -> None:
        self._finite: dict[Expression, str] = {}
        self._positive: dict[tuple[Expression, float], list[tuple[int, str]]] = {}
        for expression, place in _numbers(structure):
            if expression.names:
                reason = f"{place}: {expression} is not a finite number"
                self._finite.setdefault(factored(expression)[1], reason)
        for index, member in enumerate(structure.members if elastic else ()):
            for key in member.stiffness_keys:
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


def _numbers(structure: Structure) -> Iterator[tuple[Expression, str]]:
    for node in structure.nodes:
        yield from ((value, f"node {node.name!r}") for value in node.coordinates)
    for member in structure.members:
        yield from ((value, f"member {member.name!r}") for value in member.expressions())
    for load in structure.loads:
        name = (structure.nodes if load.on == "node" else structure.members)[load.index].name
        yield load.value, f"the load on {load.on} {name!r}"
