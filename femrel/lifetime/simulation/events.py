"""Discrete-event simulation, with a batch of life cycles taking their events in step."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.simulation.event_log import EventLog
from femrel.lifetime.simulation.load_history import LoadHistory
from femrel.lifetime.simulation.renewal import RepairProcess
from femrel.model import Array


class EventQueue:
    """A row for each life cycle still running, and a column for each component.

    The last column is the model's: its verdict, and when it is next asked though nothing breaks.
    """

    def __init__(
        self,
        system: BoundSystem,
        lifetimes: Array,
        variables: Mapping[str, Array],
        log: EventLog,
        repairs: RepairProcess | None,
        loads: LoadHistory | None,
        checks: Array,
    ) -> None:
        self._system, self._variables, self._log = system, variables, log
        self._repairs, self._loads = repairs, loads
        self._checks = np.r_[checks, np.inf]
        self._model, size = lifetimes.shape
        self._rows = np.arange(size)
        self._due = np.full((size, self._model + 1), self._checks[0])
        self._due[:, :-1] = lifetimes.T
        self._up = np.ones(self._due.shape, bool)
        self._pace = np.ones(self._due.shape) if system.dependent else None

    def advance(self) -> int:
        """Take each life cycle's next event. Returns how many had one."""
        which, now = self._next_events()
        if which.size:
            cells = self._cells(which)
            failed = self._up.take(cells)
            self._up.put(cells, ~failed)
            self._reschedule(which, now, cells, failed)
            if self._loads:
                self._ask_model(self._loads, which, now, failed)
            else:
                self._log.note_components(self._rows, now, which, failed)
                self._log.note_system(self._rows, now, which, self._works())
        return which.size

    def _cells(self, which: np.ndarray) -> np.ndarray:
        return np.arange(0, self._due.size, self._model + 1) + which

    def _works(self) -> np.ndarray:
        return self._system.structure.works(np.ascontiguousarray(self._up.T))

    def _next_events(self) -> tuple[np.ndarray, Array]:
        which = self._due.argmin(axis=1)
        now = self._due.take(self._cells(which))
        going = np.flatnonzero(now <= self._log.stop[self._rows])
        if going.size == which.size:
            return which, now
        self._rows = self._rows[going]
        self._due, self._up = self._due.take(going, axis=0), self._up.take(going, axis=0)
        if self._pace is not None:
            self._pace = self._pace.take(going, axis=0)
        return which[going], now[going]

    def _reschedule(
        self, which: np.ndarray, now: Array, cells: np.ndarray, failed: np.ndarray
    ) -> None:
        waits = self._repairs.waits(self._rows, which, failed) if self._repairs else np.inf
        if self._pace is not None:
            pace = self._change_pace(self._pace, which, now, failed)
            waits = np.where(failed, waits, waits / pace.take(cells))
        self._due.put(cells, now + waits)

    def _change_pace(self, old: Array, which: np.ndarray, now: Array, failed: np.ndarray) -> Array:
        """What is left of each life shrinks or grows with its pace; repairs keep their time."""
        new = self._system.increments.of(which, self._variables, self._rows)
        if self._repairs:
            new *= np.where(failed, 1.0, -1.0)[:, np.newaxis]
        new += old
        stretch = np.divide(old, new, out=old)
        if self._repairs:
            np.copyto(stretch, 1.0, where=~self._up)
        # Checks keep their times to the last bit, or they would miss the target times.
        checks = self._due[:, -1].copy()
        self._due -= now[:, np.newaxis]
        self._due *= stretch
        self._due += now[:, np.newaxis]
        self._due[:, -1], self._pace = checks, new
        return new

    def _ask_model(
        self, loads: LoadHistory, which: np.ndarray, now: Array, failed: np.ndarray
    ) -> None:
        rows, is_check = self._rows, which == self._model
        moved, checked = np.flatnonzero(~is_check), np.flatnonzero(is_check)
        self._log.note_components(rows[moved], now[moved], which[moved], failed[moved])
        self._up[:, -1], reasons = loads.stands(rows, now, self._up)
        self._log.note_unsolved(rows, reasons)
        self._log.note_system(rows, now, which, self._works())
        self._due[checked, -1] = self._checks[np.searchsorted(self._checks, now[checked], "right")]
        loads.renew(rows[checked[self._due[checked, -1] < np.inf]])
