"""Linear analysis by OpenSees."""

from __future__ import annotations

from femrel.model import BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.state import State
from structures.mechanics import member_results
from structures.mechanics.opensees_import import import_opensees
from structures.solvers.opensees import OpenSeesBase


class OpenSeesSolver(OpenSeesBase):
    r"""Linear elastic analysis by OpenSeesPy, one sample at a time: `solver = "opensees"`.

    Solves :math:`K u = f` with one of OpenSees' truss, Euler-Bernoulli or Timoshenko elements for
    each member, and work-equivalent loads. It shares no element matrix with `stiffness`, so it
    serves as a check on that solver.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> from structures import Frame
    >>> cantilever = Frame(
    ...     nodes={"a": [0, 0], "b": [2, 0]},
    ...     members={"arm": {"nodes": ["a", "b"], "E": 100, "A": 1, "I": 1}},
    ...     supports={"a": "fixed"},
    ...     loads=[{"node": "b", "fy": -3}],
    ...     outputs={"tip": {"node": "b", "displacement": "uy"}},
    ...     solver="opensees",
    ... )
    >>> round(cantilever.response({})["tip"], 6)
    -0.08
    """

    covers = FEATURES - {"bow"}
    ignores = ("bow",)

    def solve(self, batch: Batch) -> BatchResponse:
        solution = self.statics.solve(import_opensees(), batch)
        return member_results.response(batch, solution.fields, solution.reasons)

    def state(self, batch: Batch) -> State:
        return self.statics.solve(import_opensees(), batch, everything=True).state()
