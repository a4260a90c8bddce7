"""Hoshiya's cross-braced square panel, pinned at both feet (kip, in)."""

from __future__ import annotations

from femrel.errors import keyword, located
from structures.model import Frame

_SIDE = 120.0
_MEMBER_ENDS = ("AC", "AD", "BC", "BD", "CD")
# The paper lists the areas of Table 3, but its influence matrix is that of equal ones.
_AREAS = {"equal": (1.0,) * 5, "table-3": (0.90, 0.90, 2.09, 0.94, 0.71)}


def braced_panel(
    *,
    areas: str = "equal",
    material: str = "brittle",
    rule: str = "together",
    solver: str | None = None,
) -> Frame:
    """Members m1 to m5 yield at RY1 to RY5 and buckle at RB1 to RB5, under loads X1 to X4.

    `material` says what a member does after yielding. A buckled one carries nothing.

    Parameters
    ----------
    areas
        "equal", or "table-3" for those that the paper lists.
    material, rule
        Those of a progressive analysis.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> braced_panel(material="ductile")
    <Frame: 4 nodes, 5 members, progressive by stiffness>
    """
    with located("areas"):
        sizes = _AREAS[keyword(areas, _AREAS, "set of areas")]
    steel = {"type": "truss", "E": 29_000, "buckling": "brittle"}
    return Frame(
        nodes={"A": [0, 0], "B": [_SIDE, 0], "C": [0, _SIDE], "D": [_SIDE, _SIDE]},
        supports={"A": "pinned", "B": "pinned"},
        members={
            f"m{n}": steel | {"nodes": list(ends), "A": area, "Nt": f"RY{n}", "Nc": f"RB{n}"}
            for n, (ends, area) in enumerate(zip(_MEMBER_ENDS, sizes, strict=True), 1)
        },
        loads=[{"node": "C", "fx": "X1", "fy": "X2"}, {"node": "D", "fx": "X3", "fy": "X4"}],
        analysis="progressive",
        solver=solver,
        material=material,
        rule=rule,
    )
