"""What goes into the failure rules for a batch of samples, and what comes out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from femrel.model import Array
from structures.frame.table import Flags
from structures.solvers.progressive.compiled import compiled
from structures.solvers.progressive.members import Members

# Zero is the ending of a sample that is a mechanism from the start.
COLLAPSES, STANDS, UNSETTLED = range(3)

PATH = np.dtype(
    [
        ("first_failure", float),
        ("load_factor", float),
        ("dead", float),  # the shares of the loads that the recorded forces carry
        ("live", float),
        ("ending", int),
        ("failed", int),
        ("stages", int),  # running counts
        ("lost", int),
    ]
)
# A member under full load, or in the last equilibrium before collapse.
MEMBER_RESULT = np.dtype(
    [("force", float), ("stretch", float), ("stage", np.int32), ("overloaded", bool)], align=True
)


class Options(NamedTuple):
    to_collapse: bool
    has_dead_load: bool
    has_one_way_bars: bool


class Strengths(NamedTuple):
    """`[sample, member]`. An array that all samples share has a sample axis of length 1."""

    tension: Array
    compression: Array
    present: Flags


class Paths(NamedTuple):
    samples: Any  # `PATH[sample]`
    members: Any  # `MEMBER_RESULT[sample, member]`


def new_paths(samples: int, members: int) -> Paths:
    return Paths(np.zeros(samples, PATH), np.zeros((samples, members), MEMBER_RESULT))


@compiled
def record_overloaded(members: Members, results: Any) -> None:
    for index in range(len(members)):
        results[index].overloaded = members[index].failing != 0


@compiled
def record(
    members: Members, results: Any, path: Any, ending: int, dead: float, live: float
) -> None:
    path.ending, path.dead, path.live = ending, dead, live
    for index in range(len(members)):
        member, result = members[index], results[index]
        result.force, result.stretch, result.stage = member.force, member.stretch, member.stage
        path.failed += member.stage != 0
