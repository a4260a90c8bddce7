"""What is valid in a frame, but more often a mistake than meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from femrel.errors import listed
from femrel.expressions import Expression
from structures.frame.batch import Batch
from structures.frame.description import Member

# A node lies on a member if it is within this share of the member's length from it.
_ON_LINE = 1e-6
# No row of nodes is likely to be square to this direction, so it spreads them well.
_SKEW = np.sqrt([2.0, 3.0, 5.0])


def strength_warnings(batch: Batch) -> Iterator[str]:
    """Of a batch that holds the means."""
    members = batch.structure.members
    if names := [m.name for m in members if not (_strengths(m) or m.domain or m.meant_unlimited)]:
        yield (
            f"These members have no strength, so they never fail: {listed(names)}. "
            'If that is meant, give them Nt = "unlimited".'
        )
    if names := [m.name for m in members if m.has_only_a_bars_strengths]:
        yield (
            f"These members are beams with no Mp, so they carry any moment: {listed(names)}. "
            'For a bar, add type = "truss"; if it is meant, Mp = "unlimited".'
        )
    if names := [m.name for m in members if any(batch.value(x) < 0 for x in _strengths(m))]:
        yield (
            "These members have a negative strength at the means, which counts as zero: "
            f"{listed(names)}. A strength is positive, in compression too."
        )


def joint_warnings(batch: Batch) -> Iterator[str]:
    """Of a batch that holds the means."""
    if passed := list(_nodes_passed(batch)):
        yield f"A member is joined at its ends only, but {listed(passed)}. To join it, split it."


def _strengths(member: Member) -> list[Expression]:
    axial = [member.properties[key] for key in ("Nt", "Nc", "Tp") if key in member.properties]
    return [*axial, *(end for ends in member.plastic_moments.values() for end in ends)]


def _nodes_passed(batch: Batch) -> Iterator[str]:
    nodes = batch.structure.nodes
    points = np.array([[batch.value(x) for x in node.coordinates] for node in nodes], float)
    if not np.isfinite(points).all():
        return
    keys = points @ _SKEW[: points.shape[1]]
    order = np.argsort(keys)
    rising = keys[order]
    for member in batch.structure.members:
        start, axis = points[member.start], points[member.end] - points[member.start]
        low, high = rising.searchsorted(sorted((keys[member.start], keys[member.end])))
        if not (square := axis @ axis):
            continue
        offsets = points[order[low:high]] - start
        along = offsets @ axis / square
        on_line = np.square(offsets - np.outer(along, axis)).sum(axis=1) < _ON_LINE**2 * square
        for node in order[low:high][on_line & (np.abs(along - 0.5) < 0.5 - _ON_LINE)]:
            yield f"{member.name} passes through node {nodes[node].name}"
