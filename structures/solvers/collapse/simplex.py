"""Limit analysis of whole batches by the compiled simplex, with HiGHS for what that leaves."""

from __future__ import annotations

from structures.solvers.collapse.base import CollapseSolver
from structures.solvers.collapse.kernel.arrays import Answer, Results
from structures.solvers.collapse.kernel.batch import Workspace, solve_batch
from structures.solvers.collapse.program import Program
from structures.solvers.collapse.refinement import Problem

# Past this many numbers in a dense table, a sparse method is the faster.
_LARGEST_TABLE = 1_000_000
# Assembling a batch's programs costs more once they no longer fit in the processor's cache.
_NUMBERS_IN_A_BATCH = 1_500_000


class SimplexSolver(CollapseSolver):
    packages = ("numba", "scipy")

    @property
    def batch_size(self) -> int:
        numbers = self.layout.member_equations.size * len(self.layout.space.basic_forces)
        return min(super().batch_size, max(_NUMBERS_IN_A_BATCH // numbers, 1))

    def solve_together(self, program: Program, answer: Answer, results: Results) -> None:
        matrix = program.sample(0)
        redundants = matrix.forces - matrix.equations
        size = max(redundants * len(matrix.sites), matrix.equations * matrix.forces)
        if redundants >= 0 and size <= _LARGEST_TABLE:
            solve_batch(
                matrix, program.varying, program.values, Workspace.of(matrix), answer, results
            )

    def solve_problem(self, problem: Problem) -> Answer:
        from structures.solvers.collapse.linear_program import highs, optimize

        return optimize(problem, highs)
