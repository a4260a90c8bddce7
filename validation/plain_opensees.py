"""Structures as a user would script them in OpenSeesPy, with no femrel solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from femrel.expressions import constant
from femrel.model import Array
from structures import import_opensees
from structures.papers.colonnade import MODULUS, MODULUS_OVER_SHEAR_MODULUS, colonnade_tables

_LOAD_FACTORS = ("D", "W1", "W2")


def _analyse(ops: Any) -> None:
    # No other system of OpenSees is clearly quicker on either structure.
    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    ops.analyze(1)


def warren_truss(
    ops: Any, moduli: Sequence[float], areas: Sequence[float], loads: Sequence[float]
) -> tuple[float, float, float]:
    """The midspan deflection, the force in the third bottom chord, and the left reaction."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    for i in range(13):
        ops.node(i + 1, 2.0 * i, 2.0 * (i % 2))
    ops.fix(1, 1, 1)
    ops.fix(13, 0, 1)
    ops.uniaxialMaterial("Elastic", 1, moduli[0])
    ops.uniaxialMaterial("Elastic", 2, moduli[1])
    for i in range(1, 12):
        ops.element("Truss", i, i, i + 2, areas[0], 1)
    for i in range(1, 13):
        ops.element("Truss", 11 + i, i, i + 1, areas[1], 2)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for i, load in enumerate(loads, 1):
        ops.load(2 * i, 0.0, -load)
    _analyse(ops)
    ops.reactions()
    return ops.nodeDisp(7, 2), ops.basicForce(5)[0], ops.nodeReaction(1, 2)


class PlainColonnade:
    """All that does not change between samples is worked out once, here."""

    def __init__(self, pressure: float) -> None:
        self._ops = import_opensees()
        tables = colonnade_tables(pressure, 1)
        points, members = tables["nodes"], tables["members"]
        tags = {name: tag for tag, name in enumerate(points, 1)}
        self._nodes = [(tags[name], *point) for name, point in points.items()]
        self._fixed = [tags[name] for name in tables["supports"]]
        self._watched = tags[tables["outputs"]["deflection"]["node"]]
        self._elements, axes = [], {}
        for tag, (name, member) in enumerate(members.items(), 1):
            start, end = member["nodes"]
            transform = 1 if member["section"] == "column" else 2
            section = [tables["sections"][member["section"]][k] for k in ("A", "J", "Iy", "Iz")]
            self._elements.append((tag, tags[start], tags[end], *section, transform))
            x = np.subtract(points[end], points[start])
            y = np.cross([1, 0, 0] if transform == 1 else [0, 0, 1], x)
            axes[name] = np.array([v / np.linalg.norm(v) for v in (y, np.cross(x, y), x)])
        on_nodes = _unit_loads(tables["loads"], "node", ("fx", "fy", "fz"))
        on_members = _unit_loads(tables["loads"], "member", ("wx", "wy", "wz"))
        self._loaded = [tags[name] for name in on_nodes]
        self._node_loads = np.array(list(on_nodes.values()))
        self._member_loads = np.array([axes[name] @ on_members[name] for name in members])

    def deflection(self, moduli: Sequence[float], factors: Sequence[float]) -> float:
        """For a factor on each member's modulus, and the factors D, W1 and W2."""
        ops = self._ops
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        for node in self._nodes:
            ops.node(*node)
        for tag in self._fixed:
            ops.fix(tag, 1, 1, 1, 1, 1, 1)
        ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
        ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
        for (tag, start, end, area, *rest), factor in zip(self._elements, moduli, strict=True):
            e = MODULUS * factor
            g = e / MODULUS_OVER_SHEAR_MODULUS
            ops.element("elasticBeamColumn", tag, start, end, area, e, g, *rest)
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        for tag, load in zip(self._loaded, (self._node_loads @ factors).tolist(), strict=True):
            ops.load(tag, *load, 0.0, 0.0, 0.0)
        for tag, load in enumerate((self._member_loads @ factors).tolist(), 1):
            ops.eleLoad("-ele", tag, "-type", "-beamUniform", *load)
        _analyse(ops)
        return ops.nodeDisp(self._watched, 1)


def _unit_loads(
    loads: Sequence[Mapping[str, str]], on: str, keys: Sequence[str]
) -> dict[str, Array]:
    """By node or member: each global component, for a unit of each load factor."""
    units = [{name: float(name == unit) for name in _LOAD_FACTORS} for unit in _LOAD_FACTORS]
    totals: dict[str, Array] = {}
    for load in loads:
        if on in load:
            values = [[constant(load.get(key, 0), unit) for unit in units] for key in keys]
            totals[load[on]] = totals.get(load[on], 0) + np.array(values)
    return totals


def vogel_portal(ops: Any, yield_stress: float, weight: float, wind: float) -> float:
    """The peak load factor: four fibre elements a member, pushed sideways in equal steps."""
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    _i_section(ops, 1, yield_stress, 0.300, 0.300, 0.0110, 0.0190, 0.027)
    _i_section(ops, 2, yield_stress, 0.330, 0.300, 0.0095, 0.0165, 0.027)
    corners = np.array([[0, 0], [5 / 400, 5], [4 + 5 / 400, 5], [4, 0]])
    for node in range(13):
        ops.node(node + 1, *(np.interp(node / 4, range(4), column) for column in corners.T))
    ops.fix(1, 1, 1, 1)
    ops.fix(13, 1, 1, 1)
    ops.geomTransf("Corotational", 1)
    for tag in range(1, 13):
        ops.element("forceBeamColumn", tag, tag, tag + 1, 1, 2 if 5 <= tag <= 8 else 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(5, wind, -weight, 0.0)
    ops.load(9, 0.0, -weight, 0.0)
    ops.system("BandGeneral")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("DisplacementControl", 5, 1, 5e-4)
    ops.analysis("Static")
    peak = 0.0
    while ops.analyze(1) == 0 and ops.getTime() > 0.99 * peak:
        peak = max(peak, ops.getTime())
    return peak


def _i_section(
    ops: Any, tag: int, fy: float, h: float, b: float, tw: float, tf: float, r: float
) -> None:
    """Six strips to half a flange and to half the web, with residual stresses up to fy / 2."""
    strain, places = fy / 205e6, (np.arange(6) + 0.5) / 6
    for strip, residual in enumerate([*(places - 0.5), 0.0]):
        limits = strain * (1 - residual), -strain * (1 + residual)
        ops.uniaxialMaterial("ElasticPP", 10 * tag + strip, 205e6, *limits)
    ops.section("Fiber", tag)
    for side in (1, -1):
        for strip, place in enumerate(places):
            ops.fiber(side * (h - tf) / 2, 0.0, b * tf / 6, 10 * tag + strip)
            ops.fiber(side * (h / 2 - tf) * place, 0.0, (h / 2 - tf) * tw / 6, 10 * tag + strip)
        ops.fiber(side * (h / 2 - tf - 0.2234 * r), 0.0, 0.4292 * r**2, 10 * tag + 6)
    ops.beamIntegration("Lobatto", tag, tag, 4)
