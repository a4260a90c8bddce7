"""Biondini's arch bridge over the Corace river (kN, m).

The paper's text gives the scheme: a girder that only bends, on five walls that never fail, on an
arch with a four-sided domain of N and M. Its numbers were in figures, so all of them here are
assumed, and one is fitted; the validation page gives the ground for each.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from femrel.errors import InputError, as_count, as_number
from structures.model import Frame

SEGMENTS, SPANS = 6, 8
# The nominal dead loads, for which the arch is shaped.
ARCH_WEIGHT, GIRDER_WEIGHT = 85.0, 103.0
# The arch is a slab of concrete at 20 MPa, with 1 % of steel at 300 MPa near its faces.
_WIDTH, _DEPTH, _COVER = 6.0, 0.57, 0.04
_CONCRETE, _STEEL = 20e3 * _WIDTH * _DEPTH, 0.01 * 300e3 * _WIDTH * _DEPTH
# The corners (N, M) of the upper half of its domain: tension, peak moment, compression.
CORNERS = (
    (_STEEL, 0.0),
    (-_CONCRETE / 2, _CONCRETE * _DEPTH / 8 + _STEEL * (_DEPTH / 2 - _COVER)),
    (-_CONCRETE - _STEEL, 0.0),
)
# Fitted, so that the nominal load factor is the paper's 4.28.
GIRDER_MOMENT = 14_131.7


def arch_bridge(
    *,
    span: float = 80.0,
    rise: float = 27.0,
    girder_length: float = 125.0,
    loaded_spans: int = 4,
    girder_moment: float = GIRDER_MOMENT,
    side_moment: float | None = None,
    solver: str | None = None,
) -> Frame:
    """An arch of six segments under a girder of eight spans, numbered from the left.

    The arch is the funicular polygon of the nominal dead loads. The girder rests on its two ends,
    on a pier above each springing, and on the walls. `girder_moment` is its strength over the
    arch. That of the two side spans, `side_moment`, is by default greater or less by the square of
    their length, as the moments of their own loads are. A sample gives:

    - `dx_arch1`, `dy_arch1` to 7, `dx_girder1`, `dy_girder1` to 9: each node's misplacement;
    - `k_arch1` to 24, four for each segment, and `k_sagging1`, `k_hogging1` to 8: the distance of
      each side of each domain from the origin, over its nominal distance;
    - `g_arch1` to 6, `g_girder1` to 8: dead loads; `p1` to `loaded_spans`: the girder's live loads.

    Parameters
    ----------
    span, rise, girder_length
        In m.
    loaded_spans
        How many spans, from the left, have a live load.
    girder_moment, side_moment
        The girder's plastic moments, in kN m.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> arch_bridge(loaded_spans=8).analysis
    'collapse'
    """
    span, rise = _positive(span, "span"), _positive(rise, "rise")
    length = as_number(girder_length, "girder_length")
    if length <= span:
        raise InputError(f"must be more than the span of {span:g}, got {length:g}", "girder_length")
    inner = _positive(girder_moment, "girder_moment")
    if side_moment is None:
        side_moment = inner * ((length - span) / 2 / (span / SEGMENTS)) ** 2
    side = _positive(side_moment, "side_moment")
    loaded = as_count(loaded_spans, "loaded_spans", most=SPANS)
    x = np.linspace(-span / 2, span / 2, SEGMENTS + 1).tolist()
    nodes = _nodes("arch", x, funicular(span, rise))
    nodes |= _nodes("girder", [-length / 2, *x, length / 2], [rise + 3.0] * (SPANS + 1))
    members = {f"arch{n}": _arch_segment(n) for n in range(1, SEGMENTS + 1)}
    for n, moment in enumerate([side, *[inner] * SEGMENTS, side], 1):
        members[f"girder{n}"] = _girder_span(n, moment)
    loads = [{"member": name, "wy": f"-g_{name}", "kind": "dead"} for name in members]
    loads += [{"member": f"girder{n}", "wy": f"-p{n}"} for n in range(1, loaded + 1)]
    for n in range(1, SEGMENTS):
        wall = {"nodes": [f"A{n + 1}", f"G{n + 2}"], "type": "truss"}
        members[f"wall{n}"] = {**wall, "Nt": "unlimited", "Nc": "unlimited"}
    rollers = {node: ["uy"] for node in ("G2", "G8", "G9")}
    return Frame(
        nodes=nodes,
        supports={"A1": "fixed", "A7": "fixed", "G1": "pinned", **rollers},
        members=members,
        loads=loads,
        analysis="collapse",
        solver=solver,
    )


def _positive(value: object, key: str) -> float:
    if (number := as_number(value, key)) <= 0:
        raise InputError(f"must be positive, got {number:g}", key)
    return number


def funicular(span: float, rise: float) -> list[float]:
    """The heights in proportion to a simple beam's moments; the arch's weight depends on them."""
    x, step = np.linspace(0, span, SEGMENTS + 1, retstep=True)
    influence = np.minimum.outer(x, x) * (span - np.maximum.outer(x, x))
    heights = np.zeros(len(x))
    for _ in range(50):
        weights = ARCH_WEIGHT * np.hypot(step, np.diff(heights)) + GIRDER_WEIGHT * step
        moments = influence[:, 1:-1] @ (weights[:-1] + weights[1:])
        heights = rise * moments / moments.max()
    return heights.round(3).tolist()


def _nodes(part: str, xs: list[float], ys: list[float]) -> dict[str, list[str]]:
    return {
        f"{part[0].upper()}{n}": [f"{x} + dx_{part}{n}", f"{y} + dy_{part}{n}"]
        for n, (x, y) in enumerate(zip(xs, ys, strict=True), 1)
    }


def _arch_segment(number: int) -> dict[str, Any]:
    """Sides 1 and 2 are those of bending, sagging first; sides 3 and 4 those of crushing."""
    lines = [np.linalg.solve(CORNERS[first : first + 2], [1.0, 1.0]).tolist() for first in (0, 1)]
    sides = [(axial, sense * bending) for axial, bending in lines for sense in (1, -1)]
    domain = [[*side, f"k_arch{n}"] for n, side in enumerate(sides, 4 * number - 3)]
    return {"nodes": [f"A{number}", f"A{number + 1}"], "domain": domain}


def _girder_span(number: int, moment: float) -> dict[str, Any]:
    strengths = {f"Mp_{side}": f"{moment} * k_{side}{number}" for side in ("sagging", "hogging")}
    return {"nodes": [f"G{number}", f"G{number + 1}"], **strengths}
