"""Collapse by an elastic-plastic pushover in OpenSees."""

from __future__ import annotations

import os
from functools import partial

from femrel.errors import InputError, UnsolvedError
from structures.frame.layout import Layout
from structures.mechanics.opensees_import import import_opensees
from structures.solvers.collapse.base import CollapseSolver
from structures.solvers.collapse.kernel.arrays import Answer
from structures.solvers.collapse.linear_program import highs, optimize
from structures.solvers.collapse.pushover.analysis import Pushover
from structures.solvers.collapse.refinement import Problem


class PushoverSolver(CollapseSolver):
    packages = ("openseespy",)
    tolerance = 5e-6

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        # Each round of refinement is a whole pushover, so HiGHS says where to try hinges first.
        self.scout = partial(optimize, optimizer=highs)
        for face in self.limits.faces:
            if "T" in face.coefficients and len(face.coefficients) > 1:
                raise InputError(
                    "the opensees pushover does not cover a side that joins torsion to other "
                    'forces; use solver = "simplex" or "cvxpy"',
                    f"members.{self.structure.members[face.member].name}.domain",
                )

    def solve_problem(self, problem: Problem) -> Answer:
        ops = import_opensees()
        # A step that fails is tried again, so its warnings would only alarm.
        ops.logFile(os.devnull, "-noEcho")
        try:
            return Pushover(ops, problem).run()
        except ops.OpenSeesError as error:
            raise UnsolvedError(f"OpenSees refused the model: {error}") from None
