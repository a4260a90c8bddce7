"""Limit analysis through cvxpy, one sample at a time."""

from __future__ import annotations

import warnings
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from femrel.model import Array
from structures.solvers.collapse.base import CollapseSolver
from structures.solvers.collapse.kernel.arrays import Answer
from structures.solvers.collapse.linear_program import HIGHS_OPTIONS, LinearProgram, optimize
from structures.solvers.collapse.refinement import Problem

# Compiling for parameters costs the square of their number; past this, their values are used.
_MOST_PARAMETERS = 3_000


class CvxpySolver(CollapseSolver):
    packages = ("cvxpy", "highspy")

    def solve_problem(self, problem: Problem) -> Answer:
        return optimize(problem, self._optimize)

    def _optimize(self, program: LinearProgram) -> tuple[Array, Array] | None:
        matrix = program.matrix
        pattern = tuple(matrix.indptr.tolist()), tuple(matrix.indices.tolist())
        return self._compiled(*pattern, program.equalities).solve(program)

    @cached_property
    def _compiled(self) -> type[_Parametrized]:
        return lru_cache(maxsize=16)(_Parametrized)  # type: ignore[return-value]


class _Parametrized:
    """A program whose numbers are parameters, so that cvxpy compiles each pattern only once."""

    def __init__(self, starts: tuple[int, ...], columns: tuple[int, ...], equalities: int) -> None:
        import cvxpy as cp

        count = len(columns)
        self.unknowns = cp.Variable(max(columns) + 1)
        self.values, self.bounds = cp.Parameter(count), cp.Parameter(len(starts) - 1)
        by_row = sparse.csr_array((np.ones(count), np.arange(count), starts))
        excess = by_row @ cp.multiply(self.values, self.unknowns[list(columns)]) - self.bounds
        self.constraints = [excess[:equalities] == 0] if equalities else []
        self.constraints.append(excess[equalities:] <= 0)
        self.problem = cp.Problem(cp.Maximize(self.unknowns[-1]), self.constraints)

    def solve(self, program: LinearProgram) -> tuple[Array, Array] | None:
        from cvxpy import SolverError

        self.values.value, self.bounds.value = program.matrix.data, program.bounds
        options = {"ignore_dpp": self.values.size > _MOST_PARAMETERS, **HIGHS_OPTIONS}
        try:
            with warnings.catch_warnings(action="ignore"):
                self.problem.solve(solver="HIGHS", warm_start=False, **options)
        except SolverError:
            return None
        if self.problem.status != "optimal":
            return None
        return self.unknowns.value, np.concatenate([row.dual_value for row in self.constraints])
