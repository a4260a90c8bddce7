"""The elastic critical factor of whole batches, with the exact stiffness of beam-columns."""

from __future__ import annotations

import numpy as np

from femrel.model import BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics.eigenvalues import Pilots
from structures.mechanics.stability import Stability
from structures.solvers.base import BatchSolver


class BucklingSolver(BatchSolver):
    r"""The factor on the live loads at which the frame buckles by bending.

    It is the least :math:`\lambda` at which :math:`K(N_{dead} + \lambda N_{live})` is no longer
    positive definite, or a member buckles between its nodes. :math:`K` is exact for the first-order
    axial forces, and the roots are counted as by Wittrick and Williams (1971). Torsional,
    lateral-torsional and local buckling are not covered. Other outputs are of first order.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> from structures import Frame
    >>> strut = Frame(
    ...     nodes={"foot": [0, 0], "top": [0, 1]},
    ...     supports={"foot": "pinned", "top": ["ux"]},
    ...     members={"strut": {"nodes": ["foot", "top"], "E": 1, "A": 1e6, "I": 1}},
    ...     loads=[{"node": "top", "fy": -1}],
    ...     analysis="buckling",
    ... )
    >>> round(strut.response({})["critical_factor"], 4)
    9.8696
    """

    covers = FEATURES
    added_outputs = ("critical_factor",)
    solutions = 10

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._stability = Stability(layout)
        self.equations = self._stability.equations

    def solve_part(self, batch: Batch, pilots: Pilots) -> BatchResponse:
        buckling = self._stability.of(batch, live_only=True)
        return buckling.problem.response(
            buckling.solution, {"critical_factor": buckling.factors(pilots)}
        )

    def state(self, batch: Batch) -> State:
        buckling = self._stability.of(batch, live_only=True)
        factor = float(buckling.factors()[0])
        modes = (buckling.mode(factor),) if 0 < factor < np.inf else ()
        return buckling.problem.state(buckling.solution, modes=modes)
