"""One sample as an OpenSees model of corotational, force-based elements with fibre sections."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.opensees_loads import element_loads
from structures.mechanics.opensees_mesh import KINDS
from structures.mechanics.opensees_model import OpenSeesModels
from structures.solvers.nonlinear.fibres import fibres
from structures.solvers.nonlinear.members import Kind, element_counts

# What a yielded section keeps of its stiffness: enough to be solvable, too little to count.
_HARDENING = 1e-5
# It keeps more along its axis. While a hinge's neutral axis lies between two fibres, none is
# elastic, and without this the hinge would squash. It adds about 0.1 % to a peak.
_AXIAL_HARDENING = 2e-4
# Over its length, the bow of a pin-ended member that has none. A straight one could not buckle
# and shed its load to others. This costs a lone strut up to 3 %.
_LEAST_BOW = 1e-5
# Gauss-Lobatto points: both ends and the middle, which is exact while an element is elastic.
SECTIONS = (0.0, 0.5, 1.0)


class FibreModel(OpenSeesModels):
    def __init__(self, ops: Any, batch: Batch, idle: Flags, kinds: list[Kind]) -> None:
        self._kinds, self._is_bar = kinds, np.equal(kinds, "bar")
        super().__init__(ops, batch, idle, element_counts(batch, self._is_bar))
        self._geometry = "Corotational"
        self._in_space = batch.layout.space.dimensions == 3
        self._fibres: dict[int, Array] = {}
        self._sections: dict[tuple[Any, ...], int] = {}
        self._bar_strengths: dict[int, tuple[float, float]] = {}

    def _whole_members(self, counts: Indices) -> Flags:
        return self._is_bar

    def _node_places(self) -> Array:
        """On half a sine wave along each member."""
        batch, mesh = self.batch, self.mesh
        is_pinned = ~batch.layout.carries[:, 1:5].any(axis=1)
        bows = np.outer(_LEAST_BOW * batch.lengths[0] * is_pinned, np.ones(batch.axes.shape[2] - 1))
        bows[:, 0] = np.where(batch.given("bow")[0] != 0, batch.given("bow")[0], bows[:, 0])
        offsets = np.einsum("mi,mij->mj", bows, batch.axes[0, :, 1:])
        inner, places = slice(len(bows), None), mesh.coordinates.copy()
        waves = np.sin(np.pi * mesh.stations[0, inner, :1])
        places[0, mesh.ends[inner, 0]] += waves * offsets[mesh.members[inner]]
        return places

    @cached_property
    def _element_loads(self) -> dict[str, tuple[Array, Array]]:
        return {kind: element_loads(self.mesh, kind, lumped=True) for kind in KINDS}

    @cached_property
    def end_loads(self) -> dict[str, Array]:
        return {kind: loads[0] for kind, loads in self._element_loads.items()}

    def add_growing_loads(self, kind: str) -> None:
        """As a pattern that is linear in the load factor.

        OpenSees turns an element's load with the element, whereas weight keeps its direction. So
        the nodes take the load, and the element takes only its bending: the spread load, and the
        opposite of its shares at both ends.
        """
        self.add_loads(1 + KINDS.index(kind), "Linear", self.loads[kind][0])
        mesh, size = self.mesh, self.batch.layout.space.dimensions
        totals = self._element_loads[kind][1][0, :, 1:size]
        lengths = np.diff(mesh.stations[0])[:, 0] * self.batch.lengths[0, mesh.members]
        for element in np.flatnonzero(totals.any(axis=1)).tolist():
            words, total = ("-ele", element + 1, "-type"), totals[element]
            self.ops.eleLoad(*words, "-beamUniform", *(total / lengths[element]).tolist())
            for end in (0.0, 1.0):
                self.ops.eleLoad(*words, "-beamPoint", *(-total / 2).tolist(), end)

    def _add_members(self, row: int, slack: Collection[int]) -> None:
        ends = (self.mesh.ends + 1).tolist()
        for member in np.flatnonzero(self.present[0]).tolist():
            description = self.batch.structure.members[member]
            values = {key: float(self.batch.value(x)) for key, x in description.properties.items()}
            if self._kinds[member] == "bar":
                material = self._bar_material(member, values)
                self.ops.element("corotTruss", member + 1, *ends[member], values["A"], material)
                continue
            rules = self.transforms[member], self._section(member, values)
            for element in self.mesh.pieces[member]:
                self.ops.element("forceBeamColumn", element + 1, *ends[element], *rules)

    def _bar_material(self, member: int, values: dict[str, float]) -> int:
        modulus, stiffness = values["E"], values["E"] * values["A"]
        inertia = min(values.get(key, np.inf) for key in ("Iy", "Iz"))
        euler = np.pi**2 * modulus * inertia / self.batch.lengths[0, member] ** 2
        strengths = values.get("Nt", np.inf), min(values.get("Nc", np.inf), euler)
        self._bar_strengths[member] = strengths
        # No bar is strained by 100 %, and one strained by nothing would have no elastic range.
        tension, compression = np.clip(np.divide(strengths, stiffness), 1e-12, 1.0).tolist()
        if sense := self.batch.layout.one_way[member]:
            stress = modulus * (tension if sense > 0 else -compression)
            yielding = self.material("ElasticPPGap", modulus, stress, 0.0, 0.0, "damage")
        else:
            yielding = self.material("ElasticPP", modulus, tension, -compression)
        return self.material("Parallel", yielding, self.material("Elastic", _HARDENING * modulus))

    def _section(self, member: int, values: dict[str, float]) -> int:
        """The tag of its integration rule. Members that are alike share one."""
        description = self.batch.structure.members[member]
        shape = description.shape if self._kinds[member] == "fibres" else None
        if shape:
            sizes = {key: float(self.batch.value(size)) for key, size in shape.dimensions.items()}
            points = fibres(shape.kind, in_space=self._in_space, **sizes)
            self._fibres[member] = self._with_yield_strains(points, values, description.name)
        key = (shape, *values.items())
        if key not in self._sections:
            tag = self._sections[key] = 2 * member + 1
            if shape:
                self._add_fibre_section(tag, self._fibres[member], values)
            else:
                self._add_elastic_section(tag, values)
            shear: list[Any] = []
            for area, force in (("Asy", "Vy"), ("Asz", "Vz"))[: 1 + self._in_space]:
                if area in values:
                    shear += [self.material("Elastic", values["G"] * values[area]), force]
            if shear:
                self.ops.section("Aggregator", tag + 1, *shear, "-section", tag)
            self.ops.beamIntegration("Lobatto", tag, tag + bool(shear), len(SECTIONS))
        return self._sections[key]

    @staticmethod
    def _with_yield_strains(points: Array, values: dict[str, float], name: str) -> Array:
        """Each fibre's y, z and area, and the strains that are left to it before it yields."""
        residual = values.get("residual", 0.0)
        if values["fy"] <= 0:
            raise UnsolvedError(f"member {name!r}: fy is not positive")
        if abs(residual) >= 1:
            raise UnsolvedError(
                f"member {name!r}: residual is a share of fy, below 1; got {residual:g}"
            )
        strains = ([1.0, -1.0] - residual * points[:, 3:]) * values["fy"] / values["E"]
        return np.hstack([points[:, :3], strains])

    def _add_fibre_section(self, tag: int, points: Array, values: dict[str, float]) -> None:
        ops, modulus, area = self.ops, values["E"], values["A"]
        limits = list(map(tuple, points[:, 3:].tolist()))
        materials = {
            pair: self.material("ElasticPP", modulus, *pair) for pair in dict.fromkeys(limits)
        }
        elastic = self.material("Elastic", modulus)
        torsion: tuple[Any, ...] = ()
        if self._in_space:
            rigidity = values.get("G", modulus / 2.6) * values["J"]
            strength = max(values.get("Tp", rigidity), 1e-12 * rigidity)
            torsion = ("-torsion", self.material("Steel01", strength, rigidity, _HARDENING))
        ops.section("Fiber", tag, *torsion)
        for fibre, pair in zip(points[:, :3].tolist(), limits, strict=True):
            ops.fiber(*fibre, materials[pair])
        ops.fiber(0.0, 0.0, _AXIAL_HARDENING * area, elastic)
        for radii in np.diag(np.sqrt(points[:, 2] @ points[:, :2] ** 2 / area))[
            : 1 + self._in_space
        ]:
            for sign in (1, -1):
                ops.fiber(*(sign * radii).tolist(), _HARDENING * area / 2, elastic)

    def _add_elastic_section(self, tag: int, values: dict[str, float]) -> None:
        area = values["A"]
        # What a released member does not give: it stays straight, and it carries no torque.
        values = {"Iz": 1e6 * area**2, "Iy": 1e6 * area**2, "G": values["E"], "J": area**2} | values
        keys = ("E", "A", "Iz", "Iy", "G", "J") if self._in_space else ("E", "A", "Iz")
        self.ops.section("Elastic", tag, *(values[key] for key in keys))

    def yielded(self) -> Array:
        """The share of each section's area that is at yield: `(elements, sections)`."""
        shares = np.zeros((len(self.mesh.members), len(SECTIONS)))
        for member, points in self._fibres.items():
            pieces, width = self.mesh.pieces[member], 2 + self._in_space
            deformations = [
                [
                    self.ops.sectionDeformation(piece + 1, at + 1)[:width]
                    for at in range(len(SECTIONS))
                ]
                for piece in pieces
            ]
            levers = np.array([np.ones(len(points)), -points[:, 0], points[:, 1]])[:width]
            strains = np.array(deformations) @ levers
            is_yielding = (strains >= points[:, 3]) | (strains <= points[:, 4])
            shares[pieces] = is_yielding @ points[:, 2] / points[:, 2].sum()
        for member, (tension, compression) in self._bar_strengths.items():
            force = self.ops.basicForce(member + 1)[0]
            shares[member] = max(force / 0.999 - tension, -force / 0.999 - compression) >= 0
        return shares
