"""A sample's problem as a scaled linear program, for a general-purpose optimizer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.kernel.certificate import add_flow
from structures.solvers.collapse.refinement import Problem

HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_WELL_SCALED = 100.0
_LEAST_FORCE = 1e-9


@dataclass(frozen=True)
class LinearProgram:
    """Maximize the last unknown, with `matrix @ x` equal to `bounds` in the first rows and at
    most `bounds` in the others."""

    matrix: sparse.csr_array
    bounds: Array
    equalities: int


# Returns the unknowns and the rows' multipliers, or None if there is no largest value.
Optimizer = Callable[[LinearProgram], tuple[Array, Array] | None]


def optimize(problem: Problem, optimizer: Optimizer) -> Answer:
    """The optimizer's answer. Its tolerances are absolute, so forces are scaled to about 1."""
    matrix = problem.matrix
    cuts = [
        (constraint, *interval)
        for constraint, member in problem.curves()
        for interval in problem.intervals(member)
    ]
    rows = _rows(problem, cuts)
    unit = problem.typical_strength()
    state, multipliers = _solve_scaled(problem, rows, unit, optimizer)
    found = np.abs(state[:LIVE]).max(initial=0.0) * state[STRENGTH]
    if found and not 1 / _WELL_SCALED < found / unit < _WELL_SCALED:
        unit = max(found, _LEAST_FORCE * problem.strengths().min(initial=unit))
        state, multipliers = _solve_scaled(problem, rows, unit, optimizer)
    answer = problem.program.blank_answer()
    answer.state[:] = state
    answer.weights[: matrix.equations] = multipliers[: matrix.equations]
    places = [(limit, 0.0) for limit in range(matrix.limits)] + [cut[:2] for cut in cuts]
    flows = multipliers[matrix.equations : -1]
    for index in np.flatnonzero(flows > 0):
        add_flow(matrix, answer, *places[index], flows[index])
    return answer


def _rows(problem: Problem, cuts: list[tuple[int, float, float]]) -> sparse.csr_array:
    """The equations, the limits, and for each cut the limit under its interval's point load."""
    matrix = problem.matrix
    first, kept = matrix.equations, matrix.equations + matrix.limits
    shape = first + len(matrix.sites), matrix.forces + 3
    whole = sparse.csr_array((matrix.values, (matrix.rows, matrix.columns)), shape)
    if not cuts:
        return whole
    constraints, places, widths = map(np.array, zip(*cuts, strict=True))
    sources = np.column_stack([matrix.curves[constraints - matrix.limits], constraints]) + first
    shares = np.column_stack([1 - places, places, 4 * places * (1 - places) + widths**2])
    starts = np.arange(len(cuts) + 1) * 3
    mix = sparse.csr_array((shares.ravel(), sources.ravel(), starts), (len(cuts), shape[0]))
    return sparse.vstack([whole[:kept], mix @ whole], format="csr")


def _solve_scaled(
    problem: Problem, rows: sparse.csr_array, unit: float, optimizer: Optimizer
) -> tuple[Array, Array]:
    forces, growing = problem.matrix.forces, problem.growing
    state = np.zeros(forces + 3)
    state[STRENGTH], state[DEAD] = 1.0, float(growing == LIVE)
    bounds = rows @ state / -unit
    entries = rows.tocoo()
    driven = entries.col == len(state) + growing
    load = np.abs(entries.data[driven]).max(initial=0.0) or unit
    kept = driven | (entries.col < forces)
    # One more row holds the cap on the factor, where there is one.
    positions = (
        np.append(entries.row[kept], len(bounds)),
        np.append(np.minimum(entries.col[kept], forces), forces),
    )
    values = np.where(driven, entries.data / load, entries.data)[kept]

    def attempt(bounds: Array, cap: float | None) -> tuple[Array, Array] | None:
        capped = sparse.csr_array((np.append(values, float(cap is not None)), positions))
        limits = np.append(bounds, cap or 0.0)
        return optimizer(LinearProgram(capped, limits, problem.matrix.equations))

    solution = attempt(bounds, 2 * load / unit if growing == DEAD else None)
    if solution is None:
        solution, state[:] = attempt(0 * bounds, 1.0), 0.0
        if solution is None or growing == DEAD or solution[0][-1] < 0.5:
            raise UnsolvedError(
                "the optimizer found neither a collapse load nor that there is none"
            )
    state[:forces], state[growing] = solution[0][:-1] * unit, max(solution[0][-1], 0) * unit / load
    if growing == DEAD and state[DEAD] > 1:
        state[:STRENGTH] /= state[DEAD]
    return state, solution[1]


def highs(program: LinearProgram) -> tuple[Array, Array] | None:
    from scipy.optimize import linprog

    matrix, bounds, split = program.matrix, program.bounds, program.equalities
    costs = np.zeros(matrix.shape[1])
    costs[-1] = -1.0
    result = linprog(
        costs,
        *(matrix[split:], bounds[split:], matrix[:split], bounds[:split]),
        bounds=(None, None),
        method="highs-ds",
        options=HIGHS_OPTIONS,
    )
    if not result.success:
        return None
    return result.x, -np.concatenate([result.eqlin.marginals, result.ineqlin.marginals])
