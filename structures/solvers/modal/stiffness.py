"""Natural frequencies of whole batches, with the exact dynamic stiffness of members."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import Mode, State
from structures.frame.table import Indices
from structures.mechanics.arrays import taken
from structures.mechanics.eigenvalues import Pilots, eigenvalues
from structures.mechanics.equations import Equations
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.mode_shapes import DividedFrame
from structures.mechanics.static import StaticProblem
from structures.mechanics.stiffness_matrix import StiffnessTerms
from structures.solvers.base import BatchSolver
from structures.solvers.modal.dynamic_stiffness import Vibration


class ModalSolver(BatchSolver):
    r"""The lowest natural frequencies of the unstressed frame, in cycles per unit of time.

    They are the roots of :math:`\det K(\omega) = 0`, where :math:`K` is the exact dynamic stiffness
    of members with distributed mass, counted as by Wittrick and Williams (1971). Rotary inertia
    is left out in bending. Other outputs are those of a linear analysis under the loads.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> from structures import Frame
    >>> beam = Frame(
    ...     nodes={"a": [0, 0], "b": [1, 0]},
    ...     supports={"a": "pinned", "b": "pinned"},
    ...     members={"beam": {"nodes": ["a", "b"], "E": 1, "A": 1e6, "I": 1, "density": 1e-6}},
    ...     analysis="modal",
    ...     modes=2,
    ... )
    >>> {name: round(value, 4) for name, value in beam.response({}).items()}
    {'frequency1': 1.5708, 'frequency2': 6.2832}
    """

    covers = FEATURES - {"one-way bars"}

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.added_outputs = self.structure.frequency_names
        self.solutions = 20 * len(self.added_outputs)
        self._kinematics, terms = Kinematics(layout), StiffnessTerms(layout, "dynamic")
        varies = bool(self.structure.input_names())
        self.equations = Equations(self._kinematics, terms, worth_compiling=varies)

    @cached_property
    def _static(self) -> Equations:
        return Equations(self._kinematics, worth_compiling=self.equations.uses_kernel)

    def solve_part(self, batch: Batch, pilots: Pilots) -> BatchResponse:
        """The static solution also finds the mechanisms, which have no frequencies."""
        problem = StaticProblem(self._static, batch)
        solution = problem.first_order()
        frequencies = self._frequencies(batch, solution.solved, pilots)
        return problem.response(solution, dict(zip(self.added_outputs, frequencies, strict=True)))

    def state(self, batch: Batch) -> State:
        problem = StaticProblem(self._static, batch)
        solution = problem.first_order()
        if solution.reasons:
            raise UnsolvedError(solution.reasons[0])
        frequencies = self._frequencies(batch, solution.solved)[:, 0]
        fine = DividedFrame(batch, "dynamic", divides_bars=False)
        modes = (
            _mode(fine, x, seed) for seed, x in enumerate(frequencies.tolist()) if 0 < x < np.inf
        )
        return problem.state(solution, modes=tuple(modes))

    def _frequencies(self, batch: Batch, rows: Indices, pilots: Pilots | None = None) -> Array:
        terms, system = self.equations.terms, self.equations.system(batch)
        vibration = Vibration.of(batch, terms)

        def trial(squared: Array, some: Indices) -> tuple[Array, Array]:
            stiffness, members = taken(vibration, some).stiffness(terms, squared)
            count, logarithm = system.inertia(stiffness, some)
            return count + members.count, logarithm + members.logarithm

        squares = np.full((len(self.added_outputs), batch.size), np.inf)
        guesses = _first_guess(vibration, batch) * np.ones(batch.size)
        for number, found in enumerate(squares, 1):
            rows = rows[(guesses[rows] > 0) & np.isfinite(guesses[rows])]
            found[rows] = eigenvalues(trial, guesses[rows], rows, number, pilots)
            guesses = 1.9 * found
        # Equal frequencies may come out of order in their last digits.
        return np.sqrt(np.sort(squares, axis=0)) / (2 * np.pi)


def _first_guess(vibration: Vibration, batch: Batch) -> Array:
    """Of the lowest squared circular frequency: a typical stiffness over the whole mass."""
    stretching = vibration.rods[0]
    stiffness = 1e-3 * stretching.stiffness
    for plane in vibration.planes:
        stiffness = np.where(
            plane.stiffness > 0, 10 * plane.stiffness / batch.lengths.T**2, stiffness
        )
    typical = np.exp(np.log(np.where(stiffness > 0, stiffness, 1.0)).mean(axis=0))
    with np.errstate(divide="ignore"):
        return typical / (stretching.inertia.sum(axis=0) + vibration.masses.sum(axis=0))


def _mode(fine: DividedFrame, frequency: float, seed: int) -> Mode:
    vibration, squared = (
        Vibration.of(fine.batch, fine.terms),
        np.array([2 * np.pi * frequency]) ** 2,
    )
    return fine.mode(frequency, lambda x: vibration.stiffness(fine.terms, x * squared)[0], seed)
