"""Limit analysis of whole batches by the compiled simplex, with HiGHS for what that leaves."""

from __future__ import annotations

from collections.abc import Sequence

from femrel.errors import UnsolvedError
from structures.solvers.collapse.base import CollapseSolver, by_simplex
from structures.solvers.collapse.kernel.arrays import Answer, Results
from structures.solvers.collapse.program import Program
from structures.solvers.collapse.refinement import Problem


class SimplexSolver(CollapseSolver):
    """Plastic collapse by a compiled dual simplex on the redundant forces.

    The equilibrium equations of `CollapseSolver`'s program are solved first, which leaves the
    redundant forces and the load factor as unknowns. Starting from a mechanism, the most violated
    yield condition is brought in, wherever along a member it is, until none is left. When only
    loads and strengths vary, each sample starts from an earlier sample's mechanism. HiGHS takes
    over a sample whose answer fails the certificate, and a frame too large for dense arrays.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    References
    ----------
    Lemke, C. E. (1954). The dual method of solving the linear programming problem. Naval Research
    Logistics Quarterly 1(1).

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.load("portal-frame").with_solver("simplex").check()["load_factor"], 4)
    1.7987
    """

    packages = ("numba", "scipy")

    @property
    def batch_size(self) -> int:
        forces = float(self.layout.carries.sum())
        return self._within(min(4e-9 * forces**2, 4e-6 * forces))

    def solve_together(self, program: Program) -> tuple[Results, Answer]:
        return by_simplex(program)

    def solve_problems(self, problems: Sequence[Problem]) -> Sequence[Answer | UnsolvedError]:
        from structures.solvers.collapse.linear_program import highs, optimize

        return optimize(problems, highs)
