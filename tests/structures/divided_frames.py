"""A plain finite element model of a frame, with many cubic elements to a member, to check against.

It shares only the description and the members' axes with the solvers. Springs, hinges and supports
are constraints or extra unknowns, and loads are consistent nodal ones.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve

from structures.frame.batch import Batch

GAUSS, WEIGHTS = np.polynomial.legendre.leggauss(4)
GAUSS, WEIGHTS = (GAUSS + 1) / 2, WEIGHTS / 2


def shape_functions(t, length, phi):
    """Of a Timoshenko element: the deflection, its slope, and the section's rotation."""
    table = np.array(
        [
            [1 + phi, -phi, -3, 2],
            np.array([0, 1 + phi / 2, -2 - phi / 2, 1]) * length,
            [0, phi, 3, -2],
            np.array([0, -phi / 2, phi / 2 - 1, 1]) * length,
        ]
    ) / (1 + phi)
    slope = table @ [0, 1, 2 * t, 3 * t * t] / length
    return table @ t ** np.arange(4), slope, slope + table[:, 3] * phi / (2 * length)


def _largest(matrix, metric, count):
    size = matrix.shape[0]
    last = (size - count, size - 1)
    return eigh(matrix.toarray(), metric.toarray(), eigvals_only=True, subset_by_index=last)[::-1]


class Divided:
    """Of one sample of a frame without ties. Every node has six unknowns."""

    def __init__(self, frame, sample, pieces=12, slack=()):
        self.batch = batch = Batch(frame.layout, sample)
        self.layout, self.size = frame.layout, frame.layout.space.dimensions
        self.used = [0, 1, 5] if self.size == 2 else list(range(6))
        self.count, self.elements, self.joints = 6 * len(frame.structure.nodes), [], []
        self.spans = [batch.span_loads(kind) for kind in ("dead", "live")]
        for index, member in enumerate(frame.structure.members):
            if index not in slack:
                self._divide(index, member, pieces)

    def _new(self):
        self.count += 1
        return {self.count - 1: 1.0}

    def _divide(self, index, member, pieces):
        length, axes = self.batch.lengths[0, index], np.eye(3)
        axes[: self.size, : self.size] = self.batch.axes[0, index]
        cuts = [x[0, s.members == index] for s in self.spans for x in (s.start, s.stop)]
        cuts = np.unique(np.concatenate([[0, length], *cuts]).round(12))
        counts = np.ceil(np.diff(cuts) / length * pieces).astype(int)
        places = [
            np.linspace(a, b, n + 1)[1:] for a, b, n in zip(cuts, cuts[1:], counts, strict=False)
        ]
        places = np.concatenate([[0], *places])
        # Each station's local movements, as sums of unknowns.
        stations = [[self._new() for _ in range(6)] for _ in places]
        carries = [*member.carries, True, True, True]
        for end, node in enumerate((member.start, member.end)):
            springs = {self.used[i]: self.batch.value(k) for e, i, k in member.springs if e == end}
            for i in range(6):
                outer = {6 * node + i // 3 * 3 + j: axes[i % 3, j] for j in range(3)}
                if i in springs:
                    self.joints.append((outer, stations[-end][i], springs[i]))
                elif i < 3 or carries[(5, 3 + end, 1 + end)[i - 3]]:
                    stations[-end][i] = outer
        for i in range(len(places) - 1):
            self.elements.append((index, places[i], places[i + 1], stations[i] + stations[i + 1]))

    def _given(self, key, index):
        return self.batch.given(key)[0, index]

    def _planes(self, index, length):
        for dofs, sign, inertia, area in (
            ([1, 5, 7, 11], 1, "Iz", "Asy"),
            ([2, 4, 8, 10], -1, "Iy", "Asz"),
        )[: self.size - 1]:
            rigidity = self._given("E", index) * self._given(inertia, index)
            phi = 12 * rigidity / (self._given("G", index) * self._given(area, index) * length**2)
            yield dofs, np.array([1, sign, 1, sign]), rigidity, phi

    def _field(self, index, length, t, which=0):
        """The six local movements at a place in an element, or with `which` = 1 the slopes."""
        rows = np.zeros((6, 12))
        rows[0, [0, 6]] = rows[3, [3, 9]] = (0, 0) if which else (1 - t, t)
        for dofs, signs, _, phi in self._planes(index, length):
            found = shape_functions(t, length, phi)
            rows[dofs[0], dofs] = found[which] * signs
            rows[dofs[1], dofs] = 0 if which else found[2] * signs * signs[1]
        return rows

    def _elastic(self, index, length):
        k, pair = np.zeros((12, 12)), np.array([[1, -1], [-1, 1]]) / length
        k[::6, ::6] = self._given("E", index) * self._given("A", index) * pair
        if self.size == 3 and self.layout.carries[index, 5]:
            k[3::6, 3::6] = self._given("G", index) * self._given("J", index) * pair
        for dofs, signs, rigidity, phi in self._planes(index, length):
            a, b = np.array([2 / length, 1, -2 / length, 1]) * signs, np.array([0, 1, 0, -1])
            k[np.ix_(dofs, dofs)] = (
                rigidity / length * (3 / (1 + phi) * np.outer(a, a) + np.outer(b, b))
            )
        return k

    def _loads(self, index, a, b, factors):
        """The element's consistent loads, and those of its temperature."""
        forces, member = np.zeros(12), self.layout.structure.members[index]
        whole = self.batch.lengths[0, index]

        def add(x, size):
            load = np.zeros(6)
            load[self.used[: len(size)]] = size
            if member.is_truss:
                ends = [(a == 0) * (1 - x / whole), np.isclose(b, whole) * x / whole]
                forces[[1, 2, 7, 8]] += np.outer(ends, load[1:3]).ravel()
                load[1:] = 0
            if a <= x < b:
                forces[:] += load @ self._field(index, b - a, (x - a) / (b - a))

        stretches = (
            [(x, y) for i, x, y, _ in self.elements if i == index] if member.is_truss else [(a, b)]
        )
        for kind, factor, spans in zip(("dead", "live"), factors, self.spans, strict=True):
            uniform = self.batch.local_member_loads(kind)[0, index]
            points = [
                (x + t * (y - x), w * (y - x))
                for x, y in stretches
                for t, w in zip(GAUSS, WEIGHTS, strict=True)
            ]
            for x, weight in points:
                add(x, factor * weight * uniform)
            for i in np.flatnonzero(spans.members == index):
                start, stop, first, last = (
                    x[0, i] for x in (spans.start, spans.stop, spans.first, spans.last)
                )
                if spans.is_point[i]:
                    add(start.round(12), factor * first)
                    self.steps[index, a] = self.steps.get((index, a), 0) + factor * first[0] * (
                        start.round(12) == a
                    )
                for x, weight in (p for p in points if start < p[0] < stop):
                    add(
                        x, factor * weight * (first + (last - first) * (x - start) / (stop - start))
                    )
            strain = factor * self.batch.temperatures(kind)[0, index] * self._given("alpha", index)
            forces[::6] += (
                np.array([-1, 1]) * strain * self._given("E", index) * self._given("A", index)
            )
        return forces

    def _gather(self, sums):
        entries = [
            (value, row, column) for row, one in enumerate(sums) for column, value in one.items()
        ]
        values, *places = zip(*entries, strict=True)
        return sparse.csr_array((values, places), (len(sums), self.count))

    def assemble(self):
        self.to_local = self._gather([one for *_, sums in self.elements for one in sums])
        self.blocks = np.array([self._elastic(i, b - a) for i, a, b, _ in self.elements])
        self.slopes = np.array(
            [[self._field(i, b - a, t, 1) for t in GAUSS] for i, a, b, _ in self.elements]
        )
        self.stiffness = self._whole(self.blocks)
        for outer, inner, k in self.joints:
            row = self._gather([outer]) - self._gather([inner])
            self.stiffness += k * (row.T @ row)
        self.turn = sparse.eye_array(self.count, format="lil")
        for node, angle in enumerate(self.batch.angles[0]):
            cos, sin = np.cos(angle), np.sin(angle)
            self.turn[6 * node : 6 * node + 2, 6 * node : 6 * node + 2] = [[cos, sin], [-sin, cos]]
        self.turn = self.turn.tocsr()
        springs = sparse.diags_array(self._nodal(self.batch.ground_springs[0]))
        self.stiffness += self.turn.T @ springs @ self.turn
        scale = (self.turn @ self.stiffness @ self.turn.T).diagonal()
        free = (self._nodal(self.layout.supported) == 0) & (scale > 1e-9)
        self.free = self.turn[free].T
        return self

    def _whole(self, blocks):
        return self.to_local.T @ sparse.csr_array(sparse.block_diag(blocks)) @ self.to_local

    def _nodal(self, values):
        whole = np.zeros(self.count)
        whole[: 6 * len(values)].reshape(-1, 6)[:, self.used] = values
        return whole

    def _geometric(self, forces):
        """With the axial force linear along each element, past the step at its start."""
        steps = [self.steps.get(element[:2], 0) for element in self.elements]
        tension = np.outer(-forces[:, 0] - steps, 1 - GAUSS) + np.outer(forces[:, 6], GAUSS)
        lengths = np.array([b - a for _, a, b, _ in self.elements])
        return np.einsum(
            "eg,egdi,egdj->eij", tension * WEIGHTS * lengths[:, None], self.slopes, self.slopes
        )

    def solve(self, dead=1.0, live=1.0, iterations=1):
        """Nodal displacements and the elements' end forces; to second order with iterations."""
        self.steps = {}
        held = np.array([self._loads(i, a, b, (dead, live)) for i, a, b, _ in self.elements])
        loads = self._nodal(
            dead * self.batch.nodal_loads("dead")[0] + live * self.batch.nodal_loads("live")[0]
        )
        moved = dead * self.batch.settlements("dead")[0] + live * self.batch.settlements("live")[0]
        moved, geometric = self.turn.T @ self._nodal(moved), 0 * self.blocks
        for _ in range(iterations):
            whole = self.stiffness + self._whole(geometric)
            left = self.free.T @ (loads + self.to_local.T @ held.ravel() - whole @ moved)
            moved = moved + self.free @ spsolve((self.free.T @ whole @ self.free).tocsc(), left)
            self.local = (self.to_local @ moved).reshape(-1, 12)
            forces = np.einsum("eij,ej->ei", self.blocks + geometric, self.local) - held
            geometric = self._geometric(forces)
        return moved[: 6 * len(self.layout.supported)].reshape(-1, 6)[:, self.used], forces

    def critical_factor(self):
        dead, live = (self._whole(self._geometric(self.solve(*x)[1])) for x in np.eye(2))
        pair = (self.free.T @ x @ self.free for x in (-live, self.stiffness + dead))
        return 1 / _largest(*pair, 1)[0]

    def frequencies(self, count):
        blocks = []
        for i, a, b, _ in self.elements:
            polar = (
                (self._given("Iy", i) + self._given("Iz", i))
                if self.size == 3 and self.layout.carries[i, 5]
                else 0
            )
            inertia = self._given("density", i) * np.array(
                [*[self._given("A", i)] * 3, polar, 0, 0]
            )
            fields = [self._field(i, b - a, t) for t in GAUSS]
            blocks.append((b - a) * np.einsum("g,gdi,d,gdj->ij", WEIGHTS, fields, inertia, fields))
        moves = np.array(self.used) < 3
        masses = self._nodal(np.outer(self.batch.values(self.layout.masses)[0], moves))
        pair = (
            self.free.T @ x @ self.free
            for x in (self._whole(blocks) + sparse.diags_array(masses), self.stiffness)
        )
        return _largest(*pair, count) ** -0.5 / (2 * np.pi)
