"""Hoshiya's parallel cables, which share one load equally (kip, in)."""

from __future__ import annotations

from femrel.errors import as_count
from structures.model import Frame

_MOST_CABLES = 1000


def cable_system(
    *,
    cables: int = 4,
    material: str = "ductile",
    rule: str = "event",
    to_collapse: bool = True,
    solver: str | None = None,
) -> Frame:
    """Cables c1, c2, ... of strengths R1, R2, ... under a load of X for each cable.

    Their length and stiffness are assumed; being equal, they change no force.

    Parameters
    ----------
    cables
        How many there are.
    material, rule, to_collapse
        Those of a progressive analysis.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> list(cable_system(cables=2).input_names)
    ['R1', 'R2', 'X']
    """
    count = as_count(cables, "cables", most=_MOST_CABLES)
    cable = {"nodes": ["anchor", "hook"], "type": "truss", "E": 29_000, "A": 1}
    return Frame(
        nodes={"anchor": [0, 120], "hook": [0, 0]},
        supports={"anchor": "pinned", "hook": ["ux"]},
        members={f"c{n}": cable | {"Nt": f"R{n}", "Nc": 0} for n in range(1, count + 1)},
        loads=[{"node": "hook", "fy": f"-{count} * X"}],
        analysis="progressive",
        solver=solver,
        material=material,
        rule=rule,
        to_collapse=to_collapse,
    )
