"""What the collapse solvers share: all but the way to one answer."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from femrel.errors import InputError, UnsolvedError
from femrel.model import BatchResponse
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.reader import read_structure
from structures.frame.state import State
from structures.solvers.base import Solver
from structures.solvers.collapse.failure_modes import mechanism_labels, without_strength
from structures.solvers.collapse.gradient import load_factor_gradient
from structures.solvers.collapse.kernel.arrays import Answer, Results
from structures.solvers.collapse.kernel.certificate import TOLERANCE, mark_sites
from structures.solvers.collapse.limits import Limits
from structures.solvers.collapse.mechanism import collapse_state, outputs
from structures.solvers.collapse.program import Program
from structures.solvers.collapse.refinement import Method, Problem, solve_sample


class CollapseSolver(Solver):
    added_outputs = ("load_factor",)
    tolerance = TOLERANCE
    scout: Method | None = None

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.limits = Limits(layout)
        for output in self.structure.outputs:
            if output.kind == "displacement":
                cause = "a collapse analysis has no displacements; ask for forces or reactions"
                raise InputError(cause, f"outputs.{output.name}")
        # As beams, the bars of a truss would carry any load by bending, and never collapse.
        beams = [member for member in self.structure.members if member.has_only_a_bars_strengths]
        if len(beams) > 1 and not any(face.bends for face in self.limits.faces):
            raise InputError(
                'it is a beam, but no member has a plastic moment; for a bar, add type = "truss", '
                'and otherwise give Mp, which may be "unlimited"',
                f"members.{beams[0].name}",
            )

    @abstractmethod
    def solve_problem(self, problem: Problem) -> Answer:
        """The answer for a finite list of limits. It is certified afterwards."""

    def solve_together(self, program: Program, answer: Answer, results: Results) -> None:
        """Solve and certify what can be done for a whole batch at once, if anything."""

    def prepare(self) -> None:
        tables = {
            "nodes": {"A": [0, 0], "B": [1, 0]},
            "supports": {"A": "fixed", "B": "pinned"},
            "members": {"beam": {"nodes": ["A", "B"], "Mp": 1}},
            "loads": [{"member": "beam", "wy": -1}],
        }
        layout = Layout(read_structure(tables))
        type(self)(layout).solve(Batch(layout, {}))

    def solve(self, batch: Batch) -> BatchResponse:
        program = Program(self.limits, batch)
        results, reasons, _ = self._solve(program)
        found = outputs(program, results.states)
        for values in found.values():
            values[~results.solved] = np.nan
        labels, failures = mechanism_labels(self.limits, batch, results)
        events = {"member_failure": failures, **without_strength(self.limits, batch)}
        return BatchResponse(found, reasons=reasons, labels={"mechanism": labels}, events=events)

    def state(self, batch: Batch) -> State:
        return collapse_state(*self._solve_one(batch))

    def gradient(self, batch: Batch) -> dict[str, dict[str, float]]:
        return {"load_factor": load_factor_gradient(*self._solve_one(batch))}

    def _solve_one(self, batch: Batch) -> tuple[Program, Answer]:
        program = Program(self.limits, batch)
        _, reasons, answer = self._solve(program)
        if reasons:
            raise UnsolvedError(reasons[0])
        return program, answer

    def _solve(self, program: Program) -> tuple[Results, dict[int, str], Answer]:
        """The results, why samples are unsolved, and the answer that was found last."""
        size, words = program.batch.size, len(self.limits.sites) // 64 + 1
        states = np.zeros((size, program.forces + 3))
        results = Results(np.zeros(size, bool), states, np.zeros((size, words), np.uint64))
        answer = program.blank_answer()
        self.solve_together(program, answer, results)
        # Elimination has shown that the solved samples stand, unless a rotation was held for it.
        doubtful = np.flatnonzero(~results.solved | program.idle.any())
        reasons = self.limits.intact.mechanisms(program.batch, doubtful)
        results.solved[list(reasons)] = False
        for sample in np.flatnonzero(~results.solved).tolist():
            if sample in reasons:
                continue
            try:
                answer = solve_sample(
                    program, sample, self.solve_problem, self.tolerance, self.scout
                )
            except UnsolvedError as error:
                reasons[sample] = str(error)
            else:
                results.solved[sample], states[sample] = True, answer.state
                mark_sites(program.matrix, answer, results.yielded[sample])
        return results, reasons, answer
