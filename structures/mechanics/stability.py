"""Elastic critical loads: the factor on first-order axial forces at which stiffness is lost."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.state import Mode
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import samples_first, taken
from structures.mechanics.eigenvalues import Pilots, eigenvalues
from structures.mechanics.equations import Equations
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.member_results import diagram
from structures.mechanics.members import Members
from structures.mechanics.mode_shapes import DividedFrame
from structures.mechanics.static import Solution, StaticProblem, force_scale
from structures.mechanics.stiffness_matrix import StiffnessTerms

# An axial force below this share of the sample's largest force is rounding.
_ROUNDING = 1e-10


class Stability:
    """A frame's equations with the terms that axial forces add."""

    def __init__(self, layout: Layout, *, may_compile: bool = True) -> None:
        compiles = may_compile and bool(layout.structure.input_names())
        terms = StiffnessTerms(layout, "geometric")
        self.equations = Equations(Kinematics(layout), terms, worth_compiling=compiles)

    def of(self, batch: Batch, *, live_only: bool = False) -> Buckling:
        """With `live_only` the factor leaves the dead loads as they are."""
        return Buckling(self.equations, batch, live_only=live_only)

    def ratio(self, batch: Batch) -> Array:
        """The loads over the critical ones; NaN where there is no first-order solution."""
        return self.of(batch).ratios()


class Buckling:
    """Of one batch. `problem` and `solution` are those of first order under all its loads."""

    def __init__(self, equations: Equations, batch: Batch, *, live_only: bool) -> None:
        self._equations, self._live_only = equations, live_only
        self.problem = problem = StaticProblem(equations, batch)
        self.solution = solution = problem.first_order()
        self._members = problem.members_at(np.arange(batch.size), solution)
        # The mean tensions, followed by those in the segments of each group of members.
        self._live = self._axial_forces(problem, solution)
        self._dead: list[Array] | None = None
        if live_only and batch.has_loads("dead"):
            live = StaticProblem(equations, batch.factored(dead=0.0), problem.stepped)
            alone = live.first_order(like=solution)
            solution.reasons = alone.reasons | solution.reasons
            total, self._live = self._live, self._axial_forces(live, alone)
            self._dead = [whole - part for whole, part in zip(total, self._live, strict=True)]
        self._rows = solution.solved

    @staticmethod
    def _axial_forces(problem: StaticProblem, solution: Solution) -> list[Array]:
        means = solution.forces[:, 0]
        matters = np.abs(means) > _ROUNDING * force_scale(solution.forces, problem.members.lengths)
        means = np.where(matters, means, 0.0)
        return [means, *problem.members.axial_forces(means)]

    def factors(
        self, pilots: Pilots | None = None, rows: Indices | None = None, **accuracy: float
    ) -> Array:
        """0 if the dead loads buckle the frame, infinite if nothing does, NaN if unsolved."""
        rows = self._rows if rows is None else rows
        factors = np.full(self.problem.batch.size, np.nan)
        factors[rows] = np.inf
        if self._dead is not None:
            factors[rows[self.exceeds(0.0, rows)]] = 0.0
        # Roughly the inverse of the factor, from each member's share of its Euler load.
        members, (means, *axial) = self._members, self._live
        rigidities = np.where(members.stretching > 0, members.stretching * members.lengths, np.inf)
        squares = np.square(10 * means.clip(None, 0) / rigidities).sum(axis=0)
        for group, tension in zip(members.groups, axial, strict=True):
            flexibility = sum(plane.flexibility for plane in group.planes) * group.lengths
            squares += np.square(tension.min(axis=0).clip(None, 0) * flexibility / 3.1).sum(axis=0)
        rows = rows[(squares[rows] > 0) & (factors[rows] > 0)]
        factors[rows] = eigenvalues(self._trial, squares[rows] ** -0.5, rows, 1, pilots, **accuracy)
        return factors

    def ratios(self, pilots: Pilots | None = None) -> Array:
        """The inverse factors. Those below a half matter only as a margin, and may be rough."""
        with np.errstate(divide="ignore"):
            return 1 / self.factors(pilots, rough_above=2.0)

    def exceeds(self, factor: float, rows: Indices) -> Flags:
        """Whether that factor is past the critical one, for some solved samples."""
        if not len(rows):
            return np.zeros(0, bool)
        with np.errstate(all="ignore"):
            return self._trial(np.full(len(rows), factor), rows)[0] > 0

    def _trial(self, factors: Array, rows: Indices) -> tuple[Array, Array]:
        forces = [factors * live for live in taken(self._live, rows)]
        if self._dead is not None:
            forces = [a + b for a, b in zip(forces, taken(self._dead, rows), strict=True)]
        members = (
            taken(self._members, rows) if len(rows) < self.problem.batch.size else self._members
        )
        matrices = members.matrices(forces[0], forces[1:], loaded=False)
        stiffness = self.problem.terms.stiffness(matrices, taken(self.problem.springs, rows))
        count, logarithm = self.problem.system.inertia(stiffness, rows)
        return count + matrices.count, logarithm + matrices.logarithm

    def mode(self, factor: float) -> Mode:
        """For a batch of one, at its critical factor."""
        batch = self.problem.batch.factored(live=factor, dead=1.0 if self._live_only else factor)
        problem = StaticProblem(self._equations, batch)
        solution = problem.first_order(like=self.solution)
        slack = solution.bars.slack_members(0) if solution.bars else []
        fine = DividedFrame(batch, "geometric", divides_bars=True, absent=slack)
        end_forces = statics.end_forces(batch, samples_first(solution.forces))[0]
        middles = (np.arange(fine.pieces) + 0.5) / fine.pieces
        along = diagram(
            batch, end_forces, problem.displacements(solution)[0], "span force", 0, middles
        )
        tensions = np.where(fine.is_divided[:, None], along, solution.forces[:, 0])
        means = tensions[fine.parents, fine.numbers, None]
        members = Members.of(fine.batch, np.zeros(len(means), bool))

        def stiffness(share: float) -> Array:
            matrices = members.matrices(
                share * means, members.axial_forces(share * means), loaded=False
            )
            return fine.terms.stiffness(matrices, fine.terms.ground_springs(fine.batch))

        return fine.mode(factor, stiffness)
