"""Biondini's beam: a propped cantilever with a point load at midspan (kN, m)."""

from __future__ import annotations

from femrel.expressions import Quantity
from structures.model import Frame


def beam(*, half_span: Quantity = 3.0, solver: str | None = None) -> Frame:
    """The load is F and the plastic moment Mp; it collapses at 3 Mp / (F half_span).

    Parameters
    ----------
    half_span
        From the wall to the load, in m.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> beam(half_span=2)
    <Frame: 3 nodes, 2 members, collapse by simplex>
    """
    return Frame(
        nodes={"wall": [0, 0], "midspan": [half_span, 0], "prop": [f"2 * ({half_span})", 0]},
        supports={"wall": "fixed", "prop": ["uy"]},
        members={
            "left": {"nodes": ["wall", "midspan"], "Mp": "Mp"},
            "right": {"nodes": ["midspan", "prop"], "Mp": "Mp"},
        },
        loads=[{"node": "midspan", "fy": "-F"}],
        analysis="collapse",
        solver=solver,
    )
