"""The stiffness matrix as a sum of terms of rank one, `B.T @ diag(k) @ B`.

A member has a term for stretching, one for twisting, and in each plane of bending one for
each of the sum and the difference of its end rotations; a released end leaves one of the two.
Arrays here have the sample as their last axis, of length 1 where the batch does not vary.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femrel.expressions import Expression
from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.description import Member
from structures.frame.geometry import compatibility
from structures.frame.layout import Layout
from structures.frame.table import ONE, Indices, factored, stacked


@dataclass(frozen=True)
class _Term:
    """Its stiffness is `multiple` times its two properties, over the member's length."""

    basic_forces: dict[int, float]
    multiple: float
    properties: tuple[str, str]


def _terms(member: Member) -> Iterator[_Term]:
    carries = member.carries
    yield _Term({0: 1}, 1, ("E", "A"))
    for start, key in ((1, "Iz"), (3, "Iy"))[: len(carries) // 3]:
        end = start + 1
        if carries[start] and carries[end]:
            yield _Term({start: 1, end: 1}, 3, ("E", key))
            yield _Term({start: 1, end: -1}, 1, ("E", key))
        elif carries[start] or carries[end]:
            yield _Term({start if carries[start] else end: 1}, 3, ("E", key))
    if len(carries) == 6 and carries[5]:
        yield _Term({5: 1}, 1, ("G", "J"))


class StiffnessTerms:
    """The pattern of `B`, in compressed rows, with the unknowns in an order of small bandwidth.

    `order[column]` is the layout's equation, and `columns_of[equation]` the reverse.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        members = layout.structure.members
        owned = [(index, s) for index, member in enumerate(members) for s in _terms(member)]
        self._terms = [term for _, term in owned]
        self.members: Indices = np.array([index for index, _ in owned], np.intp)
        self.count, self.size = len(owned), layout.size
        width = layout.carries.shape[1]
        entries = [
            (sign, index * width + force, row)
            for row, (index, term) in enumerate(owned)
            for force, sign in term.basic_forces.items()
        ]
        signs, basic, rows = np.array(entries, np.intp).T
        shape = (layout.carries.size, self.count)
        self.to_basic = sparse.csr_array((signs.astype(float), (basic, rows)), shape)
        self._find_pattern(signs, basic, rows)
        rotations = layout.equations[:, layout.space.dimensions :]
        self.is_rotation = np.isin(self.order, rotations)

    def _find_pattern(self, signs: Indices, basic: Indices, rows: Indices) -> None:
        dimensions, width = self.layout.space.dimensions, self.layout.carries.shape[1]
        possible = compatibility(np.ones((dimensions, dimensions)), np.ones(())) != 0
        equations = self.layout.member_equations[basic // width]
        entry, place = np.nonzero(possible[basic % width] & (equations >= 0))
        rows, equations = rows[entry], equations[entry, place]
        self.order = _narrow_order(rows, equations, (self.count, self.size))
        self.columns_of = np.argsort(self.order)
        stride = max(self.size, 1)
        keys, slots = np.unique(rows * stride + self.columns_of[equations], return_inverse=True)
        self.rows, self.columns = np.divmod(keys, stride)
        self.starts = np.searchsorted(self.rows, np.arange(self.count + 1))
        self._gather = sparse.csr_array(
            (signs[entry].astype(float), (slots, basic[entry] * 2 * width + place)),
            (len(keys), self.layout.carries.size * 2 * width),
        )

    @cached_property
    def first(self) -> Indices:
        """The first column of each row of the stiffness matrix."""
        first = np.arange(self.size)
        np.minimum.at(first, self.columns, self.columns[self.starts[self.rows]])
        return first

    @cached_property
    def heights(self) -> Indices:
        """How many entries each row has from there to the diagonal."""
        return np.arange(self.size) - self.first + 1

    def entries(self, batch: Batch) -> Array:
        """The entries of `B`: `(entries, samples)`."""
        blocks = batch.compatibility
        return self._gather @ blocks.reshape(len(blocks), -1).T

    def matrix(self, entries: Array) -> sparse.csr_array:
        """`B` for one sample."""
        return sparse.csr_array((entries, self.columns, self.starts), (self.count, self.size))

    def weights(self, batch: Batch) -> Array:
        """What makes each unknown's force a force: one over a typical length, for a moment."""
        return np.where(self.is_rotation, 1 / _typical_length(batch), 1.0)

    def unit_stiffness(self, batch: Batch) -> Array:
        """Stiffnesses that make all terms alike, whatever the units: `(terms, samples)`."""
        typical = _typical_length(batch)
        force = self._leading_forces[:, None]
        bending = 1 / (typical**-2 + batch.lengths.T[self.members] ** -2)
        stiffness = np.where(force == 0, 1.0, np.where(force == 5, typical**2, bending))
        return stiffness * batch.present.T[self.members]

    @cached_property
    def _leading_forces(self) -> Indices:
        return np.array([min(term.basic_forces) for term in self._terms])

    @cached_property
    def rigidities(self) -> Rigidities:
        members = self.layout.structure.members
        factors = [
            [members[index].properties[key] for key in term.properties]
            for index, term in zip(self.members, self._terms, strict=True)
        ]
        return Rigidities(factors, [term.multiple for term in self._terms])

    def shape_factors(self, batch: Batch) -> Array:
        """Each term's stiffness over its rigidity: `(terms, samples)`."""
        per_length = (batch.present / batch.lengths).T
        return self.rigidities.constants[:, None] * per_length[self.members]


class Rigidities:
    """The distinct products of expressions, such as E * A, that the terms' stiffnesses share.

    Term `i` has the product `which[i]`, times `constants[i]`.
    """

    def __init__(self, factors: list[list[Expression]], multiples: list[float]) -> None:
        distinct: dict[tuple[Expression, ...], int] = {}
        parts = [[factored(factor) for factor in pair] for pair in factors]
        keys = [tuple(rest for _, rest in pair if rest.names) for pair in parts]
        fixed = [[constant for constant, _ in pair] for pair in parts]
        self.which: Indices = np.array([distinct.setdefault(key, len(distinct)) for key in keys])
        self.constants: Array = np.prod(fixed, axis=1) * multiples
        self.products = tuple(distinct)

    def values(self, batch: Batch) -> Array:
        """`(products, samples)`."""
        return stacked(
            [reduce(mul, map(batch.value, product or (ONE,))) for product in self.products]
        )


def _typical_length(batch: Batch) -> float:
    return float(batch.lengths[0].mean())


def _narrow_order(rows: Indices, equations: Indices, shape: tuple[int, int]) -> Indices:
    if not shape[1]:
        return np.zeros(0, np.intp)
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, equations)), shape)
    graph = (pattern.T @ pattern).tocsr()
    return reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.intp)
