"""Asking a model whether the structure, less its failed members, still stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from femrel.execution.evaluator import Evaluator
from femrel.model import Array

TIME = "t"
MAX_EXPLORED_STATES = 10_000
_MOST_CACHED_STATES = 1_000_000

# Whether the structure stands in each case, and why some cases have no answer.
Verdicts: TypeAlias = tuple[np.ndarray, Mapping[int, str]]


class ModelLogic:
    """The model's verdicts, kept by state if nothing but the components' states can alter them."""

    def __init__(
        self, evaluator: Evaluator, components: Sequence[str], renewed: Mapping[str, float]
    ) -> None:
        study, self._evaluator = evaluator.study, evaluator
        every = {*components, *study.joint.names, *study.method.inputs}
        read = every if (known := study.names_read) is None else known & every
        self.components = {name: index for index, name in enumerate(components) if name in read}
        self.renewed = renewed
        self.changes_with_time = bool(read & {*study.method.inputs, *renewed})
        self.state_decides = read <= set(components)
        self._cache: dict[bytes, bool | str] = {}

    def minimal_cuts(self) -> list[list[int]] | None:
        """The model's logic, found by taking members away until the structure fails.

        None if there is no such logic, or it is too large to find: the state does not decide, a
        state is unsolved, or losing a member can make a failed structure stand.
        """
        if not self.state_decides:
            return None
        indices = list(self.components.values())
        cuts: list[list[int]] = []
        standing: set[frozenset[int]] = set()
        level: set[frozenset[int]] = {frozenset()}
        explored = 0
        while level:
            if (explored := explored + len(level)) > MAX_EXPLORED_STATES:
                return None
            states = sorted(level, key=sorted)
            works, reasons = self.by_state(
                np.array([[i not in s for i in indices] for s in states])
            )
            minimal = np.array([all(s - {i} in standing for i in s) for s in states])
            if reasons or (works & ~minimal).any():
                return None
            cuts += [sorted(states[row]) for row in np.flatnonzero(~works & minimal)]
            standing = {states[row] for row in np.flatnonzero(works)}
            # A state of k lost members arises at most k times over.
            if len(standing) * len(indices) > 2 * MAX_EXPLORED_STATES * (len(states[0]) + 1):
                return None
            level = {state | {i} for state in standing for i in indices if i not in state}
        return cuts if cuts and all(cuts) else None

    def by_state(self, up: np.ndarray) -> Verdicts:
        """The verdicts for rows of the states of `components`."""
        packed = np.ascontiguousarray(np.packbits(up, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        unique, first, places = np.unique(keys, return_index=True, return_inverse=True)
        if len(self._cache) > _MOST_CACHED_STATES:
            self._cache.clear()
        states = unique.tolist()
        if new := [index for index, state in enumerate(states) if state not in self._cache]:
            nominal = self._evaluator.joint.nominal
            means = {name: np.full(len(new), mean) for name, mean in nominal.items()}
            works, reasons = self.ask(up[first[new]], means)
            for row, index in enumerate(new):
                self._cache[states[index]] = reasons.get(row, bool(works[row]))
        answers = [self._cache[state] for state in states]
        unsolved = np.flatnonzero(np.array([isinstance(x, str) for x in answers])[places])
        reasons = {row: str(answers[places[row]]) for row in unsolved.tolist()}
        return np.array([answer is not False for answer in answers])[places], reasons

    def checkpoint(self) -> dict[str, Any]:
        """The cache, so that a resumed run solves the same states as an unbroken one."""
        states = np.frombuffer(b"".join(self._cache), np.uint8)
        return {"states": states, "verdicts": list(self._cache.values())}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if verdicts := saved["verdicts"]:
            states = saved["states"].reshape(len(verdicts), -1)
            self._cache = dict(zip(map(bytes, states), verdicts, strict=True))

    def ask(self, up: np.ndarray, others: Mapping[str, Array]) -> Verdicts:
        states = dict(zip(self.components, up.T.astype(float, order="C"), strict=True))
        responses = self._evaluator.consult({**others, **states})
        return ~responses.failed, responses.reasons
