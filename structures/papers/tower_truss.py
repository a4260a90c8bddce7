"""Hoshiya's tower: 24 members, three of them redundant, under one lateral load (kip, in).

The paper's figure is lost, so the shape is assumed. It has no bearing on first failure, since
every member is sized for its own force; it does bear on collapse.
"""

from __future__ import annotations

from typing import Any

from femrel.errors import InputError, as_number
from structures.model import Frame

_HALF_WIDTHS = (120.0, 96.0, 72.0, 48.0, 48.0)
_STOREY_HEIGHT = 120.0
_ARM_TIP = (156.0, 400.0)
_CROSS_BRACED_STOREYS = 3
_LOADED = ("L1", "L2", "L3", "L4", "L_arm", "R_arm")
_SUPPORTS = {"L0": "pinned", "R0": ["uy"]}


def tower_truss(
    *,
    design_load: float = 20.0,
    material: str = "brittle",
    rule: str = "event",
    to_collapse: bool = True,
    solver: str | None = None,
) -> Frame:
    """Member m1 is as strong as R1 times its force when the load P is `design_load`, and so on.

    Parameters
    ----------
    design_load
        The load, in kip, for which the members are sized.
    material, rule, to_collapse
        Those of a progressive analysis.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> tower_truss(design_load=25)
    <Frame: 12 nodes, 24 members, progressive by stiffness>
    """
    if as_number(design_load, "design_load") <= 0:
        raise InputError(f"must be positive, got {design_load:g}", "design_load")
    bars = {
        f"m{number}": {"nodes": ends, "type": "truss", "E": 29_000, "A": 4}
        for number, ends in enumerate(_member_ends(), 1)
    }
    shape: dict[str, Any] = {"nodes": _nodes(), "supports": _SUPPORTS}
    shape["loads"] = [{"node": node, "fx": "P"} for node in _LOADED]
    axial = {name: {"member": name, "force": "axial"} for name in bars}
    forces = Frame(members=bars, outputs=axial, **shape).response({"P": design_load})
    for number, (name, bar) in enumerate(bars.items(), 1):
        bar["Nt"] = bar["Nc"] = f"{abs(forces[name]):.12g} * R{number}"
    return Frame(
        members=bars,
        analysis="progressive",
        solver=solver,
        material=material,
        rule=rule,
        to_collapse=to_collapse,
        **shape,
    )


def _nodes() -> dict[str, Any]:
    points = {str(level): (x, level * _STOREY_HEIGHT) for level, x in enumerate(_HALF_WIDTHS)}
    return {
        side + name: [sign * x, y]
        for name, (x, y) in (points | {"_arm": _ARM_TIP}).items()
        for side, sign in (("L", -1), ("R", 1))
    }


def _member_ends() -> list[list[str]]:
    ends = [["L0", "R0"]]
    for top in range(1, len(_HALF_WIDTHS)):
        sides = ("LL", "LR", "RL", "RR") if top <= _CROSS_BRACED_STOREYS else ("LL", "LR", "RR")
        ends += [[f"{side[0]}{top - 1}", f"{side[1]}{top}"] for side in sides]
        ends.append([f"L{top}", f"R{top}"])
    return ends + [[f"{side}{level}", f"{side}_arm"] for side in "LR" for level in (3, 4)]
