"""A system's logic as gates, evaluated for many life cycles at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from femrel.model import Array

# Up to this rank, keeping the few extreme values beats a partial sort.
_FEW = 4
# Following an event through the gates beats evaluating them all from this many components on,
# unless there are so many gates to a component that their counts would fill the memory.
_MANY_COMPONENTS, _MOST_GATES_EACH = 64, 8


@dataclass(frozen=True)
class Gate:
    """Works while at least `need` of its inputs do."""

    need: int
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class StructureFunction:
    """Nodes are numbered: the components, the model, then the gates. The last is the system."""

    components: int
    gates: tuple[Gate, ...]

    @cached_property
    def leaves(self) -> tuple[int, ...]:
        """The components, and the model, that the system depends on, in reading order."""
        seen: dict[int, None] = {}
        waiting = [self.components + len(self.gates)]
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen[node] = None
                if node > self.components:
                    waiting += self._gate(node).inputs[::-1]
        return tuple(node for node in seen if node <= self.components)

    @property
    def asks_model(self) -> bool:
        return self.components in self.leaves

    def with_model_as(self, cuts: Sequence[Sequence[int]]) -> StructureFunction:
        """The structure function with the model replaced by its minimal cut sets."""
        model, added = self.components, len(cuts) + 1
        standing = Gate(len(cuts), tuple(range(model + 1, model + added)))
        moved = (
            Gate(gate.need, tuple(i + added if i >= model else i for i in gate.inputs))
            for gate in self.gates
        )
        return StructureFunction(model, (*(Gate(1, tuple(cut)) for cut in cuts), standing, *moved))

    def works(self, leaves: Any) -> np.ndarray:
        """Whether the system works, given a row of booleans for each leaf."""
        return self._evaluate(leaves, _enough_work)

    def lifetime(self, leaves: Array) -> Array:
        """When the system fails, given a row of failure times for each component."""
        return self._evaluate(leaves, _ranked_time)

    @cached_property
    def outlets(self) -> tuple[np.ndarray, np.ndarray]:
        """(`first`, `gates`): node i is an input of `gates[first[i] : first[i + 1]]`."""
        inputs = np.concatenate([gate.inputs for gate in self.gates])
        gates = np.repeat(np.arange(len(self.gates)), [len(gate.inputs) for gate in self.gates])
        order = np.argsort(inputs, kind="stable")
        nodes = np.arange(self.components + len(self.gates) + 2)
        return np.searchsorted(inputs[order], nodes), gates[order]

    @cached_property
    def _shared(self) -> set[int]:
        uses = Counter(node for gate in self.gates for node in gate.inputs)
        return {node for node, count in uses.items() if count > 1}

    def _gate(self, node: int) -> Gate:
        return self.gates[node - self.components - 1]

    def _evaluate(self, leaves: Any, vote: Callable[[Gate, Iterator[Any]], Any]) -> Any:
        kept: dict[int, Any] = {}

        def value(node: int) -> Any:
            if node <= self.components:
                return leaves[node]
            if node in kept:
                return kept[node]
            gate = self._gate(node)
            inputs = map(value, gate.inputs)
            if gate.need in (1, len(gate.inputs)):
                found = reduce(np.maximum if gate.need == 1 else np.minimum, inputs)
            else:
                found = vote(gate, inputs)
            if node in self._shared:
                kept[node] = found
            return found

        return value(self.components + len(self.gates))


class SystemStates:
    """Which leaves are `up`, in a row for each life cycle, and whether the system then works.

    In a large system each gate counts its spare inputs, so an event costs only what it changes.
    """

    def __init__(self, structure: StructureFunction, size: int) -> None:
        self._structure, gates = structure, structure.gates
        self.up = np.ones((size, structure.components + 1), bool)
        self._spare = None
        if structure.components >= max(_MANY_COMPONENTS, len(gates) / _MOST_GATES_EACH):
            spare = np.array([len(gate.inputs) - gate.need for gate in gates], np.int32)
            self._spare = np.tile(spare, (size, 1))

    def switch(self, rows: np.ndarray, leaves: np.ndarray) -> np.ndarray:
        """One leaf in each of these rows changes its state. Returns whether it failed."""
        cells = rows * self.up.shape[1] + leaves
        failed = self.up.take(cells)
        self.up.put(cells, ~failed)
        if self._spare is not None:
            self._propagate(self._spare, rows, leaves, failed)
        return failed

    def works(self, rows: np.ndarray) -> np.ndarray:
        if self._spare is not None:
            return self._spare[rows, -1] >= 0
        return self._structure.works(np.ascontiguousarray(self.up.take(rows, axis=0).T))

    def _propagate(
        self, spare: np.ndarray, rows: np.ndarray, nodes: np.ndarray, failed: np.ndarray
    ) -> None:
        # The changes in a row all have one sign, so a gate changes once at most.
        (first, gates), width, counts = self._structure.outlets, spare.shape[1], spare.reshape(-1)
        while rows.size:
            fans = first[nodes + 1] - first[nodes]
            source = np.repeat(np.arange(rows.size), fans)
            edges = (first[nodes + 1] - fans.cumsum())[source] + np.arange(source.size)
            cells, failed = rows[source] * width + gates[edges], failed[source]
            worked = counts[cells] >= 0
            np.add.at(counts, cells, np.where(failed, -1, 1).astype(counts.dtype))
            changed = np.flatnonzero(worked != (counts[cells] >= 0))
            if changed.size > 1:
                changed = changed[np.unique(cells[changed], return_index=True)[1]]
            rows, nodes = np.divmod(cells[changed], width)
            nodes, failed = nodes + self.up.shape[1], failed[changed]


def _enough_work(gate: Gate, inputs: Iterator[np.ndarray]) -> np.ndarray:
    return np.add.reduce(np.array(list(inputs)), dtype=np.int32) >= gate.need


def _ranked_time(gate: Gate, inputs: Iterator[Array]) -> Array:
    spare = len(gate.inputs) - gate.need
    if spare >= _FEW:
        return np.partition(np.column_stack(list(inputs)), spare, axis=1)[:, spare]
    earliest: list[Array] = []
    for time in inputs:
        for rank, held in enumerate(earliest):
            earliest[rank], time = np.minimum(held, time), np.maximum(held, time)
        earliest = [*earliest, time][: spare + 1]
    return earliest[spare]
