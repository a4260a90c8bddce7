"""The stiffness matrix as a sum of terms of rank one, `B.T @ diag(k) @ B`.

Each term acts on a sum of a member's natural coordinates (see `geometry.natural_modes`), or on a
direction of a node that has a spring or a mass. A plain member has a term for stretching, one for
twisting, and in each plane of bending one for each of the sum and the difference of its end
rotations. Any other symmetric matrix takes a term for each coordinate and for each pair of them.
Arrays here have the sample as their last axis, of length 1 where the batch does not vary.
"""

from __future__ import annotations

from functools import cache, cached_property, reduce
from itertools import combinations, combinations_with_replacement
from operator import mul
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femrel.expressions import Expression
from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import ONE, Indices, factored, stacked
from structures.mechanics.members import MemberMatrices

Kind: TypeAlias = Literal["elastic", "geometric", "dynamic"]
# The natural coordinates that a term acts on, each with its sign.
_Term: TypeAlias = tuple[tuple[int, int], ...]


@cache
def _terms(carries: tuple[bool, ...], kind: Kind, is_symmetric: bool) -> tuple[_Term, ...]:
    """`is_symmetric`: the member's two ends are alike, and its chord is not coupled to them."""
    size = 2 if len(carries) == 3 else 3
    stretching, twisting = geometry.STRETCHING[size], geometry.TWISTING
    is_dynamic = kind == "dynamic"
    terms: list[_Term] = [((i, 1),) for i in stretching[: 1 + is_dynamic]]
    for start, end, *rigid in geometry.BENDING[size]:
        ends = [i for i in (start, end) if carries[i]]
        others = rigid[: ("elastic", "geometric", "dynamic").index(kind)]
        if is_symmetric and not is_dynamic:
            pair: list[_Term] = [((start, 1), (end, 1)), ((start, 1), (end, -1))]
            terms += [*(pair if len(ends) == 2 else _coupled(ends)), *_coupled(others)]
        else:
            terms += _coupled(ends + others)
    if size == 3 and carries[5]:
        terms += _coupled([*twisting[: 1 + is_dynamic]])
    return tuple(terms)


def _coupled(coordinates: list[int]) -> list[_Term]:
    return [tuple((i, 1) for i in some) for n in (1, 2) for some in combinations(coordinates, n)]


@cache
def _weights(terms: tuple[_Term, ...]) -> list[tuple[int, tuple[int, int], float]]:
    """How much of each entry of the member's matrix goes into the stiffness of each term."""
    used = sorted({i for term in terms for i, _ in term})
    entries = list(combinations_with_replacement(used, 2))
    signs = [dict(term) for term in terms]
    inverse = np.linalg.pinv([[s.get(i, 0) * s.get(j, 0) for s in signs] for i, j in entries])
    return [(t, entries[e], w) for (t, e), w in np.ndenumerate(inverse.round(9)) if w]


class StiffnessTerms:
    """The pattern of `B`, in compressed rows, with the unknowns in an order of small bandwidth.

    `order[column]` is the layout's equation, and `columns_of[equation]` the reverse. The terms of
    the `members` come first, and then those of the `grounded` directions of nodes. A member has
    `width` natural coordinates, whose forces `to_natural` gives from those of the terms.
    """

    def __init__(self, layout: Layout, kind: Kind = "elastic") -> None:
        self.layout, self.kind, self.has_chords = layout, kind, kind != "elastic"
        structure, dimensions, basic = (
            layout.structure,
            layout.space.dimensions,
            layout.carries.shape[1],
        )
        self.width = {"elastic": basic, "geometric": basic + dimensions - 1, "dynamic": 2 * basic}[
            kind
        ]
        varying = layout.may_carry_axial_load if kind == "geometric" else False
        alike = (~(layout.is_semi_rigid | varying)).tolist()
        self._own = [
            _terms(m.carries, kind, x) for m, x in zip(structure.members, alike, strict=True)
        ]
        self._terms = [term for terms in self._own for term in terms]
        self.members: Indices = np.repeat(np.arange(len(alike)), [len(own) for own in self._own])
        self.grounded = layout.sprung.copy()
        if kind == "dynamic":
            self.grounded[layout.masses.constants != 0, :dimensions] = True
        self.grounded &= layout.equations >= 0
        self.count, self.size = len(self._terms) + int(self.grounded.sum()), layout.size
        entries = [(sign, i, row) for row, term in enumerate(self._terms) for i, sign in term]
        signs, natural, rows = np.array(entries, np.intp).T
        natural = natural + self.members[rows] * self.width
        shape = (len(alike) * self.width, self.count)
        self.to_natural = sparse.csr_array((signs.astype(float), (natural, rows)), shape)
        self._find_pattern(signs, natural, rows)
        self._equilibrium: tuple[Array, sparse.csr_array] | None = None
        self.is_rotation = np.isin(self.order, layout.equations[:, dimensions:])

    def _find_pattern(self, signs: Indices, natural: Indices, rows: Indices) -> None:
        layout, width, ends = self.layout, self.width, self.layout.member_equations.shape[1]
        unit = np.ones((layout.space.dimensions,) * 2)
        possible = geometry.natural_modes(unit, np.ones(()), width) != 0
        equations = layout.member_equations[natural // width]
        entry, place = np.nonzero(possible[natural % width] & (equations >= 0))
        rows = np.concatenate([rows[entry], np.arange(len(self._terms), self.count)])
        equations = np.concatenate([equations[entry, place], layout.equations[self.grounded]])
        self.order = _narrow_order(rows, equations, (self.count, self.size))
        self.columns_of = np.argsort(self.order)
        stride = max(self.size, 1)
        keys, slots = np.unique(rows * stride + self.columns_of[equations], return_inverse=True)
        self.rows, self.columns = np.divmod(keys, stride)
        self.starts = np.searchsorted(self.rows, np.arange(self.count + 1))
        self._gather = sparse.csr_array(
            (signs[entry].astype(float), (slots[: len(entry)], natural[entry] * ends + place)),
            (len(keys), len(layout.ends) * width * ends),
        )

    @cached_property
    def groups(self) -> Indices:
        """For each column, one that stands for its node's translations, or for its rotations."""
        groups = np.arange(self.size)
        for block in np.split(self.layout.equations, [self.layout.space.dimensions], axis=1):
            leaders = np.broadcast_to(block.max(axis=1, keepdims=True), block.shape)
            groups[block[block >= 0]] = leaders[block >= 0]
        return groups[self.order]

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
        blocks = batch.natural_modes(self.width)
        entries = self._gather @ blocks.reshape(len(blocks), -1).T
        entries[self.starts[len(self._terms)] :] = 1.0
        return entries

    def ground_springs(self, batch: Batch) -> Array:
        """The stiffness of the nodes' terms, their masses aside."""
        return batch.ground_springs[:, self.grounded].T

    def stiffness(self, matrices: MemberMatrices, grounded: Array) -> Array:
        """Of every term, from the members' matrices and the stiffness of the nodes' terms."""
        slots, weights = self._from_entries
        parts = [
            (slots[at], some, values) for at, some, values in matrices.stiffness if at in slots
        ]
        samples = max(grounded.shape[1], *(values.shape[-1] for *_, values in parts))
        entries = np.zeros((len(slots), len(self._own), samples))
        # Groups do not overlap, and setting their rows is quicker than adding to them.
        for slot, members, values in sorted(parts, key=lambda part: isinstance(part[1], slice)):
            if isinstance(members, slice):
                entries[slot] += values
            else:
                entries[slot, members] = values
        stiffness = weights @ entries.reshape(-1, samples)
        stiffness[len(self._terms) :] = grounded
        return stiffness

    @cached_property
    def _from_entries(self) -> tuple[dict[tuple[int, int], int], sparse.csr_array]:
        slots: dict[tuple[int, int], int] = {}
        members, firsts = len(self._own), self.members.searchsorted(np.arange(len(self._own)))
        triplets = [
            (weight, first + term, slots.setdefault(entry, len(slots)) * members + member)
            for member, (first, terms) in enumerate(zip(firsts.tolist(), self._own, strict=True))
            for term, entry, weight in _weights(terms)
        ]
        weights, *places = zip(*triplets, strict=True)
        return slots, sparse.csr_array((weights, places), (self.count, len(slots) * members))

    def natural_forces(self, stiffness: Array, deformations: Array) -> Array:
        """Both `(members, coordinates, samples)`."""
        strains = self.to_natural.T @ deformations.reshape(-1, deformations.shape[-1])
        return (self.to_natural @ (stiffness * strains)).reshape(*deformations.shape[:2], -1)

    def nodal_forces(self, natural_modes: Array, forces: Array) -> Array:
        """What natural forces ask of the unknowns. Both arguments have the sample last."""
        if not forces.any():
            return np.zeros((self.size, 1))
        if natural_modes.shape[-1] > 1:
            at_ends = np.einsum("mcds,mcs->mds", natural_modes, forces)
            return self._assembly @ at_ends.reshape(-1, at_ends.shape[-1])
        if self._equilibrium is None or not np.array_equal(self._equilibrium[0], natural_modes):
            places = np.arange(len(natural_modes) + 1)
            blocks = sparse.bsr_array((natural_modes[..., 0].swapaxes(1, 2), places[:-1], places))
            self._equilibrium = natural_modes, self._assembly @ blocks.tocsr()
        return self._equilibrium[1] @ forces.reshape(-1, forces.shape[-1])

    @cached_property
    def _assembly(self) -> sparse.csr_array:
        equations = self.layout.member_equations.ravel()
        used = np.flatnonzero(equations >= 0)
        places = self.columns_of[equations[used]], used
        return sparse.csr_array((np.ones(len(used)), places), (self.size, len(equations)))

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
        grounded = np.where(self.is_rotation, typical**2, 1.0)[
            self.columns[self.rows >= len(force)]
        ]
        stiffness = stiffness * batch.present.T[self.members]
        return np.vstack([stiffness, np.repeat(grounded[:, None], stiffness.shape[1], axis=1)])

    @cached_property
    def _leading_forces(self) -> Indices:
        return np.array([term[0][0] for term in self._terms])

    @cached_property
    def rigidities(self) -> Rigidities:
        """Of a frame of plain members, in which each term's stiffness is a multiple of EA / L,
        EI / L or GJ / L."""
        members = self.layout.structure.members
        keys = (("E", "A"), *(("E", key) for key in ("Iz", "Iz", "Iy", "Iy")), ("G", "J"))
        factors = [
            [members[index].properties[key] for key in keys[term[0][0]]]
            for index, term in zip(self.members, self._terms, strict=True)
        ]
        bends = [0 < term[0][0] < 5 and term[-1][1] > 0 for term in self._terms]
        return Rigidities(factors, [3.0 if x else 1.0 for x in bends])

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
