"""Frames too large for dense arrays: the same dual simplex, by HiGHS with sparse factors.

Each sample starts from the basis of the one before. A curve is held at single places, and more are
added around its top while that is too high.
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from femrel.model import Array
from structures.frame.table import Indices
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer, Results
from structures.solvers.collapse.kernel.certificate import TOLERANCE, mark_sites, peak
from structures.solvers.collapse.linear_program import HIGHS_OPTIONS
from structures.solvers.collapse.program import Program, column_of
from structures.solvers.collapse.refinement import Problem

_MOST_ROUNDS = 60
# Across the part of a curve that is too high. More cuts save rounds, and make each one dearer.
_SPREAD = np.array([-0.5, 0.0, 0.5])
# The dead loads grow this far, so that a rough state proves, scaled down, that they are carried.
_DEAD_CAP = 1.3
# Devex pricing, since exact edge weights would be computed again after every round.
_OPTIONS = {"output_flag": False, "presolve": "off", "simplex_dual_edge_weight_strategy": 1}


def by_cutting_planes(program: Program, results: Results) -> Answer:
    """Mark and fill in the samples that are solved and certified; return the last one's answer."""
    stages, last = {kind: _Stage() for kind in (DEAD, LIVE)}, program.blank_answer()
    for sample in range(program.batch.size):
        problem = Problem(program, sample, TOLERANCE)
        answer = stages[problem.growing].solve(problem)
        if answer and problem.growing == DEAD and answer.state[DEAD] >= 1:
            problem.growing = LIVE
            answer = stages[LIVE].solve(problem)
        if answer and all(problem.certify(answer)):
            results.solved[sample], results.states[sample], last = True, answer.state, answer
            mark_sites(program.matrix, answer, results.yielded[sample])
    return last


class _Stage:
    """The programs in which one kind of load grows. The unknowns are the forces, then its factor.

    The rows are the equations, the limits that are no bounds on one unknown, and then the cuts.
    """

    def __init__(self) -> None:
        self._highs, self._basis = highspy.Highs(), None
        for option in (_OPTIONS | HIGHS_OPTIONS).items():
            self._highs.setOptionValue(*option)
        self._curves, self._places = np.zeros(0, np.intp), np.zeros(0)

    def solve(self, problem: Problem) -> Answer | None:
        """An admissible state with its mechanism, or None to leave it to a more careful method."""
        highs, matrix, growing = self._highs, problem.matrix, problem.growing
        self._problem, self._unit = problem, problem.typical_strength()
        loads = column_of(matrix, growing)
        load = np.abs(loads).max() or 1.0
        forces = (
            matrix.values[: matrix.starts[-1]],
            matrix.columns[: matrix.starts[-1]],
            matrix.starts,
        )
        parts = (
            sparse.csr_array(forces, (len(loads), matrix.forces)),
            sparse.csr_array(loads[:, None] / load),
        )
        self._rows = sparse.hstack(parts, format="csr")
        self._room = (problem.strengths - column_of(matrix, DEAD) * (growing == LIVE)) / self._unit
        self._pass_model(_DEAD_CAP * load / self._unit if growing == DEAD else np.inf)
        for _ in range(_MOST_ROUNDS):
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            solution = highs.getSolution()
            unknowns = np.array(solution.col_value)
            state = np.append(unknowns[:-1] * self._unit, [0.0, 1.0, 1.0])
            state[growing] = max(unknowns[-1], 0.0) * self._unit / load
            scale = max(state[DEAD], 1.0)
            state[:STRENGTH] /= scale
            if not self._add_cuts(self._rows @ unknowns / scale - self._room):
                answer = self._answer(state, solution)
                self._keep_basis(np.array(solution.row_value))
                return answer if problem.certify(answer)[0] else None
        self._basis, self._curves, self._places = None, self._curves[:0], self._places[:0]
        return None

    def _pass_model(self, cap: float) -> None:
        matrix, width = self._problem.matrix, self._rows.shape[1]
        # By the whole batch's pattern, so that one sample's basis fits the next.
        counts = np.diff(matrix.starts.astype(np.intp))
        counts[matrix.rows[matrix.columns == matrix.forces + 3 + self._problem.growing]] = 0
        limits = np.arange(matrix.equations, matrix.equations + matrix.limits)
        self._bounds, self._limits = limits[counts[limits] == 1], limits[counts[limits] != 1]
        entries = matrix.starts[self._bounds]
        self._columns, self._sizes = matrix.columns[entries], matrix.values[entries]
        with np.errstate(all="ignore"):
            self._reaches = self._room[self._bounds] / np.abs(self._sizes)
        # How far each unknown may go down, and up.
        self._extents, felt = np.full((2, width), np.inf), self._sizes != 0
        np.minimum.at(
            self._extents, ((self._sizes > 0)[felt] * 1, self._columns[felt]), self._reaches[felt]
        )
        self._extents[1, -1] = cap
        plain = np.concatenate([np.arange(matrix.equations), self._limits])
        cut_rows, cut_room = self._cut_rows(self._curves, self._places)
        rows = sparse.vstack([self._rows[plain], cut_rows], format="csr")
        self._upper = np.concatenate([self._room[plain], cut_room])
        lower = np.where(np.arange(len(self._upper)) < matrix.equations, self._upper, -np.inf)
        head = width, len(lower), rows.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0
        numbers = (
            -np.eye(1, width, width - 1)[0],
            -self._extents[0],
            self._extents[1],
            lower,
            self._upper,
        )
        self._highs.passModel(*head, *numbers, *_arrays(rows), np.zeros(width, np.int32))
        if self._basis is not None:
            self._highs.setBasis(self._basis)

    def _cut_rows(self, curves: Indices, places: Array) -> tuple[sparse.csr_array, Array]:
        bulges = 4 * places * (1 - places)
        shares = np.column_stack([1 - places, places, bulges, bulges * (2 * places - 1)])
        sources = self._problem.matrix.curves[curves].ravel().astype(np.intp)
        shape = len(curves), len(self._room)
        mix = sparse.csr_array((shares.ravel(), sources, 4 * np.arange(len(curves) + 1)), shape)
        return mix @ self._rows, mix @ self._room

    def _add_cuts(self, excess: Array) -> bool:
        """False if no curve is too high."""
        rows = self._problem.matrix.curves
        terms = excess[rows]
        allowed = TOLERANCE / 3 * self._problem.strengths[rows[:, :2]].min(axis=1) / self._unit
        curvatures = terms[:, 2] + np.abs(terms[:, 3])
        curves = np.flatnonzero(terms[:, :2].max(axis=1) + curvatures > allowed)
        tops, heights = np.reshape([peak(*own) for own in terms[curves].tolist()], (-1, 2)).T
        high = heights > allowed[curves] + 1e-10
        if not high.any():
            return False
        widths = np.sqrt(heights[high] / (4 * curvatures[curves[high]]))
        places = np.clip(tops[high, None] + widths[:, None] * _SPREAD, 0, 1).ravel()
        curves = np.repeat(curves[high], len(_SPREAD))
        new, room = self._cut_rows(curves, places)
        self._highs.addRows(len(room), np.full(len(room), -np.inf), room, new.nnz, *_arrays(new))
        self._curves, self._places = (
            np.append(self._curves, curves),
            np.append(self._places, places),
        )
        self._upper = np.append(self._upper, room)
        return True

    def _keep_basis(self, values: Array) -> None:
        """For the next sample, without the cuts that are not reached."""
        first = len(values) - len(self._curves)
        is_slack = (self._upper - values)[first:] > 1e-11
        self._highs.deleteRows(is_slack.sum(), first + np.flatnonzero(is_slack).astype(np.int32))
        self._curves, self._places = self._curves[~is_slack], self._places[~is_slack]
        self._basis = self._highs.getBasis()

    def _answer(self, state: Array, solution: highspy.HighsSolution) -> Answer:
        matrix, weights = self._problem.matrix, -np.array(solution.row_dual)
        senses = (self._sizes > 0) * 1
        # Of equal bounds on one unknown, the first takes the flow.
        tight = np.flatnonzero(self._reaches == self._extents[senses, self._columns])
        tight = tight[np.unique(2 * self._columns[tight] + senses[tight], return_index=True)[1]]
        flows = -np.array(solution.col_dual)[self._columns[tight]] / self._sizes[tight]
        limits = np.concatenate([self._bounds[tight], self._limits]) - matrix.equations
        constraints = np.concatenate([limits, matrix.limits + self._curves])
        places = np.concatenate([np.zeros(len(limits)), self._places])
        flows = np.concatenate([flows, weights[matrix.equations :]])
        return self._problem.answer(state, weights[: matrix.equations], constraints, places, flows)


def _arrays(rows: sparse.csr_array) -> tuple[Indices, Indices, Array]:
    return rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data
