"""Ferry Borges and Castanheta's loads: each is constant over its own interval, then drawn anew."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femrel.dependence import Joint
from femrel.lifetime.simulation.schedule import Schedule
from femrel.model import Array


@dataclass(frozen=True)
class LoadProcess:
    """`intervals` has each renewed variable's; the other variables hold for life."""

    joint: Joint
    intervals: Mapping[str, float]
    schedule: Schedule
    # False if the model reads neither the time nor a renewed variable.
    changes_with_time: bool = True

    @cached_property
    def columns(self) -> list[int]:
        """Where the renewed variables are in a point."""
        return [column for column, name in enumerate(self.joint.names) if name in self.intervals]

    @cached_property
    def checks(self) -> Array:
        """When the model is asked: at the end of each period and of each load's interval."""
        if not self.changes_with_time:
            return np.zeros(1)
        # A renewed load belongs to its interval; any other is there from the start.
        start = [] if self.intervals else [0.0]
        return np.unique(np.concatenate([start, self.schedule.period_ends, *self._ends.values()]))

    @cached_property
    def is_new(self) -> np.ndarray:
        """[check, renewed variable]: whether it was drawn anew since the check before."""
        new = {step: np.r_[True, np.isin(self.checks[:-1], x)] for step, x in self._ends.items()}
        rows = [new[self.intervals[self.joint.names[column]]] for column in self.columns]
        return np.array(rows, bool).reshape(-1, len(self.checks)).T

    def values(self, points: Array, rows: Any = slice(None)) -> dict[str, Array]:
        """The renewed variables at some rows of points of the whole standard normal space."""
        part, columns = self._part
        values = part.from_normal(points.T[columns][:, rows].T)
        return {name: values[name] for name in self.intervals}

    @cached_property
    def _ends(self) -> dict[float, Array]:
        """The ends of the intervals of each length, rounded as the periods' are."""
        end = self.schedule.end
        counts = {step: math.ceil(end / step - 1e-9) for step in self.intervals.values()}
        return {
            step: np.array([float(f"{step * n:.13g}") for n in range(1, count)])
            for step, count in counts.items()
        }

    @cached_property
    def _part(self) -> tuple[Joint, list[int]]:
        part = self.joint.part(self.intervals)
        return part, [self.joint.names.index(name) for name in part.names]
