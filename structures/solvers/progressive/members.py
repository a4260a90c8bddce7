"""The members of one sample as an array of records, and the compiled passes over them."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from structures.solvers.progressive.basis import NO_MEMBER
from structures.solvers.progressive.compiled import compilable, compiled

Members: TypeAlias = Any

MEMBER = np.dtype(
    [
        ("tension", float),  # strengths
        ("compression", float),
        ("force", float),
        ("stretch", float),
        ("flow", float),  # the sense in which it yields or is slack; otherwise 0
        ("gap", float),  # how far a slack bar must move back before it bears again
        ("held", float),  # asked of the solver: the force in a lost member
        ("force_rate", float),  # the solver's answer
        ("stretch_rate", float),
        ("step", float),  # how far along those rates it reaches its strength
        ("intact_dead", float),  # for the `stiffness` solver: its forces with nothing lost
        ("intact_live", float),
        ("flexibility", float),
        ("stage", np.int32),  # when it first failed, from 1, signed as its force then
        ("ductile_in_tension", bool),
        ("ductile_in_compression", bool),
        ("one_way", np.int8),  # 1 if it takes tension only, -1 if compression only
        ("present", bool),
        ("lost", bool),  # adds no stiffness: yielding, slack, broken or absent
        ("failing", np.int8),  # due to fail next in tension (1) or compression (-1)
    ],
    align=True,
)

# A force this small beside the largest is rounding. It must not buckle a bar of zero strength.
_NOISE = 1e-11


@compiled
def unload(members: Members) -> None:
    for member in members:
        member.force = member.stretch = 0.0


@compiled
def move(members: Members, step: float) -> None:
    for member in members:
        member.force += step * member.force_rate
        extend(member, step * member.stretch_rate)


@compilable
def extend(member: Any, stretch: float) -> None:
    member.stretch += stretch
    if member.one_way * member.flow < 0:
        gap = member.gap + member.flow * stretch
        member.gap = gap if gap > _NOISE * member.gap else 0.0


@compiled
def step_to_bear(members: Members) -> float:
    """How far along the rates the first slack bar takes up its gap."""
    least = np.inf
    for member in members:
        if member.gap > 0 and member.flow * member.stretch_rate < 0:
            least = min(least, member.gap / abs(member.stretch_rate))
    return least


@compiled
def hold_shedding(members: Members) -> bool:
    """Ask for the force left in broken members to be dropped. False if there is none."""
    shedding = False
    for member in members:
        member.held = -member.force if member.lost and not member.flow else 0.0
        shedding |= member.held != 0
    return shedding


@compiled
def hold_strengths(members: Members, share: float) -> bool:
    """Ask for yielding members to carry a share of their strengths. False if that is nothing."""
    holding = False
    for member in members:
        member.held = share * _limit(member, member.flow) if member.flow else 0.0
        holding |= member.held != 0
    return holding


@compiled
def measure_steps(members: Members, may_fail: bool) -> float:
    """Fill in `step`, and return the least. It is negative for a member already overloaded.

    Unless members may fail, only bars that go slack have a step.
    """
    noise, least = 0.0, np.inf
    for member in members:
        noise = max(noise, _NOISE * abs(member.force_rate))
    for member in members:
        rate = member.force_rate
        idle = member.lost or abs(rate) <= noise or not (may_fail or member.one_way * rate < 0)
        member.step = np.inf if idle else (_limit(member, rate) - member.force) / rate
        least = min(least, member.step)
    return least


@compiled
def mark_within(members: Members, step: float) -> int:
    """Mark as failing the members that reach their strengths within a step; return the first."""
    first = NO_MEMBER
    for index in range(len(members) - 1, -1, -1):
        member = members[index]
        member.failing = _sense(member.force_rate) if member.step <= step else 0
        first = index if member.failing else first
    return first


@compiled
def mark_overloaded(members: Members) -> bool:
    """Mark as failing the elastic members whose force is past a strength. False if none is."""
    noise, found = 0.0, False
    for member in members:
        noise = max(noise, _NOISE * abs(member.force))
    for member in members:
        excess = abs(member.force) - abs(_limit(member, member.force))
        member.failing = _sense(member.force) if excess > noise and not member.lost else 0
        found |= member.failing != 0
    return found


@compiled
def first_unloading(members: Members) -> int:
    """The first yielding member that the rates stretch against its force."""
    noise = 0.0
    for member in members:
        noise = max(noise, _NOISE * abs(member.stretch_rate))
    for index in range(len(members)):
        member = members[index]
        if member.flow * member.stretch_rate < -noise and member.gap == 0:
            return index
    return NO_MEMBER


@compilable
def _limit(member: Any, sense: float) -> float:
    if member.one_way * sense < 0:
        return 0.0
    return member.tension if sense > 0 else -member.compression


@compilable
def _sense(force: float) -> int:
    return 1 if force > 0 else -1
