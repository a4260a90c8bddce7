"""Collapse by an elastic-plastic pushover in OpenSees."""

from __future__ import annotations

import os
from collections.abc import Sequence

from femrel.errors import InputError, UnsolvedError
from structures.frame.layout import Layout
from structures.mechanics.opensees_import import import_opensees
from structures.solvers.collapse.base import CollapseSolver
from structures.solvers.collapse.kernel.arrays import Answer
from structures.solvers.collapse.pushover.analysis import Pushover
from structures.solvers.collapse.refinement import Problem


class PushoverSolver(CollapseSolver):
    """Plastic collapse by an elastic-plastic pushover in OpenSees, from one hinge to the next.

    Elastic beams are joined by elastic-plastic springs, and the loads grow until the springs make
    a mechanism. By the uniqueness theorem that load is the one of `CollapseSolver`, whatever the
    stiffnesses. The model starts with springs where the simplex expects a limit to be reached, and
    gains one wherever its own forces pass another, until the certificate holds.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    References
    ----------
    Neal, B. G. (1977). The Plastic Methods of Structural Analysis, third edition. Chapman and Hall.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.load("portal-frame").with_solver("opensees").check()["load_factor"], 4)
    1.7987
    """

    packages = ("openseespy",)
    tolerance = 5e-6
    seconds_per_constraint = 1e-3
    wants_few_limits = True
    # Each round is a whole pushover.
    most_rounds = 20

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        for face in self.limits.faces:
            if "T" in face.coefficients and len(face.coefficients) > 1:
                raise InputError(
                    "the opensees pushover does not cover a side that joins torsion to other "
                    'forces; use solver = "simplex" or "cvxpy"',
                    f"members.{self.structure.members[face.member].name}.domain",
                )

    def solve_problems(self, problems: Sequence[Problem]) -> Sequence[Answer | UnsolvedError]:
        return [_push(problem) for problem in problems]


def _push(problem: Problem) -> Answer | UnsolvedError:
    ops = import_opensees()
    # A step that fails is tried again, so its warnings would only alarm.
    ops.logFile(os.devnull, "-noEcho")
    try:
        return Pushover(ops, problem).run()
    except ops.OpenSeesError as error:
        return UnsolvedError(f"OpenSees refused the model: {error}")
    except UnsolvedError as error:
        return error
