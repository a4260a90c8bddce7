"""The warning for a column that keeps its whole plastic moment under any axial force."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from femrel.errors import listed
from femrel.model import Array
from structures.frame.description import Member
from structures.solvers.collapse.kernel.arrays import LIVE, STRENGTH
from structures.solvers.collapse.mechanism import end_forces
from structures.solvers.collapse.program import Program

# EN 1993-1-1, 6.2.9.1 lets an I-section keep all of Mp up to this share of its squash load.
_HEAVY = 0.25
# The plastic modulus over the area, as a share of the radius of gyration: 0.87 for a rectangle,
# and up to about 0.97 for an I-section.
_LEVER = 0.9
# Length over radius of gyration, taken for a member that has no section: an ordinary column's.
_SLENDERNESS = 40.0


def lacks_axial_strength(member: Member) -> bool:
    is_settled = member.meant_unlimited or "Nc" in member.properties or member.domain
    return bool(member.plastic_moments) and not is_settled


def compression_warnings(program: Program, states: Array, where: str) -> Iterator[str]:
    """For a batch of one. Where nothing collapses, the live loads as given are judged."""
    batch = program.batch
    if states[0, STRENGTH] == 0:
        states = states / states[0, LIVE]
    forces = end_forces(program, states)[0, :, :, 0]
    compressions = np.maximum(forces[:, 0], -forces[:, 1])
    shares = {}
    for index, member in enumerate(batch.structure.members):
        if lacks_axial_strength(member):
            given = {key: float(batch.value(value)) for key, value in member.properties.items()}
            moments = [
                float(batch.value(x)) for ends in member.plastic_moments.values() for x in ends
            ]
            squash = _squash_load(given, max(moments), batch.lengths[0, index])
            if squash > 0 and compressions[index] > _HEAVY * squash:
                shares[member.name] = compressions[index] / squash
    if shares:
        yield (
            f"These members have Mp and no axial strength, but are heavily compressed at {where}, "
            f"to about {max(shares.values()):.0%} of the squash load that their sections suggest: "
            f"{listed(list(shares))}. The load factor is too high, as they keep all of Mp. Give "
            "them a shape with fy, or a domain."
        )


def _squash_load(given: dict[str, float], moment: float, length: float) -> float:
    area, inertia = given.get("A", 0.0), max(given.get("Iz", 0.0), given.get("Iy", 0.0))
    if area > 0 and "fy" in given:
        return area * given["fy"]
    radius = np.sqrt(inertia / area) if min(area, inertia) > 0 else length / _SLENDERNESS
    return moment / (_LEVER * radius)
