"""Batches of samples on their way to a model, and its answers on their way back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import numpy as np

from femrel.model import Array, Events, Labels

NO_LABEL = "(none)"


@dataclass(frozen=True)
class Batch:
    """The inputs that vary, by name.

    In a `strict` batch, a model's InputError is the study's and not one sample's. `search` asks
    for limit multipliers, of the kind that it names; `gradient` for the derivatives at one sample.
    """

    inputs: Mapping[str, Array]
    size: int
    strict: bool = False
    search: str | None = None
    gradient: bool = False

    def take(self, rows: slice | np.ndarray) -> Batch:
        size = len(range(self.size)[rows]) if isinstance(rows, slice) else len(rows)
        return replace(self, inputs={name: x[rows] for name, x in self.inputs.items()}, size=size)

    def __getstate__(self) -> dict[str, Any]:
        # A constant array stays one, since a solver may take another path for it.
        inputs = {n: x[:1] if x.strides == (0,) else x for n, x in self.inputs.items()}
        constant = [name for name, x in self.inputs.items() if x.strides == (0,)]
        return {**vars(self), "inputs": inputs, "constant": constant}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name in state.pop("constant"):
            state["inputs"][name] = np.broadcast_to(state["inputs"][name][0], state["size"])
        vars(self).update(state)


@dataclass(frozen=True)
class Answers:
    """Outputs by name. The samples in `reasons` are unsolved, whatever their outputs hold."""

    size: int
    outputs: Mapping[str, Array] = field(default_factory=dict)
    reasons: Mapping[int, str] = field(default_factory=dict)
    labels: Mapping[str, Labels] = field(default_factory=dict)
    events: Mapping[str, Events] = field(default_factory=dict)
    solves: int = 0
    gradient: Mapping[str, Mapping[str, float]] | None = None
    # What solving one chunk took.
    seconds: float = 0.0
    # What the model printed for unsolved samples that had a folder of their own.
    logs: Mapping[int, str] = field(default_factory=dict)
    # Files that a worker's model wrote outside that worker's own folder.
    written_outside: tuple[str, ...] = ()

    @classmethod
    def unsolved(cls, reason: str, log: str = "") -> Answers:
        """The answer for one sample that has none."""
        return cls(1, reasons={0: reason}, solves=1, logs={0: log} if log else {})

    @classmethod
    def join(cls, parts: Sequence[Answers]) -> Answers:
        """The answers to consecutive batches, as one."""
        if len(parts) == 1:
            return parts[0]
        *starts, size = accumulate((part.size for part in parts), initial=0)
        placed = [(slice(at, at + p.size), p) for at, p in zip(starts, parts, strict=True)]
        outputs = {name: np.full(size, np.nan) for part in parts for name in part.outputs}
        for rows, part in placed:
            for name, values in part.outputs.items():
                outputs[name][rows] = values
        label_groups = dict.fromkeys(group for part in parts for group in part.labels)
        event_groups = dict.fromkeys(group for part in parts for group in part.events)
        return cls(
            size,
            outputs,
            {rows.start + row: why for rows, part in placed for row, why in part.reasons.items()},
            {group: _joined_labels(group, placed, size) for group in label_groups},
            {group: _joined_events(group, placed, size) for group in event_groups},
            sum(part.solves for part in parts),
            logs={rows.start + row: log for rows, part in placed for row, log in part.logs.items()},
            written_outside=tuple({path for part in parts for path in part.written_outside}),
        )


def _joined_labels(group: str, placed: Sequence[tuple[slice, Answers]], size: int) -> Labels:
    codes, known = np.zeros(size, np.intp), {NO_LABEL: 0}
    for rows, part in placed:
        if labels := part.labels.get(group):
            recoded = np.array([known.setdefault(name, len(known)) for name in labels.names] or [0])
            codes[rows] = recoded[labels.codes]
    return Labels(list(known), codes)


def _joined_events(group: str, placed: Sequence[tuple[slice, Answers]], size: int) -> Events:
    parts = [(rows, part.events[group]) for rows, part in placed if group in part.events]
    names = dict.fromkeys(name for _, events in parts for name in events.names)
    place = {name: index for index, name in enumerate(names)}
    happened = np.zeros((len(names), size), bool)
    for rows, events in parts:
        happened[[place[name] for name in events.names], rows] = events.happened
    return Events(list(names), happened)
