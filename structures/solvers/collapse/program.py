"""Limit analysis by the static theorem, as one sparse matrix for each sample of a batch.

The matrix multiplies a state: the members' basic forces, then the factors on the live loads, the
dead loads and the strengths. Its rows are

- the equilibrium equations, which are zero;
- the limits at the members' sections, which are at most zero;
- a bulge for each curve, then a skew for each cubic one, then an empty row as the skew of the
  others. At the fraction t of a loaded segment, a limit is
  (1 - t) start + t end + 4 t (1 - t) (bulge + (2 t - 1) skew), and that is at most zero too.

Collapse is the largest factor on the live loads, with the other two factors at 1. Moments are
divided by a typical length, so that every row and every basic force is in units of force.
"""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.table import Indices, Table, stacked
from structures.solvers.collapse.kernel.arrays import Answer, Matrix
from structures.solvers.collapse.limits import AT_ENDS, SECTION_FORCE, Limits
from structures.solvers.collapse.spans import FORCES

# Rows of samples a power of two apart would all fall in one line of the processor's cache.
_PADDING = 8


class Program:
    """`matrix` is the first sample's; in others the entries `varying` are `values[:, sample]`.

    `is_fixed` says that those are only loads and strengths. The last axis of these is the
    sample, of length 1 where the batch does not vary:

    - `coefficients[face, force]`, on forces in the program's units, and at most about 1;
    - `fractions[section]`: how far along its member it is.

    `held[sample, unknown]` marks the directions that have a force of their own, without limit.
    """

    def __init__(self, limits: Limits, batch: Batch) -> None:
        self.limits, self.batch = limits, batch
        layout = batch.layout
        self.length = float(np.exp2(np.round(np.log2(batch.lengths[0]).mean())))
        # An elastic spring never yields. An equation that the others imply is held too, and its
        # force then comes out as zero.
        self.idle = limits.intact.idle(batch)
        self.held = self.idle | np.isin(np.arange(layout.size), layout.equations[layout.sprung])
        carried = int(layout.carries.sum())
        self.forces = carried + int(self.held.any(axis=0).sum())
        self.force_units = np.where(np.arange(layout.carries.shape[1]) > 0, self.length, 1.0)
        self.equation_units = np.ones(layout.size)
        rotations = layout.equations[:, layout.space.dimensions :]
        self.equation_units[rotations[rotations >= 0]] = self.length
        self._columns = np.full(layout.carries.shape, -1)
        self._columns[layout.carries] = np.arange(carried)
        self._blocks: list[tuple[Indices, Indices, Array]] = []
        self._add_equilibrium()
        self._pack(self._add_limits())

    def sample(self, index: int) -> Matrix:
        values = self.matrix.values.copy()
        values[self.varying] = self.values[:, index]
        return self.matrix._replace(values=values)

    def blank_answer(self) -> Answer:
        matrix = self.matrix
        sizes = self.forces + 3, len(matrix.starts) - 1, len(matrix.sites), len(matrix.curves)
        return Answer(*map(np.zeros, sizes))

    def basic_forces(self, states: Array) -> Array:
        """`(samples, members, basic forces)`, in the user's units."""
        return np.where(self._columns >= 0, states[:, self._columns] * self.force_units, 0.0)

    def locate(self, constraints: Indices, places: Array, sample: int) -> tuple[Array, Array]:
        """For checks, and curves at their `places`: the coefficients, and how far along the
        member each is."""
        faces, sections = self.limits.checks[self.limits.check_of(constraints)].T
        coefficients, fractions = (
            x[..., min(sample, x.shape[-1] - 1)] for x in (self.coefficients, self.fractions)
        )
        start = fractions[sections]
        return coefficients[faces], start + places * (fractions[sections | 1] - start)

    def _add(self, rows: Indices, columns: Indices | int, values: Array) -> None:
        """`values` is `(entries, samples)`."""
        self._blocks.append((rows, np.broadcast_to(columns, len(rows)), values))

    def _add_equilibrium(self) -> None:
        equations = self.batch.layout.member_equations
        used = (self._columns >= 0)[:, :, None] & (equations >= 0)[:, None, :]
        member, force, direction = np.nonzero(used)
        rows = equations[member, direction]
        units = self.force_units[force] / self.equation_units[rows]
        values = self.batch.compatibility[:, member, force, direction] * units
        self._add(rows, self._columns[member, force], values.T)
        held = np.flatnonzero(self.held.any(axis=0))
        self._add(
            held, np.arange(self.forces - len(held), self.forces), self.held.T[held].astype(float)
        )
        for column, kind in enumerate(("live", "dead"), self.forces):
            loads = statics.load_vector(self.batch, kind).T
            rows = np.flatnonzero(loads.any(axis=1))
            self._add(rows, column, loads[rows] / -self.equation_units[rows, None])

    def _add_limits(self) -> Indices:
        """Returns each curve's four rows."""
        limits, batch, first = self.limits, self.batch, self.batch.layout.size
        units = np.array([1.0, *[self.length] * 3])[:, None]
        coefficients = self._entries(limits.coefficients, slice(None))
        coefficients = coefficients.reshape(-1, len(FORCES), coefficients.shape[1]) * units
        sizes = np.abs(coefficients[..., :1]).max(axis=1)
        sizes[sizes == 0] = 1.0
        self.coefficients = coefficients / sizes[:, None]
        distances = limits.spans.distances(batch)
        self.fractions = distances / batch.lengths.T[np.repeat(limits.spans.members, 2)]
        if (self.fractions == self.fractions[:, :1]).all():
            self.fractions = self.fractions[:, :1]
        faces, sections = limits.checks.T
        rows, along = first + np.arange(len(faces)), self.fractions[sections]
        strengths = self._entries(limits.strengths, 2 * faces + sections % 2)
        if len(limits.spans.members) > len(batch.layout.ends):
            start, end = (self._entries(limits.strengths, 2 * faces + at) for at in (0, 1))
            strengths = np.maximum(start, 0.0) * (1 - along) + np.maximum(end, 0.0) * along
        np.maximum(strengths, 0.0, out=strengths)
        strengths *= -1 / sizes[faces]
        self._add(rows, self.forces + 2, strengths)
        checks, basics = limits.terms
        start, end = AT_ENDS[basics].T[..., None]
        values = self.coefficients[faces[checks], SECTION_FORCE[basics]]
        columns = self._columns[limits.members[checks], basics]
        self._add(first + checks, columns, values * (start + (end - start) * along[checks]))
        members, basics, senses, always = limits.slacks.T
        values = (senses[:, None] * (~batch.present.T[members] | (always[:, None] > 0))).astype(
            float
        )
        self._add(
            np.arange(len(rows), limits.count) + first, self._columns[members, basics], values
        )
        return self._add_member_loads(distances)

    def _add_member_loads(self, distances: Array) -> Indices:
        limits, spans, first = self.limits, self.limits.spans, self.batch.layout.size
        starts = limits.curves[:, 0]
        cubic = spans.is_cubic[limits.members[starts]]
        bulges = first + limits.count + np.arange(len(starts))
        skews = (
            first + limits.count + len(starts) + np.where(cubic, cubic.cumsum() - 1, cubic.sum())
        )
        loaded = np.flatnonzero(spans.is_loaded[limits.members])
        rows = np.concatenate([first + loaded, bulges, skews[cubic]])
        faces, sections = limits.checks[np.concatenate([loaded, starts, starts[cubic]])].T
        terms = np.concatenate([sections[: len(loaded)] % 2, 0 * starts + 2, 0 * starts[cubic] + 3])
        used = np.flatnonzero(self.coefficients.any(axis=(0, 2))).tolist()
        for column, kind in enumerate(("live", "dead") if len(rows) and used else (), self.forces):
            effects, places = spans.effects(self.batch, kind, distances), sections // 2 * 4 + terms
            scale = [1.0, *[1 / self.length] * 3]
            parts = [self.coefficients[faces, f] * scale[f] * effects[f, places] for f in used]
            self._add(rows, column, sum(parts[1:], parts[0]))
        return np.column_stack([first + limits.curves, bulges, skews])

    def _entries(self, table: Table, chosen: Indices | slice) -> Array:
        """`(entries, samples)`."""
        rows = stacked([*map(self.batch.value, table.distinct), 1.0])[table.columns[chosen]]
        rows *= table.constants[chosen, None]
        return rows

    def _pack(self, curves: Indices) -> None:
        """Sort the entries, and keep each sample's value of only those that vary."""
        blocks, equations = self._blocks, self.batch.layout.size
        del self._blocks
        rows, columns = (np.concatenate([block[part] for block in blocks]) for part in (0, 1))
        firsts = np.concatenate([values[:, 0] for *_, values in blocks])
        varies = [(values != values[:, :1]).any(axis=1) for *_, values in blocks]
        is_varying = np.concatenate(varies)
        kept = np.flatnonzero(is_varying | (firsts != 0))
        height = max(equations + self.limits.count, curves.max(initial=-1) + 1)
        order = rows + height * (columns >= self.forces)
        kept = kept[np.argsort(order[kept], kind="stable")]
        places = np.empty(len(rows), np.int64)
        places[kept] = np.arange(len(kept))
        self.varying = places[is_varying]
        self.is_fixed = bool((columns[is_varying] >= self.forces).all())
        self.values = np.empty((len(self.varying), self.batch.size + _PADDING))
        done = 0
        for (*_, values), chosen in zip(blocks, varies, strict=True):
            kept_values = values if chosen.all() else values[chosen]
            self.values[done : done + len(kept_values), : self.batch.size] = kept_values
            done += len(kept_values)
        self.matrix = Matrix(
            starts=np.searchsorted(order[kept], np.arange(height + 1)).astype(np.uint32),
            rows=rows[kept].astype(np.uint32),
            columns=columns[kept].astype(np.uint32),
            values=firsts[kept],
            forces=self.forces,
            equations=equations,
            limits=self.limits.count,
            curves=curves.astype(np.uint32),
            sites=self.limits.site_numbers,
        )


def row_sums(matrix: Matrix, state: Array) -> Array:
    """The matrix times a state."""
    terms = matrix.values * state[matrix.columns]
    return np.bincount(matrix.rows, terms, len(matrix.starts) - 1).astype(float)


def column_of(matrix: Matrix, factor: int) -> Array:
    """Each row's term in LIVE, DEAD or STRENGTH."""
    chosen = matrix.columns == matrix.forces + 3 + factor
    column = np.zeros(len(matrix.starts) - 1)
    column[matrix.rows[chosen]] = matrix.values[chosen]
    return column
