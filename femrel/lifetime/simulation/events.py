"""Discrete-event simulation, with a batch of life cycles taking their events in step."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.logic.structure_function import SystemStates
from femrel.lifetime.simulation.event_log import EventLog
from femrel.lifetime.simulation.load_history import LoadHistory
from femrel.lifetime.simulation.renewal import RepairProcess
from femrel.model import Array

# A wider node of the tree is slower to search, and a narrower one makes more levels.
_WIDEST_NODE = 32


class TournamentTree:
    """Each row's earliest time, kept as times change, at a cost logarithmic in their number.

    Of equal times the first wins. A `flat` tree has one level, so `times` may be written to.
    """

    def __init__(self, times: Array, last: float, *, flat: bool) -> None:
        size, count = len(times), times.shape[1] + 1
        depth = 1 if flat else math.ceil(math.log(count + 1, _WIDEST_NODE))
        self._width = width = math.ceil(count ** (1 / depth) + 1e-9) if depth > 1 else count
        self._levels: list[Array] = []
        for level in range(depth):
            padded = np.full((size, -(-count // width) * width), np.inf)
            padded[:, : times.shape[1]] = times
            if not level:
                padded[:, count - 1] = last
                self.times = padded
            self._levels.append(padded.reshape(-1, width))
            count = padded.shape[1] // width
            times = padded.reshape(size, count, width).min(axis=2) if count > 1 else times
        self._size = size

    def earliest(self, rows: np.ndarray) -> tuple[np.ndarray, Array]:
        """The column of each of these rows' earliest time, and that time."""
        columns = np.zeros_like(rows)
        for level in self._levels[::-1]:
            nodes = level
            if len(level) > len(rows):
                nodes = level.take(rows * (len(level) // self._size) + columns, axis=0)
            columns = columns * self._width + nodes.argmin(axis=1)
        return columns, self.times.take(rows * self.times.shape[1] + columns)

    def keep(self, rows: np.ndarray) -> None:
        """Drop the other rows of a flat tree."""
        self.times = self.times.take(rows, axis=0)
        self._levels, self._size = [self.times], len(rows)

    def put(self, rows: np.ndarray, columns: np.ndarray, times: Array) -> None:
        for level in self._levels:
            cells = rows * (level.size // self._size) + columns
            level.put(cells, times)
            if len(level) > self._size:
                nodes = level.take(cells // self._width, axis=0)
                winners = np.arange(0, nodes.size, self._width) + nodes.argmin(axis=1)
                columns, times = columns // self._width, nodes.take(winners)


class EventQueue:
    """A row for each life cycle, and a column for each component.

    The last column is the model's: when it is next asked though nothing breaks.
    """

    def __init__(
        self,
        system: BoundSystem,
        lifetimes: Array,
        variables: Mapping[str, Array],
        log: EventLog,
        repairs: RepairProcess | None,
        loads: LoadHistory | None,
    ) -> None:
        self._system, self._variables, self._log = system, variables, log
        self._repairs, self._loads = repairs, loads
        self._checks = np.r_[loads.process.checks if loads else [], np.inf]
        self._model, size = lifetimes.shape
        # The life cycles still running, and their rows in the tree.
        self._rows = self._places = np.arange(size)
        # With dependence, one event moves all the other times, so the tree keeps only those rows.
        self._due = TournamentTree(lifetimes.T, self._checks[0], flat=system.dependent)
        self._states = SystemStates(system.structure, size)
        self._pace = np.ones(self._due.times.shape) if system.dependent else None

    def advance(self) -> int:
        """Take each life cycle's next event. Returns how many had one."""
        which, now = self._due.earliest(self._places)
        if (going := np.flatnonzero(now <= self._log.stop[self._rows])).size < which.size:
            self._rows, which, now = self._rows[going], which[going], now[going]
            self._places = self._rows
            if self._pace is not None:
                self._pace, self._places = self._pace.take(going, axis=0), np.arange(going.size)
                self._due.keep(going)
        if which.size:
            rows = self._rows
            failed = self._states.switch(rows, which)
            self._reschedule(which, now, failed)
            if self._loads:
                self._ask_model(self._loads, which, now, failed)
            else:
                self._log.note_components(rows, now, which, failed)
                self._log.note_system(rows, now, which, self._states.works(rows))
        return which.size

    def _reschedule(self, which: np.ndarray, now: Array, failed: np.ndarray) -> None:
        waits = self._repairs.waits(self._rows, which, failed) if self._repairs else np.inf
        if self._pace is not None:
            pace = self._change_pace(self._pace, which, now, failed)
            own = pace.take(np.arange(0, pace.size, self._model + 1) + which)
            waits = np.where(failed, waits, waits / own)
        self._due.put(self._places, which, now + waits)

    def _change_pace(self, old: Array, which: np.ndarray, now: Array, failed: np.ndarray) -> Array:
        """What is left of each life shrinks or grows with its pace; repairs keep their time."""
        rows = self._rows
        new = self._system.increments.of(which, self._variables, rows)
        if self._repairs:
            new *= np.where(failed, 1.0, -1.0)[:, np.newaxis]
        new += old
        stretch = np.divide(old, new, out=old)
        if self._repairs:
            np.copyto(stretch, 1.0, where=~self._states.up.take(rows, axis=0))
        due = self._due.times
        # Checks keep their times to the last bit, or they would miss the target times.
        checks = due[:, -1].copy()
        due -= now[:, np.newaxis]
        due *= stretch
        due += now[:, np.newaxis]
        due[:, -1] = checks
        self._pace = new
        return new

    def _ask_model(
        self, loads: LoadHistory, which: np.ndarray, now: Array, failed: np.ndarray
    ) -> None:
        rows, is_check, states = self._rows, which == self._model, self._states
        moved, checked = np.flatnonzero(~is_check), np.flatnonzero(is_check)
        self._log.note_components(rows[moved], now[moved], which[moved], failed[moved])
        up = states.up.take(rows, axis=0)
        stands, reasons = loads.stands(rows, now, up)
        changed = rows[stands != up[:, -1]]
        states.switch(changed, np.full_like(changed, self._model))
        self._log.note_unsolved(rows, reasons)
        self._log.note_system(rows, now, which, states.works(rows))
        following = np.searchsorted(self._checks, now[checked], "right")
        self._due.put(self._places[checked], which[checked], self._checks[following])
        going = following < len(self._checks) - 1
        loads.renew(rows[checked[going]], following[going])
