"""What the collapse solvers share: all but the way to one answer."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from femrel.errors import InputError, UnsolvedError
from femrel.model import BatchResponse
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.reader import read_structure
from structures.frame.state import State
from structures.solvers.base import Solver
from structures.solvers.collapse.compression import compression_warnings, lacks_axial_strength
from structures.solvers.collapse.failure_modes import mechanism_labels, without_strength
from structures.solvers.collapse.gradient import load_factor_gradient
from structures.solvers.collapse.kernel.arrays import Answer, Results
from structures.solvers.collapse.kernel.batch import Workspace, solve_batch
from structures.solvers.collapse.kernel.certificate import TOLERANCE, mark_sites
from structures.solvers.collapse.limits import Limits
from structures.solvers.collapse.mechanism import collapse_state, outputs
from structures.solvers.collapse.program import Program
from structures.solvers.collapse.refinement import Problem, refine

# Past this many forces, sparse factors solve one sample sooner than the compiled simplex's dense
# arrays do. That cost grows with the cube, but is shared by samples that start from one another.
_MOST_FORCES = 350
# Assembling a batch's programs costs more once they no longer fit in the processor's cache.
_NUMBERS_IN_A_BATCH = 1_500_000
# Longer batches share more work, but keep a run from showing its progress.
_SECONDS_IN_A_BATCH = 0.5
# An optimizer is called less often with more samples, but its own work grows faster than they do.
_ENTRIES_IN_A_CALL = 3_000


class CollapseSolver(Solver):
    r"""Limit analysis of a rigid, perfectly plastic frame, by the static theorem.

    .. math:: \max \lambda \quad \text{such that} \quad B^T s = f_d + \lambda f_l, \quad
        n_i^T \sigma(x) \le k_i \text{ at every place } x \text{ along each member}

    Here $s$ holds the basic forces, $f_d$ and $f_l$ the dead and live loads, $\sigma$ the section
    forces and $(n_i, k_i)$ the faces of a yield surface. The dual solution is the mechanism. Each
    answer is certified: its forces bound the factor from below, and its mechanism from above.

    References
    ----------
    Charnes, A. and Greenberg, H. J. (1951). Plastic collapse and linear programming. Bulletin of
    the American Mathematical Society 57.
    """

    covers = ("span loads", "inclined supports", "one-way bars", "results along members")
    ignores = {  # noqa: RUF012
        "temperature": "it does not change a plastic collapse load",
        "settlement": "it does not change a plastic collapse load",
        "shear deformation": "it does not change a plastic collapse load",
        "springs": "a spring never yields, so each counts as a rigid support",
        "semi-rigid ends": "a spring never yields, so each end is as strong as its member",
        "bow": "the members are straight, and a bow lowers the true collapse load",
    }
    added_outputs = ("load_factor",)
    tolerance = TOLERANCE
    # Roughly, to size batches by. The clock is never asked, so that runs can be repeated.
    seconds_per_constraint = 0.0
    # Whether each limit costs so much that only those expected to be reached are given at first.
    wants_few_limits = False
    most_rounds = 60

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.limits = Limits(layout)
        for output in self.structure.outputs:
            if "displacement" in output.kind:
                cause = "a collapse analysis has no displacements; ask for forces or reactions"
                raise InputError(cause, f"outputs.{output.name}")
            if output.kind == "stress":
                cause = "elastic stresses mean nothing at plastic collapse; ask for forces"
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
    def solve_problems(self, problems: Sequence[Problem]) -> Sequence[Answer | UnsolvedError]:
        """The answers for finite lists of limits. They are certified afterwards."""

    def solve_together(self, program: Program) -> tuple[Results, Answer]:
        """What can be solved and certified for a whole batch at once, and the last answer."""
        return _blank_results(program), program.blank_answer()

    @property
    def batch_size(self) -> int:
        return self._within(self.seconds_per_constraint * len(self.limits.site_numbers))

    def _within(self, seconds: float) -> int:
        """The batch size for samples that take about this long each."""
        numbers = self.layout.member_equations.size * len(self.layout.space.basic_forces)
        numbers = max(numbers, 4 * len(self.limits.site_numbers))
        sizes = (
            super().batch_size,
            _NUMBERS_IN_A_BATCH / numbers,
            _SECONDS_IN_A_BATCH / (seconds + 1e-9),
        )
        return max(int(min(sizes)), 1)

    def prepare(self) -> None:
        load = {"member": "beam", "wy": -1} if len(self.limits.curves) else {"node": "B", "fy": -1}
        tables = {
            "nodes": {"A": [0, 0], "B": [1, 0]},
            "supports": {"A": "fixed"},
            "members": {"beam": {"nodes": ["A", "B"], "Mp": 1}},
            "loads": [load],
        }
        layout = Layout(read_structure(tables))
        type(self)(layout).solve(Batch(layout, {}))

    def solve(self, batch: Batch) -> BatchResponse:
        program = Program(self.limits, batch)
        results, reasons, _ = self._solve(program)
        found, labels = outputs(program, results.states)
        for values in found.values():
            values[~results.solved] = np.nan
        labels["mechanism"], failures = mechanism_labels(self.limits, batch, results)
        events = {"member_failure": failures, **without_strength(self.limits, batch)}
        return BatchResponse(found, reasons=reasons, labels=labels, events=events)

    def state(self, batch: Batch) -> State:
        return collapse_state(*self._solve_one(batch))

    def gradient(self, batch: Batch) -> dict[str, dict[str, float]]:
        return {"load_factor": load_factor_gradient(*self._solve_one(batch))}

    def range_warnings(self, batch: Batch, where: str) -> Iterator[str]:
        """For a batch of one. The simplex answers for every solver, as it cannot crash."""
        if any(map(lacks_axial_strength, self.structure.members)):
            program = Program(self.limits, batch)
            results, _ = by_simplex(program)
            if results.solved[0]:
                yield from compression_warnings(program, results.states, where)

    def _solve_one(self, batch: Batch) -> tuple[Program, Answer]:
        program = Program(self.limits, batch)
        _, reasons, answer = self._solve(program)
        if reasons:
            raise UnsolvedError(reasons[0])
        return program, answer

    def _solve(self, program: Program) -> tuple[Results, dict[int, str], Answer]:
        """The results, why samples are unsolved, and the answer that was found last."""
        results, answer = self.solve_together(program)
        # Dense elimination has shown that the solved samples stand, unless a rotation was held.
        is_shown = is_dense(program) and not program.idle.any()
        doubtful = np.flatnonzero(~(results.solved & is_shown))
        reasons = self.limits.intact.mechanisms(program.batch, doubtful)
        results.solved[list(reasons)] = False
        left = [row for row in np.flatnonzero(~results.solved).tolist() if row not in reasons]
        for problems in self._problems(program, left):
            for sample, found in refine(problems, self.solve_problems, self.most_rounds):
                if isinstance(found, UnsolvedError):
                    reasons[sample] = str(found)
                else:
                    results.solved[sample], results.states[sample], answer = (
                        True,
                        found.state,
                        found,
                    )
                    mark_sites(program.matrix, answer, results.yielded[sample])
        return results, reasons, answer

    def _problems(self, program: Program, samples: list[int]) -> Iterator[list[Problem]]:
        """In groups. The simplex says where to try hinges first, which proves nothing by itself."""
        needs_help = self.seconds_per_constraint and (
            self.wants_few_limits or len(self.limits.curves)
        )
        expected = by_simplex(program)[0] if samples and needs_help else None
        step = max(_ENTRIES_IN_A_CALL // (len(program.matrix.values) + 1), 1)
        for first in range(0, len(samples), step):
            problems = [
                Problem(program, row, self.tolerance) for row in samples[first : first + step]
            ]
            for problem in problems:
                if expected and expected.solved[problem.sample]:
                    state = expected.states[problem.sample]
                    problem.expect(state, only_reached=self.wants_few_limits)
            yield problems


def is_dense(program: Program) -> bool:
    sharing = min(program.batch.size, 100) if program.is_fixed else 1
    return program.forces <= _MOST_FORCES * sharing ** (1 / 3)


def by_simplex(program: Program) -> tuple[Results, Answer]:
    """The samples that a dual simplex solves and certifies, and the last one's answer."""
    results, answer, matrix = _blank_results(program), program.blank_answer(), program.sample(0)
    if not is_dense(program):
        from structures.solvers.collapse.cutting_planes import by_cutting_planes

        answer = by_cutting_planes(program, results)
    elif matrix.forces >= matrix.equations:
        has_dead = bool((matrix.columns == matrix.forces + 1).any())
        space = Workspace.of(matrix, program.batch.size if program.is_fixed else 1)
        numbers = matrix, program.varying, program.values
        solve_batch(*numbers, program.is_fixed, has_dead, space, answer, results)
    return results, answer


def _blank_results(program: Program) -> Results:
    size, words = program.batch.size, len(program.limits.sites) // 64 + 1
    states = np.zeros((size, program.forces + 3))
    return Results(np.zeros(size, bool), states, np.zeros((size, words), np.uint64))
