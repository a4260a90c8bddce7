"""Limit analysis by the static theorem, as one sparse matrix for each sample of a batch.

The matrix multiplies a state: the members' basic forces, then the factors on the live loads, the
dead loads and the strengths. Its rows are

- the equilibrium equations, which are zero;
- the limits at the members' ends, which are at most zero;
- a bulge for each curve: at the fraction t of a loaded member, a limit is
  (1 - t) start + t end + 4 t (1 - t) bulge, and that is at most zero too.

Collapse is the largest factor on the live loads, with the other two factors at 1. Moments are
divided by a typical length, so that every row and every basic force is in units of force.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.solvers.collapse.kernel.arrays import Answer, Matrix
from structures.solvers.collapse.limits import BASIC, Face, Limits

# Rows of samples a power of two apart would all fall in one line of the processor's cache.
_PADDING = 8


class Program:
    """`matrix` is the first sample's; in others the entries `varying` are `values[:, sample]`."""

    def __init__(self, limits: Limits, batch: Batch) -> None:
        self.limits, self.batch = limits, batch
        layout = batch.layout
        self.length = float(np.exp2(np.round(np.log2(batch.lengths[0]).mean())))
        self.idle = limits.intact.idle(batch)
        carried = int(layout.carries.sum())
        self.forces = carried + int(self.idle.any(axis=0).sum())
        self.force_units = np.where(np.arange(layout.carries.shape[1]) > 0, self.length, 1.0)
        self.equation_units = np.ones(layout.size)
        rotations = layout.equations[:, layout.space.dimensions :]
        self.equation_units[rotations[rotations >= 0]] = self.length
        self._columns = np.full(layout.carries.shape, -1)
        self._columns[layout.carries] = np.arange(carried)
        self._entries: list[tuple[int, int, Any]] = []
        self._add_equilibrium()
        self._add_limits()
        self._pack()

    def sample(self, index: int) -> Matrix:
        values = self.matrix.values.copy()
        values[self.varying] = self.values[:, index]
        return self.matrix._replace(values=values)

    def blank_answer(self) -> Answer:
        constraints, curves = len(self.matrix.sites), len(self.matrix.curves)
        sizes = self.forces + 3, self.matrix.equations + constraints, constraints, curves
        return Answer(*map(np.zeros, sizes))

    def basic_forces(self, states: Array) -> Array:
        """`(samples, members, basic forces)`, in the user's units."""
        return np.where(self._columns >= 0, states[:, self._columns] * self.force_units, 0.0)

    def scaled_face(self, face: Face, sample: int | None = None) -> tuple[dict[str, Any], float]:
        """A face's coefficients on forces in the program's units, and what it was divided by."""
        terms = {
            force: self.batch.value(value) * (1.0 if force == "N" else self.length)
            for force, value in face.coefficients.items()
        }
        size = max((abs(_first(value)) for value in terms.values()), default=0.0) or 1.0
        if sample is not None:
            terms = {force: float(v[sample] if np.ndim(v) else v) for force, v in terms.items()}
        return {force: value / size for force, value in terms.items()}, size

    def _add(self, row: int, column: int, value: Any) -> None:
        if column >= 0 and (isinstance(value, np.ndarray) or value != 0):
            self._entries.append((row, column, value))

    def _add_equilibrium(self) -> None:
        equations = self.batch.layout.member_equations
        used = (self._columns >= 0)[:, :, None] & (equations >= 0)[:, None, :]
        member, force, direction = np.nonzero(used)
        rows = equations[member, direction]
        units = self.force_units[force] / self.equation_units[rows]
        values = _by_entry(self.batch.compatibility[:, member, force, direction] * units)
        for entry in zip(rows.tolist(), self._columns[member, force].tolist(), values, strict=True):
            self._add(*entry)
        # An equation that the others imply gets a force of its own, which then comes out as zero.
        held = np.flatnonzero(self.idle.any(axis=0))
        for column, row in enumerate(held.tolist(), self.forces - len(held)):
            self._add(row, column, self.idle[:, row] * 1.0)
        for offset, kind in enumerate(("live", "dead")):
            loads = statics.load_vector(self.batch, kind) / -self.equation_units
            for row, value in enumerate(_by_entry(loads)):
                self._add(row, self.forces + offset, value)

    def _add_limits(self) -> None:
        limits, first = self.limits, self.batch.layout.size
        effects = [self._load_effects(kind) for kind in ("live", "dead") if limits.loaded]
        bulges = {start: first + limits.count + i for i, (start, _) in enumerate(limits.curves)}
        for index, (face, end) in enumerate(limits.ends):
            terms, size = self.scaled_face(face)
            strength = np.maximum(self.batch.value(face.strengths[end]), 0.0)
            self._add(first + index, self.forces + 2, strength / -size)
            for force, value in terms.items():
                basic, sign = BASIC[force][end]
                self._add(first + index, self._columns[face.member, basic], sign * value)
                for column, effect in enumerate(effects, self.forces):
                    if force == "N":
                        sense = 1 - 2 * end
                        self._add(first + index, column, sense * value * effect["N"][face.member])
                    elif force in effect and index in bulges:
                        self._add(bulges[index], column, value * effect[force][face.member])
        absent = _by_entry((~self.batch.present).astype(float)) if limits.absences else []
        for row, (member, lost, way) in enumerate(limits.absences, first + len(limits.ends)):
            self._add(row, self._columns[member, lost], way * absent[member])

    def _load_effects(self, kind: str) -> dict[str, list[Any]]:
        """What each member's load adds to N at its start, and to its moments at mid-length."""
        spread, axes, lengths = self.batch.member_loads(kind), self.batch.axes, self.batch.lengths
        # Component by component, since einsum is slow over axes of length 2 or 3.
        span = range(spread.shape[-1])
        loads = [sum(axes[..., i, j] * spread[..., j] for j in span) for i in span]
        arms = lengths * lengths / (8 * self.length)
        effects = {"N": loads[0] * lengths / 2, "Mz": -arms * loads[1]}
        if len(loads) == 3:
            effects["My"] = loads[2] * arms
        return {force: _by_entry(values) for force, values in effects.items()}

    def _pack(self) -> None:
        entries = sorted(self._entries, key=lambda entry: entry[0])
        del self._entries
        varying = [i for i, entry in enumerate(entries) if isinstance(entry[2], np.ndarray)]
        self.varying = np.array(varying, np.int64)
        self.values = np.empty((len(varying), self.batch.size + _PADDING))
        for row, index in zip(self.values, varying, strict=True):
            row[: self.batch.size] = entries[index][2]
        self.matrix = Matrix(
            rows=np.array([entry[0] for entry in entries], np.uint32),
            columns=np.array([entry[1] for entry in entries], np.uint32),
            values=np.array([_first(entry[2]) for entry in entries], float),
            forces=self.forces,
            equations=self.batch.layout.size,
            limits=self.limits.count,
            curves=np.array(self.limits.curves, np.uint32).reshape(-1, 2),
            sites=self.limits.site_numbers,
        )


def _first(value: Any) -> float:
    return value.flat[0] if isinstance(value, np.ndarray) else value


def _by_entry(values: Array) -> list[Any]:
    """Each column of `(samples, entries)`: a number where all samples agree, else an array."""
    entries = values[0].tolist()
    for index in np.flatnonzero((values != values[0]).any(axis=0)):
        entries[index] = values[:, index]
    return entries


def row_sums(matrix: Matrix, state: Array) -> Array:
    """The matrix times a state."""
    terms = matrix.values * state[matrix.columns]
    return np.bincount(matrix.rows, terms, matrix.equations + len(matrix.sites)).astype(float)
