"""Elastic equilibrium of a batch, to first or second order, with one-way bars."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.state import State
from structures.frame.table import Flags, Indices
from structures.mechanics import member_results
from structures.mechanics.arrays import gathered, samples_first, samples_last, taken
from structures.mechanics.equations import Equations
from structures.mechanics.members import Members, joint_flexibility, stepped_members
from structures.mechanics.one_way import OneWayBars

_MOST_ITERATIONS = 100
# Axial forces have settled when they change by less than this share of the largest force. Each
# further iteration gains about three digits, and adds a fifth to the cost of a sample.
_SETTLED = 1e-6
# The share of the loads by which a frame is nudged until its slack bracing takes hold.
_NUDGE = 1e-6


@dataclass
class Solution:
    """`unknowns` is `(unknowns, samples)`, in the terms' order, and `forces` is the natural
    ones: `(members, coordinates, samples)`. `unstable` samples have no stable equilibrium."""

    unknowns: Array
    forces: Array
    unstable: Flags
    bars: OneWayBars | None
    reasons: dict[int, str] = field(default_factory=dict)

    @property
    def solved(self) -> Indices:
        is_solved = ~self.unstable
        is_solved[list(self.reasons)] = False
        return np.flatnonzero(is_solved)


class StaticProblem:
    """A batch under its dead and live loads. Equations with chord terms allow the second order."""

    def __init__(self, equations: Equations, batch: Batch, stepped: Flags | None = None) -> None:
        self.batch, self.equations = batch, equations
        self.terms, self.system = equations.terms, equations.system(batch)
        if stepped is None:
            stepped = stepped_members(batch, second_order=self.terms.has_chords)
        self.stepped, self.members = stepped, Members.of(batch, stepped)
        loads = statics.loads_at_nodes(batch, "dead") + statics.loads_at_nodes(batch, "live")
        self._loads = statics.on_unknowns(batch, loads).T[self.terms.order]
        self._rows = samples_last(batch.natural_modes(self.terms.width))
        self._settlements = batch.settlements("dead") + batch.settlements("live")
        self._imposed = self._imposed_deformations()
        self.springs = self.terms.ground_springs(batch)

    def first_order(self, like: Solution | None = None) -> Solution:
        """With `like`, the bars that are slack there stay so, and no others."""
        size, layout = self.batch.size, self.batch.layout
        solution = Solution(
            np.zeros((layout.size, size)),
            np.zeros((len(layout.ends), self.terms.width, size)),
            np.zeros(size, bool),
            OneWayBars(layout, size, like.bars if like else None) if layout.one_way.any() else None,
        )
        if solution.bars and not like and self.terms.has_chords:
            # Crossed ties that are both slack leave a frame loose, but only until it leans on one.
            pattern = np.random.default_rng(0).uniform(1, 2, (layout.size, 1))
            pattern *= ~self.terms.is_rotation[:, None]
            nudge = _NUDGE * np.abs(self._loads * pattern).max(axis=0, initial=0.0) * pattern
            self._iterate(solution, np.arange(size), self._loads + nudge, second_order=False)
            solution.reasons.clear()
            solution.bars.restart()
        self._iterate(solution, np.arange(size), self._loads, second_order=False)
        return solution

    def second_order(self, solution: Solution) -> None:
        """Goes on from the first-order solution, in place."""
        self._iterate(solution, solution.solved, self._loads, second_order=True)

    def displacements(self, solution: Solution) -> Array:
        """In global axes: `(samples, nodes, directions)`."""
        moved = statics.at_each_node(self.batch, solution.unknowns[self.terms.columns_of].T)
        if self.batch.structure.settlements:
            return moved + self.batch.in_global_axes(self._settlements)
        return moved

    def impose_elongations(self, elongations: Array) -> None:
        """In place of temperatures and settlements: `(members, samples)`."""
        self._imposed = gathered(self._rows.shape[:2], [((slice(None), 0), elongations)])

    def response(
        self,
        solution: Solution,
        added: Mapping[str, Array] | None = None,
        *,
        second_order: bool = False,
    ) -> BatchResponse:
        """Every output. The frame's own are NaN where it is unstable."""
        batch, natural = self.batch, samples_first(solution.forces)
        kinds = {output.kind for output in batch.structure.outputs}
        fields = {"natural": natural}
        if kinds - {"force", "span force", "stress"} or (kinds and second_order):
            fields["displacement"] = self.displacements(solution)
        if "force" in kinds:
            fields["force"] = statics.end_forces(batch, natural)
        if "reaction" in kinds:
            fields["reaction"] = self._reactions(natural, fields["displacement"])
        found = member_results.response(
            batch, fields, solution.reasons, added, second_order=second_order
        )
        for output in batch.structure.outputs if solution.unstable.any() else ():
            found[output.name][solution.unstable] = np.nan
        return found

    def state(self, solution: Solution, **more: Any) -> State:
        """For a batch of one."""
        if solution.reasons:
            raise UnsolvedError(solution.reasons[0])
        end_forces = statics.end_forces(self.batch, samples_first(solution.forces))
        return State(self.displacements(solution)[0], end_forces[0], **more)

    def _reactions(self, natural: Array, displacements: Array) -> Array:
        batch, layout = self.batch, self.batch.layout
        reactions = statics.reactions(batch, natural)
        if not (batch.structure.ties and layout.sprung.any()):
            return reactions
        # What is left over at a tied node holds the force in the tie too.
        is_spring = layout.sprung & ~layout.inclined[:, None]
        return np.where(is_spring, -batch.ground_springs * displacements, reactions)

    def fixed_end_forces(self) -> tuple[Array, Array]:
        """Of first order: the natural forces with the nodes held, and the loads that are left."""
        held = gathered(self._rows.shape[:2], self.members.matrices().forces)
        return held, self._loads - self.terms.nodal_forces(self._rows, held)

    def _iterate(
        self, solution: Solution, rows: Indices, loads: Array, *, second_order: bool
    ) -> None:
        """Until the axial forces and the slack bars settle, each sample on its own."""
        axial = _Relaxation(solution.forces[:, 0].copy()) if second_order else None
        scales, is_moving = None, np.full(self.batch.size, second_order)
        for _ in range(_MOST_ITERATIONS):
            if not len(rows):
                return
            rows = self._solve(solution, rows, loads, taken(axial.forces, rows) if axial else None)
            if not (len(rows) and (axial or solution.bars)):
                return
            if solution.bars or scales is None:
                scales = force_scale(solution.forces, self.members.lengths)
            scale = scales[rows]
            goes_on = np.zeros(len(rows), bool)
            if solution.bars:
                stretching = taken(self.members.stretching, rows)
                tensions = solution.forces[:, 0]
                goes_on, reasons = solution.bars.update(
                    tensions, rows, stretching, scale, is_moving[rows]
                )
                solution.reasons |= reasons
            if axial:
                change = axial.update(taken(solution.forces[:, 0], rows), rows)
                is_moving[rows] = change > _SETTLED * scale
            goes_on |= is_moving[rows]
            rows = rows[goes_on & ~np.isin(rows, list(solution.reasons))]
        if second_order:
            solution.unstable[rows] = True
        else:
            solution.reasons |= dict.fromkeys(rows.tolist(), "the one-way bars did not settle")

    def _solve(
        self, solution: Solution, rows: Indices, loads: Array, means: Array | None
    ) -> Indices:
        """One linear solution for some samples. Returns those that have one."""
        terms, members = self.terms, self.members_at(rows, solution)
        with np.errstate(all="ignore"):
            matrices = members.matrices(
                means, None if means is None else members.axial_forces(means)
            )
            stiffness = terms.stiffness(matrices, taken(self.springs, rows))
            held = gathered(self._rows.shape[:2], matrices.forces)
            imposed = taken(self._imposed, rows)
            if solution.bars:
                imposed = solution.bars.with_gaps(imposed, held.shape[:2], rows)
            if imposed is not None:
                held = held + terms.natural_forces(stiffness, imposed)
            loads = taken(loads, rows) - terms.nodal_forces(taken(self._rows, rows), held)
        everything = np.arange(terms.size + terms.count)
        unstable = None if means is None else matrices.count + np.zeros(len(rows), int) > 0
        found, reasons = self.system.solve(stiffness, loads, everything, rows, unstable)
        forces = (terms.to_natural @ found[terms.size :]).reshape(*held.shape[:2], -1)
        forces += held
        if len(rows) == self.batch.size:
            solution.unknowns, solution.forces = found[: terms.size], forces
        else:
            solution.unknowns[:, rows], solution.forces[..., rows] = found[: terms.size], forces
        solution.reasons |= reasons
        if unstable is not None:
            solution.unstable[rows] = unstable
        return rows[~solution.unstable[rows] & ~np.isin(rows, list(reasons))]

    def members_at(self, rows: Indices, solution: Solution) -> Members:
        """Of some samples, with their slack bars."""
        members = taken(self.members, rows) if len(rows) < self.batch.size else self.members
        return solution.bars.slackened(members, rows) if solution.bars else members

    def _imposed_deformations(self) -> Array | None:
        """What strains the members while the unknowns are 0, in natural coordinates."""
        batch, structure, parts = self.batch, self.batch.structure, []
        if structure.temperatures:
            change = batch.temperatures("dead") + batch.temperatures("live")
            parts.append(((slice(None), 0), -(change * batch.given("alpha") * batch.lengths).T))
        if (
            self.members.twisting is not None
            and structure.span_loads
            and batch.layout.is_semi_rigid.any()
        ):
            shares = statics.span_load_shares(batch, "dead") + statics.span_load_shares(
                batch, "live"
            )
            slips = samples_last(shares[..., 3]) * joint_flexibility(batch, 3)
            parts.append(((slice(None), 5), slips[:, 1] - slips[:, 0]))
        if not (parts or structure.settlements):
            return None
        moved = statics.natural_deformations(batch, self._settlements, self.terms.width)
        return gathered(self._rows.shape[:2], parts) + samples_last(moved)


class _Relaxation:
    """Aitken's acceleration of a fixed-point iteration on the axial forces (Irons and Tuck)."""

    def __init__(self, forces: Array) -> None:
        self.forces, self._last = forces, np.zeros_like(forces)
        self._factors = np.ones(forces.shape[1])

    def update(self, found: Array, rows: Indices) -> Array:
        """Returns the largest change that each sample asked for."""
        columns = rows if len(rows) < len(self._factors) else slice(None)
        change, last = found - self.forces[:, columns], self._last[:, columns]
        growth = change - last
        along, size = (last * growth).sum(axis=0), (growth * growth).sum(axis=0)
        factors = np.divide(
            -along * self._factors[rows], size, out=np.ones(len(rows)), where=along < 0
        )
        # A longer step could pass the critical load, and so report a false instability.
        self._factors[rows] = factors = factors.clip(0.1, 5.0)
        self._last[:, columns] = change
        self.forces[:, columns] += factors * change
        return np.abs(change).max(axis=0, initial=0.0)


def force_scale(forces: Array, lengths: Array) -> Array:
    """Each sample's largest natural force, with moments over their members' lengths."""
    bending = np.maximum(forces[:, 1:].max(axis=1), -forces[:, 1:].min(axis=1))
    return np.maximum(np.abs(forces[:, 0]), bending / lengths).max(axis=0)
