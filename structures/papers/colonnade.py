"""Skowronek's two-storey colonnade under a dome, in kN and m, with z up and the wind along x.

The paper's text gives the height, the 256 elements and the rings of 16 columns. Every other
number here is assumed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from femrel.errors import InputError, as_count
from femrel.expressions import Quantity
from structures.frame.fields import quantity
from structures.model import Frame

COLUMNS = 16
MEMBERS = 256
RADII = {"outer": 16.0, "middle": 14.0, "inner": 12.0}
LEVELS = {"base": 0.0, "deck": 10.0, "top": 17.95}
MODULUS = 30e6
MODULUS_OVER_SHEAR_MODULUS = 2.4
UNIT_WEIGHT = 25.0
COLUMN_DIAMETER = 0.7
BEAM_WIDTH, BEAM_DEPTH = 0.5, 0.8
DOME_WEIGHT = 12_000.0
# Its drag coefficient times its area, and how far above the top deck that drag acts.
DOME_DRAG_AREA, DOME_DRAG_HEIGHT = 250.0, 10.0
# The pressure round a cylinder: coefficients of cos(k * angle from the windward point).
PRESSURE_SERIES = (-0.55, 0.35, 0.85, 0.35)

_RINGS = {"base": tuple(RADII), "deck": tuple(RADII), "top": ("middle", "inner")}
_STOREY_WINDS = {("base", "deck"): "W1", ("deck", "top"): "W2"}


def colonnade(*, pressure: Quantity = 1.0, moduli: int = 1, solver: str | None = None) -> Frame:
    """The colonnade as a linear frame, with the outputs `deflection` and `column_force`.

    It reads the factors `D` on dead load, `W1` on the lower storey's wind `pressure`, `W2` on the
    upper storey's and the dome's, and on the modulus `E1`, or with `moduli=256` `E1` to `E256`.

    Parameters
    ----------
    pressure
        Of the wind, in kPa.
    moduli
        1, or 256 for a modulus in each member.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> len(colonnade(pressure=3.2).structure.members)
    256
    """
    return Frame(**colonnade_tables(pressure, moduli), solver=solver)


def colonnade_tables(pressure: Quantity, moduli: int) -> dict[str, Any]:
    """The keys of its `Frame`."""
    if as_count(moduli, "moduli") not in (1, MEMBERS):
        raise InputError(f"expected 1, or {MEMBERS} for a modulus in each member", "moduli")
    sections = _sections()
    members: dict[str, Any] = {}
    for index, (start, end, section) in enumerate([*_columns(), *_beams()]):
        modulus = f"{MODULUS} * E{1 if moduli == 1 else index + 1}"
        stiffness = {"E": modulus, "G": f"{modulus} / {MODULUS_OVER_SHEAR_MODULUS}"}
        members[f"{start}:{end}"] = {"nodes": [start, end], "section": section, **stiffness}
    weights = [
        {"member": name, "wz": f"{-UNIT_WEIGHT * sections[keys['section']]['A']} * D"}
        for name, keys in members.items()
    ]
    dead = [load | {"kind": "dead"} for load in (*weights, *_dome_weight())]
    leeward = f"{_node('base', 'middle', 0)}:{_node('deck', 'middle', 0)}"
    return {
        "nodes": dict(_nodes()),
        "supports": {_node("base", ring, i): "fixed" for ring in RADII for i in range(COLUMNS)},
        "sections": sections,
        "members": members,
        "loads": [*dead, *_wind(f"({quantity(pressure, 'pressure')})")],
        "outputs": {
            # At the side, where the ring's change of shape adds least to its sway.
            "deflection": {"node": _node("top", "middle", COLUMNS // 4), "displacement": "ux"},
            "column_force": {"member": leeward, "force": "axial"},
        },
    }


def _node(level: str, ring: str, position: int) -> str:
    return f"{level}-{ring}-{position % COLUMNS}"


def _outward(position: int) -> tuple[float, float]:
    angle = 2 * math.pi * position / COLUMNS
    return math.cos(angle), math.sin(angle)


def _nodes() -> Iterator[tuple[str, list[float]]]:
    for level, rings in _RINGS.items():
        for ring in rings:
            for position in range(COLUMNS):
                x, y = (RADII[ring] * part for part in _outward(position))
                yield _node(level, ring, position), [x, y, LEVELS[level]]


def _sections() -> dict[str, dict[str, float]]:
    area, width, depth = math.pi * COLUMN_DIAMETER**2 / 4, BEAM_WIDTH, BEAM_DEPTH
    inertia = area * COLUMN_DIAMETER**2 / 16
    return {
        "column": {"A": area, "Iy": inertia, "Iz": inertia, "J": 2 * inertia},
        "beam": {
            "A": width * depth,
            "Iy": width * depth**3 / 12,
            "Iz": depth * width**3 / 12,
            "J": depth * width**3 * (1 / 3 - 0.21 * width / depth),
        },
    }


def _columns() -> Iterator[tuple[str, str, str]]:
    for below, above in _STOREY_WINDS:
        for ring in _RINGS[above]:
            for i in range(COLUMNS):
                yield _node(below, ring, i), _node(above, ring, i), "column"


def _beams() -> Iterator[tuple[str, str, str]]:
    """Ring beams, radial beams, and zigzag diagonals that stand for each deck's slab."""
    for level in ("deck", "top"):
        for i in range(COLUMNS):
            for ring in _RINGS[level]:
                yield _node(level, ring, i), _node(level, ring, i + 1), "beam"
            for outer, inner in pairwise(_RINGS[level]):
                yield _node(level, outer, i), _node(level, inner, i), "beam"
                yield _node(level, outer, i + i % 2), _node(level, inner, i + 1 - i % 2), "beam"


def _dome_weight() -> Iterator[dict[str, str]]:
    for i in range(COLUMNS):
        yield {"node": _node("top", "inner", i), "fz": f"{-DOME_WEIGHT / COLUMNS} * D"}


def _wind(pressure: str) -> Iterator[dict[str, str]]:
    """On the walls between the middle ring's columns, and on the dome, which it also tips."""
    width = 2 * math.pi * RADII["middle"] / COLUMNS
    drag = DOME_DRAG_AREA / COLUMNS
    for i in range(COLUMNS):
        x, y = _outward(i)
        from_windward = math.pi - 2 * math.pi * i / COLUMNS
        inward = width * sum(c * math.cos(k * from_windward) for k, c in enumerate(PRESSURE_SERIES))
        for (below, above), factor in _STOREY_WINDS.items():
            yield {
                "member": f"{_node(below, 'middle', i)}:{_node(above, 'middle', i)}",
                "wx": f"{-inward * x} * {pressure} * {factor}",
                "wy": f"{-inward * y} * {pressure} * {factor}",
            }
        lift = -2 * drag * DOME_DRAG_HEIGHT * x / RADII["inner"]
        yield {
            "node": _node("top", "inner", i),
            "fx": f"{drag} * {pressure} * W2",
            "fz": f"{lift} * {pressure} * W2",
        }
