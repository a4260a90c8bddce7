"""The count of all that a run evaluated, and the samples that it keeps."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from typing import Any, TypeAlias

from femrel.execution.responses import Responses
from femrel.model import Array
from femrel.plain import FrozenDict

MOST_KEPT = 1_000
_MOST_KEPT_NUMBERS = 50_000
_MOST_REASONS = 50
_OTHERS = "(other reasons)"

# Gets each block that is counted, after the index of its first sample.
Listener: TypeAlias = Callable[[int, Responses], None]


@dataclass
class Ledger:
    """Fields are plain data, so `asdict` of a ledger is its checkpoint."""

    evaluations: int = 0
    solves: int = 0
    unsolved: int = 0
    reasons: dict[str, int] = field(default_factory=dict)
    unsolved_samples: list[dict[str, Any]] = field(default_factory=list)
    failed_samples: list[dict[str, Any]] = field(default_factory=list)
    listeners: InitVar[Sequence[Listener]] = ()

    def __post_init__(self, listeners: Sequence[Listener]) -> None:
        self._listeners = listeners

    def record(self, responses: Responses, solves: int) -> None:
        for listener in self._listeners:
            listener(self.evaluations, responses)
        room = min(MOST_KEPT, max(_MOST_KEPT_NUMBERS // max(len(responses.inputs), 1), 20))
        for row, reason in sorted(responses.reasons.items()):
            key = self._key_for(reason)
            self.reasons[key] = self.reasons.get(key, 0) + 1
            if len(self.unsolved_samples) < room:
                entry = {
                    "index": self.evaluations + row,
                    "inputs": _rows(responses.inputs, [row])[0],
                }
                self.unsolved_samples.append({**entry, "reason": reason})
        if (free := room - len(self.failed_samples)) > 0:
            rows = responses.failed.nonzero()[0][:free]
            inputs, outputs = (_rows(x, rows) for x in (responses.inputs, responses.outputs))
            # Frozen at once, which spares the result a copy of each.
            self.failed_samples += (
                FrozenDict(index=self.evaluations + row, inputs=given, outputs=found)
                for row, given, found in zip(rows.tolist(), inputs, outputs, strict=True)
            )
        self.evaluations += len(responses)
        self.solves += solves
        self.unsolved += len(responses.reasons)

    def warnings(self) -> list[str]:
        if not self.unsolved:
            return []
        kinds: dict[str, list[str]] = {}
        for reason in self.reasons:
            if reason != _OTHERS:
                kinds.setdefault(_without_numbers(reason), []).append(reason)
        commonest = max(kinds.values(), key=lambda kind: sum(self.reasons[x] for x in kind))
        example = max(commonest, key=lambda x: (x != _without_numbers(x), self.reasons[x]))
        is_rare = sum(self.reasons[x] for x in commonest) < self.reasons.get(_OTHERS, 0)
        heading = "The reasons vary; one is" if is_rare else "The commonest reason"
        return [
            f"{self.unsolved:,} of {self.evaluations:,} samples were not solved, and could be "
            f"safe or failed. {heading}: {example}"
        ]

    def _key_for(self, reason: str) -> str:
        """The first reasons are listed in full, the next without numbers, the rest as one."""
        if reason in self.reasons or len(self.reasons) < _MOST_REASONS:
            return reason
        kind = _without_numbers(reason)
        return kind if kind in self.reasons or len(self.reasons) < 2 * _MOST_REASONS else _OTHERS


def _without_numbers(reason: str) -> str:
    return re.sub(r"(?<![\w.])(?<!line )[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", "#", reason)


def _rows(columns: Mapping[str, Array], rows: Any) -> list[FrozenDict]:
    if not columns or not len(rows):
        return [FrozenDict()] * len(rows)
    table = zip(*(values[rows].tolist() for values in columns.values()), strict=True)
    return [FrozenDict(zip(columns, values, strict=True)) for values in table]
