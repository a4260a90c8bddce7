"""Whether a frame is a mechanism. That depends on its shape alone, never on its stiffnesses."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import Flags, Indices
from structures.mechanics.banded import BandFactor, require_narrow_band
from structures.mechanics.hinged import HingedNodes
from structures.mechanics.stiffness_matrix import StiffnessTerms

# A movement is free if it deforms the members by less than this share of itself.
_FREE = 1e-9
_MOST_DENSE_UNKNOWNS = 60
_NUMBERS_AT_ONCE = 2_000_000
_SHIFT = 1e-14
_MOST_ITERATIONS = 30


class Kinematics:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.terms = StiffnessTerms(layout)
        require_narrow_band(self.terms)
        self.hinged = HingedNodes(layout)
        self._last: tuple[bytes, int] | None = None

    def idle(self, batch: Batch) -> Flags:
        """The rotations to hold at zero, in the terms' order: `(unknowns, samples)`."""
        return self.hinged.idle(batch).T[self.terms.order]

    def mechanisms(self, batch: Batch) -> dict[int, str]:
        """The samples that cannot carry their loads elastically, each with what moves."""
        free = self.free_equations(batch)
        free = np.where(free >= 0, free, self.hinged.unresisted_moment(batch))
        rows = np.flatnonzero(free >= 0)
        places = {equation: self.layout.describe(equation) for equation in np.unique(free[rows])}
        return {
            row: f"the structure is a mechanism: nothing holds {places[free[row]]}"
            for row in rows.tolist()
        }

    def free_equations(self, batch: Batch) -> Indices:
        """For each sample, an unknown that moves freely, or -1 if there is none."""
        layout = self.layout
        if batch.varies(*layout.geometry):
            return self._search(batch)
        if batch.varies(layout.presence):
            patterns = np.packbits(batch.present, axis=1)
            _, rows, which = np.unique(patterns, axis=0, return_index=True, return_inverse=True)
            return self._search(batch.take(rows))[which.ravel()]
        key = batch.shape_key
        if self._last is None or self._last[0] != key:
            self._last = key, int(self._search(batch.take(slice(1)))[0])
        return np.full(batch.size, self._last[1])

    def _search(self, batch: Batch) -> Indices:
        terms = self.terms
        if not terms.size:
            return np.full(batch.size, -1)
        is_small = terms.size <= _MOST_DENSE_UNKNOWNS
        search = self._by_singular_values if is_small else self._by_iteration
        step = _NUMBERS_AT_ONCE // ((terms.count + terms.size) * terms.size) if is_small else 1
        moves = [search(*self._scaled(part)) for part in batch.parts(step)]
        return np.concatenate([self._largest_movement(movement) for movement in moves])

    def _scaled(self, batch: Batch) -> tuple[Array, Flags]:
        """The entries of `B` without units, and the idle unknowns."""
        terms = self.terms
        entries = terms.entries(batch) * terms.weights(batch)[terms.columns, None]
        entries = entries * np.sqrt(terms.unit_stiffness(batch))[terms.rows]
        return np.broadcast_to(entries, (len(entries), batch.size)), self.idle(batch)

    def _by_singular_values(self, entries: Array, idle: Flags) -> Array:
        """A free movement of each sample, or zeros."""
        terms = self.terms
        held = np.flatnonzero(idle.any(axis=1))
        height = max(terms.count + len(held), terms.size)
        matrices = np.zeros((entries.shape[1], height, terms.size))
        matrices[:, terms.rows, terms.columns] = entries.T
        matrices[:, terms.count + np.arange(len(held)), held] = idle[held].T
        loose = np.linalg.svd(matrices, compute_uv=False)[:, -1] < _FREE
        movements = np.zeros((len(matrices), terms.size))
        movements[loose] = np.linalg.svd(matrices[loose], full_matrices=False)[2][:, -1]
        return movements

    def _by_iteration(self, entries: Array, idle: Flags) -> Array:
        """The same for one large frame: takes out of a movement all that deforms members."""
        matrix = self.terms.matrix(entries[:, 0].copy())
        shift = _SHIFT * (1 + matrix.power(2).sum(axis=0))
        factor = BandFactor(matrix, np.ones(self.terms.count), idle[:, 0], shift)
        movement = np.random.default_rng(0).normal(size=idle.shape) * ~idle
        for _ in range(_MOST_ITERATIONS):
            movement -= factor.substitute(factor.transposed @ (matrix @ movement))
            remains = np.linalg.norm(movement)
            # A free movement would have survived the step whole.
            if remains < _FREE:
                break
            if np.linalg.norm(matrix @ movement) < _FREE * remains:
                return movement.T
        return np.zeros(idle.shape).T

    def _largest_movement(self, movements: Array) -> Indices:
        # A translation is easier to picture than a rotation.
        sizes = np.abs(movements) * np.where(self.terms.is_rotation, 1e-4, 1.0)
        return np.where(sizes.any(axis=1), self.terms.order[sizes.argmax(axis=1)], -1)
