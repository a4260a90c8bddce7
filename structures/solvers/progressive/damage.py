"""Which members one sample has lost, and whether the rest is a mechanism.

The rest is a mechanism exactly when the lost members' rows of the self-stress matrix are
dependent. That is geometry alone, so no contrast between stiffnesses can blur it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from structures.frame.table import Indices
from structures.solvers.progressive.basis import NO_MEMBER, Basis, solve_transposed, span
from structures.solvers.progressive.compiled import compilable, compiled
from structures.solvers.progressive.members import Members, extend

# The rows are at most 1 long; one this close to the span of others depends on them.
_DEPENDENT = 1e-7


class Damage(NamedTuple):
    """One sample as it is loaded. `path` is its record of `paths.PATH`."""

    members: Members
    path: Any
    lost: Indices  # the first `path["lost"]` are the lost members, in order
    self_stress: Basis


@compiled
def start(damage: Damage) -> bool:
    """Unload and mend everything. False if the members that are present are a mechanism."""
    damage.path.lost = 0
    for member in damage.members:
        member.force = member.stretch = member.flow = member.gap = 0.0
        member.stage, member.lost = 0, False
    for index in range(len(damage.members)):
        if not damage.members[index].present and not _lose(damage, index):
            return False
    return True


@compiled
def fail_one(damage: Damage, index: int) -> bool:
    """Fail one of the marked members, or let it go slack. False if the truss collapses."""
    member = damage.members[index]
    if member.one_way * member.failing < 0:
        member.flow = member.failing
    else:
        damage.path.stages += 1
        _note_failure(member, damage.path.stages)
    while not _lose(damage, index):
        # A mechanism that needs a yielding member to run backwards is none: that member unloads.
        resisting = _resisting_mechanism(damage, index)
        if resisting == NO_MEMBER:
            return False
        regain(damage.members, damage.path, damage.lost, resisting)
    return True


@compiled
def fail_marked(damage: Damage) -> bool:
    """Fail the marked members together. False if the truss collapses."""
    damage.path.stages += 1
    stands = True
    for index in range(len(damage.members)):
        member = damage.members[index]
        if member.failing:
            _note_failure(member, damage.path.stages)
            stands = stands and _lose(damage, index)
    return stands


@compiled
def regain(members: Members, path: Any, lost: Indices, index: int) -> None:
    """Make a yielding member elastic again."""
    kept = 0
    for place in range(path.lost):
        if lost[place] != index:
            lost[kept] = lost[place]
            kept += 1
    path.lost = kept
    members[index].lost, members[index].flow, members[index].gap = False, 0.0, 0.0


@compilable
def _note_failure(member: Any, stage: int) -> None:
    sense = member.failing
    if member.stage == 0:
        member.stage = sense * stage
    ductile = member.ductile_in_tension if sense > 0 else member.ductile_in_compression
    member.flow = sense if ductile else 0


@compilable
def _lose(damage: Damage, index: int) -> bool:
    """Take away a member's stiffness, unless that leaves a mechanism; say whether it was done."""
    count, basis = damage.path.lost, damage.self_stress
    damage.lost[count] = index
    span(basis, damage.lost, count + 1)
    if count == basis.rows.shape[1] or basis.lower[count, count] < _DEPENDENT:
        return False
    damage.path.lost += 1
    damage.members[index].lost = True
    return True


@compilable
def _resisting_mechanism(damage: Damage, refused: int) -> int:
    """The first member to resist the mechanism that `_lose` just refused: a yielding one that
    would unload, or a slack one whose gap closes. The truss moves as far as that."""
    count, basis, members = damage.path.lost, damage.self_stress, damage.members
    # The refused row, in terms of the others, gives their shortening when that member stretches.
    shortening, sense = basis.lower[count], members[refused].failing
    basis.chosen[count] = NO_MEMBER
    solve_transposed(basis.lower, shortening, count)
    first, travel = NO_MEMBER, np.inf
    for place in range(count):
        index = damage.lost[place]
        rate = members[index].flow * sense * shortening[place]
        room = members[index].gap / rate if rate > _DEPENDENT else np.inf
        if room < travel or (room == travel and index < first):
            first, travel = index, room
    if 0 < travel < np.inf:
        extend(members[refused], sense * travel)
        for place in range(count):
            extend(members[damage.lost[place]], -sense * travel * shortening[place])
    return first
