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
