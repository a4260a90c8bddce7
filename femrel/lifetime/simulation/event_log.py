"""The event log of a batch of life cycles."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.simulation.schedule import Schedule
from femrel.model import Array


@dataclass(frozen=True)
class Histories:
    """An entry for each life cycle. What did not happen by the horizon has an infinite time."""

    damage: Array
    collapse: Array
    # The component that failed first, and that whose failure was the collapse; if there was no
    # such component, the number of components.
    first: np.ndarray
    cause: np.ndarray
    repair_log: RepairLog | None = None
    # Which components are down at each snapshot, as [time, component, 8 life cycles to a byte].
    down: np.ndarray | None = None
    reasons: Mapping[int, str] = field(default_factory=dict)
    inputs: Mapping[str, Array] = field(default_factory=dict)


class RepairLog:
    """The record of a repairable system up to the schedule's end. A row for each life cycle."""

    def __init__(self, size: int, repairable: np.ndarray, schedule: Schedule) -> None:
        self._repairable, self._schedule = repairable, schedule
        self.downtime = np.zeros(size)
        self.outages = np.zeros(size)
        # Time in perfect condition before the first collapse, less any spell still running.
        self.perfect = np.zeros(size)
        # +1 where an outage starts and -1 where it ends, at the next time of the curve.
        self.outage_edges = np.zeros((size, len(schedule.curve)), np.int8)
        self.repairs_by_period = np.zeros((size, len(schedule.period_ends)), np.int32)
        self.repairs_by_component = np.zeros((size, len(repairable)), np.int32)

    def note_failures(self, rows: np.ndarray, now: Array, which: np.ndarray) -> None:
        counted = np.flatnonzero(self._repairable[which] & (now <= self._schedule.end))
        rows, periods = rows[counted], np.searchsorted(self._schedule.period_ends, now[counted])
        self.repairs_by_period[rows, periods] += 1
        self.repairs_by_component[rows, which[counted]] += 1

    def note_switches(self, rows: np.ndarray, now: Array, works: np.ndarray) -> None:
        """The system has just gone down, or come back."""
        counted = np.flatnonzero(now <= self._schedule.end)
        rows, now, edge = rows[counted], now[counted], np.where(works[counted], -1, 1)
        self.downtime[rows] += edge * (self._schedule.end - now)
        self.outages[rows] += edge > 0
        self.outage_edges[rows, np.searchsorted(self._schedule.curve, now)] += edge


class EventLog:
    """Follows each life cycle through its perfect, damaged and collapsed states."""

    def __init__(
        self, size: int, system: BoundSystem, schedule: Schedule, *, snapshots: bool
    ) -> None:
        self._components, self._schedule = len(system.parts), schedule
        # The time after which nothing more is wanted of each life cycle.
        self.stop = np.full(size, min(schedule.horizon, sys.float_info.max))
        self._damage, self._collapse = np.full((2, size), np.inf)
        self._first, self._cause = np.full((2, size), self._components)
        self._works = np.ones(size, bool)
        self._broken = np.zeros(size, np.int32)
        self._reasons: dict[int, str] = {}
        self._repair_log = self._flips = None
        self._watched_until = -np.inf
        if snapshots:
            self._flips = np.zeros((len(schedule.snapshots) + 1, self._components, size), bool)
            self._watched_until = schedule.snapshots[-1]
        if system.repairable:
            repairable = np.array([part.repair is not None for part in system.parts])
            self._repair_log = RepairLog(size, repairable, schedule)
            self._watched_until = schedule.end

    def note_components(
        self, rows: np.ndarray, now: Array, which: np.ndarray, failed: np.ndarray
    ) -> None:
        """In each of these life cycles, a component has just failed or been repaired."""
        if self._flips is not None:
            self._flips[np.searchsorted(self._schedule.snapshots, now), which, rows] ^= True
        if (first := np.flatnonzero(self._damage[rows] == np.inf)).size:
            self._damage[rows[first]], self._first[rows[first]] = now[first], which[first]
        if self._repair_log:
            step = 2 * failed.view(np.int8) - 1
            broken = self._broken[rows] = self._broken[rows] + step
            # Perfect condition has just ended (one broken, by a failure) or begun (none).
            turns = (broken == failed) & (self._collapse[rows] == np.inf)
            self._repair_log.perfect[rows] += now * (step * turns)
            failures = np.flatnonzero(failed)
            self._repair_log.note_failures(rows[failures], now[failures], which[failures])

    def note_system(
        self, rows: np.ndarray, now: Array, which: np.ndarray, works: np.ndarray
    ) -> None:
        """Whether the system works after these events."""
        if not (changed := np.flatnonzero(works != self._works[rows])).size:
            return
        rows, now, which, works = rows[changed], now[changed], which[changed], works[changed]
        self._works[rows] = works
        if self._repair_log:
            self._repair_log.note_switches(rows, now, works)
        first = np.flatnonzero(self._collapse[rows] == np.inf)
        rows, now = rows[first], now[first]
        self._collapse[rows], self._cause[rows] = now, which[first]
        self._damage[rows] = np.minimum(self._damage[rows], now)
        self.stop[rows] = np.minimum(self.stop[rows], self._watched_until)
        if self._repair_log:
            self._repair_log.perfect[rows] += now * (self._broken[rows] == 0)

    def note_unsolved(self, rows: np.ndarray, reasons: Mapping[int, str]) -> None:
        self._reasons |= {int(rows[index]): reason for index, reason in reasons.items()}
        self.stop[rows[list(reasons)]] = -np.inf

    def closed(self, inputs: Mapping[str, Array]) -> Histories:
        down = None
        if self._flips is not None:
            down = np.bitwise_xor.accumulate(np.packbits(self._flips[:-1], axis=-1))
        if self._repair_log:
            still_perfect = (self._broken == 0) & (self._collapse == np.inf)
            self._repair_log.perfect[still_perfect] += self._schedule.horizon
        times = self._damage, self._collapse, self._first, self._cause
        return Histories(*times, self._repair_log, down, self._reasons, inputs)
