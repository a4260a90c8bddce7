"""Limit analysis through cvxpy."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

import numpy as np
from scipy import sparse

from femrel.errors import InputError, UnsolvedError
from femrel.model import Array
from structures.solvers.collapse.base import CollapseSolver
from structures.solvers.collapse.kernel.arrays import Answer
from structures.solvers.collapse.linear_program import HIGHS_OPTIONS, LinearProgram, optimize
from structures.solvers.collapse.refinement import Problem


class CvxpySolver(CollapseSolver):
    """Plastic collapse as one whole linear program, stated in cvxpy and solved by HiGHS.

    It solves the program of `CollapseSolver` without eliminating anything, for several samples
    side by side. The limit along a loaded member is replaced by a polygon on its safe side, whose
    corners are refined until the certificate holds.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    References
    ----------
    Diamond, S. and Boyd, S. (2016). CVXPY: a Python-embedded modeling language for convex
    optimization. Journal of Machine Learning Research 17(83).

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.load("portal-frame").with_solver("cvxpy").check()["load_factor"], 4)
    1.7987
    """

    packages = ("cvxpy", "highspy")
    seconds_per_constraint = 3e-5

    def prepare(self) -> None:
        """Some pairs of releases of cvxpy and SciPy solve nothing, which is no sample's fault."""
        one = np.ones(1)
        try:
            _optimize(LinearProgram(sparse.csr_array([[1.0]]), one, one < 0, one))
        except UnsolvedError as error:
            found = ", ".join(f"{name} {version(name)}" for name in (*self.packages, "scipy"))
            raise InputError(f"{error}. Upgrade these together: {found}", "solver") from None
        super().prepare()

    def solve_problems(self, problems: Sequence[Problem]) -> Sequence[Answer | UnsolvedError]:
        return optimize(problems, _optimize)


def _optimize(program: LinearProgram) -> tuple[Array, Array] | None:
    import cvxpy as cp

    matrix, bounds, is_equal, gains = program
    unknowns = cp.Variable(len(gains))
    constraints = [matrix[~is_equal] @ unknowns <= bounds[~is_equal]]
    if is_equal.any():
        constraints.append(matrix[is_equal] @ unknowns == bounds[is_equal])
    problem = cp.Problem(cp.Maximize(gains @ unknowns), constraints)
    try:
        # cvxpy would only say that it is not installed, whatever keeps it from loading.
        import_module("highspy")
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver="HIGHS", **HIGHS_OPTIONS)
    except Exception as error:
        raise UnsolvedError(f"cvxpy failed: {type(error).__name__}: {error}".rstrip(".")) from error
    if problem.status != "optimal":
        return None
    multipliers = np.empty(len(bounds))
    for rows, constraint in zip((~is_equal, is_equal), constraints, strict=False):
        multipliers[rows] = constraint.dual_value
    return unknowns.value, multipliers
