"""What a system's logic implies, exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from femrel.errors import InputError, as_number, unknown
from femrel.lifetime.logic.bdd import BDD, MinimalSets
from femrel.lifetime.logic.structure_function import StructureFunction
from femrel.model import Array

_MOST_BYTES = 2**25


@dataclass(frozen=True)
class Algebra:
    """How events combine: as probabilities, or as bits that each hold one known state."""

    both: np.ufunc
    either: np.ufunc
    without: np.ufunc
    certain: Any


PROBABILITIES = Algebra(np.multiply, np.add, np.subtract, 1.0)
BITS = Algebra(np.bitwise_and, np.bitwise_or, np.bitwise_xor, 0xFF)


class DiagramArrays:
    """`up` and `down` have a row for each component and a column for each case.

    Both are given, so that a small probability is never found as 1 minus a large one.
    """

    def __init__(self, bdd: BDD, order: Sequence[int]) -> None:
        inner = sorted(bdd.below(bdd.root), key=lambda n: -bdd.nodes[n][0])
        place = np.zeros(len(bdd.nodes), np.intp)
        place[[0, 1, *inner]] = np.arange(len(inner) + 2)
        levels, low, high = np.array([bdd.nodes[node] for node in (0, 1, *inner)]).T
        self.size = len(levels)
        self._low, self._high = place[low], place[high]
        starts = [*(np.flatnonzero(np.diff(levels)) + 1).tolist(), self.size]
        # From the deepest level up; the root is the last node.
        self._levels = [
            (order[levels[start]], slice(start, stop)) for start, stop in pairwise(starts)
        ]
        # Edge e leaves node e on its low side, or node e - size on its high side.
        targets = np.r_[self._low, self._high]
        self._edges = np.argsort(targets, kind="stable")
        self._first_edge = np.searchsorted(targets[self._edges], np.arange(self.size + 1))

    def probability(self, outcome: int, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        """The probability that the system works (`outcome` 1) or has failed (0)."""
        return self._in_parts(lambda u, d: self._values(outcome, u, d, PROBABILITIES)[-1], up, down)

    def critical(self, up: np.ndarray, down: np.ndarray, algebra: Algebra) -> np.ndarray:
        """The probability that each component decides the system's state."""
        return self._in_parts(lambda u, d: self._critical(u, d, algebra), up, down)

    def _in_parts(self, sweep: Callable[..., Any], up: np.ndarray, down: np.ndarray) -> np.ndarray:
        step = max(_MOST_BYTES // (self.size * up.itemsize), 1)
        parts = (slice(start, start + step) for start in range(0, up.shape[1], step))
        return np.concatenate([sweep(up[:, part], down[:, part]).copy() for part in parts], axis=-1)

    def _values(self, outcome: int, up: Any, down: Any, algebra: Algebra) -> np.ndarray:
        values = np.zeros((self.size, up.shape[1]), up.dtype)
        values[outcome] = algebra.certain
        for component, nodes in self._levels:
            working = algebra.both(up[component], values[self._high[nodes]])
            failed = algebra.both(down[component], values[self._low[nodes]])
            values[nodes] = algebra.either(working, failed)
        return values

    def _critical(self, up: Any, down: Any, algebra: Algebra) -> np.ndarray:
        fails = self._values(0, up, down, algebra)
        flows = np.zeros((2, *fails.shape), up.dtype)
        by_edge, critical = flows.reshape(2 * self.size, -1), np.zeros_like(up)
        for component, nodes in self._levels[::-1]:
            first = self._first_edge[nodes.start : nodes.stop + 1]
            if nodes.stop == self.size:
                reached = np.full_like(up[:1], algebra.certain)
            else:
                arriving = by_edge[self._edges[first[0] : first[-1]]]
                reached = algebra.either.reduceat(arriving, first[:-1] - first[0])
            flows[0, nodes] = algebra.both(reached, down[component])
            flows[1, nodes] = algebra.both(reached, up[component])
            decides = algebra.without(fails[self._low[nodes]], fails[self._high[nodes]])
            critical[component] = algebra.either.reduce(algebra.both(reached, decides))
        return critical


class Diagram:
    """A binary decision diagram. A logic too tangled for one raises `NoAnswerError`."""

    def __init__(self, structure: StructureFunction, names: Sequence[str]) -> None:
        bdd = BDD(structure)
        self.names = tuple(names)
        self.arrays = DiagramArrays(bdd, structure.leaves)
        self._order = structure.leaves
        self._cuts, self._paths = (MinimalSets(bdd, outcome) for outcome in (0, 1))
        self.path_count = self._paths.count()
        self.cut_count = self._cuts.count()

    def paths(self) -> Iterator[tuple[str, ...]]:
        """The minimal sets of components whose working is enough, one at a time."""
        return map(self._named, self._paths)

    def cuts(self) -> Iterator[tuple[str, ...]]:
        """The minimal sets of components whose failure is enough, one at a time."""
        return map(self._named, self._cuts)

    def reliability(self, reliabilities: float | Mapping[str, float]) -> float:
        """The probability that the system works, with independent components."""
        up = self._column(reliabilities)
        return float(self.arrays.probability(1, up, 1 - up)[0])

    def birnbaum(self, reliabilities: float | Mapping[str, float]) -> dict[str, float]:
        """The derivative of the system's reliability by each component's."""
        up = self._column(reliabilities)
        slopes = self.arrays.critical(up, 1 - up, PROBABILITIES)[:, 0]
        return dict(zip(self.names, slopes.tolist(), strict=True))

    def _named(self, levels: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.names[i] for i in sorted(self._order[level] for level in levels))

    def _column(self, reliabilities: float | Mapping[str, float]) -> Array:
        if not isinstance(reliabilities, Mapping):
            reliabilities = dict.fromkeys(self.names, reliabilities)
        for name in reliabilities.keys() - self.names:
            raise unknown("component", name, self.names)
        for name in self.names:
            if name not in reliabilities or not 0 <= as_number(reliabilities[name], name) <= 1:
                raise InputError("expected a reliability from 0 to 1", name)
        return np.array([[reliabilities[name]] for name in self.names], float)
