"""Samples' problems as scaled linear programs, for a general-purpose optimizer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.table import Flags, Indices
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.program import column_of
from structures.solvers.collapse.refinement import Problem

HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_WELL_SCALED = 100.0
_LEAST_FORCE = 1e-9


class LinearProgram(NamedTuple):
    """Maximize `gains @ x`, with `matrix @ x` at most `bounds`, and equal where `is_equal`."""

    matrix: sparse.csr_array
    bounds: Array
    is_equal: Flags
    gains: Array


# Returns the unknowns and the rows' multipliers, or None if there is no largest value.
Optimizer = Callable[[LinearProgram], tuple[Array, Array] | None]


def optimize(problems: Sequence[Problem], optimizer: Optimizer) -> list[Answer | UnsolvedError]:
    """The optimizer's answers. Calling it costs more than a small program does, so the samples
    are tried side by side in one program, and alone only if that has no solution."""
    programs = [_Scaled(problem, problem.typical_strength()) for problem in problems]
    try:
        together = _side_by_side(programs, optimizer) if len(programs) > 1 else None
    except UnsolvedError:
        together = None
    answers: list[Answer | UnsolvedError] = []
    for index, program in enumerate(programs):
        try:
            answer = together[index] if together else _alone(program, optimizer)
            found = np.abs(answer.state[:LIVE]).max(initial=0.0) * answer.state[STRENGTH]
            if found and not 1 / _WELL_SCALED < found / program.unit < _WELL_SCALED:
                strengths = program.problem.strengths
                unit = max(found, _LEAST_FORCE * strengths[strengths > 0].min(initial=program.unit))
                answer = _alone(_Scaled(program.problem, unit), optimizer)
            answers.append(answer)
        except UnsolvedError as error:
            answers.append(error)
    return answers


class _Scaled:
    """An optimizer's tolerances are absolute, so forces are in `unit`s, and the loads near 1.

    The rows are the equations, the cuts and a cap on the factor, which is the last unknown.
    """

    def __init__(self, problem: Problem, unit: float) -> None:
        self.problem, self.unit, self._cuts = problem, unit, problem.cuts()
        matrix, cuts = problem.matrix, self._cuts
        cut, part = np.nonzero(cuts.shares)
        equations = np.arange(matrix.equations)
        sources = np.concatenate([equations, cuts.rows[cut, part]])
        counts = np.diff(matrix.starts.astype(np.intp))[sources]
        entries = np.repeat(matrix.starts[sources] - counts.cumsum() + counts, counts)
        entries += np.arange(len(entries))
        rows = np.repeat(np.concatenate([equations, matrix.equations + cut]), counts)
        shares = np.concatenate([np.ones(matrix.equations), cuts.shares[cut, part]])
        values = matrix.values[entries] * np.repeat(shares, counts)
        growing = column_of(matrix, problem.growing)
        loads = np.concatenate([growing[: matrix.equations], cuts.of(growing)])
        self._load = np.abs(loads).max(initial=0.0) or unit
        held = problem.strengths - (column_of(matrix, DEAD) if problem.growing == LIVE else 0.0)
        cap = 2 * self._load if problem.growing == DEAD else 0.0
        self.bounds = np.concatenate([held[: matrix.equations], cuts.of(held), [cap]]) / unit
        loaded = np.flatnonzero(loads)
        self.rows: Indices = np.concatenate([rows, loaded, [len(loads)]])
        self.columns = np.append(matrix.columns[entries], [matrix.forces] * (len(loaded) + 1))
        self.values = np.concatenate([values, loads[loaded] / self._load, [float(cap > 0)]])
        self._strength = 1.0

    def seek_direction(self) -> None:
        """Ask instead for a direction in which the loads grow with no strength."""
        self.bounds[:], self._strength = 0.0, 0.0
        self.bounds[-1] = self.values[-1] = 1.0

    def answer(self, unknowns: Array, multipliers: Array) -> Answer:
        problem, equations = self.problem, self.problem.matrix.equations
        state = np.append(unknowns[:-1] * self.unit, [0.0, self._strength, self._strength])
        state[problem.growing] = max(unknowns[-1], 0) * self.unit / self._load
        state[:STRENGTH] /= max(state[DEAD], 1.0)
        velocities, flows = multipliers[:equations], multipliers[equations:-1]
        return problem.answer(state, velocities, self._cuts.constraints, self._cuts.places, flows)

    def is_direction(self, answer: Answer) -> bool:
        return answer.state[LIVE] > self.unit / self._load / 2


def _alone(program: _Scaled, optimizer: Optimizer) -> Answer:
    if answers := _side_by_side([program], optimizer):
        return answers[0]
    program.seek_direction()
    if (answers := _side_by_side([program], optimizer)) and program.is_direction(answers[0]):
        return answers[0]
    raise UnsolvedError("the optimizer found neither a collapse load nor that there is none")


def _side_by_side(programs: list[_Scaled], optimizer: Optimizer) -> list[Answer] | None:
    matrix = programs[0].problem.matrix
    width, tops = matrix.forces + 1, np.cumsum([0, *(len(one.bounds) for one in programs)])
    rows = np.concatenate([one.rows + top for one, top in zip(programs, tops, strict=False)])
    columns = np.concatenate([one.columns + width * index for index, one in enumerate(programs)])
    whole = sparse.csr_array((np.concatenate([one.values for one in programs]), (rows, columns)))
    is_equal, gains = np.zeros(tops[-1], bool), np.zeros(whole.shape[1])
    is_equal[tops[:-1, None] + np.arange(matrix.equations)], gains[width - 1 :: width] = True, 1.0
    bounds = np.concatenate([one.bounds for one in programs])
    if (solution := optimizer(LinearProgram(whole, bounds, is_equal, gains))) is None:
        return None
    parts = solution[0].reshape(-1, width), np.split(solution[1], tops[1:-1])
    return [one.answer(x, y) for one, x, y in zip(programs, *parts, strict=True)]


def highs(program: LinearProgram) -> tuple[Array, Array] | None:
    from scipy.optimize import linprog

    matrix, bounds, is_equal, gains = program
    result = linprog(
        -gains,
        *(matrix[~is_equal], bounds[~is_equal], matrix[is_equal], bounds[is_equal]),
        bounds=(None, None),
        method="highs-ds",
        options=HIGHS_OPTIONS,
    )
    if not result.success:
        return None
    multipliers = np.empty(len(bounds))
    multipliers[is_equal], multipliers[~is_equal] = result.eqlin.marginals, result.ineqlin.marginals
    return result.x, -multipliers
