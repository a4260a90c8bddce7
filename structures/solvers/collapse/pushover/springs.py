"""A sample's limits as elastic-plastic springs along its members, for a pushover."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from structures.solvers.collapse.kernel.arrays import DEAD, LIVE
from structures.solvers.collapse.limits import AT_ENDS, SECTION_FORCE
from structures.solvers.collapse.program import column_of
from structures.solvers.collapse.refinement import Cuts, Problem
from structures.solvers.collapse.spans import FORCES

# For each basic force: the section force that it is, at which end, and with which sign.
SECTIONS = [
    (FORCES[force], int(end != 0), end or start)
    for force, (start, end) in zip(SECTION_FORCE, AT_ENDS.tolist(), strict=True)
]


@dataclass(frozen=True)
class Spring:
    """It yields when the sum of `terms` times the section forces reaches `strength`.

    `loads` is what the member's own dead and live loads add to that sum. `station` orders the
    springs along the member, also on the two sides of a point load, and `fraction` places them.
    """

    cut: int
    station: tuple[float, float]
    fraction: float
    terms: dict[str, float]
    strength: float
    loads: dict[str, float]

    @cached_property
    def size(self) -> float:
        """That sum, for a unit force or moment in the spring."""
        bending = np.hypot(self.terms.get("My", 0.0), self.terms.get("Mz", 0.0))
        return float(bending or sum(map(abs, self.terms.values())))

    @property
    def yield_force(self) -> float:
        return self.strength / self.size


def member_springs(problem: Problem, cuts: Cuts, unit: float) -> list[list[Spring]]:
    """For each member, with strengths in `unit`s. A slack member has springs of no strength."""
    program, limits = problem.program, problem.program.limits
    springs: list[list[Spring]] = [[] for _ in program.batch.structure.members]
    strengths = cuts.of(problem.strengths) / unit
    dead, live = (cuts.of(column_of(problem.matrix, kind)) for kind in (DEAD, LIVE))
    slacks = cuts.constraints - len(limits.checks)
    is_slack = (slacks >= 0) & (slacks < len(limits.slacks))
    chosen = np.flatnonzero(~is_slack)
    checks = limits.check_of(cuts.constraints[chosen])
    located = program.locate(cuts.constraints[chosen], cuts.places[chosen], problem.sample)
    for cut, check, coefficients, fraction in zip(chosen, checks, *located, strict=True):
        segment, end = divmod(limits.checks[check, 1], 2)
        if terms := {f: value for f, value in zip(FORCES, coefficients, strict=True) if value}:
            station, loads = (
                (segment, end + cuts.places[cut]),
                {"dead": dead[cut], "live": live[cut]},
            )
            spring = Spring(int(cut), station, fraction, terms, strengths[cut], loads)
            springs[limits.members[check]].append(spring)
    present = program.batch.present[min(problem.sample, len(program.batch.present) - 1)]
    for cut in np.flatnonzero(is_slack):
        member, basic, sense, always = limits.slacks[slacks[cut]]
        if always or not present[member]:
            force, end, sign = SECTIONS[basic]
            station, loads = (np.inf if end else -np.inf, 0.0), {"dead": 0.0, "live": 0.0}
            springs[member].append(
                Spring(int(cut), station, end, {force: sense * sign}, 0.0, loads)
            )
    return springs
