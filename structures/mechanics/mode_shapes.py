"""The shape of one mode, for drawing. The members are divided, so that it shows between nodes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from femrel.expressions import Expression
from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.description import Member, Node
from structures.frame.layout import Layout
from structures.frame.state import Mode
from structures.mechanics.equations import Equations
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.stiffness_matrix import Kind, StiffnessTerms

# Pieces to a member: fewer in a large frame, where each is drawn small.
_MOST_PIECES, _FEWEST_PIECES, _PIECES_IN_ALL = 20, 4, 2000
_ITERATIONS = 8


class DividedFrame:
    """One sample of a frame, without loads. Member `i` is piece `numbers[i]` of `parents[i]`."""

    def __init__(
        self, batch: Batch, kind: Kind, *, divides_bars: bool, absent: Collection[int] = ()
    ) -> None:
        self._whole, structure = batch, batch.structure
        self.pieces = int(
            np.clip(_PIECES_IN_ALL // len(structure.members), _FEWEST_PIECES, _MOST_PIECES)
        )
        present = batch.present[0] & ~np.isin(np.arange(len(structure.members)), list(absent))
        self.is_divided = present & (
            ~batch.layout.is_bar | (divides_bars & (batch.layout.one_way <= 0))
        )
        for key in ("Iz", "Iy")[: structure.space.dimensions - 1]:
            self.is_divided &= (batch.given(key)[0] > 0) & np.isfinite(batch.given(key)[0])
        self._nodes, self._chains, pieces = list(structure.nodes), [], []
        for index, member in enumerate(structure.members):
            if self.is_divided[index]:
                self._chains.append([member.start, *self._inner_nodes(index), member.end])
                own = list(self._pieces(index, self._chains[-1]))
            else:
                own = [replace(member, present=Expression.of(int(present[index])))]
            pieces += [(piece, index, number) for number, piece in enumerate(own)]
        members, *places = zip(*pieces, strict=True)
        self.parents, self.numbers = np.array(places)
        unloaded = replace(structure, loads=(), span_loads=(), settlements=(), temperatures=())
        layout = Layout(replace(unloaded, nodes=tuple(self._nodes), members=members, outputs=()))
        self.batch, self.terms = Batch(layout, batch.samples), StiffnessTerms(layout, kind)
        self._system = Equations(Kinematics(layout), self.terms, worth_compiling=False).system(
            self.batch
        )

    def _inner_nodes(self, index: int) -> Iterator[int]:
        start, end = self._whole.coordinates[0, self._whole.layout.ends[index]]
        free = (False,) * len(self._whole.layout.space.directions)
        for point in np.linspace(start, end, self.pieces + 1)[1:-1]:
            self._nodes.append(Node("", tuple(map(Expression.of, point)), free))
            yield len(self._nodes) - 1

    def _pieces(self, index: int, chain: list[int]) -> Iterator[Member]:
        member, axes = self._whole.structure.members[index], self._whole.axes[0, index]
        orientation = tuple(map(Expression.of, axes[2])) if len(axes) == 3 else None
        for number, (start, end) in enumerate(pairwise(chain)):
            is_outer = (number == 0, number == self.pieces - 1)
            yield replace(
                member,
                start=start,
                end=end,
                is_truss=False,
                carries=tuple(
                    x or (i < 5 and not is_outer[(i - 1) % 2]) for i, x in enumerate(member.carries)
                ),
                springs=tuple(spring for spring in member.springs if is_outer[spring[0]]),
                orientation=orientation,
                present=None,
            )

    def mode(self, value: float, stiffness: Callable[[float], Array], seed: int = 0) -> Mode:
        """By inverse iteration. `stiffness` gives that of the terms at a share of the eigenvalue.

        Modes that share an eigenvalue come out different for different seeds.
        """
        factor = self._system.indefinite_factor(stiffness(1 - 1e-6)[:, 0])
        matrix = self.terms.matrix(self.terms.entries(self.batch)[:, 0])
        unknowns = np.random.default_rng(seed).normal(size=self.terms.size)
        moves, at_rest = self._system.moves[:, 0], stiffness(0.0)[:, 0]
        for _ in range(_ITERATIONS if factor else 0):
            assert factor is not None
            unknowns = factor.solve(moves * (matrix.T @ (at_rest * (matrix @ unknowns))))
            unknowns /= np.abs(unknowns).max()
        moved = statics.at_each_node(self.batch, unknowns[None, self.terms.columns_of])[0]
        size, layout = self.batch.layout.space.dimensions, self._whole.layout
        # A mode of pure twist moves nothing, and is scaled by its rotations.
        reach = np.abs(moved[:, :size]).max() / self._whole.lengths.max()
        leading = moved[:, :size] if reach > 1e-6 * np.abs(moved[:, size:]).max() else moved
        moved = moved / leading.flat[np.abs(leading).argmax()]
        start, end = moved[layout.ends.T, :size]
        along = np.linspace(start, end, self.pieces + 1, axis=1)
        if self._chains:
            along[self.is_divided] = moved[np.array(self._chains), :size]
        return Mode(value, moved[: len(layout.supported)], along)
