"""A sample as an OpenSees model: elastic beams in series with elastic-plastic springs.

Each limit is a spring that yields in one sense; those on single forces share an element. A side
a N + b M <= k of a domain is a hinge on two arms, a / b off the member's axis, since the moment
there is M + N a / b. A member's loads go to its ends as on a simple span, and what they cause at a
spring acts as a pair of equal and opposite loads on its two nodes, which does the same work.

The collapse load does not depend on stiffness, so every part gets one near 1, in the program's
units. That keeps the equations well conditioned however short a beam is.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.mechanics.opensees_model import tied_pairs
from structures.solvers.collapse.pushover.springs import SECTIONS, Spring, member_springs
from structures.solvers.collapse.refinement import Problem

# A spring's stiffness after it yields: enough to keep a mechanism solvable, too little to count.
HARDENING = 1e-11
_STIFF, _HARDENING = 1, 2
# Yield strains. With one of exactly zero, an unstrained ElasticPP takes the opposite yield force.
_AT_ONCE, _NEVER = 1e-13, 1e30
_COINCIDENT = 1e-9


class HingedModel:
    """Forces are in `unit`s."""

    def __init__(self, ops: Any, problem: Problem, unit: float) -> None:
        self._ops, self._problem, self._unit = ops, problem, unit
        self.cuts = problem.cuts()
        self.batch = batch = problem.program.batch.take(slice(problem.sample, problem.sample + 1))
        self._size = batch.layout.space.dimensions
        self._width = len(batch.layout.space.directions)
        self._points = list(batch.coordinates[0] / problem.program.length)
        self._elements, self._materials = 0, _HARDENING
        self.springs: list[Spring] = []
        # The elements with springs; each spring's place among all their materials, and its sense.
        self._hinges: list[int] = []
        self._parts, self._places, self._senses = 0, list[int](), list[float]()
        # Each yielding material's two nodes, its direction in global axes, and a spring on it.
        self._pairs: list[tuple[int, int, Array, Spring]] = []
        ops.wipe()
        ops.model("basic", "-ndm", self._size, "-ndf", self._width)
        ops.uniaxialMaterial("Elastic", _STIFF, 10.0)
        ops.uniaxialMaterial("Elastic", _HARDENING, HARDENING)
        self._add_joints()
        springs = member_springs(problem, self.cuts, unit)
        # Each member's first and last element.
        self._ends = [self._add_member(*pair) for pair in enumerate(springs)]

    def read_springs(self, response: str) -> Array:
        """Each spring's `basicForce` or `basicDeformation`, in the sense in which it yields."""
        values = [value for tag in self._hinges for value in self._ops.eleResponse(tag, response)]
        return np.array(values)[self._places] * self._senses

    def basic_forces(self) -> Array:
        """Those that the members carry, in the program's order and units."""
        axes, width = self.batch.axes[0], self._width
        first = np.array([self._ops.eleForce(tag)[:width] for tag, _ in self._ends])
        last = np.array([self._ops.eleForce(tag)[width:] for _, tag in self._ends])
        axial = np.einsum("mi,mi->m", axes[:, 0], (last - first)[:, : self._size]) / 2
        start, end = first[:, self._size :], last[:, self._size :]
        if self._size == 3:
            start, end = (np.einsum("mij,mj->mi", axes, moments) for moments in (start, end))
            basic = [axial, start[:, 2], end[:, 2], start[:, 1], end[:, 1], end[:, 0]]
        else:
            basic = [axial, start[:, 0], end[:, 0]]
        return np.transpose(basic)[self.batch.layout.carries] * self._unit

    def displacements(self) -> Array:
        """Of the frame's own unknowns."""
        equations = self.batch.layout.equations
        values = np.zeros(self.batch.layout.size + 1)
        moved = np.array([[self._ops.nodeDisp(tag + 1) for tag in range(len(equations))]])
        values[equations] = self.batch.in_node_axes(moved)[0]
        return values[:-1]

    def add_loads(self, kind: str, tag: int) -> float:
        """A pattern whose largest load is 1. Returns the size of the real one, in `unit`s."""
        nodal = statics.loads_at_nodes(self.batch, kind)[0].copy()
        nodal[:, self._size :] /= self._problem.program.length
        loads = np.zeros((len(self._points), self._width))
        loads[: len(nodal)] = nodal
        for before, after, direction, spring in self._pairs:
            pair = direction * spring.loads[kind] / spring.size
            loads[before - 1] -= pair
            loads[after - 1] += pair
        largest = np.abs(loads).max()
        self._ops.timeSeries("Linear", tag)
        self._ops.pattern("Plain", tag, tag)
        for node in np.flatnonzero(loads.any(axis=1)).tolist():
            self._ops.load(node + 1, *(loads[node] / largest).tolist())
        return largest / self._unit

    def _add_joints(self) -> None:
        layout, held = self.batch.layout, self._problem.program.held
        held = np.append(held[min(self._problem.sample, len(held) - 1)], True)[layout.equations]
        for tag, point in enumerate(self._points, 1):
            self._ops.node(tag, *point.tolist())
        for tie in tied_pairs(np.where(held, -1, layout.equations)):
            self._ops.equalDOF(*tie)
        for node in np.flatnonzero(held.any(axis=1)).tolist():
            if layout.inclined[node]:
                # OpenSees fixes only global directions; an elastic link does as well here.
                ground, angle = self._add_node(self._points[node]), self.batch.angles[0, node]
                axes = np.array(
                    [[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0]]
                )
                self._add_zero_length(ground, node + 1, axes, {}, np.flatnonzero(~held[node]) + 1)
                self._ops.fix(ground, 1, 1, 1)
            else:
                self._ops.fix(node + 1, *held[node].astype(int).tolist())

    def _add_member(self, member: int, springs: list[Spring]) -> tuple[int, int]:
        """A link at each end makes the releases, and carries the basic forces alone."""
        first, (start, end) = self._elements + 1, (self.batch.layout.ends[member] + 1).tolist()
        origin, chord = self._points[start - 1], self._points[end - 1] - self._points[start - 1]
        axes = np.eye(3)
        axes[: self._size, : self._size] = self.batch.axes[0, member]
        lacks = np.flatnonzero(~self.batch.layout.carries[member]).tolist()
        released = [[SECTIONS[b][0] for b in lacks if SECTIONS[b][1] == at] for at in (0, 1)]
        node = self._add_section(start, self._add_node(origin), axes, [], released[0])
        station = attrgetter("station")
        for _, group in groupby(sorted(springs, key=station), station):
            here = list(group)
            centre = origin + here[0].fraction * chord
            for spring in here:
                if len(spring.terms) > 1:
                    node = self._add_side(node, centre, axes, spring)
            if single := [spring for spring in here if len(spring.terms) == 1]:
                node = self._reach(node, centre)
                node = self._add_section(node, self._add_node(centre), axes, single, ())
        self._add_section(self._reach(node, origin + chord), end, axes, [], released[1])
        return first, self._elements

    def _add_node(self, point: Array) -> int:
        self._points.append(point)
        self._ops.node(len(self._points), *point.tolist())
        return len(self._points)

    def _reach(self, node: int, point: Array) -> int:
        """A node at the point, joined to this one by a beam unless it is there already."""
        along = point - self._points[node - 1]
        length = float(np.sqrt(along @ along))
        if length < _COINCIDENT:
            return node
        self._elements += 1
        across = np.eye(3)[np.abs(along).argmin()].tolist() if self._size == 3 else []
        self._ops.geomTransf("Linear", self._elements, *across)
        nodes, section = (node, self._add_node(point)), [length] * (3 * self._size - 3)
        self._ops.element(
            "ElasticTimoshenkoBeam", self._elements, *nodes, 1.0, 1.0, *section, self._elements
        )
        return nodes[1]

    def _add_section(
        self, start: int, end: int, axes: Array, springs: list[Spring], released: Sequence[str]
    ) -> int:
        """The limits on single forces, at a place that passes on all but the `released` ones."""
        directions = {"N": 1, "Mz": self._width} | ({"T": 4, "My": 5} if self._size == 3 else {})
        free = [directions[force] for force in released]
        weakest = {
            (directions[force], float(np.sign(value))): spring
            for spring in sorted(springs, key=lambda spring: -spring.yield_force)
            for force, value in spring.terms.items()
        }
        self._add_zero_length(start, end, axes, weakest, free)
        return end

    def _add_side(self, node: int, centre: Array, axes: Array, spring: Spring) -> int:
        axial, about_y, about_z = (
            spring.terms.get(f, 0.0) / spring.size for f in ("N", "My", "Mz")
        )
        across = about_z * axes[1] - about_y * axes[2]
        point = centre + axial * across[: self._size]
        # In a plane the third axis cannot be turned over, so the material is.
        sense, axes = (about_z, axes) if self._size == 2 else (1.0, np.array([axes[0], across]))
        before, after = self._reach(node, point), self._add_node(point)
        self._add_zero_length(before, after, axes, {(self._width, np.sign(sense)): spring}, ())
        return after

    def _along(self, axes: Array, direction: int) -> Array:
        """A link's direction among a node's global ones."""
        if self._size == 2:
            return np.array([0.0, 0.0, 1.0]) if direction == 3 else axes[0]
        vector = np.zeros((2, 3))
        part, axis = divmod(direction - 1, 3)
        vector[part] = axes[axis] if axis < 2 else np.cross(axes[0], axes[1])
        return vector.ravel()

    def _add_zero_length(
        self,
        start: int,
        end: int,
        axes: Array,
        springs: dict[tuple[int, float], Spring],
        free: Iterable[int],
    ) -> None:
        """`springs` is by direction and sense. Directions with none are stiff, or `free`."""
        parts: list[tuple[int, int]] = []
        for direction in sorted(set(range(1, self._width + 1)).difference(free)):
            limits = {s: springs[direction, s] for s in (1.0, -1.0) if (direction, s) in springs}
            if not limits:
                parts.append((_STIFF, direction))
                continue
            self._materials += 1
            up, down = (
                limits[s].yield_force + _AT_ONCE if s in limits else _NEVER for s in (1, -1)
            )
            self._ops.uniaxialMaterial("ElasticPP", self._materials, 1.0, up, -down)
            sense, spring = next(iter(limits.items()))
            self._pairs.append((start, end, sense * self._along(axes, direction), spring))
            self.springs += limits.values()
            self._senses += limits
            self._places += [self._parts + len(parts)] * len(limits)
            parts += [(self._materials, direction), (_HARDENING, direction)]
        self._elements += 1
        materials, directions = zip(*parts, strict=True)
        options = "-mat", *materials, "-dir", *directions, "-orient", *axes[:2].ravel().tolist()
        self._ops.element("zeroLength", self._elements, start, end, *options)
        if springs:
            self._hinges.append(self._elements)
            self._parts += len(parts)
